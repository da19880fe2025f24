"""Every function on one front of n points and of ten times as many."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import moocore
import numpy as np

import hvbatch

from .fronts import make
from .timing import ONE_CORE, Row, agree, timed

POINTS = {2: 20_000, 3: 10_000, 4: 5000, 5: 1000}
KINDS = ("C", "L", "uniform", "lattice", "sorted", "improving")
MARKED_GROWTH = 25
_CANDIDATES = 100


def population(kind: str, p: int, n: int) -> np.ndarray:
    if kind == "sorted":
        front = make("C", p, n)[0]
        return front[np.argsort(front[:, 0])]
    if kind == "improving":
        return make("C", p, n)[0] * np.linspace(1, 0.5, n)[:, None]
    return make(kind, p, n)[0]


def _archive(front: np.ndarray, ref: float, **options: Any) -> float:
    archive = hvbatch.Archive(ref, **options)
    for generation in np.split(front, len(front) // 100):
        archive.add(generation)
    return archive.hypervolume


def _on(function: Callable[..., Any], **options: Any) -> Callable[[np.ndarray], Any]:
    return lambda x: function(x, 1.1, **options, **ONE_CORE)


def _select(method: str, size: Callable[[int], int]) -> Callable[[np.ndarray], Any]:
    return lambda x: hvbatch.select(x, size(len(x)), 1.1, method=method, **ONE_CORE)


def _expected_improvement(x: np.ndarray) -> np.ndarray:
    mean = x[:_CANDIDATES]
    return hvbatch.expected_improvement(x, mean, np.full_like(mean, 0.1), 1.1, **ONE_CORE)


CALLS: dict[str, Callable[[np.ndarray], Any]] = {
    "hypervolume": _on(hvbatch.hypervolume),
    "contributions": _on(hvbatch.contributions),
    "cumulative_hypervolume": _on(hvbatch.cumulative_hypervolume),
    "gradient": _on(hvbatch.gradient),
    "improvement": lambda x: hvbatch.improvement(x[::2], x[1::2], 1.1, **ONE_CORE),
    "expected_improvement": _expected_improvement,
    "boxes": _on(hvbatch.boxes),
    "local_upper_bounds": _on(hvbatch.local_upper_bounds),
    "estimate_hypervolume": _on(hvbatch.estimate_hypervolume, rtol=1e-3, seed=0),
    "estimate_contributions": _on(hvbatch.estimate_contributions, seed=0),
    "is_nondominated": partial(hvbatch.is_nondominated, **ONE_CORE),
    "pareto_rank": partial(hvbatch.pareto_rank, **ONE_CORE),
    "add half": _select("add", lambda n: n // 2),
    "add 100": _select("add", lambda _: 100),
    "drop half": _select("drop", lambda n: n // 2),
    "drop to 10": _select("drop", lambda _: 10),
    "Archive": _on(_archive),
}


def _seconds(name: str, front: np.ndarray) -> float:
    """The best of a few runs. What ends in the front's volume is checked against it."""
    seconds, answer = timed(job := partial(CALLS[name], front))
    if name in ("cumulative_hypervolume", "Archive"):
        agree(np.ravel(answer)[-1], CALLS["hypervolume"](front))
    if name == "hypervolume" and front.shape[1] < 4:
        agree(answer, moocore.hypervolume(front, ref=1.1))
    return min(
        [seconds, *(timed(job)[0] for _ in range(min(int(0.2 / seconds) + (seconds < 1), 5)))]
    )


def growth() -> Iterator[Row]:
    """Per function and number of objectives, the kind of front on which its time grows most."""
    fronts = {
        (kind, p): [population(kind, p, size) for size in (n, 10 * n)]
        for kind, (p, n) in product(KINDS, POINTS.items())
    }
    for name in CALLS:
        row: Row = {"call": name}
        for p, n in POINTS.items():
            times = {kind: [_seconds(name, x) for x in fronts[kind, p]] for kind in KINDS}
            ratio, kind = max((large / small, kind) for kind, (small, large) in times.items())
            cell = f"{ratio:.0f} ({kind})"
            row[f"p={p}, n={n:,}"] = f"**{cell}**" if ratio > MARKED_GROWTH else cell
        yield row
