"""Plain reverse-mode autograd, for a derivative that comes with the value. No operator is needed,
and the backward pass only multiplies."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from ..._arguments.request import Request
from ..._core.libraries import Home
from .. import deferred, eager
from ..operation import Operation
from .route import stacked, tensors_in
from .rules import weighted

__all__ = ["run", "stacked"]


class _Computed(NamedTuple):
    operation: Operation
    value: Tensor
    slopes: dict[str, Tensor]
    names: list[str]  # of the tensors that move


def run(operation: Operation, request: Request) -> list[Tensor]:
    tensors = [(name, x) for name, value in request.arrays.items() for x in tensors_in(value)]
    home = Home.of(tensors[0][1]) if tensors else None
    moving = [pair for pair in tensors if pair[1].requires_grad and torch.is_grad_enabled()]
    if not moving or operation.derivative is None:
        return eager.run(operation, request, home)
    answers = eager.run(operation.derivative.operation, request, home)
    names, inputs = zip(*moving, strict=True)
    slopes = operation.derivative.slopes(*answers)
    return [_Attach.apply(_Computed(operation, answers[0], slopes, list(names)), *inputs)]


class _Attach(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, computed: _Computed, *inputs: Tensor) -> Tensor:
        ctx.computed = computed
        ctx.save_for_backward(*inputs)
        return computed.value.clone(memory_format=torch.contiguous_format)

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> Any:
        (operation, _, slopes, names), inputs, results = ctx.computed, ctx.saved_tensors, []
        for name, like in zip(names, inputs, strict=True):
            if name not in slopes:
                raise deferred.not_differentiable(operation, 0, name)
            own = slopes[name]
            if torch.is_grad_enabled():  # as constants they would give a silent second derivative
                own = _Last.apply(operation, own, *inputs)
            results.append(weighted(own, upstream, like))
        return None, *results


class _Last(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, operation: Operation, slopes: Tensor, *_: Tensor) -> Tensor:
        ctx.operation = operation
        return slopes.clone()

    @staticmethod
    def backward(ctx: Any, _: Tensor) -> Any:
        raise deferred.not_differentiable(ctx.operation, 1)
