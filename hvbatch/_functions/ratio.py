"""The hypervolume as a share of the best one."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments.request import Request
from .._core.batch import BadRow, Batch
from .._core.libraries import Array, has_any, reshaped, to_numpy
from .._lockstep import portable as port
from .._routes.call import Call, open_call
from .._routes.dispatch import run
from .._routes.operation import Operation
from .docstrings import documented

# Within this of 1, a best volume leaves room for any ratio of interest.
_SAFE_VOLUME = 2.0**400


def _ratios(call: Call) -> Array:
    batch, xp = call.batch, call.batch.xp
    signs = False if batch.sign is None else to_numpy(batch.sign) < 0
    # A call of its own, so that a set shared by the whole batch is scored once.
    arrays = {"fronts": call.arrays["best"], "ref": call.arrays["ref"]}
    request = Request(arrays, signs, call.backend, batch.workers, False, {})
    try:
        with open_call("hypervolume_ratio", request) as inner:
            best, whole = inner.batch, call.backend.volume(inner.batch)
    except BadRow as error:
        raise ValueError(f"best{str(error).removeprefix('fronts')}") from None

    def per_front(values: Array) -> Array:
        tail = values.shape[1:]
        spread = xp.broadcast_to(reshaped(values, (*best.shape, *tail)), (*batch.shape, *tail))
        return reshaped(spread, (math.prod(batch.shape), *tail))

    if has_any(is_extreme := (whole < 1 / _SAFE_VOLUME) | (whole > _SAFE_VOLUME)):
        scales = xp.where(is_extreme[:, None], _scales(best), 1.0)
        whole = call.backend.volume(_scaled(best, scales))
        batch = _scaled(batch, per_front(scales))
        for is_bad, cause in (
            (whole == 0, "0; it needs a point that is better than ref in every objective"),
            (whole == xp.inf, "infinite"),
        ):
            for front in np.flatnonzero(to_numpy(per_front(is_bad)))[:1]:
                where = f" for {batch.locate(front)}" if best.shape else ""
                raise ValueError(f"best: its hypervolume{where} is {cause}")
    return call.backend.volume(batch) / per_front(whole)


def _scales(best: Batch) -> Array:
    """(B, p) powers of two that bring the sets' spans near 1."""
    points, _, ref = best.loaded()
    if points.shape[1] == 0:
        return best.xp.ones_like(ref)
    half_spans = to_numpy(ref / 2 - best.xp.min(points, axis=1) / 2)
    return port.constant(np.ldexp(1.0, -np.frexp(half_spans)[1].clip(-1022, 1022)), ref)


def _scaled(batch: Batch, scales: Array) -> Batch:
    assert batch.ref is not None
    return replace(batch, points=batch.floats() * scales[:, None, :], ref=batch.ref * scales)


HYPERVOLUME_RATIO = Operation("hypervolume_ratio", _ratios, queries=("best",))


@documented
def hypervolume_ratio(
    fronts: Any,
    ref: Any,
    best: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Each front's hypervolume over that of `best`, as ``(...)``.

    It does not depend on the objectives' units, even where the volumes themselves would overflow.
    A front that beats `best` gets more than 1.

    Parameters
    ----------
    best
        The true or best known front: ``(m, p)``, ``(..., m, p)`` or a list of ``(m_i, p)`` arrays.
        An ideal point ``(p,)`` gives the hypervolume in objectives normalised to the unit cube. A
        hypervolume of 0 or infinity is a ValueError.

    Cost
    ----
    A hypervolume per front, and one for each pair of `best` and `ref`.

    Source
    ------
    Both volumes are those of `hypervolume`.

    >>> hypervolume_ratio([[[1, 3], [3, 1]], [[2, 2]]], ref=4, best=[0, 0])
    array([0.3125, 0.25  ])
    >>> float(hypervolume_ratio([[2, 2]], ref=4, best=[[1, 3], [3, 1]]))
    0.8
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(HYPERVOLUME_RATIO, fronts, ref, shared, best=best)
