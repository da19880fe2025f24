"""Checks that need only shapes, and so can run while a library traces."""

from collections.abc import Callable
from typing import Any

from .. import _arguments as arguments
from .._libraries import Array


def check_shapes(
    points: Array, ref: Array, mask: Array, broadcast: Callable[..., Any]
) -> tuple[int, ...]:
    """Returns the common batch shape."""
    arguments.check_fronts_shape(points.shape)
    arguments.check_ref_shape(ref.shape, points.shape[-1])
    arguments.check_mask_shape(mask.shape, points.shape[-2])
    shapes = {"fronts": points.shape[:-2], "ref": ref.shape[:-1], "mask": mask.shape[:-1]}
    try:
        return tuple(broadcast(*shapes.values()))
    except (RuntimeError, ValueError):
        return arguments.common_batch_shape(shapes)


def as_flags(maximize: Any, p: int) -> list[bool]:
    if isinstance(maximize, bool):
        return [maximize] * p
    if (
        isinstance(maximize, list | tuple)
        and len(maximize) == p
        and all(isinstance(f, bool) for f in maximize)
    ):
        return list(maximize)
    signs = arguments.as_signs(maximize, p)
    return [False] * p if signs is None else (signs < 0).tolist()
