"""Estimates and selection in many objectives."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import moocore
import numpy as np

import hvbatch
from hvbatch import instances

from .populations import REF, populations
from .timing import ONE_CORE, Row, race, timed

_SEEDS = 8
_LONGEST = 0.25  # seconds, at which a curve ends
_estimate = partial(hvbatch.estimate_hypervolume, ref=REF, **ONE_CORE)
_select = partial(hvbatch.select, ref=REF, **ONE_CORE)

Method = Callable[[np.ndarray, int, int], float]  # of a front, an effort and a seed


@cache
def _exact(case: str) -> float:
    return float(hvbatch.hypervolume(populations()[case], REF))


def _time_and_error(case: str, value_for: Callable[[int], float]) -> tuple[float, float]:
    """Over seeds: the mean time, and the root of the mean squared relative error."""
    times, values = np.array([timed(partial(value_for, seed)) for seed in range(_SEEDS)]).T
    return float(times.mean()), float(np.sqrt(np.mean((values / _exact(case) - 1) ** 2)))


def _to_tolerance(case: str, rtol: float) -> tuple[float, float]:
    front = populations()[case]
    return _time_and_error(case, lambda seed: _estimate(front, rtol=rtol, seed=seed).value)


def estimates() -> Iterator[Row]:
    for case, front in populations().items():
        unit, value = min(timed(partial(moocore.hv_approx, front, ref=REF)) for _ in range(3))
        error = abs(value / _exact(case) - 1)
        row: Row = {"case": case, "moocore (s)": unit, "its error": error}
        row["times faster"] = unit / _to_tolerance(case, error)[0]
        for name, rtol in (("1e-4", 1e-4), ("1e-5", 1e-5)):
            row[f"to {name} (s)"], row[f"error at {name}"] = _to_tolerance(case, rtol)
            assert row[f"error at {name}"] < 2 * rtol
        yield row | {"exact (s)": timed(partial(hvbatch.hypervolume, front, REF, **ONE_CORE))[0]}


def _plain_monte_carlo(front: np.ndarray, samples: int, seed: int) -> float:
    """Uniform points in the bounding box, tested against the largest boxes first."""
    front = front[(front < REF).all(axis=1)]
    low = front.min(axis=0)
    left = np.random.default_rng(seed).uniform(low, REF, (samples, len(low)))
    for point in front[np.argsort(-(REF - front).prod(axis=1))]:
        left = left[(left < point).any(axis=1)]
    return (1 - len(left) / samples) * float((REF - low).prod())


def _by_moocore(method: str) -> Method:
    return lambda front, samples, seed: moocore.hv_approx(
        front, ref=REF, nsamples=samples, seed=seed, method=method
    )


def convergence() -> Iterator[Row]:
    methods: dict[str, Method] = {
        "hvbatch": lambda front, samples, seed: _estimate(front, samples=samples, seed=seed).value,
        **{f"moocore {m}": _by_moocore(m) for m in ("Rphi-FWE+", "DZ2019-HW", "DZ2019-MC")},
        "plain Monte Carlo": _plain_monte_carlo,
    }
    for case, front in populations().items():
        for name, method in methods.items():
            for samples in 1024 * 6 ** np.arange(5):
                seconds, error = _time_and_error(case, partial(method, front, int(samples)))
                yield {"case": case, "method": name, "time (s)": seconds, "error": error}
                if 6 * seconds > 2 * _LONGEST:
                    break


def _row(case: str, against: str, best: dict[str, float], target: float, off: float) -> Row:
    times = {"hvbatch (s)": best["ours"], "against": against, "its time (s)": best["other"]}
    ratio = best["other"] / best["ours"]
    return {"case": case, **times, "times faster": ratio, "off by": off, "target": target}


def points() -> Iterator[Row]:
    front = populations()["WFG4, p=10"]
    ours = partial(hvbatch.estimate_contributions, front, REF, seed=0, **ONE_CORE)
    exact = partial(hvbatch.contributions, front, REF, **ONE_CORE)
    best, answers = race({"ours": ours, "other": exact}, 2)
    counts = answers["other"] > 0
    off = float(
        np.sqrt(np.mean((answers["ours"].value[counts] / answers["other"][counts] - 1) ** 2))
    )
    assert off < 0.02
    yield _row("estimate_contributions, WFG4, p=10", "exact", best, 8, off)

    def loss(front: np.ndarray, chosen: np.ndarray, exactly: np.ndarray) -> float:
        ours, other = hvbatch.hypervolume([front[chosen], front[exactly]], REF)
        assert ours > 0.995 * other
        return float(abs(1 - ours / other))

    front = instances.concave(550, 10, seed=0)
    drop = partial(_select, front, 275, method="drop")
    unit = partial(moocore.hv_approx, front[:275], ref=REF)
    best, answers = race({"ours": partial(drop, rtol=0.05), "other": unit}, 2)
    seconds, exactly = timed(drop)
    off, case = loss(front, answers["ours"], exactly), "drop 550 to 275, C, p=10"
    yield _row(case, "hv_approx of 275", best, 1 / 15, off)
    yield _row(case, "exact", best | {"other": seconds}, 1, off)

    front = instances.linear(10_000, 8, seed=0)
    add = partial(_select, front, 100)
    best, answers = race({"ours": partial(add, rtol=0.05), "other": add}, 2)
    yield _row("add 100 of 10,000, L, p=8", "exact", best, 10, loss(front, *answers.values()))
