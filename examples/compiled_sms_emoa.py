"""SMS-EMOA on many populations as one lax.scan, with no Python inside it.

With backend="array" XLA compiles the ranking, the selection and the hypervolume along with the
rest, so the same program suits a CPU, a GPU or a TPU. Afterwards the CPU kernel checks every step.

Usage: python examples/compiled_sms_emoa.py
"""

import jax
import jax.numpy as jnp
import numpy as np

import hvbatch

RUNS, PARENTS, CHILDREN, VARIABLES, GENERATIONS = 16, 30, 10, 7, 100
SURVIVAL = {"k": PARENTS, "ref": 2.0, "method": "drop", "by_rank": True}


def dtlz2(x: jax.Array) -> jax.Array:
    """(..., variables) to (..., 3)."""
    cos, sin = jnp.cos(x * jnp.pi / 2), jnp.sin(x * jnp.pi / 2)
    on_sphere = [cos[..., 0] * cos[..., 1], cos[..., 0] * sin[..., 1], sin[..., 0]]
    return jnp.stack(on_sphere, -1) * (1 + jnp.square(x[..., 2:] - 0.5).sum(-1, keepdims=True))


def offspring(parents: jax.Array, key: jax.Array) -> jax.Array:
    """Uniform crossover of random pairs, and a Gaussian mutation."""
    pairing, crossing, mutating = jax.random.split(key, 3)
    mates = jax.random.randint(pairing, (2, RUNS, CHILDREN, 1), 0, PARENTS)
    mother, father = (jnp.take_along_axis(parents, rows, axis=1) for rows in mates)
    children = jnp.where(jax.random.bernoulli(crossing, shape=mother.shape), mother, father)
    return jnp.clip(children + 0.03 * jax.random.normal(mutating, children.shape), 0, 1)


def generation(parents: jax.Array, key: jax.Array) -> tuple[jax.Array, tuple[jax.Array, ...]]:
    everyone = jnp.concatenate([parents, offspring(parents, key)], axis=1)
    objectives = dtlz2(everyone)
    survives = hvbatch.select(objectives, **SURVIVAL, backend="array")
    volumes = hvbatch.hypervolume(objectives, SURVIVAL["ref"], mask=survives, backend="array")
    rows = jnp.argsort(~survives, axis=1)[:, :PARENTS, None]
    return jnp.take_along_axis(everyone, rows, axis=1), (objectives, survives, volumes)


@jax.jit
def optimise(key: jax.Array) -> tuple[jax.Array, ...]:
    first, later = jax.random.split(key, 2)
    parents = jax.random.uniform(first, (RUNS, PARENTS, VARIABLES))
    return jax.lax.scan(generation, parents, jax.random.split(later, GENERATIONS))[1]


objectives, survives, volumes = map(np.asarray, optimise(jax.random.key(0)))
print(f"mean hypervolume: {volumes[0].mean():.4f} -> {volumes[-1].mean():.4f}")

np.testing.assert_array_equal(survives, hvbatch.select(objectives, **SURVIVAL))
exact = hvbatch.hypervolume(objectives, SURVIVAL["ref"], mask=survives)
np.testing.assert_allclose(volumes, exact, rtol=1e-5)
print(f"the CPU kernel agrees on all {volumes.size:,} selections and hypervolumes")
