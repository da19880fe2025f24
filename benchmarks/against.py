"""Races this install against that of another interpreter, on the batches of type C and on a CSV."""

import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from . import report
from .timing import Row, agree
from .volumes import BATCHES
from .workflows import write_million_rows

_TURNS = 40
_RIVAL = """
import sys, time, hvbatch
if len(sys.argv) == 2:
    job = lambda: sum(front[-1] for front in hvbatch.read_fronts(sys.argv[1], by="run"))
else:
    p, n, count = map(int, sys.argv[1:])
    fronts = hvbatch.instances.concave(n, p, batch_shape=count, seed=0)
    job = lambda: hvbatch.hypervolume(fronts, 1.0, backend="native", workers=1)
for _ in sys.stdin:
    start = time.perf_counter()
    answer = job()
    print(time.perf_counter() - start, answer.sum(), flush=True)
"""


def _turn(rival: subprocess.Popen) -> list[float]:
    print(file=rival.stdin, flush=True)
    return [float(word) for word in rival.stdout.readline().split()]


def _race(python: str, case: str, per: int, *arguments: object) -> Row:
    command = ["-I", "-c", _RIVAL, *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, *command], **pipes) as ours,
        subprocess.Popen([python, *command], **pipes) as theirs,
    ):
        turns = np.array([[_turn(ours), _turn(theirs)] for _ in range(_TURNS)])
    agree(*turns[0, :, 1])
    own, other = turns[:, :, 0].min(axis=0) / per
    return {"case": case, "this (s)": own, "other (s)": other, "times faster": other / own}


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True))
def main(python: str) -> None:
    rows = [_race(python, f"p={p}, n={n}", count, p, n, count) for p, n, count, *_ in BATCHES]
    with tempfile.TemporaryDirectory() as folder:
        write_million_rows(table := Path(folder, "fronts.csv"))
        rows.append(_race(python, "read a million rows, CSV by run", 1, table))
    click.echo(report.table(rows))


main()
