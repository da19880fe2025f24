"""Which form of the algorithm serves a task, by the arrays' library and shape."""

import enum
import sys

import numpy as np

from .._core.libraries import Array
from . import portable as port
from . import tuning


class Task(enum.Enum):
    VOLUME = enum.auto()  # the sum of all boxes
    BOXES = enum.auto()  # all boxes, or those of each point's exclusive region
    QUERIES = enum.auto()  # the boxes above each of some candidates
    DOMINANCE = enum.auto()  # no boxes: the filter and Pareto ranks


class Form(enum.Enum):
    LOOP_FREE = enum.auto()  # loop_free.py
    GROWING_POOL = enum.auto()  # growing_pool.py
    FIXED_POOL = enum.auto()  # fixed_pool.py
    PACKED = enum.auto()  # eager/packed.py: the growing pool, with a bound in one word
    ALL_PAIRS = enum.auto()  # pairs.py


def choose_form(task: Task, points: Array, on_cpu: bool) -> Form:
    """For (b, n, p) points."""
    count, n, p = points.shape
    is_numpy, is_jax = isinstance(points, np.ndarray), port.is_jax(points)
    pool = Form.FIXED_POOL if is_jax else Form.GROWING_POOL
    if task is Task.QUERIES:
        return pool
    if task is Task.DOMINANCE and is_jax and n <= tuning.ALL_PAIRS_POINTS_MAX:
        return Form.ALL_PAIRS
    if p == 2:
        return Form.LOOP_FREE
    if is_numpy:
        fits_words = n <= tuning.PACKED_POINTS_MAX and 3 <= p <= tuning.PACKED_OBJECTIVES_MAX
        return Form.PACKED if task is Task.VOLUME and fits_words else pool
    if p == 3 and n <= tuning.LOOP_FREE_POINTS_MAX:
        # It compares all pairs of points. A CPU gains by that only while a front has few, or while
        # the whole chunk takes less time than the pool's many small operations.
        is_few = n <= tuning.CPU_LOOP_FREE_POINTS_MAX
        is_brief = not is_jax and count * n * n <= tuning.CPU_LOOP_FREE_PAIRS
        if is_few or is_brief or not on_cpu:
            return Form.LOOP_FREE
    return pool


def fronts_with_pairs(n: int, p: int, on_cpu: bool) -> int:
    """The most fronts in a chunk for which the loop-free form's pairs stay within their memory.

    On a CPU `choose_form` sees to that. `cumulative_hypervolume` makes two objectives three.
    """
    if on_cpu or p not in (2, 3) or n > tuning.LOOP_FREE_POINTS_MAX:
        return sys.maxsize
    return tuning.GPU_PAIRS // max(n * n, 1)
