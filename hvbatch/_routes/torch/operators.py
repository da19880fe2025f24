"""A PyTorch operator for each operation, which graphs can hold without looking inside."""

import inspect
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..._arguments.request import Request
from ..._arguments.seeds import Periodic
from ..._arguments.shapes import Sizes, sizes_of
from ..._core.batch import Origin
from ..._core.libraries import Home
from ..._core.tracing import can_trace
from .. import eager
from ..operation import Choice, Count, Flag, Operation, Positive, Real, Seed
from .devices import leader, widest

_OPTION_TYPES = {
    Count: "SymInt",
    Real: "float",
    Positive: "float",
    Choice: "str",
    Flag: "bool",
    Seed: "SymInt?",
}


def array_names(operation: Operation) -> list[str]:
    return ["fronts", *operation.queries, *(["ref"] if operation.has_ref else []), "mask"]


class Extras(NamedTuple):
    """An operator's last arguments."""

    flags: Tensor | None = None  # `maximize`
    whole: list[int] | None = None  # with `places`, an Origin
    places: list[int] | None = None
    period: int | None = None  # under vmap, the fronts in one turn


def _schema(operation: Operation) -> str:
    """Exported programs name these arguments, so new ones go last and have defaults.

    Only those programs still pass `maximize` as a list, which torch.jit.trace cannot record.
    """
    arguments = [
        *(f"Tensor {name}" for name in ("points", *array_names(operation)[1:-1])),
        "Tensor? mask, bool[]? maximize, str backend, int? workers, bool progress",
        *(f"{_OPTION_TYPES[type(option)]} {name}" for name, option in operation.options.items()),
        "Tensor? flags=None, int[]? whole=None, int[]? places=None, SymInt? period=None",
    ]
    results = ", ".join(["Tensor"] * len(operation.results))
    return f"({', '.join(arguments)}) -> {f'({results})' if operation.bundle else results}"


def sizes_for(operation: Operation, shapes: Sequence[tuple[int, ...] | None]) -> Sizes:
    pairs = zip(array_names(operation), shapes, strict=False)
    return sizes_of({n: tuple(s) for n, s in pairs if s is not None}, exact=operation.exact)


def _compute(operation: Operation, *arguments: Any) -> Any:
    names, rest = array_names(operation), iter(arguments)
    arrays = {name: tensor for name, tensor in zip(names, rest, strict=False) if tensor is not None}
    maximize, backend, workers, progress = (next(rest) for _ in range(4))
    options = dict(zip(operation.options, rest, strict=False))
    flags, whole, places, period = Extras(*rest)
    origin = None if places is None else Origin(tuple(whole or ()), np.array(places, np.int64))
    maximize = (maximize or False) if flags is None else flags
    if period and operation.seed:
        options[operation.seed] = Periodic(options[operation.seed], period)
    request = Request(arrays, maximize, backend, workers, progress, options, origin)
    results = eager.run(operation, request, Home.of(leader(list(arrays.values()))))
    # An operator's results may not be views.
    return _returned(operation, [x.clone(memory_format=torch.contiguous_format) for x in results])


def _placeholders(operation: Operation, points: Tensor, *others: Any) -> Any:
    tensors = (points, *others)[: len(array_names(operation))]
    sizes = sizes_for(operation, [None if x is None else x.shape for x in tensors])
    like = leader([x for x in tensors if x is not None])
    results = [
        like.new_empty((*sizes.batch, *sizes.of(r.axes)), dtype=widest(r.dtype, like.device))
        for r in operation.results
    ]
    return _returned(operation, results)


def _returned(operation: Operation, results: list[Tensor]) -> Any:
    return tuple(results) if operation.bundle else results[0]


def _tags() -> dict[str, Any]:
    """A call waits for the device, which a CUDA graph cannot record."""
    takes_tags = "tags" in inspect.signature(torch.library.custom_op).parameters
    tag = getattr(getattr(torch, "Tag", None), "cudagraph_unsafe", None)
    return {"tags": (tag,)} if takes_tags and tag is not None else {}


@cache
def operator_for(operation: Operation) -> Any:
    compute = partial(_compute, operation)
    if not can_trace("torch"):
        return compute  # enough for autograd
    operator = torch.library.custom_op(
        f"hvbatch::{operation.name}",
        lambda *arguments: compute(*arguments),
        mutates_args=(),
        schema=_schema(operation),
        **_tags(),
    )
    operator.register_fake(lambda *arguments: _placeholders(operation, *arguments))
    return operator
