"""Hypervolume acquisition functions and box decompositions for BoTorch. All is maximised."""

import sys
from copy import deepcopy
from typing import Any

import torch
from botorch.acquisition import input_constructors
from botorch.acquisition.multi_objective import logei, monte_carlo
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.objective import compute_feasibility_indicator
from torch import Tensor

from .. import boxes, hypervolume, is_nondominated
from .._core.warnings import warn_caller
from .._functions.decomposition import MAX_BOXES
from ._botorch_noisy import SAMPLES, LogNoisyExpectedHypervolumeImprovement

__all__ = [
    "LogNoisyExpectedHypervolumeImprovement",
    "Partitioning",
    "qLogNoisyExpectedHypervolumeImprovement",
    "qNoisyExpectedHypervolumeImprovement",
]

_MANY_OBJECTIVES = 6


class Partitioning(torch.nn.Module):
    """Cells of the non-dominated region, in place of ``FastNondominatedPartitioning``.

    `Y` is ``(..., n, m)``, with any batch axes at any m; `mask` marks the feasible rows. Results
    have the type of `Y` and keep its gradients. Without floats in `Y` they have the type of a
    floating `ref_point` tensor, or else float64.
    """

    _given_ref: Tensor | None = None  # with the digits that a narrower `Y` rounds away

    def __init__(
        self,
        ref_point: Any,
        Y: Tensor | None = None,
        *,
        mask: Tensor | None = None,
        max_boxes: int = MAX_BOXES,
    ) -> None:
        super().__init__()
        ref_point = _floating(ref_point)
        self._given_ref, self._max_boxes = ref_point.detach().clone(), max_boxes
        self.register_buffer("ref_point", ref_point)
        if Y is None:
            Y = ref_point.new_empty(0, ref_point.shape[-1])
        self._partition(Y, mask)

    def _partition(self, Y: Tensor, mask: Tensor | None) -> None:
        ref, given = self.ref_point, self._given_ref
        Y = _floating(Y, ref.dtype)
        if given is not None and ref.dtype != Y.dtype and not ref.requires_grad:
            ref = given if torch.equal(given.to(ref), ref) else ref
        ref = ref.to(Y)
        settings: dict[str, Any] = {"maximize": True, "mask": mask}
        cells = boxes(Y, ref, region="nondominated", max_boxes=self._max_boxes, **settings)
        self.num_outcomes, corners = Y.shape[-1], torch.stack(cells[:2]).to(Y.dtype)
        state = {"ref_point": ref, "Y": Y, "_mask": mask, "hypercell_bounds": corners}
        for name, value in state.items():
            self.register_buffer(name, value)
        if torch.is_grad_enabled() and (Y.requires_grad or ref.requires_grad):
            self.hypercell_bounds = _looked_up(corners, self.pareto_Y, ref)

    @property
    def batch_shape(self) -> torch.Size:
        return self.hypercell_bounds.shape[1:-2]

    @property
    def pareto_Y(self) -> Tensor:
        """The non-dominated points better than the reference; a batch is padded with the latter.

        As in BoTorch, two outcomes are in falling order of the first.
        """
        Y = self.Y.expand(*self.batch_shape, -1, -1)
        ref = torch.atleast_1d(self.ref_point).unsqueeze(-2)
        kept = is_nondominated(Y, maximize=True, mask=self._mask) & (ref < Y).all(dim=-1)
        width = int(kept.sum(dim=-1).max()) if kept.numel() else 0
        padded = torch.where(kept[..., None], Y, ref)
        key = -padded[..., 0] if self.num_outcomes == 2 else ~kept
        return padded.take_along_dim(key.argsort(dim=-1, stable=True)[..., :width, None], dim=-2)

    def get_hypercell_bounds(self) -> Tensor:
        """Contiguous ``(2, ..., K, m)`` corners. Padding has both at the reference point."""
        return self.hypercell_bounds

    def compute_hypervolume(self) -> Tensor:
        return hypervolume(self.Y, self.ref_point, maximize=True, mask=self._mask).to(self.Y.dtype)

    def update(self, Y: Tensor) -> None:
        """Adds ``(..., k, m)`` feasible outcomes."""
        Y, mask = _floating(Y, self.Y.dtype), self._mask
        if mask is not None:
            mask = torch.cat([mask, mask.new_ones(*mask.shape[:-1], Y.shape[-2])], dim=-1)
        self._partition(torch.cat([self.Y, Y], dim=-2) if self.Y.shape[-2] else Y, mask)

    def partition_space(self) -> None:
        """Makes the cells again from `Y`."""
        self._partition(self.Y, self._mask)

    reset = partition_space


def _floating(values: Any, otherwise: torch.dtype = torch.float64) -> Tensor:
    if isinstance(values, Tensor):
        return values if values.is_floating_point() else values.to(otherwise)
    if isinstance(values, list | tuple) and any(isinstance(x, Tensor) for x in values):
        return torch.stack([torch.as_tensor(x, dtype=otherwise) for x in values])
    return torch.as_tensor(values, dtype=otherwise)


def _looked_up(corners: Tensor, front: Tensor, ref: Tensor) -> Tensor:
    """The same corners with gradients: each finite coordinate is a point's or the reference's."""
    *batch, _, m = front.shape
    ref = torch.atleast_1d(ref).unsqueeze(-2).expand(*batch, 1, m)
    choices = torch.cat([ref, front, torch.full_like(ref, torch.inf)], dim=-2)
    axes = choices.mT.contiguous().sort(dim=-1, stable=True).values  # (..., m, n + 2)
    return torch.stack(
        [axes.gather(-1, torch.searchsorted(axes, side.mT.contiguous())).mT for side in corners]
    ).contiguous()


class _DecomposesAllSamples:
    """Replaces the private hook in which BoTorch partitions one posterior sample at a time.

    The cells are always exact, so `alpha` has no effect.
    """

    max_boxes = MAX_BOXES

    def _set_cell_bounds(self: Any, num_new_points: int) -> None:
        outcomes, feasible = _baseline_outcomes(self, num_new_points)
        self._batch_sample_shape = outcomes.shape[:-2]
        is_first = self.partitioning is None
        if is_first:
            _let_ax_store_the_classes()  # it may have been imported since this module was
            if len(self.ref_point) >= _MANY_OBJECTIVES:
                warn_caller(
                    f"from {_MANY_OBJECTIVES} objectives on, exact cells make this class slower "
                    "than BoTorch's default of a few approximate ones; use hvbatch.integrations."
                    "botorch.LogNoisyExpectedHypervolumeImprovement, which is exact and quicker",
                    UserWarning,
                )
        ref = self.ref_point.detach()
        self.partitioning = Partitioning(
            ref, outcomes.detach().to(ref), mask=feasible, max_boxes=self.max_boxes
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


_NOISY = (qLogNoisyExpectedHypervolumeImprovement, qNoisyExpectedHypervolumeImprovement)


@input_constructors.acqf_input_constructor(LogNoisyExpectedHypervolumeImprovement)
def _inputs(
    model: Any,
    training_data: Any,
    objective_thresholds: Tensor | None = None,
    objective: Any = None,
    X_baseline: Tensor | None = None,
    constraints: Any = None,
    sampler: Any = None,
    X_pending: Tensor | None = None,
    prune_baseline: bool = True,
    mc_samples: int = SAMPLES,
    ref_point: Tensor | None = None,
) -> dict[str, Any]:
    """BoTorch's inputs for qNEHVI, but for those of smoothing and caching."""
    _let_ax_store_the_classes()
    given = {"objective": objective, "constraints": constraints, "X_pending": X_pending}
    theirs = input_constructors.construct_inputs_qNEHVI(
        model=model,
        training_data=training_data,
        objective_thresholds=objective_thresholds,
        objective=objective,
        X_baseline=X_baseline,
        ref_point=ref_point,
        alpha=0.0,
    )
    return {
        **{name: theirs[name] for name in ("model", "ref_point", "X_baseline")},
        **given,
        "sampler": sampler or SobolQMCNormalSampler(torch.Size([mc_samples])),
        "prune_baseline": prune_baseline,
    }


def _let_ax_store_the_classes() -> None:
    """Only if Ax is in use, since importing it takes seconds."""
    registry = sys.modules.get("ax.storage.botorch_modular_registry")
    if registry is None:
        return
    for acquisition in (*_NOISY, LogNoisyExpectedHypervolumeImprovement):
        # Ax's own helper would file it under the bare name, in place of BoTorch's class.
        name = f"hvbatch.{acquisition.__name__}"
        registry.ACQUISITION_FUNCTION_REGISTRY[acquisition] = name
        registry.REVERSE_ACQUISITION_FUNCTION_REGISTRY[name] = acquisition


input_constructors.ACQF_INPUT_CONSTRUCTOR_REGISTRY.update(
    (ours, input_constructors.get_acqf_input_constructor(ours.__bases__[-1])) for ours in _NOISY
)
_let_ax_store_the_classes()
