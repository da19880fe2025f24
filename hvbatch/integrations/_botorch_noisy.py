"""Noisy EHVI for BoTorch, with the candidate integrated exactly.

Given a posterior sample of the baseline, a candidate is again Gaussian: its mean depends on the
sample, and its deviation does not. So the samples are a batch of fronts for `expected_improvement`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import torch
from botorch.acquisition.multi_objective.base import MultiObjectiveMCAcquisitionFunction
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.sampling import draw_sobol_normal_samples
from botorch.utils.transforms import is_ensemble, t_batch_mode_transform
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor

from .. import expected_improvement, is_nondominated
from ._botorch_gaussians import Affine, Feasibility, moments, unsupported

SAMPLES = 64  # whole loops did best with these in 3 objectives, and as well as with fewer in 5
_PRUNING_SAMPLES = 512
_JOINT_CANDIDATES = 128  # share one posterior, whose cost grows with their square
_LEAST_VARIANCE = 1e-12  # a share of the variance that rounding may leave, or take too much of


class LogNoisyExpectedHypervolumeImprovement(MultiObjectiveMCAcquisitionFunction):
    """The logarithm of qNEHVI for one candidate at a time, without smoothing.

    The arguments are those of BoTorch's qLogNEHVI. Of `sampler`, only the number of samples and the
    seed count; an ensemble's members share the samples out. For a batch, optimise with
    ``sequential=True``.

    The model's outcomes must be independent Gaussians. Objectives and constraints must be linear in
    them, and share none, except that two constraints may bound the same sum.
    """

    _log = True
    ref_point: Tensor
    _X_observed: Tensor

    def __init__(
        self,
        model: Any,
        ref_point: Any,
        X_baseline: Tensor,
        sampler: Any = None,
        objective: Any = None,
        constraints: Sequence[Callable[[Tensor], Tensor]] | None = None,
        X_pending: Tensor | None = None,
        *,
        prune_baseline: bool = False,
    ) -> None:
        sampler = sampler or SobolQMCNormalSampler(torch.Size([SAMPLES]))
        super().__init__(model, sampler, objective, constraints)
        if X_baseline.ndim != 2:
            raise ValueError(f"X_baseline: expected shape (n, d), got {tuple(X_baseline.shape)}")
        ref_point = torch.as_tensor(ref_point, dtype=torch.float64).detach().to(X_baseline.device)
        self.register_buffer("ref_point", ref_point)
        self.register_buffer("_X_observed", X_baseline.detach())
        with torch.no_grad():
            self._read_maps()
            if prune_baseline and len(X_baseline):
                self._X_observed = self._X_observed[self._may_be_on_the_front()]
        self.set_X_pending(X_pending)

    def _read_maps(self) -> None:
        inputs = self._X_observed
        if not len(inputs):
            inputs = inputs.new_zeros(1, inputs.shape[1])
        draws = self._draw(inputs, 4)[0].to(inputs)
        if len(draws) > 1 and not is_ensemble(self.model):
            raise unsupported("a model with batch axes")

        def objective(outcomes: Tensor) -> Tensor:
            varied = torch.arange(outcomes.shape[1]).to(inputs)[:, None, None].sin() + inputs[:1]
            return self.objective(outcomes, X=varied)

        self._objectives = Affine.of(objective, draws, "an objective")
        limits = [Affine.of(limit, draws, "a constraint") for limit in self.constraints or ()]
        self._feasibility = Feasibility(limits)
        weights = torch.cat([self._objectives.weights, *self._feasibility.weights], dim=1)
        if ((weights != 0).sum(dim=1) > 1).any():
            raise unsupported("objectives or constraints that share an outcome")
        if self.ref_point.shape != self._objectives.offset.shape:
            raise ValueError(
                f"ref_point: expected {len(self._objectives.offset)} numbers, one per objective, "
                f"got shape {tuple(self.ref_point.shape)}"
            )

    def _draw(self, inputs: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
        """(e, s, n, m) outcomes, and their (e, m, n, n) roots and (e, m, s, n) normals."""
        mean, covariance = moments(self.model.posterior(inputs), len(inputs))
        (e, m, n), each = mean.shape, -(-count // len(mean))
        # Jitter goes by the largest variance, so that the outcomes' units do not matter.
        largest = covariance.amax(dim=(-2, -1), keepdim=True).clamp(min=1e-300)
        root = psd_safe_cholesky(covariance / largest, max_tries=8) * largest.sqrt()
        normals = _normals(e * each, n * m, self.sampler.seed).to(mean)
        normals = normals.reshape(e, each, n, m).permute(0, 3, 1, 2)
        return (mean[:, :, None] + normals @ root.mT).permute(0, 2, 3, 1), root, normals

    def _may_be_on_the_front(self) -> Tensor:
        outcomes = self._draw(self._X_observed, _PRUNING_SAMPLES)[0]
        values = self._objectives(outcomes)
        counts = self._feasibility.holds(outcomes) & (values > self.ref_point).all(dim=-1)
        flags = is_nondominated(values, maximize=True, mask=counts, keep_duplicates=True)
        return flags.flatten(0, 1).any(dim=0)

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        """Pending points join the baseline, and the value is what a candidate adds to them."""
        super().set_X_pending(X_pending)
        pending = [] if self.X_pending is None else [self.X_pending]
        self.X_baseline = torch.cat([self._X_observed, *pending])
        if len(self.X_baseline):
            with torch.no_grad():
                count = self.sampler.sample_shape.numel()
                outcomes, self._root, self._normals = self._draw(self.X_baseline, count)
            self._fronts, self._feasible = (
                self._objectives(outcomes),
                self._feasibility.holds(outcomes),
            )
        else:
            self._fronts, self._feasible = (
                self.ref_point.new_empty(1, 1, 0, len(self.ref_point)),
                None,
            )

    def _given_the_baseline(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """The (e, s, c, m) means and (e, 1, c, m) variances of c candidates."""
        n, joint = len(self.X_baseline), torch.cat([self.X_baseline, inputs])
        mean, covariance = moments(self.model.posterior(joint), len(joint))
        mean, variance = mean[:, :, None, n:], covariance.diagonal(dim1=-2, dim2=-1)[..., n:]
        left = variance
        if n:
            shared = torch.linalg.solve_triangular(self._root, covariance[..., :n, n:], upper=False)
            mean, left = mean + self._normals @ shared, variance - shared.square().sum(dim=-2)
        left = torch.maximum(left, _LEAST_VARIANCE * variance.abs())
        return mean.permute(0, 2, 3, 1), left.mT[:, None]

    @t_batch_mode_transform()
    def forward(self, X: Tensor) -> Tensor:
        """``(...)`` logarithms for ``(..., 1, d)`` candidates."""
        if X.shape[-2] != 1:
            raise unsupported(f"q = {X.shape[-2]} candidates at once, unless sequential=True")
        parts = map(self._given_the_baseline, X.reshape(-1, X.shape[-1]).split(_JOINT_CANDIDATES))
        mean, variance = (torch.cat(part, dim=-2) for part in zip(*parts, strict=True))
        logarithms = self._feasibility.log_probability(mean, variance) + expected_improvement(
            self._fronts,
            self._objectives(mean),
            self._objectives.deviation(variance),
            self.ref_point,
            log=True,
            differentiable=True,
            maximize=True,
            mask=self._feasible,
            workers=torch.get_num_threads(),
        )
        logarithms = logarithms.flatten(0, 1)
        return (logarithms.logsumexp(dim=0) - math.log(len(logarithms))).reshape(X.shape[:-2]).to(X)


def _normals(count: int, dimensions: int, seed: int) -> Tensor:
    if dimensions <= torch.quasirandom.SobolEngine.MAXDIM:
        return draw_sobol_normal_samples(dimensions, count, dtype=torch.float64, seed=seed)
    generator = torch.Generator().manual_seed(seed)
    return torch.randn(count, dimensions, dtype=torch.float64, generator=generator)
