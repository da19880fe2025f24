"""The paper's experiment: one front of each type and size, with a cap on the time per point."""

from collections.abc import Iterator
from functools import partial

import hvbatch

from .fronts import make
from .timing import Job, Row, agree, timed, within
from .volumes import peer_loops

CAP_SECONDS = 2.0
SIZES = {
    "C": (100, 200, 500, 1000),
    "X": (100, 200, 500, 1000),
    "L": (100, 200, 500, 1000),
    "H": (60, 120, 240, 480, 960),
}


def _best_of_a_few(job: Job) -> tuple[float, list[float]]:
    runs = [timed(job)]
    while len(runs) < 20 and sum(seconds for seconds, _ in runs) < 0.1:
        runs.append(timed(job))
    return min(runs, key=lambda run: run[0])


def paper() -> Iterator[Row]:
    for kind, sizes in SIZES.items():
        for p in range(4, 11, 2 if kind == "H" else 1):
            running = ["hvbatch", "moocore", "pygmo", "hvwfg"]
            for n in sizes:
                fronts = make(kind, p, n, 1)
                ours = partial(hvbatch.hypervolume, fronts, 1.0, backend="native", workers=1)
                jobs = {"hvbatch": ours, **peer_loops(fronts)}
                runs = {
                    name: within(CAP_SECONDS, partial(_best_of_a_few, jobs[name]))
                    for name in running
                }
                finished = {name: run[1] for name, run in runs.items() if run}
                running = list(finished)
                for _, answer in finished.values():
                    agree(finished[running[0]][1], answer)
                yield {
                    "type": kind,
                    "p": p,
                    "n": n,
                    **{name: run[0] for name, run in finished.items()},
                }
