"""`hypervolume` under PyTorch's autograd, torch.func and torch.compile."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .. import _arguments as arguments
from .. import _gradient, _volume
from .shapes import as_flags, check_shapes

# The operators take tensors that already share their batch axes.
_SCHEMA = (
    "(Tensor points, Tensor ref, Tensor mask, bool[] maximize, str backend, int? "
    "workers, bool progress) -> Tensor"
)
_SETTINGS = ("maximize", "backend", "workers", "progress")


def _operator(name: str, function: Any, kept_axes: int) -> Any:
    def run(points: Tensor, ref: Tensor, mask: Tensor, *settings: Any) -> Tensor:
        options = dict(zip(_SETTINGS, settings, strict=True))
        return function(points.detach(), ref.detach(), mask=mask, **options).contiguous()

    def fake(points: Tensor, *_: Any) -> Tensor:
        return points.new_empty(points.shape[: points.ndim - 2 + kept_axes], dtype=_widest(points))

    def batched(info: Any, axes: Sequence[int | None], *inputs: Any) -> tuple[Tensor, int]:
        tensors = [
            tensor.expand(info.batch_size, *tensor.shape)
            if axis is None
            else tensor.movedim(axis, 0)
            for tensor, axis in zip(inputs[:3], axes, strict=False)
        ]
        return operator(*tensors, *inputs[3:]), 0

    operator = torch.library.custom_op(f"hvbatch::{name}", run, mutates_args=(), schema=_SCHEMA)
    operator.register_fake(fake)
    operator.register_vmap(batched)
    return operator


def _widest(like: Tensor) -> torch.dtype:
    return torch.float32 if like.device.type == "mps" else torch.float64


_value = _operator("hypervolume", _volume.hypervolume, 0)
_slopes = _operator("gradient", _gradient.gradient, 2)


class _Slopes(torch.autograd.Function):
    """Keeps a second derivative from silently coming out as zero."""

    generate_vmap_rule = True

    @staticmethod
    def forward(points: Tensor, ref: Tensor, mask: Tensor, settings: Any) -> Tensor:
        return _slopes(points, ref, mask, *settings.values)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Tensor) -> None:
        """There is nothing to save."""

    @staticmethod
    def backward(ctx: Any, *_: Tensor) -> Any:
        raise NotImplementedError("hypervolume can be differentiated only once")

    jvp = backward


class _Settings:
    """Opaque to torch.func, which would otherwise look inside the list of flags."""

    def __init__(self, *values: Any) -> None:
        self.values = values


def _pull_back(
    slopes: Tensor, upstream: Tensor, points: Tensor, ref: Tensor
) -> tuple[Tensor, Tensor]:
    # Moving the points and the reference together changes nothing.
    weighted = slopes * upstream[..., None, None]
    return weighted.to(points.dtype), -weighted.sum(dim=-2).to(ref.dtype)


class _Hypervolume(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(points: Tensor, ref: Tensor, mask: Tensor, settings: _Settings) -> Tensor:
        return _value(points, ref, mask, *settings.values)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Tensor) -> None:
        ctx.save_for_backward(*inputs[:3])
        ctx.save_for_forward(*inputs[:3])
        ctx.settings = inputs[3]

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> Any:
        points, ref, mask = ctx.saved_tensors
        return (
            *_pull_back(_Slopes.apply(points, ref, mask, ctx.settings), upstream, points, ref),
            None,
            None,
        )

    @staticmethod
    def jvp(ctx: Any, points_move: Tensor, ref_moves: Tensor, *_: Any) -> Tensor:
        slopes = _Slopes.apply(*ctx.saved_tensors, ctx.settings)
        return (slopes * (points_move - ref_moves[..., None, :])).sum(dim=(-2, -1))


# torch.compile cannot trace a Function with a jvp, so there the operator has its own rule.
def _save(ctx: Any, inputs: Any, output: Tensor) -> None:
    ctx.save_for_backward(*inputs[:3])
    ctx.settings = inputs[3:]


def _backward(ctx: Any, upstream: Tensor) -> Any:
    points, ref, mask = ctx.saved_tensors
    slopes = _slopes(points.detach(), ref.detach(), mask, *ctx.settings)
    return *_pull_back(slopes, upstream, points, ref), None, *(None for _ in ctx.settings)


_value.register_autograd(_backward, setup_context=_save)


def hypervolume(
    fronts: Any,
    ref: Any,
    maximize: Any,
    mask: Any,
    backend: str,
    workers: int | None,
    progress: bool,
) -> Tensor:
    own_rows = None
    if not isinstance(fronts, Tensor):
        fronts, own_rows = arguments.as_fronts(fronts)
    device = next(value.device for value in (fronts, ref, mask) if isinstance(value, Tensor))
    points = fronts if isinstance(fronts, Tensor) else torch.tensor(fronts, device=device)
    ref = (
        ref.to(device)
        if isinstance(ref, Tensor)
        else torch.tensor(ref, dtype=_widest(points), device=device)
    )
    if mask is None:
        mask = torch.ones(points.shape[-2:-1], dtype=torch.bool, device=device)
    mask = torch.as_tensor(mask, device=device)
    shape = check_shapes(points, ref, mask, torch.broadcast_shapes)
    if own_rows is not None:
        mask = mask & torch.as_tensor(own_rows, device=device)
    n, p = points.shape[-2:]
    tensors = points.expand(*shape, n, p), ref.expand(*shape, p), mask.expand(*shape, n)
    settings = as_flags(maximize, p), backend, workers, progress
    if torch.compiler.is_compiling():
        return _value(*tensors, *settings)
    return _Hypervolume.apply(*tensors, _Settings(*settings))
