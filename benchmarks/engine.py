"""The lockstep engine on NumPy, PyTorch and JAX, on one core.

As a program, it races this install against that of another interpreter:
python -m benchmarks.engine PYTHON
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import click

from . import report
from .timing import Row

# A fresh process for each measurement, so that a first call has everything to compile.
_MEASURE = """
import json, os, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import numpy as np, hvbatch
library, call, p, n, count, settings = json.loads(sys.argv[1])
for name, value in settings.items():
    setattr(hvbatch._lockstep.tuning, name, value)
fronts = hvbatch.instances.concave(n, p, batch_shape=count, seed=0).astype(np.float32)
function = eval(f"lambda x, **options: hvbatch.{call}")
run, given = lambda x: function(x, backend="array"), fronts
if library == "PyTorch":
    import torch
    torch.set_num_threads(1)
    given = torch.tensor(fronts)
elif library.startswith("JAX"):
    import jax
    run, given = jax.jit(run) if library == "JAX, jit" else run, jax.numpy.asarray(fronts)

def timed(run, given):
    start = time.perf_counter()
    answer = np.asarray(run(given))
    return time.perf_counter() - start, answer

def best(run, given):
    times = [timed(run, given)[0]]
    while len(times) < 3 or sum(times) < 1:
        times.append(timed(run, given)[0])
    return min(times)

first, answer = timed(run, given)
kernel = lambda x: function(x, backend="native", workers=1)
np.testing.assert_allclose(1.0 * answer, 1.0 * kernel(fronts), rtol=1e-5)
print(json.dumps([first, best(run, given), best(kernel, fronts)]))
"""
_CALLS = {
    "hypervolume": "hypervolume(x, 1.1, **options)",
    "contributions": "contributions(x, 1.1, **options)",
    "is_nondominated": "is_nondominated(x, **options)",
    "drop half": 'select(x, x.shape[1] // 2, 1.1, method="drop", **options)',
    "add half": "select(x, x.shape[1] // 2, 1.1, **options)",
}


class Case(NamedTuple):
    call: str
    p: int
    n: int
    count: int

    def __str__(self) -> str:
        return f"{self.call}, {self.count} fronts, p={self.p}, n={self.n:,}"


class Times(NamedTuple):
    first: float
    later: float
    kernel: float


def measure(library: str, case: Case, python: str = sys.executable, **settings: Any) -> Times:
    """Fails unless the answers are the CPU kernel's."""
    given = json.dumps([library, _CALLS[case.call], *case[1:], settings])
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    command = [python, "-I", "-c", _MEASURE, given]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, env=environment)
    return Times(*json.loads(done.stdout))


_VOLUMES = (Case("hypervolume", 3, 100, 256), Case("hypervolume", 6, 100, 32))
_DROP = Case("drop half", 3, 100, 256)


def engine() -> Iterator[Row]:
    for case in (
        *_VOLUMES,
        Case("contributions", 3, 100, 256),
        _DROP,
        Case("drop half", 5, 100, 16),
    ):
        times = {name: measure(name, case) for name in ("NumPy", "PyTorch", "JAX, jit")}
        yield {
            "case": str(case),
            "CPU kernel (s)": min(one.kernel for one in times.values()),
            **{f"{name} (s)": one.later for name, one in times.items()},
            "JAX, first call (s)": times["JAX, jit"].first,
        }


def forms(libraries: tuple[str, ...] = ("PyTorch", "JAX, jit")) -> Iterator[Row]:
    """The loop-free form of three objectives against the pool, for _lockstep/tuning.py."""
    for library in libraries:
        for call in ("hypervolume", "contributions", "drop half"):
            for n, count in ((100, 256), (200, 128), (400, 64), (400, 4), (1000, 2)):
                case = Case(call, 3, n, count)
                loop_free = measure(library, case, CPU_LOOP_FREE_POINTS_MAX=n).later
                pool = measure(library, case, LOOP_FREE_POINTS_MAX=0).later
                yield {
                    "library": library,
                    "case": str(case),
                    "pool (s)": pool,
                    "loop-free, times faster": pool / loop_free,
                }


def _against(python: str) -> Iterator[Row]:
    def row(work: str, ours: float, theirs: float, target: float) -> Row:
        times = {"this (s)": ours, "other (s)": theirs}
        return {"work": work, **times, "times faster": theirs / ours, "target": target}

    first_volumes = []
    for case in _VOLUMES:
        ours, theirs = measure("JAX", case), measure("JAX", case, python)
        first_volumes.append(theirs.first)
        yield row(f"JAX, {case}: first call", ours.first, theirs.first, 5)
        yield row(f"JAX, {case}: later calls", ours.later, theirs.later, 3)
    ours, theirs = measure("JAX, jit", _DROP), measure("PyTorch", _DROP, python)
    yield row(
        f"jit, {_DROP}: first call, beside that first volume", ours.first, first_volumes[0], 1
    )
    yield row(f"jit, {_DROP}: later calls, beside PyTorch", ours.later, theirs.later, 0.2)


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True))
def main(python: str) -> None:
    click.echo(report.table(list(_against(python))))


if __name__ == "__main__":
    main()
