"""Turns a call into an operator's arguments.

torch.compile reads `run_compiled` and all that it calls, which therefore use no NumPy functions
and, for its older versions, no unions of types.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..._arguments.arrays import unboxed
from ..._arguments.fronts import is_list_of_fronts
from ..._arguments.request import Request, checked_arrays
from ..._arguments.settings import as_count
from ..._backends.choice import check_name
from ..._core import tracing
from ..._core.batch import ROUNDED
from ..._core.libraries import in_common_dtype, to_numpy
from .. import deferred
from ..operation import OPERATIONS, Count, Operation, Seed
from . import rules
from .devices import HOST, converted, for_float64, leader, moved, widest
from .operators import array_names, sizes_for

_LARGEST_INTEGER = 2**63 - 1


def run(operation: Operation, request: Request) -> list[Tensor]:
    device = _device_of(request) or HOST
    arrays, sizes = checked_arrays(request.arrays, exact=operation.exact, is_traced=True)
    deferred.check_early(operation, request._replace(arrays=arrays), sizes)
    deferred.check_seed_is_stateless(operation, request)
    tensors = {name: _constant(array, name, device) for name, array in arrays.items()}
    maximize = request.maximize
    if not isinstance(maximize, Tensor):
        maximize = to_numpy(np.asarray(maximize)).tolist()
    return _operate(operation, tensors, request._replace(maximize=maximize))


def _constant(array: Any, name: str, device: torch.device) -> Tensor:
    if isinstance(array, Tensor):
        return moved(array, device)
    array = to_numpy(array)
    if array.dtype == object:
        array, is_rounded, _ = unboxed(array)
        if is_rounded.any():
            raise ValueError(f"{name}: {ROUNDED}")
    if array.dtype.kind == "f":
        array, device = array.astype(np.float64), for_float64(device)
    return torch.tensor(in_common_dtype(array).copy(), device=device)


def stacked(value: Any) -> Any:
    if not isinstance(value, (list, tuple)):
        return value
    tensors = tensors_in(value)
    return _as_tensor(value, "", tensors[0].device) if tensors else value


def is_compilable(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return all([is_compilable(item) for item in value])
    if isinstance(value, np.ndarray):
        return not isinstance(value, np.ma.MaskedArray)
    return value is None or isinstance(value, (Tensor, int, float, str))


def run_compiled(operation: Operation, request: Request) -> list[Any]:
    if not _CAN_TRACE:
        raise RuntimeError(_TOO_OLD)
    found, arrays = _device_of(request), dict(request.arrays)
    device, own_rows = found or HOST, None
    if not isinstance(arrays["fronts"], np.ndarray) and is_list_of_fronts(arrays["fronts"]):
        arrays["fronts"], own_rows = _padded(arrays["fronts"], device)
    tensors = {name: _as_tensor(value, name, device) for name, value in arrays.items()}
    sizes_for(
        operation, [tensors[n].shape if n in tensors else None for n in array_names(operation)]
    )
    if own_rows is not None:
        tensors["mask"] = tensors["mask"] & own_rows if "mask" in tensors else own_rows
    results = _operate(operation, tensors, request)
    return results if found else [result.numpy() for result in results]


def tensors_in(value: Any) -> list[Tensor]:
    if isinstance(value, (list, tuple)):
        return [tensor for item in value for tensor in tensors_in(item)]
    return [value] if isinstance(value, Tensor) else []


def _device_of(request: Request) -> torch.device | None:
    tensors = tensors_in([*request.arrays.values(), request.maximize])
    return tensors[0].device if tensors else None


def _as_tensor(value: Any, name: str, device: torch.device) -> Tensor:
    if isinstance(value, (list, tuple)):
        items = _in_one_dtype([_as_tensor(item, name, device) for item in value], name)
        return torch.stack(items) if items else torch.empty(0, device=device)
    if isinstance(value, int) and name in ("k", "counted"):
        return torch.tensor(value, device=for_float64(device))
    if isinstance(value, bool):
        return torch.tensor(value, device=device)
    if isinstance(value, int) and name != "ref" and int(float(value)) != value:
        raise ValueError(f"{name}: {ROUNDED}")
    if isinstance(value, (int, float)) or value is None:
        number = float("nan") if value is None else float(value)
        return torch.tensor(number, dtype=torch.float64, device=for_float64(device))
    return moved(value if isinstance(value, Tensor) else torch.as_tensor(value), device)


def _in_one_dtype(tensors: list[Tensor], name: str) -> list[Tensor]:
    if all([tensor.dtype == tensors[0].dtype for tensor in tensors]):
        return tensors
    device = leader(tensors).device
    floats = [converted(tensor, widest(float, device), device) for tensor in tensors]
    for k, tensor in enumerate(tensors):
        if tensor.dtype == torch.int64 and name != "ref":
            # A graph cannot raise, but the operator refuses NaN.
            floats[k] = torch.where(floats[k].to(torch.int64) == tensor, floats[k], torch.nan)
    return floats


def _padded(fronts: Any, device: torch.device) -> tuple[Tensor, Tensor]:
    tables = [_as_tensor(table, "fronts", device) for table in fronts]
    first = [table for table in tables if table.ndim == 2][0]  # noqa: RUF015
    tables = _in_one_dtype([first[:0] if t.shape == (0,) else t for t in tables], "fronts")
    own_rows = [torch.ones(len(table), dtype=torch.bool, device=device) for table in tables]
    pad = torch.nn.utils.rnn.pad_sequence
    return pad(tables, batch_first=True), pad(own_rows, batch_first=True)


def _operate(operation: Operation, tensors: dict[str, Tensor], request: Request) -> list[Tensor]:
    check_name(request.backend)
    flags = None if request.maximize is False else _as_tensor(request.maximize, "maximize", HOST)
    workers, origin = request.workers, request.origin
    return _call_operator(
        operation.name,
        *[tensors.get(name) for name in array_names(operation)],
        None,
        request.backend,
        None if workers is None else min(as_count(workers, "workers", least=1), _LARGEST_INTEGER),
        bool(request.progress),
        *[_option(kind, request.options[name], name) for name, kind in operation.options.items()],
        flags,
        None if origin is None else list(origin.shape),
        None if origin is None else origin.places.tolist(),
        None,
    )


def _option(kind: Any, value: Any, name: str) -> Any:
    if isinstance(value, Tensor):
        raise TypeError(f"{name}: a traced call would freeze a tensor here; pass a Python value")
    if isinstance(kind, Seed) and value is not None:
        if not isinstance(value, (int, np.integer)) or not 0 <= value <= _LARGEST_INTEGER:
            raise TypeError(f"{name}: a traced call takes None or an integer from 0 to 2**63 - 1")
        return as_count(value, name, least=0)
    value = kind.checked(value, name)
    return _LARGEST_INTEGER if isinstance(kind, Count) and value > _LARGEST_INTEGER else value


def _call_operator(name: str, *arguments: Any) -> list[Tensor]:
    return rules.apply(OPERATIONS[name], arguments)


_CAN_TRACE, _TOO_OLD = tracing.can_trace("torch"), tracing.too_old("torch")
if _CAN_TRACE:
    for _operation in OPERATIONS.values():
        if _operation.has_fixed_shapes:
            rules.registered(_operation)
    # torch.compile cannot read a Function with rules for jvp and vmap, but its backend can run one.
    if hasattr(torch.compiler, "allow_in_graph"):
        torch.compiler.allow_in_graph(_call_operator)
