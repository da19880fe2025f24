"""Fronts and sizes at which one algorithm alone would fall off a cliff."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import moocore
import numpy as np

import hvbatch

from .fronts import KINDS, make
from .timing import ONE_CORE, Job, Row, agree, agree_as_differences, compare, race, timed, within
from .volumes import against_peers, peer_loops

OBJECTIVES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20)
POINTS = (5, 10, 20, 50, 100, 300, 1000, 3000, 10_000)
CAP_SECONDS = 1.0


def degenerate() -> Iterator[Row]:
    shapes = {
        "curve": [(5, 1000), (8, 1000), (15, 300)],
        "noisy curve": [(5, 1000), (10, 300), (15, 1000)],
        "X": [(12, 60)],
        "C": [(15, 40)],
    }
    for kind, sizes in shapes.items():
        for p, n in sizes:
            fronts = make(kind, p, n, 5 if "curve" in kind else 1)
            yield against_peers(f"{kind}, p={p}, n={n:,}", fronts, "native", 2)


def units() -> Iterator[Row]:
    for kind, p, n, count, scale in [
        ("X", 20, 25, 3, 1e9),
        ("X", 20, 25, 3, 1e-9),
        ("C", 32, 16, 3, 1e9),
        ("C", 6, 100, 20, 1e40),
        ("C", 3, 1000, 50, 1e-80),
    ]:
        fronts, score = make(kind, p, n, count), partial(hvbatch.hypervolume, **ONE_CORE)
        best, answers = race(
            {"plain": partial(score, fronts, 1.0), "scaled": partial(score, fronts * scale, scale)}
        )
        agree(answers["scaled"], answers["plain"] * scale**p)
        yield {
            "case": f"{kind}, p={p}, n={n:,}, times {scale:g}",
            "plain (s)": best["plain"] / count,
            "scaled (s)": best["scaled"] / count,
            "ratio": best["scaled"] / best["plain"],
            "limit": 1.5,
        }


def reach() -> Iterator[Row]:
    """In hypervolumes of the same batch of type X."""
    for p, n, count in ((24, 14, 20), (15, 25, 5), (12, 40, 3)):
        fronts = make("X", p, n, count)
        names = ("hypervolume", "contributions", "gradient")
        best, answers = race(
            {f: partial(getattr(hvbatch, f), fronts, 1.0, **ONE_CORE) for f in names}
        )
        volumes = answers["hypervolume"]
        rest = peer_loops(fronts[:, 1:].copy())["hvwfg"]()
        agree_as_differences(answers["contributions"][:, 0] / volumes, 1 - rest / volumes)
        agree((answers["gradient"] * (fronts - 1)).sum(axis=(1, 2)) / p, volumes)  # Euler
        for name in names[1:]:
            yield {
                "call": name,
                "shape": f"p={p}, n={n}",
                "hypervolume (s)": best["hypervolume"] / count,
                "the call (s)": best[name] / count,
                "ratio": best[name] / best["hypervolume"],
                "limit": n,
            }


def filters() -> Iterator[Row]:
    for kind, n, objectives in (("C", 10**5, range(2, 8)), ("L", 300_000, (4, 5, 7))):
        for p in objectives:
            (front,) = make(kind, p, n)
            front[::100] += 0.01  # so that there is something to find
            yield compare(
                f"{kind}, p={p}, n={n:,}",
                partial(hvbatch.is_nondominated, front, **ONE_CORE),
                {"moocore": partial(moocore.is_nondominated, front)},
                2,
                rounds=2,
                check=np.testing.assert_array_equal,
            )


def grid() -> Iterator[Row]:
    """One call on one front. A library drops out of a series once it passes the cap."""
    for kind, p in product(KINDS, OBJECTIVES):
        running = ["hvbatch", "moocore", "pygmo", "hvwfg"] if kind != "H" or p % 2 == 0 else []
        if p == 2 and kind in ("uniform", "noisy curve"):
            running.remove("hvwfg")  # which miscounts dominated points in two objectives
        for n in POINTS:
            if not running:
                break
            fronts = make(kind, p, n)
            jobs = peer_loops(fronts)
            jobs["hvbatch"] = _our_loop(fronts)
            runs = {name: run for name in running if (run := within(CAP_SECONDS, jobs[name]))}
            running = list(runs)
            for _, answer in runs.values():
                agree(runs[running[0]][1], answer)
            if runs:
                quick = {name: jobs[name] for name, run in runs.items() if run[0] < 0.05}
                best = {name: run[0] for name, run in runs.items()} | _best_in_turns(quick)
                yield {
                    "type": kind,
                    "p": p,
                    "n": n,
                    **{k: float(f"{t:.3g}") for k, t in best.items()},
                }


def _our_loop(fronts: np.ndarray) -> Job:
    ref = np.ones(fronts.shape[-1])
    return lambda: [hvbatch.hypervolume(front, ref, **ONE_CORE) for front in fronts]


def _best_in_turns(jobs: dict[str, Job]) -> dict[str, float]:
    best, spent = dict.fromkeys(jobs, np.inf), 0.0
    while jobs and spent < 0.05:
        for name, job in jobs.items():
            times = [timed(job)[0] for _ in range(3)]
            best[name], spent = min(best[name], *times), spent + sum(times)
    return best
