"""The hypervolume itself: batches, other shapes, threads and memory."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import hvwfg
import moocore
import numpy as np
import pygmo

import hvbatch

from .fronts import make
from .timing import Job, Row, agree, compare, race, timed

# p, n, fronts, and the targets for the native and the array backend
BATCHES = [
    (2, 100, 2000, 8, 0.3),
    (3, 100, 1000, 6, 1),
    (4, 100, 1000, 5, 1),
    (5, 100, 200, 8, 1),
    (6, 100, 30, 25, 1),
    (8, 100, 3, 35, 2),
    (10, 50, 3, 15, None),
    (6, 1000, 1, 40, None),
]
# type, p, n, fronts, target
SHAPES = [
    ("C", 2, 10**6, 1, 2),
    ("C", 3, 10**5, 1, 2),
    ("C", 4, 20_000, 1, 2),
    ("C", 5, 5000, 1, 2),
    ("C", 3, 1000, 100, 2),
    ("uniform", 3, 1000, 100, 2),
    ("uniform", 5, 1000, 50, 2),
    ("C", 12, 30, 5, 3),
    ("X", 12, 30, 5, 3),
    ("C", 15, 20, 10, 3),
    ("X", 15, 20, 10, 3),
    ("H", 4, 1000, 1, 1),
    ("H", 6, 300, 1, 2),
    ("H", 8, 120, 1, 80),
]


def peer_loops(fronts: np.ndarray) -> dict[str, Job]:
    ref = np.ones(fronts.shape[-1])
    return {
        "moocore": lambda: [moocore.hypervolume(front, ref=ref) for front in fronts],
        "pygmo": lambda: [pygmo.hypervolume(front).compute(ref) for front in fronts],
        "hvwfg": lambda: [hvwfg.wfg(front, ref) for front in fronts],
    }


def against_peers(case: str, fronts: np.ndarray, backend: str, target: float | None) -> Row:
    ours = partial(hvbatch.hypervolume, fronts, 1.0, backend=backend, workers=1)
    return compare(case, ours, peer_loops(fronts), target, per=len(fronts))


def native() -> Iterator[Row]:
    for p, n, count, target, _ in BATCHES:
        yield against_peers(f"p={p}, n={n}", make("C", p, n, count), "native", target)


def array() -> Iterator[Row]:
    for p, n, count, _, target in BATCHES:
        yield against_peers(f"p={p}, n={n}", make("C", p, n, count), "array", target)


def shapes() -> Iterator[Row]:
    for kind, p, n, count, target in SHAPES:
        case = f"{kind}, p={p}, n={n:,}" + f", batch of {count}" * (count > 1)
        yield against_peers(case, make(kind, p, n, count), "native", target)
    for p, n in ((2, 20), (3, 100)):
        fronts, ref = make("C", p, n, 500), np.ones(p)

        def one_by_one(fronts: np.ndarray = fronts, ref: np.ndarray = ref) -> list[float]:
            return [hvbatch.hypervolume(front, ref, workers=1) for front in fronts]

        yield compare(f"one call, p={p}, n={n}", one_by_one, peer_loops(fronts), 1, per=len(fronts))


def sizes() -> Iterator[Row]:
    """Too large for the peers, so the check is that reversing the axes changes nothing."""
    row: Row = {"objectives": "points"}
    for p, n in {
        2: 2**20,
        3: 2**18,
        4: 2**15,
        5: 2**13,
        6: 2**11,
        8: 256,
        10: 64,
        12: 32,
        15: 32,
        20: 16,
    }.items():
        while timed(partial(_on_one_core, make("C", p, 2 * n, 1)))[0] < 1:
            n *= 2
        front = make("C", p, n, 1)
        seconds, value = timed(partial(_on_one_core, front))
        assert seconds < 2
        agree(value, _on_one_core(front[..., ::-1]))
        row[str(p)] = f"{n:,}"
    yield row


def _on_one_core(fronts: np.ndarray) -> np.ndarray:
    return hvbatch.hypervolume(fronts, 1.0, backend="native", workers=1)


def threads() -> Iterator[Row]:
    uneven = [
        front[: 600 if k % 100 == 99 else 30] for k, front in enumerate(make("C", 6, 600, 500))
    ]
    cases = {
        "20,000 fronts, p=4, n=100": (make("C", 4, 100, 20_000), 1.7),
        "500 fronts, p=6, n=100": (make("C", 6, 100, 500), 1.7),
        "500 fronts, p=6, n=30 but five of 600": (uneven, None),
        "one front, p=7, n=1000": (make("C", 7, 1000, 1), None),
        "one front, p=12, n=50": (make("C", 12, 50, 1), None),
        "one front, p=4, n=100,000": (make("C", 4, 10**5, 1), None),
        "one front, p=3, n=1,000,000": (make("C", 3, 10**6, 1), None),
    }
    jobs = {case: (hvbatch.hypervolume, *rest) for case, rest in cases.items()}
    for name, function in (
        ("contributions", hvbatch.contributions),
        ("history", hvbatch.cumulative_hypervolume),
    ):
        jobs[f"{name} of one front, p=4, n=30,000"] = (function, make("C", 4, 30_000, 1), None)
    for case, (function, fronts, target) in jobs.items():
        score = partial(function, fronts, 1.0, backend="native")
        best, answers = race(
            {"one": partial(score, workers=1), "two": partial(score, workers=2)}, 12
        )
        np.testing.assert_array_equal(answers["one"], answers["two"])
        speed_up = best["one"] / best["two"]
        yield {
            "case": case,
            "one worker (s)": best["one"],
            "two workers (s)": best["two"],
            "times faster": speed_up,
            "target": target,
        }


_MEASURE_MEMORY = """
import re, sys, time, hvbatch
def megabytes(field):
    return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
call, backend, count, n, p = *sys.argv[1:3], *map(int, sys.argv[3:])
x = hvbatch.instances.concave(n, p, batch_shape=count, seed=0)
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before, start = megabytes("VmRSS"), time.perf_counter()
values = eval(f"hvbatch.{call[:-1]}, backend=backend, workers=1)")
print(time.perf_counter() - start, megabytes("VmHWM") - before, values[0].sum())
"""


def _memory_row(
    call: str, backend: str, shape: tuple[int, ...], limit: int, total: float | None
) -> Row:
    """`total` is what the first front's results must add up to."""
    command = [sys.executable, "-c", _MEASURE_MEMORY, call, backend, *map(str, shape)]
    seconds, used, value = map(float, subprocess.check_output(command).split())
    if total is not None:
        agree(value, total)
    return {
        "call": f"`{call}`",
        "case": "{0:,} × (p={2}, n={1:,})".format(*shape),  # noqa: RUF001
        "backend": backend,
        "time (s)": seconds,
        "MB beyond the input": used,
        "limit": limit,
    }


def memory() -> Iterator[Row]:
    """Linux only. Each case is one run in a process of its own."""
    sizes = [(10_000, 100, 4, 300), (100_000, 100, 4, 300), (1, 10**6, 3, 500), (1, 10**5, 4, 500)]
    for count, n, p, limit in sizes:
        expected = moocore.hypervolume(make("C", p, n, 1)[0], ref=1)
        for backend in ("native", "array"):
            yield _memory_row("hypervolume(x, 1)", backend, (count, n, p), limit, expected)
    for call, total in {
        "contributions(x, 1)": None,
        "cumulative_hypervolume(x, 1)": None,
        "improvement(x, 0.999 * x, 1)": None,
        "select(x, n // 2, 1)": 50_000,
        "select(x, n // 2, 1, method='drop')": 50_000,
        "pareto_rank(x)": 0,
    }.items():
        yield _memory_row(call, "native", (1, 10**5, 4), 500, total)
