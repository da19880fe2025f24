"""Writes the sample data with pymoo.

- examples/nsga2_dtlz2.txt.gz: 20 final populations of NSGA-II on DTLZ2 in four objectives
- examples/runs/: 30 final populations of each of three algorithms on DTLZ2 in three objectives
- hvbatch/_cli/nsga2_zdt1.csv: one run's front at some generations, which `hvbatch example` prints

Needs the pymoo extra. Usage: python examples/make_populations.py [OUTPUT [RUNS]] writes the first;
python examples/make_populations.py --others writes the rest, from the project's root.
"""

import gzip
import sys
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem


def write_runs(path: Any, name: str, algorithm: Any, objectives: int, runs: int) -> None:
    problem = get_problem("dtlz2", n_var=objectives + 9, n_obj=objectives)
    with gzip.open(path, "wt") as file:
        for seed in range(runs):
            result = minimize(problem, algorithm, ("n_gen", 60), seed=seed)
            header = f"pymoo {name} on DTLZ2, 60 generations, seed {seed}"
            np.savetxt(file, result.pop.get("F"), "%.6g", header=header)
    print(f"wrote {runs} populations to {path}")


def write_generations(path: Path) -> None:
    run = minimize(get_problem("zdt1"), NSGA2(50), ("n_gen", 200), seed=0, save_history=True)
    rows = [(g, *f) for g in (1, 10, 25, 50, 100, 200) for f in run.history[g - 1].opt.get("F")]
    np.savetxt(path, rows, "%.5g", ",", header="generation,f1,f2", comments="")


if sys.argv[1:] == ["--others"]:
    Path("examples/runs").mkdir(exist_ok=True)
    for name, kind in {"NSGA-II": NSGA2, "SPEA2": SPEA2, "SMS-EMOA": SMSEMOA}.items():
        write_runs(f"examples/runs/{kind.__name__.lower()}.txt.gz", name, kind(40), 3, 30)
    write_generations(Path("hvbatch/_cli/nsga2_zdt1.csv"))
else:
    output = sys.argv[1] if len(sys.argv) > 1 else "nsga2_dtlz2.txt.gz"
    write_runs(output, "NSGA-II", NSGA2(100), 4, int(sys.argv[2]) if len(sys.argv) > 2 else 20)
