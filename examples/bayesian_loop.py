"""Bayesian optimisation that climbs the logarithm of the expected hypervolume improvement.

Needs PyTorch. Usage: python examples/bayesian_loop.py
"""

from collections.abc import Callable

import torch
from torch import Tensor

import hvbatch

REF = 1.6


def objectives(x: Tensor) -> Tensor:
    """DTLZ2 in three variables: the front is the quarter circle where the last two are 0.5."""
    angle, radius = x[:, 0] * torch.pi / 2, 1 + (x[:, 1:] - 0.5).square().sum(dim=1)
    return torch.stack([radius * angle.cos(), radius * angle.sin()], dim=1)


def fit(inputs: Tensor, outcomes: Tensor) -> Callable[[Tensor], tuple[Tensor, Tensor]]:
    """A Gaussian process with fixed hyperparameters. Any differentiable model would do."""

    def kernel(x: Tensor) -> Tensor:
        return (-(x[:, None] - inputs).square().sum(dim=-1)).exp()

    def predict(x: Tensor) -> tuple[Tensor, Tensor]:
        covariances = kernel(x)
        weights = torch.cholesky_solve(covariances.T, factor).T
        variance = 1 - (weights * covariances).sum(dim=1, keepdim=True)
        return centre + weights @ (outcomes - centre), variance.clamp(min=1e-12).sqrt()

    centre = outcomes.mean(dim=0)
    factor = torch.linalg.cholesky(kernel(inputs) + 1e-8 * torch.eye(len(inputs)))
    return predict


def propose(inputs: Tensor, outcomes: Tensor) -> Tensor:
    """Scores 1,000 random candidates, then climbs from the best 16 at once."""
    predict = fit(inputs, outcomes)

    def log_ehvi(x: Tensor) -> Tensor:
        return hvbatch.expected_improvement(
            outcomes, *predict(x), REF, log=True, differentiable=True
        )

    x = torch.rand(1000, 3, dtype=torch.float64)
    x = x[log_ehvi(x).topk(16).indices].requires_grad_()
    optimiser = torch.optim.Adam([x], lr=0.02, maximize=True)
    for _ in range(30):
        optimiser.zero_grad()
        log_ehvi(x).sum().backward()
        optimiser.step()
        x.data.clamp_(0, 1)
    return x[log_ehvi(x).argmax(), None].detach()


torch.manual_seed(0)
inputs = torch.rand(5, 3, dtype=torch.float64)
for _ in range(35):
    inputs = torch.cat([inputs, propose(inputs, objectives(inputs))])
curve = hvbatch.cumulative_hypervolume(objectives(inputs), REF)
chance = hvbatch.hypervolume(objectives(torch.rand(100 * 40, 3)).view(100, 40, 2), REF).mean()
print(f"hypervolume: {curve[4]:.4f} -> {curve[-1]:.4f}; random search reaches {chance:.4f}")
