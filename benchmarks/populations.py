"""Populations of the sizes that many-objective papers use, to be scored at a reference of 1.1."""

from functools import cache

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

REF = 1.1
_LAYERS = {10: (3, 2), 15: (2, 1)}  # Deb and Jain's, which make 275 and 135 directions


def _directions(p: int) -> np.ndarray:
    layers = (
        get_reference_directions("das-dennis", p, n_partitions=steps, scaling=scaling)
        for steps, scaling in zip(_LAYERS[p], (1.0, 0.5), strict=True)
    )
    return get_reference_directions("multi-layer", *layers)


def _evolved(name: str, p: int, **sizes: int) -> np.ndarray:
    problem = get_problem(name, n_obj=p, **sizes)
    return minimize(problem, NSGA3(_directions(p)), ("n_gen", 120), seed=1).pop.get("F")


@cache
def populations() -> dict[str, np.ndarray]:
    """NSGA-III's, divided by the true front's nadir, and its directions with a little noise."""
    found = {}
    for p in _LAYERS:
        directions, variables = _directions(p), p + 9
        wfg4 = _evolved("wfg4", p, n_var=2 * (p - 1) + 20)
        found[f"DTLZ2, p={p}"] = _evolved("dtlz2", p, n_var=variables)
        found[f"WFG4, p={p}"] = wfg4 / np.arange(2, 2 * p + 1, 2)
        found[f"convex DTLZ2, p={p}"] = _evolved("convex_dtlz2", p, n_var=variables)
        noise = 0.001 * np.random.default_rng(0).random(directions.shape)
        found[f"simplex, p={p}"] = directions + noise
    return found
