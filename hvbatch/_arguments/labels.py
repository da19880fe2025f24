"""Matches pandas objects and Polars frames by name where they have the same labels.

Otherwise position decides, with a warning if that crosses a label that both have.
"""

import sys
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from .._core.names import crossing, order_of
from .._core.tracing import foreign_values
from .._core.warnings import warn_caller
from .shapes import MAX_OBJECTIVES

Labels: TypeAlias = list[Any]


def may_have_labels() -> bool:
    return "pandas" in sys.modules or "polars" in sys.modules


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _labels_of(value: Any, axis: int = -1) -> Labels | None:
    if is_pandas(value):
        return value.axes[axis].tolist() if value.ndim >= -axis else None
    polars = sys.modules.get("polars")
    return value.columns if polars and axis == -1 and isinstance(value, polars.DataFrame) else None


def holds_labels(value: Any) -> bool:
    """Whether the value, or an item of it at any depth, has any."""
    return any(_labels_of(item) is not None for item in foreign_values([value]))


def _is_container(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and value.ndim == 1
    return isinstance(value, list | tuple)


def first_labels(values: Iterable[Any], axis: int = -1) -> Labels | None:
    """Those on an axis of the first object that has them, among the values and their items."""
    for value in values if may_have_labels() else ():
        if (own := _labels_of(value, axis)) is not None:
            return own
        if _is_container(value) and holds_labels(value) and (found := first_labels(value, axis)):
            return found
    return None


def in_order(value: Any, labels: Labels | None, axis: int = -1) -> Any:
    """The value, with each object in it that has these labels put in their order."""
    if labels is None or not holds_labels(value):
        return value
    if _is_container(value):
        return [in_order(item, labels, axis) for item in value]
    if (own := _labels_of(value, axis)) is None or own == labels:
        return value
    if (order := order_of(own, labels)) is not None:
        return value.take(order, axis=value.ndim + axis) if is_pandas(value) else value[:, order]
    if len(own) == len(labels) <= MAX_OBJECTIVES and (doubt := crossing(own, labels)):
        warn_caller(f"the label {doubt}", UserWarning)
    return value


def rows_in_order(mask: Any, fronts: Any) -> Any:
    """The mask or the violations, in the order of the rows that they name."""
    if not holds_labels(mask):
        return mask
    if _is_container(mask) and _is_container(fronts) and len(mask) == len(fronts):
        return [rows_in_order(*pair) for pair in zip(mask, fronts, strict=True)]
    is_list_of_frames = _is_container(fronts) and first_labels(fronts, -2) is not None
    if is_list_of_frames and is_pandas(mask) and mask.ndim == 1:
        return [rows_in_order(mask, front) for front in fronts]
    return in_order(mask, first_labels([fronts], -2))
