"""Races this install against that of another interpreter, on the batches of type C and on a CSV."""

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
from .timing import Row, agree
from .volumes import BATCHES
from .workflows import write_million_rows

_TURNS, _LEAST_TURNS, _CASE_SECONDS = 40, 3, 0.3
_SERIES_SECONDS = 0.01  # the next size may take a hundred times as long
_RIVAL = """
import sys, time, hvbatch, numpy
for path in map(str.strip, sys.stdin):
    fronts = numpy.load(path) if path.endswith(".npy") else None
    start = time.perf_counter()
    if fronts is None:
        answer = sum(front[-1] for front in hvbatch.read_fronts(path, by="run"))
    else:
        answer = hvbatch.hypervolume(fronts, 1.0, backend="native", workers=1)
    print(time.perf_counter() - start, answer.sum(), flush=True)
"""

Race = Callable[[str, Path, int, float], Row]


def _turn(rival: subprocess.Popen, path: Path) -> list[float]:
    print(path, file=rival.stdin, flush=True)
    return [float(word) for word in rival.stdout.readline().split()]


@contextmanager
def _racing(python: str) -> Iterator[Race]:
    def race(case: str, path: Path, per: int, seconds: float) -> Row:
        turns, spent = [], 0.0
        while len(turns) < _LEAST_TURNS or (len(turns) < _TURNS and spent < seconds):
            turns.append([_turn(ours, path), _turn(theirs, path)])
            spent += turns[-1][0][0]
        agree(*np.array(turns)[0, :, 1])
        own, other = np.array(turns)[:, :, 0].min(axis=0) / per
        return {"case": case, "this (s)": own, "other (s)": other, "times faster": other / own}

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-I", "-c", _RIVAL], **pipes) as ours,
        subprocess.Popen([python, "-I", "-c", _RIVAL], **pipes) as theirs,
    ):
        yield race


def _batches(race: Race, folder: Path) -> Iterator[Row]:
    for p, n, count, *_ in BATCHES:
        np.save(path := folder / "fronts.npy", make("C", p, n, count))
        yield race(f"p={p}, n={n}", path, count, np.inf)
    write_million_rows(table := folder / "fronts.csv")
    yield race("read a million rows, CSV by run", table, 1, np.inf)


def _heat_map(race: Race, folder: Path) -> Iterator[Row]:
    for kind, p in product(KINDS, OBJECTIVES):
        for n in POINTS if kind != "H" or p % 2 == 0 else ():
            np.save(path := folder / "front.npy", make(kind, p, n)[0])
            yield (row := race(f"{kind}, p={p}, n={n}", path, 1, _CASE_SECONDS))
            if max(row["this (s)"], row["other (s)"]) > _SERIES_SECONDS:
                break


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True))
@click.option("--heat-map", is_flag=True, help="Race on the heat map's single fronts instead.")
def main(python: str, heat_map: bool) -> None:
    with tempfile.TemporaryDirectory() as folder, _racing(python) as race:
        rows = list((_heat_map if heat_map else _batches)(race, Path(folder)))
    click.echo(report.table(rows))


main()
