"""Each function, and a whole generation, on a GPU and on one core."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import hvbatch

from .fronts import make
from .timing import Row, race

SHAPES = [(2, 200, 10_000), (3, 200, 10_000), (4, 100, 10_000), (6, 100, 500)]  # p, n, fronts
POPULATION = (3, 10_000, 1)
_POPULATION_TARGETS = {"pareto_rank": 3, "select, drop": 2}
_BOXES_MAX = 20_000_000


def _generation(fronts: Any, **options: Any) -> Any:
    """SMS-EMOA's survival of half the points, and their score."""
    k = fronts.shape[1] // 2
    kept = hvbatch.select(fronts, k, 1.0, method="drop", by_rank=True, **options)
    return hvbatch.hypervolume(fronts, 1.0, mask=kept, **options)


def _archive(fronts: Any, **options: Any) -> Any:
    archive, n = hvbatch.Archive(1.0, batch_shape=len(fronts), **options), fronts.shape[1]
    archive.add(fronts[:, : n // 2])
    return archive.add(fronts[:, n // 2 :])


def _halved(fronts: Any, **options: Any) -> Any:
    return hvbatch.select(fronts, fronts.shape[1] // 2, 1.0, **options)


_CALLS: dict[str, Callable[..., Any]] = {
    "hypervolume": partial(hvbatch.hypervolume, ref=1.0),
    "contributions": partial(hvbatch.contributions, ref=1.0),
    "cumulative_hypervolume": partial(hvbatch.cumulative_hypervolume, ref=1.0),
    "improvement": lambda x, **o: hvbatch.improvement(x, 0.999 * x[0], 1.0, **o),
    "expected_improvement": lambda x, **o: hvbatch.expected_improvement(x, x[0], 0.1, 1.0, **o),
    "gradient": partial(hvbatch.gradient, ref=1.0),
    "boxes": lambda x, **o: hvbatch.boxes(x, 1.0, max_boxes=_BOXES_MAX, **o).count,
    "local_upper_bounds": lambda x, **o: (
        hvbatch.local_upper_bounds(x, 1.0, max_boxes=_BOXES_MAX, **o).count
    ),
    "is_nondominated": hvbatch.is_nondominated,
    "pareto_rank": hvbatch.pareto_rank,
    "select, add": _halved,
    "select, drop": partial(_halved, method="drop"),
    "Archive.add": _archive,
    "a generation": _generation,
}


def gpu() -> Iterator[Row]:
    """Nothing without a device."""
    if "cuda" not in hvbatch.available_backends():
        return
    import cupy

    def resident(call: Callable[..., Any], fronts: Any) -> Any:
        result = call(fronts, backend="cuda")
        cupy.cuda.get_current_stream().synchronize()
        return result

    device = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"].decode()
    for shape in (*SHAPES, POPULATION):
        p, n, count = shape
        targets = _POPULATION_TARGETS if shape is POPULATION else dict.fromkeys(_CALLS, 50)
        fronts = make("C", p, n, count)
        # Parents and offspring in several ranks, where that is what the call is about.
        layered = fronts * np.random.default_rng(0).uniform(0.8, 1, (count, n, 1))
        for name, target in targets.items():
            call = _CALLS[name]
            data = layered if name in ("is_nondominated", "pareto_rank", "a generation") else fronts
            best, answers = race(
                {
                    "one core": partial(call, data, backend="native", workers=1),
                    "GPU with transfers": partial(call, data, backend="cuda"),
                    "GPU": partial(resident, call, cupy.asarray(data)),
                }
            )
            for answer in (answers["GPU"].get(), answers["GPU with transfers"]):
                np.testing.assert_allclose(
                    1.0 * answer, 1.0 * answers["one core"], rtol=1e-10, atol=1e-14
                )
            yield {
                "call": name,
                "case": f"{count:,} fronts, p={p}, n={n}",
                "device": device,
                **{f"{job} (s)": seconds for job, seconds in best.items()},
                "times faster": best["one core"] / best["GPU"],
                "target": target,
            }
