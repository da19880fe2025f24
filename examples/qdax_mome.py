"""QDax's MOME in three objectives, with all cells' fronts updated by one batched selection.

QDax adds a point at a time, turns newcomers away from a full front, and scores two objectives only.
Here a full front drops its least contributor.

Usage: python examples/qdax_mome.py
"""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
from qdax.core.containers.mapelites_repertoire import compute_euclidean_centroids, get_cells_indices
from qdax.core.containers.mome_repertoire import MOMERepertoire
from qdax.core.emitters.standard_emitters import MixingEmitter
from qdax.core.mome import MOME

import hvbatch

GRID, LENGTH, BATCH, VARIABLES, ITERATIONS = (6, 6), 12, 128, 8, 150
REF = -2.0  # QDax maximises, and pads with minus infinity


def is_filled(fitnesses: jax.Array) -> jax.Array:
    return jnp.all(fitnesses > -jnp.inf, axis=-1)


class HypervolumeRepertoire(MOMERepertoire):
    def add(
        self, genotypes: Any, descriptors: Any, fitnesses: Any, extra_scores: Any = None
    ) -> Any:
        cells, length, _ = self.fitnesses.shape

        def joined(old: jax.Array, new: jax.Array) -> jax.Array:
            return jnp.concatenate([old, jnp.broadcast_to(new, (cells, *new.shape))], axis=1)

        lands = get_cells_indices(descriptors, self.centroids) == jnp.arange(cells)[:, None]
        mask = jnp.concatenate([is_filled(self.fitnesses), lands], axis=1)
        fronts = joined(self.fitnesses, fitnesses)
        mask = hvbatch.is_nondominated(fronts, maximize=True, mask=mask)
        kept = hvbatch.select(fronts, length, REF, method="drop", maximize=True, mask=mask)
        rows = jnp.arange(cells)[:, None], jnp.argsort(~kept, axis=1)[:, :length]
        return self.replace(
            genotypes=jax.tree.map(lambda *pair: joined(*pair)[rows], self.genotypes, genotypes),
            descriptors=joined(self.descriptors, descriptors)[rows],
            fitnesses=jnp.where(kept[rows][..., None], fronts[rows], -jnp.inf),
        )


def first_repertoire(*arguments: Any) -> HypervolumeRepertoire:
    with warnings.catch_warnings(action="ignore"):  # that it keeps no extra scores
        return HypervolumeRepertoire(**vars(MOMERepertoire.init(*arguments[:5])))


def score(x: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array, dict[str, Any]]:
    """Minus the distances to three corners; the last two variables are the descriptors."""
    distances = jnp.linalg.norm(x[:, None, :-2] - jnp.eye(3, VARIABLES - 2), axis=-1)
    return -distances, x[:, -2:], {}


def metrics(repertoire: MOMERepertoire) -> dict[str, jax.Array]:
    fronts = repertoire.fitnesses
    return {"score": hvbatch.hypervolume(fronts, REF, maximize=True, mask=is_filled(fronts)).mean()}


def mutate(x: jax.Array, key: jax.Array) -> jax.Array:
    return jnp.clip(x + 0.1 * jax.random.normal(key, x.shape), 0, 1)


emitter = MixingEmitter(mutate, None, variation_percentage=0.0, batch_size=BATCH)
mome = MOME(score, emitter, metrics, LENGTH, first_repertoire)
first_key, second_key, key = jax.random.split(jax.random.key(0), 3)
centroids = compute_euclidean_centroids(GRID, 0, 1)
repertoire, state, start = mome.init(
    jax.random.uniform(first_key, (BATCH, VARIABLES)), centroids, second_key
)
_, history = jax.lax.scan(mome.scan_update, (repertoire, state, key), length=ITERATIONS)
print(f"mean hypervolume of a cell: {start['score']:.4f} -> {history['score'][-1]:.4f}")
