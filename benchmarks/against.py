"""Races this install against that of another interpreter, on the batches of type C."""

import subprocess
import sys

import click
import numpy as np

from . import report
from .timing import agree
from .volumes import BATCHES

_TURNS = 40
_RIVAL = """
import sys, time, hvbatch
p, n, count = map(int, sys.argv[1:])
fronts = hvbatch.instances.concave(n, p, batch_shape=count, seed=0)
for _ in sys.stdin:
    start = time.perf_counter()
    volumes = hvbatch.hypervolume(fronts, 1.0, backend="native", workers=1)
    print(time.perf_counter() - start, volumes.sum(), flush=True)
"""


def _turn(rival: subprocess.Popen) -> list[float]:
    print(file=rival.stdin, flush=True)
    return [float(word) for word in rival.stdout.readline().split()]


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True))
def main(python: str) -> None:
    rows = []
    for p, n, count, *_ in BATCHES:
        command = ["-I", "-c", _RIVAL, str(p), str(n), str(count)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            subprocess.Popen([sys.executable, *command], **pipes) as ours,
            subprocess.Popen([python, *command], **pipes) as theirs,
        ):
            turns = np.array([[_turn(ours), _turn(theirs)] for _ in range(_TURNS)])
        agree(*turns[0, :, 1])
        own, other = turns[:, :, 0].min(axis=0) / count
        rows.append(
            {
                "case": f"p={p}, n={n}",
                "this (s)": own,
                "other (s)": other,
                "times faster": other / own,
            }
        )
    click.echo(report.table(rows))


main()
