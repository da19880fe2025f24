"""Evolves many populations at once with hypervolume selection, in Array API code.

Usage: python examples/batched_evolution.py [numpy | torch | cupy]
"""

import importlib
import math
import sys
from typing import Any

import numpy as np

import hvbatch

POPULATIONS, SIZE, VARIABLES, GENERATIONS = 32, 20, 6, 60
REF = 2.0

xp = importlib.import_module(f"array_api_compat.{sys.argv[1] if len(sys.argv) > 1 else 'numpy'}")
# The Array API has no random numbers; one host generator also makes every library agree.
random = np.random.default_rng(0)


def dtlz2(x: Any) -> Any:
    radius = 1 + xp.sum((x[..., 2:] - 0.5) ** 2, axis=-1)
    up, around = x[..., 0] * (math.pi / 2), x[..., 1] * (math.pi / 2)
    directions = [xp.cos(up) * xp.cos(around), xp.cos(up) * xp.sin(around), xp.sin(up)]
    return radius[..., None] * xp.stack(directions, axis=-1)


parents = xp.asarray(random.random((POPULATIONS, SIZE, VARIABLES)))
start = hvbatch.hypervolume(dtlz2(parents), REF)
for _ in range(GENERATIONS):
    children = xp.clip(parents + xp.asarray(random.normal(0, 0.05, parents.shape)), 0.0, 1.0)
    everyone = xp.concat([parents, children], axis=1)
    survives = hvbatch.select(dtlz2(everyone), SIZE, REF, method="drop", by_rank=True)
    parents = xp.reshape(everyone[survives], parents.shape)

end = hvbatch.hypervolume(dtlz2(parents), REF)
print(f"mean hypervolume: {float(xp.mean(start)):.4f} -> {float(xp.mean(end)):.4f}")
