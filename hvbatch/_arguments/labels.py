"""Matches pandas objects by name where they have the same labels; otherwise position decides."""

import sys
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from .._core.tracing import foreign_values

Labels: TypeAlias = list[Any]


def is_labelled(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def holds_labels(value: Any) -> bool:
    """Whether the value, or an item of it at any depth, is a pandas object."""
    return any(map(is_labelled, foreign_values([value])))


def _is_container(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and value.ndim == 1
    return isinstance(value, list | tuple)


def first_labels(values: Iterable[Any], axis: int = -1) -> Labels | None:
    """Those on an axis of the first pandas object that has it, among the values and their items."""
    for value in values if "pandas" in sys.modules else ():
        if is_labelled(value) and value.ndim >= -axis:
            return value.axes[axis].tolist()
        if _is_container(value) and holds_labels(value) and (found := first_labels(value, axis)):
            return found
    return None


def in_order(value: Any, labels: Labels | None, axis: int = -1) -> Any:
    """The value, with each pandas object in it that has these labels put in their order."""
    if labels is None or not holds_labels(value):
        return value
    if _is_container(value):
        return [in_order(item, labels, axis) for item in value]
    own = value.axes[axis].tolist() if value.ndim >= -axis else labels
    if own == labels:
        return value
    place = {label: index for index, label in enumerate(own)}
    if len(place) == len(own) == len(labels) and place.keys() == set(labels):
        return value.take([place[label] for label in labels], axis=value.ndim + axis)
    return value


def rows_in_order(mask: Any, fronts: Any) -> Any:
    """The mask, with its flags in the order of the rows that they name."""
    if not holds_labels(mask):
        return mask
    if _is_container(mask) and _is_container(fronts) and len(mask) == len(fronts):
        return [rows_in_order(*pair) for pair in zip(mask, fronts, strict=True)]
    is_list_of_frames = _is_container(fronts) and first_labels(fronts, -2) is not None
    if is_list_of_frames and is_labelled(mask) and mask.ndim == 1:
        return [rows_in_order(mask, front) for front in fronts]
    return in_order(mask, first_labels([fronts], -2))
