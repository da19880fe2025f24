"""Named axes, and how JAX arrays spread them over several devices."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import array_api_compat as compat
import numpy as np

# Batch axes go by their position from the last, which is -1. The others have letters: n for points,
# p for objectives, c for queries, m for the points of a second set, and k for a size that depends
# on the data.
Axes: TypeAlias = tuple[int | str, ...]


def name_axes(ndim: int, tail: Axes) -> Axes:
    """Of an array whose last axes are `tail`, or as many of them as it has."""
    return (*range(len(tail) - ndim, 0), *tail[max(len(tail) - ndim, 0) :])


class Sharding(NamedTuple):
    mesh: Any
    splits: dict[int | str, Any]  # the mesh axes that split each named axis

    def place(self, result: np.ndarray, tail: Axes) -> Any:
        import jax

        splits = [self.splits.get(axis) for axis in name_axes(result.ndim, tail)]
        while splits and splits[-1] is None:
            splits.pop()
        layout = jax.sharding.NamedSharding(self.mesh, jax.sharding.PartitionSpec(*splits))
        return jax.device_put(result, layout)


def sharding_of(arrays: Iterable[tuple[Any, Axes]]) -> Sharding | None:
    """What results inherit from (array, tail) pairs. Where those differ, the first decides."""
    found, used = None, set[str]()
    for array, tail in arrays:
        mesh = getattr(array.sharding, "mesh", None) if compat.is_jax_array(array) else None
        if mesh is None:
            continue
        found = found or Sharding(mesh, {})
        for axis, split in zip(name_axes(array.ndim, tail), array.sharding.spec, strict=False):
            names = {split} if isinstance(split, str) else set(split or ())
            if names and mesh == found.mesh and axis not in found.splits and not names & used:
                found.splits[axis] = split
                used |= names
    return found
