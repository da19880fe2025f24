"""Tries a specialisation against the CPU before its first use."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array, to_numpy
from ..._lockstep.kinds import Cells, Expectation, Selection
from .. import native
from ..array.backend import ArrayBackend
from ..base import Backend
from . import small_volume
from .handover import moved
from .launcher import Launcher
from .methods import Methods
from .plan import Plan

_FRONTS, _QUERIES = 3, 6
# By axes: enough for a walk to be shared among teams, and for masks of several words.
_POINTS = {2: 70, 3: 300, 4: 150, 5: 70, 6: 40, 7: 20, 8: 16}


def agrees_with_cpu(launcher: Launcher, plan: Plan) -> bool:
    """Launches the plan's kernels and no others, since each takes a second or two to compile."""
    batch = _test_batch(plan)
    n = batch.points.shape[1]
    cpu = ArrayBackend() if native.obstacle else native.BACKEND

    upload = launcher.cupy.asarray
    twin, small = moved(batch, upload), replace(plan, n=n, queries=_QUERIES if plan.queries else 0)
    if plan.method == "small_volume":
        volumes = small_volume.volume(launcher, small, twin)
        return volumes is None or np.array_equal(to_numpy(volumes), cpu.volume(batch))
    slack = 1e-9 * (plan.method == "expectation")  # the one method that has to round
    return all(
        theirs.shape == ours.shape and np.allclose(1.0 * to_numpy(theirs), 1.0 * ours, slack, slack)
        for trial in (small, replace(small, as_if_large=True))
        if trial.kernels_key == plan.kernels_key
        for theirs, ours in _answers(trial, Methods(launcher, trial), twin, cpu, batch, upload)
    )


def _test_batch(plan: Plan) -> Batch:
    """Small integers, which tie and leave no rounding. Selections get fractions."""
    points_max, rng = _POINTS.get(plan.axes, 8), np.random.default_rng(0)
    # The kernels for small fronts are compiled for a range of n, so their check must stay in it.
    n = max(plan.n if plan.crew else min(plan.n, points_max), 16)
    top, directions = 64 if plan.p <= 8 else 8, rng.random((_FRONTS, n, plan.p))
    sides = np.array([top, 4, top + 2])[:, None, None]
    points = np.floor(sides * directions / np.linalg.norm(directions, axis=2, keepdims=True))
    ref = np.full((_FRONTS, plan.p), float(top))
    if plan.settles_ties:  # the last front is beyond the range in which doubles are tried
        points[2], ref[2] = 0.99 * 2.0**400 * points[2], 2.0**400 * top
    elif plan.method == "select":  # equal coordinates stay equal, but no two volumes are
        points += rng.random((top + 3, plan.p))[points.astype(int), np.arange(plan.p)]
    mask = rng.random((_FRONTS, n)) < 0.9 * min(points_max / n, 1)
    return Batch(points, None if plan.method == "pareto_rank" else ref, None, mask, (_FRONTS,), 1)


def _answers(
    plan: Plan, gpu: Methods, twin: Batch, cpu: Backend, batch: Batch, upload: Any
) -> Iterator[tuple[Array, np.ndarray]]:
    method, queries = plan.method, np.maximum(batch.points[:, :_QUERIES] - 1, 0)
    if method in ("improvement", "faces"):
        yield getattr(gpu, method)(twin, upload(queries)), getattr(cpu, method)(batch, queries)
    elif method == "expectation":
        mean, std = 1.5 * queries + 0.25, np.resize([0, 0.05, 1, 3, 0.5], queries.shape)
        for wanted in (Expectation(1 << 30, False, False), Expectation(1 << 30, True, True)):
            theirs = gpu.expectation(twin, upload(mean), upload(std), wanted)
            yield theirs, cpu.expectation(batch, mean, std, wanted)
    elif method == "nondominated":
        for keep in (False, True):
            yield gpu.nondominated(twin, keep), cpu.nondominated(batch, keep)
    elif method == "select":
        sizes = np.full(_FRONTS, 3)
        for way in (Selection.DROP,) if plan.in_rounds else (Selection.ADD, Selection.DROP):
            if plan.by_rank:
                yield gpu.select_by_rank(twin, 3, way), cpu.select_by_rank(batch, 3, way)
            else:
                yield gpu.select(twin, upload(sizes), way), cpu.select(batch, sizes, way)
    elif method == "cells":
        for kind in Cells:
            theirs, ours = (b.cells(x, kind, 1 << 30) for b, x in ((gpu, twin), (cpu, batch)))
            yield theirs[1], ours[1]
            yield np.sort(to_numpy(theirs[0]), axis=2), np.sort(ours[0], axis=2)
    else:
        name = {"history": "cumulative", "pareto_rank": "pareto_ranks"}.get(method, method)
        yield getattr(gpu, name)(twin), getattr(cpu, name)(batch)
