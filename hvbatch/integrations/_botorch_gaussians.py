"""What a BoTorch model, objective and constraints come to, as independent Gaussians."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from botorch.exceptions import UnsupportedError
from botorch.posteriors import GPyTorchPosterior, PosteriorList
from botorch.utils.probability.utils import log_ndtr, log_prob_normal_in
from linear_operator.operators import BlockDiagLinearOperator
from torch import Tensor


def unsupported(what: str) -> Exception:
    return UnsupportedError(
        f"LogNoisyExpectedHypervolumeImprovement cannot serve {what}; use "
        "qLogNoisyExpectedHypervolumeImprovement"
    )


def moments(posterior: Any, rows: int) -> tuple[Tensor, Tensor]:
    """(e, m, rows) means and (e, m, rows, rows) covariances, for e members and m outcomes."""
    if isinstance(posterior, PosteriorList):
        parts = zip(*(moments(one, rows) for one in posterior.posteriors), strict=True)
        means, covariances = (
            torch.cat([x.expand(max(map(len, part)), *x.shape[1:]) for x in part], dim=1)
            for part in parts
        )
        return means, covariances
    # A subclass that samples in its own way may keep only a part of the covariance.
    if type(posterior).rsample is not GPyTorchPosterior.rsample:
        raise unsupported(f"a {type(posterior).__name__}, which is no plain Gaussian")
    mean, joint = posterior.mean, posterior.distribution.lazy_covariance_matrix
    if mean.shape[-2] != rows:
        raise unsupported("a model that perturbs or repeats its inputs")
    m, is_interleaved = mean.shape[-1], getattr(posterior.distribution, "_interleaved", False)
    if isinstance(joint, BlockDiagLinearOperator) and not is_interleaved and joint.num_blocks == m:
        blocks = joint.base_linear_op.to_dense()
    else:
        pairs = joint.to_dense().reshape(-1, *2 * ((rows, m) if is_interleaved else (m, rows)))
        pairs = pairs.permute(*((0, 2, 4, 1, 3) if is_interleaved else (0, 1, 3, 2, 4)))
        if pairs[:, ~torch.eye(m, dtype=torch.bool)].any():
            raise unsupported("a model whose outcomes are correlated")
        blocks = pairs[:, range(m), range(m)]
    return mean.mT.reshape(-1, m, rows).double(), blocks.reshape(-1, m, rows, rows).double()


class Affine(NamedTuple):
    weights: Tensor  # (m, k)
    offset: Tensor  # (k,)

    @classmethod
    def of(cls, function: Callable[[Tensor], Tensor], draws: Tensor, name: str) -> "Affine":
        """Reads it off at 0 and along each axis, and checks it on (..., m) draws and their like."""
        m, size = draws.shape[-1], draws.abs().max().clamp(min=1)
        draws = draws.reshape(-1, m)
        unit = torch.eye(m).to(draws)
        probes = torch.cat([0 * unit[:1], size * unit, draws, -3 * draws, -size * unit])
        values, probes = (
            function(probes[None, :, None]).reshape(len(probes), -1).double(),
            probes.double(),
        )
        found = cls((values[1 : m + 1] - values[0]) / size, values[0])
        slack = 1e3 * torch.finfo(draws.dtype).eps * values.abs().amax(dim=0)
        if not ((found(probes) - values).abs() <= slack).all():
            raise unsupported(f"{name} that is not linear in the outcomes")
        return found

    def __call__(self, outcomes: Tensor) -> Tensor:
        return outcomes @ self.weights + self.offset

    def deviation(self, variance: Tensor) -> Tensor:
        return (variance @ self.weights.square()).clamp(min=1e-300).sqrt()


class Feasibility:
    """Linear constraints, as bounds on sums of outcomes. Two may bound the same sum."""

    def __init__(self, constraints: Sequence[Affine]) -> None:
        self._bounds: list[tuple[Affine, float, float]] = []
        for weights, offset in constraints:
            if not weights.any():
                raise unsupported("a constraint that depends on no outcome")
            scale = weights[weights != 0][0]
            direction, limit = Affine(weights / scale, 0 * offset), float(-offset / scale)
            low, high = (-torch.inf, limit) if scale > 0 else (limit, torch.inf)
            for place, (other, *limits) in enumerate(self._bounds):
                if torch.allclose(other.weights, direction.weights, rtol=1e-6, atol=0):
                    low, high = max(low, limits[0]), min(high, limits[1])
                    del self._bounds[place]
                    break
            if low >= high:
                raise ValueError("constraints: no outcome can satisfy them all")
            self._bounds.append((direction, low, high))

    @property
    def weights(self) -> list[Tensor]:
        return [direction.weights for direction, *_ in self._bounds]

    def holds(self, outcomes: Tensor) -> Tensor:
        flags = torch.ones_like(outcomes[..., 0], dtype=torch.bool)
        for direction, low, high in self._bounds:
            value = direction(outcomes)[..., 0]
            flags &= (low <= value) & (value <= high)
        return flags

    def log_probability(self, mean: Tensor, variance: Tensor) -> Any:
        total: Any = 0
        for direction, low, high in self._bounds:
            centre, deviation = direction(mean)[..., 0], direction.deviation(variance)[..., 0]
            if low == -torch.inf or high == torch.inf:
                room = high - centre if low == -torch.inf else centre - low
                total = total + log_ndtr(room / deviation)
            else:
                ends = ((limit - centre) / deviation for limit in (low, high))
                total = total + log_prob_normal_in(*ends)
        return total
