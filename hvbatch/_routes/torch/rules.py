"""How an operator is differentiated and mapped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import torch
from torch import Tensor

from ..._core.tracing import can_trace, is_jit_tracing, is_transformed
from .. import deferred
from ..operation import Operation
from .devices import converted
from .operators import Extras, array_names, operator_for, sizes_for


@dataclass(frozen=True)
class _Job:
    """An operator's arguments but for its tensors. Opaque to torch.func, which opens lists."""

    operation: Operation
    settings: Sequence[Any]
    extras: Extras
    order: int = 0  # the derivatives that were taken to reach this job


def _parted(operation: Operation, arguments: Sequence[Any]) -> tuple[_Job, list[Tensor | None]]:
    count, last = len(array_names(operation)), -len(Extras._fields)
    extras = Extras(*arguments[last:])
    job = _Job(operation, arguments[count:last], extras._replace(flags=None))
    return job, [*arguments[:count], extras.flags]


def apply(operation: Operation, arguments: Sequence[Any]) -> list[Tensor]:
    """Takes all arguments of the operation's operator."""
    return _apply(*_parted(operation, arguments))


def _apply(job: _Job, tensors: Sequence[Tensor | None]) -> list[Tensor]:
    """`tensors` are the arrays, then the flags."""
    operation = job.operation
    is_wrapped = any(x is not None and is_transformed(x) for x in tensors)
    if not (operation.derivative or job.order or (is_wrapped and operation.is_real_valued)):
        tensors = [x if x is None else x.detach() for x in tensors]
        if not is_wrapped:
            return list(_Operate.forward(job, *tensors))
    if is_jit_tracing():  # which cannot save a Function; the operator has a rule of its own
        return list(_Operate.forward(job, *tensors))
    return list(_Operate.apply(job, *tensors))


def _slopes(job: _Job, tensors: Sequence[Tensor], moved: Sequence[bool]) -> list[Tensor | None]:
    """For each tensor that moves."""
    if (derivative := job.operation.derivative) is None:
        raise deferred.not_differentiable(job.operation, job.order)
    inner = replace(job, operation=derivative.operation, order=job.order + 1)
    slopes, names = derivative.slopes(*_apply(inner, tensors)), [*array_names(job.operation), ""]
    for name, moves in zip(names, moved, strict=True):
        if moves and name not in slopes:
            raise deferred.not_differentiable(job.operation, job.order, name)
    return [slopes[name] if moves else None for name, moves in zip(names, moved, strict=True)]


def weighted(slopes: Tensor, upstream: Tensor, like: Tensor) -> Tensor:
    weights = upstream[(..., *[None] * (slopes.ndim - upstream.ndim))]
    return converted((slopes * weights).sum_to_size(like.shape), like.dtype, like.device)


def _pulled_back(
    job: _Job, tensors: Sequence[Tensor], moved: Sequence[bool], upstream: Tensor
) -> list[Tensor | None]:
    pairs = zip(_slopes(job, tensors, moved), tensors, strict=True)
    return [None if own is None else weighted(own, upstream, like) for own, like in pairs]


class _Operate(torch.autograd.Function):
    @staticmethod
    def forward(job: _Job, *tensors: Any) -> tuple[Tensor, ...]:
        extras = job.extras._replace(flags=tensors[-1])
        results = registered(job.operation)(*tensors[:-1], *job.settings, *extras)
        return tuple(results) if job.operation.bundle else (results,)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.job, ctx.ndim = inputs[0], output[0].ndim
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs[1:])
        ctx.save_for_forward(*inputs[1:])

    @staticmethod
    def backward(ctx: Any, *upstream: Tensor) -> Any:
        if all(weights is None for weights in upstream):
            return (None,) * len(ctx.needs_input_grad)
        return None, *_pulled_back(
            ctx.job, ctx.saved_tensors, ctx.needs_input_grad[1:], upstream[0]
        )

    @staticmethod
    def jvp(ctx: Any, _: None, *moves: Tensor | None) -> tuple[Tensor]:
        slopes = _slopes(ctx.job, ctx.saved_tensors, [move is not None for move in moves])
        pairs = [
            (own, converted(move, own.dtype, own.device))
            for own, move in zip(slopes, moves, strict=True)
            if own is not None
        ]
        return (sum(deferred.tangent(torch, *pair, ctx.ndim) for pair in pairs),)

    @staticmethod
    def vmap(info: Any, axes: Sequence[int | None], job: _Job, *tensors: Any) -> Any:
        mapped = {k: tensors[k].movedim(a, 0) for k, a in enumerate(axes[1:]) if a is not None}

        def run(changed: dict[int, Tensor], job: _Job = job) -> list[Tensor]:
            return _apply(job, [changed.get(k, x) for k, x in enumerate(tensors)])

        if len(tensors) - 1 in mapped:  # a batch has only one set of flags
            turns = range(info.batch_size)
            each = [run({k: x[i % len(x)] for k, x in mapped.items()}) for i in turns]
            results = [torch.stack(column) for column in zip(*each, strict=True)]
        else:
            shapes = [x if x is None else x.shape for x in tensors]
            shapes = [mapped[k].shape[1:] if k in mapped else s for k, s in enumerate(shapes)]
            sizes, names = sizes_for(job.operation, shapes), array_names(job.operation)
            for k, tensor in mapped.items():
                padded, full = sizes.mapped(names[k], tensor.shape[1:])
                # A mean over the mapped axis may have left it a length of 1.
                mapped[k] = tensor.reshape(tensor.shape[0], *padded).expand(-1, *full)
            extras = job.extras
            if job.operation.seed and extras.period is None:
                extras = extras._replace(period=math.prod(sizes.batch))
            results = run(mapped, replace(job, extras=extras))
        return tuple(results), (0,) * len(results)


@cache
def registered(operation: Operation) -> Any:
    """The operator, with the derivative that it needs in a recorded graph."""
    operator, count = operator_for(operation), len(array_names(operation))

    def save(ctx: Any, inputs: Any, output: Tensor) -> None:
        ctx.job, tensors = _parted(operation, inputs)
        ctx.save_for_backward(*tensors)

    def backward(ctx: Any, upstream: Tensor) -> Any:
        moved = [*ctx.needs_input_grad[:count], False]
        slopes = _pulled_back(ctx.job, ctx.saved_tensors, moved, upstream)[:count]
        return *slopes, *[None] * (len(ctx.needs_input_grad) - count)

    if operation.derivative and can_trace("torch"):
        operator.register_autograd(backward, setup_context=save)
    return operator
