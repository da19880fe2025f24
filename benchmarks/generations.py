"""What an optimiser calls every generation."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import moocore
import numpy as np

import hvbatch
from hvbatch import instances

from .fronts import make
from .timing import ONE_CORE, Row, agree, agree_as_differences, compare, race

# p, n, fronts
_WALKS = [(4, 100, 200), (5, 100, 50), (6, 100, 10), (7, 100, 4), (8, 100, 2)]
_WALKS += [(4, 1000, 10), (4, 10_000, 1), (5, 3000, 1)]
_SWEEPS = [(2, 200, 500), (3, 200, 100), (2, 10_000, 5), (3, 10_000, 2), (3, 100_000, 1)]
_Check = Callable[[np.ndarray, np.ndarray], None]  # of a front and its answer


def _volume(points: np.ndarray) -> float:
    return moocore.hypervolume(points, ref=1)


def _check_contributions(front: np.ndarray, shares: np.ndarray) -> None:
    rows = [0, shares.argmax()]
    agree_as_differences(
        shares[rows], _volume(front) - np.array([_volume(np.delete(front, i, 0)) for i in rows])
    )


def _check_history(front: np.ndarray, curve: np.ndarray) -> None:
    ends = [len(front) // 3, len(front)]
    agree([curve[end - 1] for end in ends], [_volume(front[:end]) for end in ends])


def _candidates(fronts: np.ndarray) -> np.ndarray:
    return instances.concave(*fronts.shape[-2:], seed=1)


def _check_improvements(front: np.ndarray, gains: np.ndarray) -> None:
    rows = [0, gains.argmax()]
    extended = [_volume(np.vstack([front, point])) for point in _candidates(front)[rows]]
    agree_as_differences(gains[rows], np.array(extended) - _volume(front))


def _check_last_step(method: str, front: np.ndarray, chosen: np.ndarray) -> None:
    """Against the functions that are checked above, which share no method with it."""
    k = len(front) // 2
    before = hvbatch.select(front, k - 1 if method == "add" else k + 1, 1, method=method)
    if method == "add":
        moved = hvbatch.improvement(front[before], front, 1).argmax()
    else:
        moved = np.where(before, hvbatch.contributions(front, 1, mask=before), np.inf).argmin()
    assert np.flatnonzero(before != chosen).tolist() == [moved]


def _check_best_subset(front: np.ndarray, chosen: np.ndarray) -> None:
    """By the plain dynamic programme, which tries every earlier point."""
    across, up = (1 - front[np.argsort(front[:, 1])]).T
    best = np.zeros((chosen.sum(), len(front)))
    best[0] = across * up
    for j in range(1, len(front)):
        best[1:, j] = (best[:-1, :j] + up[j] * (across[j] - across[:j])).max(axis=1)
    np.testing.assert_allclose(_volume(front[chosen]), best.max(), rtol=1e-13)


def _price(
    name: str, shape: tuple[int, int, int], job: Any, check: _Check, limit: int | None
) -> Row:
    p, n, count = shape
    fronts = make("C", p, n, count)
    volumes = partial(hvbatch.hypervolume, fronts, 1.0, **ONE_CORE)
    best, answers = race({"volume": volumes, "call": job(fronts)})
    check(fronts[0], answers["call"][0])
    return {
        "call": name,
        "shape": f"p={p}, n={n:,}",
        "hypervolume (s)": best["volume"] / count,
        "the call (s)": best["call"] / count,
        "ratio": best["call"] / best["volume"],
        "limit": limit,
    }


def _job(function: Callable[..., Any], *first: Any, **options: Any) -> Any:
    """`first` has functions of the fronts, for the arguments before ref."""
    return lambda x: partial(function, x, *(of(x) for of in first), 1.0, **ONE_CORE, **options)


def prices() -> Iterator[Row]:
    """In hypervolumes of the same batch."""
    for shape in _WALKS:
        yield _price("contributions", shape, _job(hvbatch.contributions), _check_contributions, 8)
    history = _job(hvbatch.cumulative_hypervolume)
    for shape, limit in [((3, 100, 500), 15), ((3, 100_000, 1), None), *((s, 8) for s in _WALKS)]:
        yield _price("history", shape, history, _check_history, limit)
    for method in ("add", "drop"):
        job = _job(hvbatch.select, lambda x: x.shape[1] // 2, method=method)
        for shape in [*_SWEEPS, (4, 200, 30), (5, 200, 10), (6, 200, 3)]:
            limit = None if shape[1] > 10_000 else 40 if shape[0] < 4 else 25
            yield _price(f"{method} n/2", shape, job, partial(_check_last_step, method), limit)
    for shape in [(2, 10_000, 5), (3, 10_000, 2), (4, 10_000, 1), (4, 100, 100), (6, 100, 10)]:
        job = _job(hvbatch.improvement, _candidates)
        yield _price("n improvements", shape, job, _check_improvements, 15)
    job = _job(hvbatch.select, lambda _: 100, method="exact")
    yield _price("best 100", (2, 10_000, 2), job, _check_best_subset, 300)


def ranks() -> Iterator[Row]:
    for n, count in ((200, 200), (20_000, 1)):
        for p in (2, 3, 5, 10):
            clouds = make("uniform", p, n, count)
            peers = {"moocore": lambda x=clouds: [moocore.pareto_rank(cloud) for cloud in x]}
            ours = partial(hvbatch.pareto_rank, clouds, **ONE_CORE)
            case = f"uniform, p={p}, n={n:,}"
            yield compare(case, ours, peers, 2, per=count, check=np.testing.assert_array_equal)


def subsets() -> Iterator[Row]:
    from optuna._hypervolume.hssp import _solve_hssp

    for p, n in ((2, 200), (2, 10_000), (3, 200), (4, 100)):
        front, rows = make("C", p, n, 1)[0], np.arange(n)
        yield compare(
            f"add n/2, p={p}, n={n:,}",
            partial(hvbatch.select, front, n // 2, 1.0, **ONE_CORE),
            {"Optuna": partial(_solve_hssp, front, rows, n // 2, np.ones(p))},
            None,
            rounds=2,
            check=lambda ours, theirs, x=front: agree(_volume(x[ours]), _volume(x[theirs])),
        )
