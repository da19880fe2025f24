"""Checks the arguments that are not data: signs, counts, choices and threads."""

import math
import operator
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.libraries import to_numpy
from .arrays import as_array


def as_signs(maximize: Any, p: int) -> np.ndarray | None:
    """-1 for maximised objectives and 1 for the others; None if all are minimised."""
    if maximize is False:
        return None
    flags = to_numpy(as_array(maximize, "maximize"))
    if flags.dtype != bool:
        raise TypeError(
            f"maximize: expected a bool or one bool per objective, got {maximize!r:.60}"
        )
    if flags.shape not in ((), (p,)):
        raise ValueError(f"maximize: expected one bool or {p} of them, got shape {flags.shape}")
    return np.where(flags, -1.0, np.ones(p)) if flags.any() else None


def as_count(value: Any, name: str, *, least: int) -> int:
    if type(value) is not int and (isinstance(value, bool) or not hasattr(value, "__index__")):
        raise TypeError(f"{name}: expected an integer, got {value!r:.60}")
    if (count := value if type(value) is int else operator.index(value)) < least:
        raise ValueError(f"{name}: expected at least {least}, got {count}")
    return count


def as_real(value: Any, name: str, *, least: float) -> float:
    if not isinstance(value, float) and (
        isinstance(value, (bool, str)) or not hasattr(value, "__float__") or np.ndim(value)
    ):
        raise TypeError(f"{name}: expected a number, got {value!r:.60}")
    if not least <= (number := float(value)) < math.inf:
        raise ValueError(f"{name}: expected a finite number of at least {least}, got {number}")
    return number


def as_batch_shape(value: Any) -> tuple[int, ...]:
    sizes = value if isinstance(value, Sequence) else (value,)
    return tuple(as_count(size, "batch_shape", least=0) for size in sizes)


def check_choice(value: object, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}: expected one of {', '.join(map(repr, choices))}, got {value!r}")


def as_workers(workers: Any) -> int:
    if workers is not None:
        return min(as_count(workers, "workers", least=1), 4096)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cap = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores or 1, int(cap)) if cap.isdecimal() and int(cap) else cores or 1
