import pytest
from oracles import assert_close

pytest.importorskip("botorch")

import torch
from botorch.acquisition.multi_objective import analytic, logei, monte_carlo
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

import hvbatch
from hvbatch.integrations import botorch as ours

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def no_compilation(monkeypatch):
    """BoTorch would spend a minute building an optional C++ kernel of its own."""
    monkeypatch.setattr(logei, "_try_load_fused_kernel", lambda: None)


def problem(m):
    torch.manual_seed(m)
    inputs = torch.rand(10, m, dtype=torch.float64)
    outcomes = inputs / inputs.norm(dim=1, keepdim=True)
    return (
        SingleTaskGP(inputs, outcomes),
        inputs,
        outcomes,
        torch.rand(6, 2, m, dtype=torch.float64),
    )


def sampler():
    return SobolQMCNormalSampler(torch.Size([8]), seed=0)


def assert_same(actual, expected):
    assert expected.max() > 1e-4
    torch.testing.assert_close(actual, expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("m", [2, 3, 4])
@pytest.mark.slow
def test_ehvi_and_qehvi_are_unchanged(m):
    model, _, outcomes, candidates = problem(m)
    ref = torch.full((m,), 0.05, dtype=torch.float64)
    mine, theirs = ours.Partitioning(ref, outcomes), FastNondominatedPartitioning(ref, outcomes)
    cells = mine.get_hypercell_bounds()
    assert cells.is_contiguous()
    assert cells.shape[1] <= theirs.get_hypercell_bounds().shape[1]
    assert sorted(mine.pareto_Y.tolist()) == sorted(theirs.pareto_Y.tolist())
    assert_same(mine.compute_hypervolume(), theirs.compute_hypervolume())

    single = candidates[:, :1]
    expected = analytic.ExpectedHypervolumeImprovement(model, ref.tolist(), theirs)(single)
    assert_same(
        analytic.ExpectedHypervolumeImprovement(model, ref.tolist(), mine)(single), expected
    )
    posterior = model.posterior(single)
    direct = hvbatch.expected_improvement(
        outcomes, posterior.mean, posterior.variance.sqrt(), ref, maximize=True
    )
    assert_same(direct[:, 0], expected)

    first, second = (
        monte_carlo.qExpectedHypervolumeImprovement(model, ref, p, sampler())(candidates)
        for p in (mine, theirs)
    )
    assert_same(first, second)
    smoothed = logei.qLogExpectedHypervolumeImprovement(model, ref, mine, sampler(), tau_max=1e-5)
    torch.testing.assert_close(smoothed(candidates).exp(), second, rtol=1e-2, atol=1e-5)


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("variant", ["plain", "pending", "constrained", "no baseline"])
@pytest.mark.slow
def test_qnehvi_is_unchanged(m, variant):
    model, inputs, _, candidates = problem(m)
    options = {
        "pending": {"incremental_nehvi": False},
        "constrained": {
            "constraints": [lambda y: y[..., 0] - 0.7],
            "objective": IdentityMCMultiOutputObjective(),
            "cache_root": False,
        },
    }.get(variant, {})
    baseline, values = inputs[:0] if variant == "no baseline" else inputs, []
    for module in (ours, monte_carlo):
        acquisition = module.qNoisyExpectedHypervolumeImprovement(
            model, [0.0] * m, baseline, sampler(), **options
        )
        if variant == "pending":
            acquisition.set_X_pending(candidates[0])
        values.append(acquisition(candidates[1:]))
    assert_same(*values)


@pytest.mark.slow
def test_qlognehvi_in_a_real_optimisation(monkeypatch):
    model, inputs, _, candidates = problem(3)
    calls = []
    monkeypatch.setattr(
        ours, "boxes", lambda *a, **k: calls.append(a[0].shape) or hvbatch.boxes(*a, **k)
    )
    acquisition = ours.qLogNoisyExpectedHypervolumeImprovement(
        model, [0.0] * 3, inputs, sampler(), tau_max=1e-5
    )
    assert calls == [(8, 10, 3)]
    exact = monte_carlo.qNoisyExpectedHypervolumeImprovement(model, [0.0] * 3, inputs, sampler())
    torch.testing.assert_close(
        acquisition(candidates).exp(), exact(candidates), rtol=1e-2, atol=1e-5
    )

    bounds = torch.tensor([[0.0] * 3, [1.0] * 3], dtype=torch.float64)
    best, value = optimize_acqf(
        acquisition,
        bounds,
        q=2,
        num_restarts=2,
        raw_samples=32,
        sequential=True,
        options={"maxiter": 20},
    )
    assert value.isfinite().all()
    assert exact(best[None]) > exact(candidates).median()


def test_batches_updates_and_padding():
    outcomes = torch.tensor([[[1.0, 3], [3, 1]], [[2, 2], [1, 1]]])
    partitioning = ours.Partitioning(torch.zeros(2), outcomes)
    assert partitioning.get_hypercell_bounds()[:, 1, -1].tolist() == [[0, 0], [0, 0]]
    assert partitioning.pareto_Y[1].tolist() == [[2, 2], [0, 0]]
    partitioning.update(torch.full((2, 1, 2), 2.0))
    assert_close(partitioning.compute_hypervolume().numpy(), [6, 4])
    assert ours.Partitioning(torch.zeros(2)).pareto_Y.shape == (0, 2)
