"""Runs many SMS-EMOA optimisations at once, with the whole loop inside jax.jit and lax.scan.

Usage: python examples/jit_evolution.py
"""

import jax
import jax.numpy as jnp

import hvbatch

RUNS, SIZE, VARIABLES, GENERATIONS = 32, 20, 6, 60
REF = 2.0


def dtlz2(x: jax.Array) -> jax.Array:
    radius = 1 + jnp.sum((x[:, 2:] - 0.5) ** 2, axis=1, keepdims=True)
    up, around = x[:, :2].T * (jnp.pi / 2)
    directions = [jnp.cos(up) * jnp.cos(around), jnp.cos(up) * jnp.sin(around), jnp.sin(up)]
    return radius * jnp.stack(directions, axis=1)


def generation(parents: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    children = jnp.clip(parents + 0.05 * jax.random.normal(key, parents.shape), 0, 1)
    everyone = jnp.concatenate([parents, children])
    survives = hvbatch.select(dtlz2(everyone), SIZE, REF, method="drop", by_rank=True)
    survivors = everyone[jnp.flatnonzero(survives, size=SIZE)]
    return survivors, hvbatch.hypervolume(dtlz2(parents), REF)


def optimise(key: jax.Array) -> jax.Array:
    """One run's hypervolume at each generation."""
    keys = jax.random.split(key, GENERATIONS + 1)
    return jax.lax.scan(generation, jax.random.uniform(keys[0], (SIZE, VARIABLES)), keys[1:])[1]


# vmap turns each generation's calls into one call on a batch of all runs.
curves = jax.jit(jax.vmap(optimise))(jax.random.split(jax.random.key(0), RUNS))
print(f"mean hypervolume: {curves[:, 0].mean():.4f} -> {curves[:, -1].mean():.4f}")
