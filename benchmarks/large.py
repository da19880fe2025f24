"""Large populations, fronts full of copies, and selection on the array backend."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import product

import moocore
import numpy as np

import hvbatch

from .fronts import make
from .timing import ONE_CORE, Row, agree, agree_as_differences, compare, race

_PEAK = """
import hvbatch
def kilobytes(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if name in line)
front = hvbatch.instances.linear(10**6, 3, seed=0)
before = kilobytes("VmRSS")
hvbatch.select(front, 100, 1.1, workers=1)
print((kilobytes("VmHWM") - before) / 1e3)
"""


def large() -> Iterator[Row]:
    """In hypervolumes of the same front."""
    n = 100_000
    for p, kind in product((3, 4), "CL"):
        (front,) = make(kind, p, n)
        half = partial(hvbatch.select, front, n // 2, 1.1, backend="native")
        best, answers = race(
            {
                "hypervolume": partial(hvbatch.hypervolume, front, 1.1, **ONE_CORE),
                "add half": partial(half, workers=1),
                "drop half": partial(half, method="drop", workers=1),
                "history": partial(hvbatch.cumulative_hypervolume, front, 1.1, **ONE_CORE),
                "two workers": partial(half, method="drop", workers=2),
            },
            rounds=3,
        )
        agree(answers["history"][-1], answers["hypervolume"])
        np.testing.assert_array_equal(answers["two workers"], answers["drop half"])
        _check_next_steps(front, answers["add half"], answers["drop half"])
        yield {
            "front": f"{kind}, p={p}",
            "hypervolume (s)": best["hypervolume"],
            **{
                name: best[name] / best["hypervolume"]
                for name in ("add half", "drop half", "history")
            },
            "drop, gain from two workers": best["drop half"] / best["two workers"],
        }


def _check_next_steps(front: np.ndarray, added: np.ndarray, kept: np.ndarray) -> None:
    """One more step must take the point that the gains, or the contributions, name."""
    gains = hvbatch.improvement(front[added], front[~added], 1.1)
    following = hvbatch.select(front, added.sum() + 1, 1.1)
    np.testing.assert_array_equal(np.flatnonzero(following[~added]), [gains.argmax()])
    following = hvbatch.select(front, kept.sum() - 1, 1.1, method="drop")
    losses = hvbatch.contributions(front[kept], 1.1)
    np.testing.assert_array_equal(np.flatnonzero(~following[kept]), [losses.argmin()])


def few_of_many() -> Iterator[Row]:
    (front,) = make("L", 3, 10**6)
    best, _ = race({"add": partial(hvbatch.select, front, 100, 1.1, **ONE_CORE)})
    peak = subprocess.run([sys.executable, "-c", _PEAK], capture_output=True, check=True).stdout
    yield {"case": "add 100 of 1,000,000, L, p=3", "time (s)": best["add"], "MB": float(peak)}


def lockstep() -> Iterator[Row]:
    """Halving on NumPy, in times of the CPU kernel."""
    for kind, count, p, n in [
        ("C", 100, 3, 200),
        ("C", 1, 3, 2000),
        ("C", 1, 3, 20_000),
        ("C", 30, 4, 200),
        ("C", 10, 6, 100),
        ("lattice", 100, 3, 210),
    ]:
        fronts, row = make(kind, p, n, count), {"fronts": f"{count} of {kind}, p={p}, n={n:,}"}
        for method in ("add", "drop"):
            half = partial(hvbatch.select, fronts, n // 2, 1.1, method=method, workers=1)
            best, answers = race(
                {name: partial(half, backend=name) for name in ("array", "native")}, 2
            )
            np.testing.assert_array_equal(answers["array"], answers["native"])
            row |= {
                f"{method} (s)": best["array"],
                f"{method}, ratio": best["array"] / best["native"],
            }
        yield row


def copies() -> Iterator[Row]:
    """10,000 rows, drawn from 20 points of type C."""
    same = np.testing.assert_array_equal
    for name, p, theirs, check in [
        *(("hypervolume", p, partial(moocore.hypervolume, ref=1.1), agree) for p in (2, 3, 4)),
        ("contributions", 3, partial(moocore.hv_contributions, ref=1.1), agree_as_differences),
        *(("is_nondominated", p, moocore.is_nondominated, same) for p in (2, 4)),
        *(("pareto_rank", p, moocore.pareto_rank, same) for p in (2, 4)),
    ]:
        front = np.random.default_rng(0).choice(make("C", p, 20)[0], 10_000)
        ref = (1.1,) if check is not same else ()
        ours = partial(getattr(hvbatch, name), front, *ref, **ONE_CORE)
        yield compare(f"{name}, p={p}", ours, {"moocore": partial(theirs, front)}, 1, check=check)
