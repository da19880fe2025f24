"""Box decompositions for BoTorch's hypervolume acquisition functions. Everything is maximised."""

from copy import deepcopy
from typing import Any

import torch
from botorch.acquisition.multi_objective import logei, monte_carlo
from botorch.utils.objective import compute_feasibility_indicator
from torch import Tensor

from .. import boxes, hypervolume, is_nondominated
from .._decomposition import MAX_BOXES

__all__ = [
    "Partitioning",
    "qLogNoisyExpectedHypervolumeImprovement",
    "qNoisyExpectedHypervolumeImprovement",
]


class Partitioning(torch.nn.Module):
    """Cells of the non-dominated region, in place of ``FastNondominatedPartitioning``.

    `Y` is ``(..., n, m)``, with any batch axes at any m; `mask` marks the feasible rows.
    """

    def __init__(
        self,
        ref_point: Any,
        Y: Tensor | None = None,
        *,
        mask: Tensor | None = None,
        max_boxes: int = MAX_BOXES,
    ) -> None:
        super().__init__()
        if Y is None:
            ref_point = torch.as_tensor(ref_point)
            Y = ref_point.new_empty(0, ref_point.shape[-1])
        ref_point = torch.as_tensor(ref_point, dtype=Y.dtype, device=Y.device)
        self.num_outcomes, self._max_boxes = Y.shape[-1], max_boxes
        self.register_buffer("ref_point", ref_point)
        self._partition(Y, mask)

    def _partition(self, Y: Tensor, mask: Tensor | None) -> None:
        settings: dict[str, Any] = {"maximize": True, "mask": mask}
        cells = boxes(
            Y, self.ref_point, region="nondominated", max_boxes=self._max_boxes, **settings
        )
        self.register_buffer("Y", Y.detach())
        self.register_buffer("_mask", mask)
        self.register_buffer("hypercell_bounds", torch.stack(cells[:2]).to(Y.dtype))

    @property
    def pareto_Y(self) -> Tensor:
        """The non-dominated points better than the reference; a batch is padded with the latter."""
        ref = self.ref_point.unsqueeze(-2)
        kept = is_nondominated(self.Y, maximize=True, mask=self._mask) & (ref < self.Y).all(dim=-1)
        width = int(kept.sum(dim=-1).max())
        order = torch.argsort(~kept, dim=-1, stable=True)[..., :width, None]
        return torch.where(kept[..., None], self.Y, ref).take_along_dim(order, dim=-2)

    def get_hypercell_bounds(self) -> Tensor:
        """Contiguous ``(2, ..., K, m)`` corners. Padding has both at the reference point."""
        return self.hypercell_bounds

    def compute_hypervolume(self) -> Tensor:
        return hypervolume(self.Y, self.ref_point, maximize=True, mask=self._mask).to(self.Y.dtype)

    def update(self, Y: Tensor) -> None:
        """Adds ``(..., k, m)`` feasible outcomes."""
        mask = self._mask
        if mask is not None:
            mask = torch.cat([mask, mask.new_ones(*mask.shape[:-1], Y.shape[-2])], dim=-1)
        self._partition(torch.cat([self.Y, Y], dim=-2) if self.Y.shape[-2] else Y, mask)


class _DecomposesAllSamples:
    """Replaces the private hook in which BoTorch partitions one posterior sample at a time.

    The cells are always exact, so `alpha` has no effect.
    """

    max_boxes = MAX_BOXES

    def _set_cell_bounds(self: Any, num_new_points: int) -> None:
        outcomes, feasible = _baseline_outcomes(self, num_new_points)
        self._batch_sample_shape = outcomes.shape[:-2]
        is_first = self.partitioning is None
        self.partitioning = Partitioning(
            self.ref_point, outcomes.to(self.ref_point), mask=feasible, max_boxes=self.max_boxes
        )
        if is_first and not self.incremental_nehvi:
            self.register_buffer("_initial_hvs", self.partitioning.compute_hypervolume())
        for name, corners in zip(
            ("lower", "upper"), self.partitioning.get_hypercell_bounds(), strict=True
        ):
            self.register_buffer(f"cell_{name}_bounds", corners)


def _baseline_outcomes(acquisition: Any, new_points: int) -> tuple[Tensor, Tensor | None]:
    """Samples the baseline, leaving the samplers and caches as BoTorch's forward pass expects."""
    inputs, ref = acquisition.X_baseline, acquisition.ref_point
    if len(inputs) == 0:
        sampler = acquisition.sampler
        shape = acquisition._default_sample_shape if sampler is None else sampler.sample_shape
        return ref.new_empty(*shape, 0, len(ref)), None

    with torch.no_grad():
        posterior = acquisition.model.posterior(inputs)
    acquisition.q_in = -1  # makes _set_sampler extend the base samples
    if acquisition.base_sampler is not None:
        draws = acquisition.base_sampler(posterior)
    else:
        draws = acquisition.get_posterior_samples(posterior)
        acquisition.base_sampler = deepcopy(acquisition.sampler)
    perturbations = posterior._extended_shape()[-2] // len(inputs)
    acquisition._set_sampler(q_in=new_points * perturbations, posterior=posterior)
    if acquisition._cache_root:
        acquisition._baseline_L = acquisition._compute_root_decomposition(posterior=posterior)
    constraints = acquisition.constraints
    feasible = None if constraints is None else compute_feasibility_indicator(constraints, draws)
    return acquisition.objective(draws, X=inputs), feasible


class qLogNoisyExpectedHypervolumeImprovement(
    _DecomposesAllSamples, logei.qLogNoisyExpectedHypervolumeImprovement
):
    """BoTorch's qLogNEHVI, with all posterior samples decomposed in one call."""


class qNoisyExpectedHypervolumeImprovement(
    _DecomposesAllSamples, monte_carlo.qNoisyExpectedHypervolumeImprovement
):
    """BoTorch's unsmoothed qNEHVI, with all posterior samples decomposed in one call."""
