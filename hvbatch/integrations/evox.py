"""Ranks, hypervolume and survival for EvoX, under torch.compile and vmap too.

Everything is minimised. Rows of NaN are padding. `cv` holds constraint violations: one number for
each row, or several, which are added up. At most 0 is feasible.
"""

import torch
from torch import Tensor

from .. import hypervolume, pareto_rank, select

__all__ = ["hv", "non_dominate_rank", "survivors"]


def non_dominate_rank(x: Tensor, cv: Tensor | None = None) -> Tensor:
    """``(..., n)`` int32 Pareto ranks. Infeasible rows follow by violation, and padding is last."""
    return pareto_rank(x, violation=_violation(x, cv)).to(torch.int32)


def hv(objs: Tensor, ref: Tensor, num_sample: int = 100_000) -> Tensor:
    """The exact hypervolume, so `num_sample` has no effect."""
    volume = hypervolume(objs, ref, mask=~_is_padding(objs))
    return volume.to(_floats(objs).dtype)


def survivors(f: Tensor, k: int, cv: Tensor | None = None) -> Tensor:
    """``(..., k)`` rising indices: whole ranks, then the next without its least contributors.

    The reference lies one span beyond the worst finite, feasible values.
    """
    if k > f.shape[-2]:
        raise ValueError(f"k: expected at most the {f.shape[-2]} rows of f, got {k}")
    violation = _violation(f, cv)
    ref = _reference(_floats(f.detach()), violation <= 0)
    flags = select(f, k, ref, method="drop", by_rank=True, violation=violation)
    return (~flags).to(torch.int8).argsort(dim=-1, stable=True)[..., :k]


def _floats(values: Tensor) -> Tensor:
    return values if values.is_floating_point() else values.to(torch.get_default_dtype())


def _is_padding(f: Tensor) -> Tensor:
    return f.isnan().all(dim=-1)


def _violation(f: Tensor, cv: Tensor | None) -> Tensor:
    if cv is None:
        return torch.where(_is_padding(f), 1.0, 0.0)
    total = _floats(cv.sum(dim=-1) if cv.ndim == f.ndim else cv)
    return torch.where(_is_padding(f), torch.inf, total.clamp(max=torch.finfo(total.dtype).max))


def _reference(f: Tensor, is_feasible: Tensor) -> Tensor:
    counts, largest = is_feasible[..., None] & f.isfinite(), torch.finfo(f.dtype).max
    low = torch.where(counts, f, largest).amin(dim=-2)
    high = torch.where(counts, f, -largest).amax(dim=-2)
    return (high + torch.where(high > low, high - low, high.abs().clamp(min=1))).clamp(max=largest)
