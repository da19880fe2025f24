"""Spreads a batch of random sets along a Pareto front by following the hypervolume's gradient.

Needs PyTorch and the plot extra. Usage: python examples/gradient_ascent.py [PICTURE]
"""

import sys

import torch
from matplotlib.figure import Figure

import hvbatch


def objectives(x: torch.Tensor) -> torch.Tensor:
    """DTLZ2 in two variables: the front is the quarter circle where x[..., 1] is 0."""
    angle, radius = x[..., 0] * torch.pi / 2, 1 + x[..., 1] ** 2
    return torch.stack([radius * angle.cos(), radius * angle.sin()], dim=-1)


torch.manual_seed(0)
x = torch.rand(64, 10, 2, dtype=torch.float64) * torch.tensor([0.5, 0.5]) + torch.tensor(
    [0.25, 0.2]
)
x.requires_grad_()
optimiser = torch.optim.Adam([x], lr=0.01, maximize=True)
paths, curves = [], []
for _ in range(200):
    points = objectives(x)
    volumes = hvbatch.hypervolume(points, ref=1.6)
    optimiser.zero_grad()
    # A dominated point has no gradient, so a weak pull towards the origin keeps it moving.
    (volumes.sum() - 1e-3 * points.norm(dim=-1).sum()).backward()
    optimiser.step()
    with torch.no_grad():
        x.clamp_(0, 1)
    paths.append(points[0].detach())
    curves.append(volumes.detach())

path, curve = torch.stack(paths), torch.stack(curves)
figure = Figure(figsize=(8, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(path[..., 0], path[..., 1], color="0.7")
left.plot(*path[0].T, "o", color="0.5", label="start")
left.plot(*path[-1].T, "o", color="#0072b2", label="end")
left.set(title="one of 64 sets", xlabel="f1", ylabel="f2", aspect="equal")
left.legend()
right.plot(curve, color="#0072b2", alpha=0.2)
right.set(title="all 64", xlabel="step", ylabel="hypervolume")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "gradient_ascent.png", dpi=100)
print(f"mean hypervolume: {curve[0].mean():.4f} -> {curve[-1].mean():.4f}")
