"""Unbiased estimates with their errors, for fronts beyond the reach of exact methods."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments.seeds import Draws
from .._arguments.shapes import MAX_OBJECTIVES, Sizes
from .._backends import rays
from .._backends.base import Aim
from .._core.batch import Batch
from .._core.libraries import Array, namespace, to_numpy
from .._lockstep import portable as port
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Count, Flag, Operation, Positive, Result, Seed
from .contributions import without_dominated
from .docstrings import documented

_SWEEP_ROUNDING, _ROUNDING = 2.0**-50, 1e-13


class Estimate(NamedTuple):
    value: Array
    standard_error: Array


def _volumes(call: Call, seed: Any, samples: int = 0, rtol: float = 0.0) -> tuple[Array, Array]:
    batch, xp, (count, n, p) = call.batch, call.batch.xp, call.batch.points.shape
    width = _draws(call.sizes, {"samples": samples})
    draws = Draws(seed, width, is_shared=bool(batch.origin))
    if count == 0 or n == 0:
        zeros = port.full((count,), 0, batch.points, xp.float64)
        return zeros, xp.zeros_like(zeros)
    size = port.chunk_size(batch.points) // ((n + rays.REPLICATES) * p)
    size = max(size, 4 * batch.workers)
    parts = [
        _estimated(call, part, Aim(rtol, samples), draws.at(_places(batch, rows)))
        for rows, part in batch.parts(size)
    ]
    both = xp.concat(parts, axis=1)
    return both[0, :], both[1, :]


def _estimated(call: Call, batch: Batch, aim: Aim, draws: np.ndarray) -> Array:
    """(2, b): by the split where that can serve, and by rays for the other fronts."""
    backend, xp, p = call.backend, batch.xp, batch.points.shape[2]

    def by_rays(batch: Batch, draws: np.ndarray) -> Array:
        if aim.rtol:
            return rays.to_tolerance(backend, batch, aim.rtol, draws[:, 0])
        return rays.estimate(backend, batch, aim.samples, draws.reshape(len(draws), -1, p + 1))

    both = backend.estimates(batch, draws[:, 0], aim) if p <= MAX_OBJECTIVES else None
    if both is None:
        return by_rays(batch, draws)
    both = xp.stack(_with_rounding(both[:, 0], both[:, 1], p, aim.rtol))
    if len(left := np.flatnonzero(np.isnan(to_numpy(both[0, :])))):
        both[:, backend.adopt(left)] = by_rays(
            replace(batch.at(left), report=batch.report), draws[left]
        )
    return both


def _with_rounding(value: Array, error: Array, p: int, rtol: float) -> tuple[Array, Array]:
    """An exact value has an error too."""
    xp, share = namespace(value), min(_SWEEP_ROUNDING if p <= 3 else _ROUNDING, rtol or 1)
    return value, xp.where(xp.isfinite(value), xp.maximum(error, share * value), 0.0)


def _places(batch: Batch, rows: slice) -> np.ndarray:
    return batch.origin.places[rows] if batch.origin else np.r_[rows]


def _draws(sizes: Sizes, options: dict[str, Any]) -> int:
    return min(rays.REPLICATES, options.get("samples", 0)) * (sizes.p + 1) or 1


def _shares(call: Call, rtol: float, seed: Any, ignore_dominated: bool) -> tuple[Array, Array]:
    batch, (count, _, p) = call.batch, call.batch.points.shape
    draws = Draws(seed, 1, is_shared=bool(batch.origin))
    seeds = draws.at(_places(batch, slice(0, count)))[:, 0] if count else np.empty(0)
    batch = without_dominated(call) if ignore_dominated else batch
    both = call.backend.estimate_contributions(batch, seeds, rtol)
    return _with_rounding(both[:, 0, :], both[:, 1, :], p, rtol)


ESTIMATE_HYPERVOLUME = Operation(
    "estimate_hypervolume",
    _volumes,
    (Result(), Result()),
    Estimate,
    options={"samples": Count(least=2), "seed": Seed(_draws)},
    exact=False,
)
ESTIMATE_HYPERVOLUME_WITHIN = ESTIMATE_HYPERVOLUME.within(
    {"seed": Seed(_draws), "rtol": Positive()}
)
ESTIMATE_CONTRIBUTIONS = Operation(
    "estimate_contributions",
    _shares,
    (Result(("n",)), Result(("n",))),
    Estimate,
    options={"rtol": Positive(), "seed": Seed(_draws), "ignore_dominated": Flag()},
)


@documented
def estimate_hypervolume(
    fronts: Any,
    ref: Any,
    *,
    samples: int = 65_536,
    rtol: float | None = None,
    seed: Any = None,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Estimate:
    """An unbiased estimate and its standard error, each ``(...)``, for any number of objectives.

    Parameters
    ----------
    samples
        The effort for each front: about the time that so many rays take.
    rtol
        Work on each front until ``standard_error <= rtol * value``, and ignore `samples`.
    seed
        Anything that ``numpy.random.default_rng`` takes, or a JAX key. A seed repeats its result
        on one backend, and each front gets random numbers of its own.

    Cost
    ----
    O(samples n p) per front. On the CPU kernel, in up to 32 objectives, the time grows about as
    1 / rtol, and stops at that of the exact volume. Elsewhere it grows as 1 / rtol².

    Source
    ------
    On the CPU kernel, Jaszkiewicz's QHV-II with small cells opened only by chance. Elsewhere, Karp
    and Luby's estimator of a union, integrated exactly along each ray.

    >>> value, error = estimate_hypervolume([[1, 3], [3, 1]], ref=[4, 4], rtol=1e-3, seed=0)
    >>> bool(abs(value - 5) < 5 * error < 0.03)
    True
    """
    shared = (maximize, mask, backend, workers, progress)
    if rtol is None:
        return run(ESTIMATE_HYPERVOLUME, fronts, ref, shared, samples=samples, seed=seed)
    return run(ESTIMATE_HYPERVOLUME_WITHIN, fronts, ref, shared, seed=seed, rtol=rtol)


@documented
def estimate_contributions(
    fronts: Any,
    ref: Any,
    *,
    rtol: float = 0.02,
    seed: Any = None,
    ignore_dominated: bool = False,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Estimate:
    """Estimates of `contributions` and their standard errors, each ``(..., n)``.

    A contribution that is exactly 0 comes as 0, with no error.

    Parameters
    ----------
    rtol
        Each error is at most this share of its own value, however small that is.
    seed
        As for `estimate_hypervolume`.
    ignore_dominated
        As for `contributions`.

    Cost
    ----
    About as 1 / rtol, and at most about that of `contributions`. Only the CPU kernel estimates; the
    other backends give the exact values.

    Source
    ------
    Jaszkiewicz's QHV-II on what each point alone covers, with small cells opened only by chance.

    >>> estimate_contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10], seed=0).value
    array([14., 20.,  0.])
    """
    shared = (maximize, mask, backend, workers, progress)
    options = {"rtol": rtol, "seed": seed, "ignore_dominated": ignore_dominated}
    return run(ESTIMATE_CONTRIBUTIONS, fronts, ref, shared, **options)
