"""Checks what `Archive.add` is given."""

from typing import Any

import numpy as np

from .._arguments.arrays import as_mask, as_points
from .._arguments.fronts import as_fronts, as_tables, both_masks
from .._arguments.shapes import Shape, check_mask_shape, common_batch_shape
from .._core.libraries import Array, Home
from .._routes.call import home_of


def as_rows(
    points: Any, mask: Any, batch_shape: Shape, p: int | None
) -> tuple[Array, Array | None, Home]:
    """(*batch_shape, m, p) points, their mask, and where they came from."""
    axes, has_mask, own_rows = len(batch_shape), mask is not None, None
    tables = as_tables(points, has_mask=has_mask) if axes == 1 else None
    if tables or isinstance(points, np.ma.MaskedArray):
        points, own_rows = as_fronts(tables or points, "points", has_mask=has_mask)
    else:
        points = as_points(points, "points", has_mask=has_mask)
    shape = tuple(points.shape)
    if shape[:axes] != batch_shape or len(shape) - axes not in (1, 2) or p not in (None, shape[-1]):
        lead, size = "".join(f"{size}, " for size in batch_shape), p or "p"
        raise ValueError(f"points: expected shape ({lead}{size}) or ({lead}m, {size}), got {shape}")

    mask = as_mask(mask) if has_mask else None
    if len(shape) - axes == 1:
        points = points[..., None, :]
        mask, own_rows = (None if flags is None else flags[..., None] for flags in (mask, own_rows))
    if mask is not None:
        check_mask_shape(mask.shape, points.shape[-2])
        if common_batch_shape({"points": batch_shape, "mask": mask.shape[:-1]}) != batch_shape:
            raise ValueError(f"mask: expected shape {shape[:-1]}, got {tuple(mask.shape)}")
    home = home_of(tables[0] if tables else points, {"fronts": points})
    return points, both_masks(mask, own_rows), home
