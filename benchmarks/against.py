"""Races this install against that of another interpreter, on the batches of type C and on a CSV."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import click
import numpy as np

from . import report
from .cliffs import OBJECTIVES, POINTS
from .fronts import KINDS, make
from .populations import populations
from .timing import Row, agree
from .volumes import BATCHES
from .workflows import write_million_rows

_TURNS, _LEAST_TURNS, _CASE_SECONDS = 40, 3, 0.3
_SERIES_SECONDS = 0.01  # the next size may take a hundred times as long
_RIVAL = """
import json, sys, time, warnings, hvbatch, numpy
warnings.simplefilter("ignore")
ONE_CORE = {"backend": sys.argv[1], "workers": 1}
for path, call in map(json.loads, sys.stdin):
    x, call = numpy.load(path) if path.endswith(".npy") else path, compile(call, "", "eval")
    start = time.perf_counter()
    answer = eval(call)
    seconds, answer = time.perf_counter() - start, numpy.ravel(answer)
    print(seconds, answer @ numpy.sqrt(1 + numpy.arange(len(answer))), flush=True)
"""
_VOLUME = "hvbatch.hypervolume(x, 1.0, **ONE_CORE)"
_READ = 'sum(front[-1] for front in hvbatch.read_fronts(x, by="run"))'

Race = Callable[[str, Path, str, int, float], Row]


def _turn(rival: subprocess.Popen, path: Path, call: str) -> list[float]:
    print(json.dumps([str(path), call]), file=rival.stdin, flush=True)
    return [float(word) for word in rival.stdout.readline().split()]


@contextmanager
def _racing(python: str, backend: str) -> Iterator[Race]:
    def race(case: str, path: Path, call: str, per: int, seconds: float) -> Row:
        turns, spent = [], 0.0
        while len(turns) < _LEAST_TURNS or (len(turns) < _TURNS and spent < seconds):
            turns.append([_turn(ours, path, call), _turn(theirs, path, call)])
            spent += turns[-1][0][0]
        agree(*np.array(turns)[0, :, 1])
        own, other = np.array(turns)[:, :, 0].min(axis=0) / per
        return {"case": case, "this (s)": own, "other (s)": other, "times faster": other / own}

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-I", "-c", _RIVAL, backend], **pipes) as ours,
        subprocess.Popen([python, "-I", "-c", _RIVAL, backend], **pipes) as theirs,
    ):
        yield race


def _batches(race: Race, folder: Path) -> Iterator[Row]:
    for p, n, count, *_ in BATCHES:
        np.save(path := folder / "fronts.npy", make("C", p, n, count))
        yield race(f"p={p}, n={n}", path, _VOLUME, count, np.inf)
    write_million_rows(table := folder / "fronts.csv")
    yield race("read a million rows, CSV by run", table, _READ, 1, np.inf)


def _small(race: Race, folder: Path) -> Iterator[Row]:
    path, rng = folder / "fronts.npy", np.random.default_rng(0)
    for p, n in ((2, 10), (3, 16), (3, 32), (3, 50), (3, 100), (4, 16)):
        np.save(path, make("C", p, n, 4000))
        yield race(f"p={p}, n={n}", path, _VOLUME, 4000, np.inf)
    np.save(path, rng.random((4000, 16, 3)))
    for name in ("is_nondominated", "pareto_rank"):
        yield race(f"{name}, p=3, n=16", path, f"hvbatch.{name}(x, **ONE_CORE)", 4000, np.inf)
    for kind, front in (("C", make("C", 2, 100_000)[0]), ("cloud", rng.random((100_000, 2)))):
        np.save(path, front)
        call = "hvbatch.is_nondominated(x, **ONE_CORE)"
        yield race(f"is_nondominated, {kind}, p=2, n=100,000", path, call, 1, np.inf)


def _heat_map(race: Race, folder: Path) -> Iterator[Row]:
    for kind, p in product(KINDS, OBJECTIVES):
        for n in POINTS if kind != "H" or p % 2 == 0 else ():
            np.save(path := folder / "front.npy", make(kind, p, n)[0])
            yield (row := race(f"{kind}, p={p}, n={n}", path, _VOLUME, 1, _CASE_SECONDS))
            if max(row["this (s)"], row["other (s)"]) > _SERIES_SECONDS:
                break


def _long_calls(race: Race, folder: Path) -> Iterator[Row]:
    path, volume = folder / "front.npy", _VOLUME.replace("1.0", "1.1")
    for case, front in populations().items():
        np.save(path, front)
        yield race(case, path, volume, 1, 0)
        if case == "DTLZ2, p=10":
            drop = 'hvbatch.select(x, len(x) - 1, 1.1, method="drop", **ONE_CORE)'
            yield race(f"{case}, drop one", path, drop, 1, 0)
    np.save(path, make("L", 8, 10_000)[0])
    yield race(
        "L, p=8, add 100 of 10,000", path, add := "hvbatch.select(x, 100, 1.1, **ONE_CORE)", 1, 0
    )
    np.save(path, make("L", 3, 10**6)[0])
    yield race("L, p=3, add 100 of 1,000,000", path, add, 1, 0)


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True))
@click.option("--heat-map", is_flag=True, help="Race on the heat map's single fronts instead.")
@click.option("--long", is_flag=True, help="Race on calls that take seconds instead.")
@click.option("--small", is_flag=True, help="Race on batches of small fronts instead.")
@click.option("--backend", type=click.Choice(["native", "array"]), default="native")
def main(python: str, heat_map: bool, long: bool, small: bool, backend: str) -> None:
    if hasattr(os, "sched_setaffinity"):  # virtual cores differ in speed for minutes at a time
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    suite = _heat_map if heat_map else _long_calls if long else _small if small else _batches
    with tempfile.TemporaryDirectory() as folder, _racing(python, backend) as race:
        rows = list(suite(race, Path(folder)))
    click.echo(report.table(rows))


main()
