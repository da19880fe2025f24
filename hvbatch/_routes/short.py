"""The short way in, for plain floats in host memory, where routing would cost more than the answer.

It takes only calls that the long way would hand to the CPU kernel as they are, and words no error
of its own: whatever is in doubt gets None, and goes the long way.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy import empty, ndarray

from .._arguments.request import Request, as_arguments, known_sizes
from .._arguments.settings import as_workers
from .._arguments.shapes import MAX_OBJECTIVES
from .._backends import native, tuning
from .._core.batch import Batch
from .._core.host import lender_for
from .._core.libraries import HOST, Array, Home
from .._core.progress import Pace
from .._core.tracing import foreign_values, is_compiling
from . import eager
from .call import Call, explain_memory
from .operation import Operation

_FLOAT64, _BOOL = np.dtype(np.float64), np.dtype(bool)
_FLOATS = (_FLOAT64, np.dtype(np.float32))
_NUMBERS = {float, int, np.float64}
_SETTINGS = {*_NUMBERS, bool, str, type(None), np.int64}
_ALWAYS_BRIEF = tuning.brief_call_max(MAX_OBJECTIVES)


def attempt(
    operation: Operation,
    fronts: Any,
    ref: Any,
    shared: tuple[Any, ...],
    own: dict[str, Any],
    home: Home = HOST,
) -> Any:
    """The arguments are those of `dispatch.run`. Each test here costs a small call some 3%."""
    maximize, mask, backend, workers, progress = shared
    if is_compiling() or progress is not False or native.obstacle or type(backend) is not str:
        return None
    if backend != "auto" and backend != "native":
        return None
    if workers is not None and (type(workers) is not int or workers < 1):
        return None
    if type(fronts) is not ndarray:
        if (loan := lender_for(type(fronts))(fronts)) is None:
            return None
        fronts, home = loan
    is_ready = type(ref) is float or ref is None or (type(ref) is ndarray and ref.dtype is _FLOAT64)
    if not is_ready and (ref := _reference(ref)) is None:
        return None
    if mask is not None and type(mask := _plain(mask)) is not ndarray:
        return None
    sign, limit = None, ref
    if maximize is not False:
        if not _fit(fronts, ref, None) or (sign := _signs(maximize, fronts.shape[-1])) is None:
            return None
        limit = None if ref is None else ref * sign

    if name := operation.direct:
        arrays: tuple[Any, ...] = (fronts, limit, sign, mask)
        if operation.queries:
            query = _plain(own[operation.queries[0]])
            arrays += (query if type(query) is ndarray else None,)
        try:
            if fronts.size <= _ALWAYS_BRIEF:
                out = getattr(native.kernel, name)(arrays, own, 1, None)
            else:
                out = _with_workers(operation, arrays, own, workers)
        except ValueError:
            if _fit(fronts, ref, mask) and (batch := _batch(fronts, limit, sign, mask, 1)):
                native.refuse_bad_rows(batch)  # the long way would first repeat all the work
            return None
        except MemoryError as error:
            explain_memory(error, operation.name, fronts.shape, workers)
            raise
        if out is not None:
            return out if home is HOST else home.receive(out)
    if (ref is not None) != operation.has_ref or not _fit(fronts, ref, mask):
        return None
    return _computed(operation, (fronts, ref, limit, sign, mask), shared, own, home)


def attempt_request(operation: Operation, request: Request, home: Home) -> list[Array] | None:
    """For a route that has NumPy arrays in hand, in place of `eager.run`."""
    arrays = request.arrays
    if request.origin is not None:
        return None
    own = request.options | {name: arrays[name] for name in operation.queries}
    shared = (
        request.maximize,
        arrays.get("mask"),
        request.backend,
        request.workers,
        request.progress,
    )
    answer = attempt(operation, arrays["fronts"], arrays.get("ref"), shared, own, home)
    return None if answer is None else list(answer) if operation.bundle else [answer]


def _with_workers(
    operation: Operation, arrays: tuple[Any, ...], own: dict[str, Any], workers: Any
) -> Any:
    function, shape = getattr(native.kernel, operation.direct), arrays[0].shape
    count, n, p = (1, 1, *shape)[-3:]
    if count * n * p <= tuning.brief_call_max(p):
        return function(arrays, own, 1, None)
    if operation.queries:
        return None
    return function(arrays, own, as_workers(workers), Pace(count, operation.name))


def _fit(fronts: ndarray, ref: Any, mask: ndarray | None) -> bool:
    """Whether there are points, and the arrays have the right types and need no axis stretched."""
    shape = fronts.shape
    if fronts.dtype not in _FLOATS or len(shape) < 2 or 0 in shape or shape[-1] > MAX_OBJECTIVES:
        return False
    if type(ref) is ndarray and ref.shape not in ((), shape[-1:], (*shape[:-2], shape[-1])):
        return False
    return mask is None or (mask.dtype == _BOOL and mask.shape in (shape[:-1], shape[-2:-1]))


def _computed(
    operation: Operation,
    plain: tuple[Any, ...],
    shared: tuple[Any, ...],
    own: dict[str, Any],
    home: Home,
) -> Any:
    """Through the operation's own code, for what is more than one call of the kernel."""
    (fronts, ref, limit, sign, mask), (_, _, _, workers, _) = plain, shared
    if operation.derivative and operation.queries:  # whose library decides that of the result
        return None
    queries = {name: _plain(own[name]) for name in operation.queries}
    if any(query is None for query in queries.values()):
        return None
    try:
        arrays = {"fronts": fronts, **as_arguments(queries)}
        shapes = [(name, array.shape) for name, array in arrays.items()]
        sizes = known_sizes(operation.exact, *shapes)
    except (TypeError, ValueError):
        return None
    if sizes.batch != fronts.shape[:-2]:
        return None
    if any(type(own[name]) not in _SETTINGS for name in operation.options):
        return None
    count = math.prod(sizes.batch)
    if ref is not None:
        arrays["ref"] = np.asarray(ref)
    if mask is not None:
        arrays["mask"] = mask
    if "violation" in arrays:
        is_feasible = np.broadcast_to(arrays["violation"] <= 0, fronts.shape[:-1])
        mask = is_feasible if mask is None else mask & is_feasible
    if (batch := _batch(fronts, limit, sign, mask, as_workers(workers))) is None:
        return None

    batch.report = Pace(count, operation.public_name)
    options = eager.checked_options(operation, own)
    try:
        with np.errstate(all="ignore"):
            call = Call(native.BACKEND, batch, home, arrays, sizes)
            return operation.bundled(eager.answers(operation, call, options))
    except MemoryError as error:
        explain_memory(error, operation.public_name, fronts.shape, workers)
        raise


def _batch(fronts: ndarray, ref: Any, sign: Any, mask: Any, workers: int) -> Batch | None:
    """`ref` is minimised. None if it is not finite."""
    shape, (n, p) = fronts.shape[:-2], fronts.shape[-2:]
    if ref is not None:
        if not (math.isfinite(ref) if type(ref) is float else np.isfinite(ref).all()):
            return None
        given, ref = ref, empty((*shape, p))
        ref[...] = given
        ref = ref.reshape(-1, p)
    if mask is not None:
        mask = mask if mask.ndim > len(shape) else np.broadcast_to(mask, (*shape, n))
        mask = mask.reshape(-1, n)
    return Batch(fronts.reshape(-1, n, p), ref, sign, mask, shape, workers)


def _plain(value: Any) -> Any:
    """A NumPy array of numbers, or what holds no other library's values."""
    if type(value) is not ndarray:
        if (loan := lender_for(type(value))(value)) is None:
            return None if foreign_values([value]) else value
        value = loan[0]
    return value if value.dtype.kind in "fiub" else None


def _reference(ref: Any) -> float | ndarray | None:
    """A float, or float64."""
    if type(ref) is not ndarray:
        if type(ref) in _NUMBERS:
            return float(ref) if abs(ref) < 2**53 else None
        if type(ref) in (list, tuple) and _NUMBERS.issuperset(map(type, ref)):
            ref = np.array(ref)
        elif (loan := lender_for(type(ref))(ref)) is not None:
            ref = loan[0]
        else:
            return None
    return ref.astype(_FLOAT64) if ref.dtype.kind in "fi" and ref.itemsize <= 8 else None


def _signs(maximize: Any, p: int) -> ndarray | None:
    if type(maximize) is ndarray and maximize.dtype == _BOOL:
        maximize = maximize.tolist()
    if type(maximize) is bool:
        return _remembered_signs((maximize,) * p)
    if type(maximize) in (list, tuple) and list(map(type, maximize)) == [bool] * p:
        return _remembered_signs(tuple(maximize))
    return None


@lru_cache(maxsize=64)
def _remembered_signs(flags: tuple[bool, ...]) -> ndarray:
    return np.where(flags, -1.0, 1.0)
