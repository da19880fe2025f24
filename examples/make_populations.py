"""Writes nsga2_dtlz2.txt.gz: final populations of 20 NSGA-II runs on four-objective DTLZ2.

Needs the pymoo extra. Usage: python examples/make_populations.py [OUTPUT [RUNS]]
"""

import gzip
import sys

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

output = sys.argv[1] if len(sys.argv) > 1 else "nsga2_dtlz2.txt.gz"
runs = int(sys.argv[2]) if len(sys.argv) > 2 else 20
with gzip.open(output, "wt") as file:
    for seed in range(runs):
        problem = get_problem("dtlz2", n_var=13, n_obj=4)
        result = minimize(problem, NSGA2(pop_size=100), ("n_gen", 60), seed=seed)
        header = f"pymoo NSGA-II on DTLZ2, 60 generations, seed {seed}"
        np.savetxt(file, result.pop.get("F"), "%.6g", header=header)
print(f"wrote {runs} populations to {output}")
