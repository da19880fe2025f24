"""Points that are typed as options, and the default reference."""

import math
import re
import warnings

import click
import numpy as np

from .._functions.dominance import is_nondominated
from .._functions.reference import reference_point
from .._io.table import Labelled

NADIR = "nadir"
_FAR = 1000  # times the span of all values below


def parse_point(text: str, option: str) -> list[float]:
    problem = f"expected finite numbers between spaces or commas, got {text!r}"
    if re.search(r"\d,\d", text) and re.search(r"\d\s+[-+.\d]", text):
        raise click.BadParameter(f"{problem}; the decimal mark here is a point", param_hint=option)
    try:
        numbers = [float(part) for part in re.split(r"\s*,\s*|\s+", text.strip(" []()"))]
    except ValueError:
        raise click.BadParameter(problem, param_hint=option) from None
    if not all(map(math.isfinite, numbers)):
        raise click.BadParameter(problem, param_hint=option)
    return numbers


def for_each_objective(given: list[float], front: Labelled, option: str) -> np.ndarray:
    p = front.points.shape[1]
    if len(given) not in (1, p):
        wanted = "1 number" if p == 1 else f"1 or {p} numbers"
        raise click.BadParameter(
            f"expected {wanted} for {front.file}, got {len(given)}", param_hint=option
        )
    return np.broadcast_to(given, p)


def _place(fronts: list[Labelled], row: int) -> str:
    """Of a row among all the fronts' rows."""
    ends = np.cumsum([len(front.points) for front in fronts])
    front = fronts[index := np.searchsorted(ends, row, side="right")]
    return f"{front.file}:{front.lines[row - ends[index]]}"


def _from_input(fronts: list[Labelled], maximize: np.ndarray, remedy: str) -> np.ndarray:
    points = np.concatenate([front.points for front in fronts])
    try:
        # No kernel has a part in this, so none needs to be there.
        ref = reference_point(points, maximize=maximize, backend="array")
    except ValueError:
        raise ValueError("the input gives no finite reference point; pass --ref") from None
    click.echo(f"hvbatch: reference point: {' '.join(map(repr, ref.tolist()))}", err=True)
    for j, values in enumerate(np.where(maximize, -points, points).T):
        if (row := _outlier(values)) is not None:
            warnings.warn(
                f"{_place(fronts, row)}: {points[row, j]:g} lies far beyond the other values, as a "
                "failed evaluation's penalty would, and sets a reference point at which fronts "
                f"score almost alike; pass {remedy}",
                stacklevel=1,
            )
            break
    return ref


def _outlier(values: np.ndarray) -> int | None:
    """The first of those that a wide gap parts from the rest, which are not all alike."""
    halves = np.where(np.isfinite(values), values / 2, np.nan)
    above = halves - np.nanmin(halves)
    is_far = above > np.nanmax(above) / _FAR
    span = np.nanmax(above[~is_far])
    return int(is_far.argmax()) if is_far.any() and 0 < span < above[is_far].min() / _FAR else None


def settle_ref(
    given: list[float] | str | None, fronts: list[Labelled], maximize: np.ndarray
) -> np.ndarray:
    sign, points = np.where(maximize, -1.0, 1.0), np.concatenate([front.points for front in fronts])
    if not isinstance(given, list):
        counted = fronts
        if given == NADIR:
            # The flags of a list would be padded to the longest front.
            counted = [f.only(is_nondominated(f.points, maximize=maximize)) for f in fronts]
        ref = _from_input(counted, maximize, "--ref" if given else f"--ref {NADIR}, or numbers")
    else:
        ref = for_each_objective(given, fronts[0], "--ref")
    if len(missed := np.flatnonzero(~(points * sign < ref * sign).all(axis=1))):
        warnings.warn(
            f"{len(missed)} of {len(points)} points are not better than the reference point "
            "in every objective and add nothing; the first is at " + _place(fronts, missed[0]),
            stacklevel=1,
        )
    return ref
