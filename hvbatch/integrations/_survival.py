"""SMS-EMOA's survival, for libraries that give no reference point."""

from typing import Any

import numpy as np

from .. import select


def survivors(
    objectives: np.ndarray,
    violation: np.ndarray,
    count: int,
    reach: float,
    ideal: Any = None,
    nadir: Any = None,
    workers: int | None = None,
) -> np.ndarray:
    """Flags for `count` minimised rows, at a reference of `reach` in normalised objectives."""
    # Scaling the reference in place of the points makes the same choices, without rounding any.
    ref = _reference(np.where(violation[:, None] > 0, np.nan, objectives), ideal, nadir, reach)
    return select(
        objectives, count, ref, method="drop", by_rank=True, violation=violation, workers=workers
    )


def _reference(objectives: np.ndarray, ideal: Any, nadir: Any, reach: float) -> np.ndarray:
    """What normalising would map to `reach`. The finite values stand in for a missing limit."""
    finite, limits = np.ma.masked_invalid(objectives), []
    for given, own in ((ideal, finite.min(axis=0)), (nadir, finite.max(axis=0))):
        given = np.asarray(np.nan if given is None else given, float)
        limits.append(np.where(np.isfinite(given), given, own.filled(0)))
    low, high = limits
    with np.errstate(over="ignore"):  # a failed evaluation may be marked with the largest float
        ref = low + reach * np.where(high > low, high - low, np.maximum(1, np.abs(low)))
    return np.minimum(ref, np.finfo(float).max)
