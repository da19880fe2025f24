import pytest
from oracles import assert_close

pytest.importorskip("botorch")

import torch
from botorch.acquisition.input_constructors import get_acqf_input_constructor
from botorch.acquisition.multi_objective import analytic, logei, monte_carlo
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.datasets import SupervisedDataset
from botorch.utils.multi_objective.box_decompositions import (
    BoxDecompositionList,
    FastNondominatedPartitioning,
)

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

    single = candidates[:, :1].clone()
    expected = analytic.ExpectedHypervolumeImprovement(model, ref.tolist(), theirs)(single)
    assert_same(
        analytic.ExpectedHypervolumeImprovement(model, ref.tolist(), mine)(single), expected
    )
    posterior = model.posterior(single)
    direct = hvbatch.expected_improvement(
        outcomes, posterior.mean, posterior.variance.sqrt(), ref, maximize=True
    )
    assert_same(direct[:, 0], expected)

    single.requires_grad_()
    posterior = model.posterior(single)
    logs = hvbatch.expected_improvement(
        outcomes,
        posterior.mean,
        posterior.variance.sqrt(),
        ref,
        maximize=True,
        log=True,
        differentiable=True,
    )
    theirs_again = analytic.ExpectedHypervolumeImprovement(model, ref.tolist(), theirs)(single)
    assert_same(*(torch.autograd.grad(x.sum(), single)[0] for x in (logs.exp(), theirs_again)))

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


def test_integer_outcomes_do_not_round_the_reference():
    outcomes = torch.tensor([[1, 4], [3, 2]])
    for ref, dtype in (([0.5, 0.5], torch.float64), (torch.full((2,), 0.5), torch.float32)):
        whole, grown = ours.Partitioning(ref, outcomes), ours.Partitioning(ref)
        for row in outcomes:
            grown.update(row[None])
        for partitioning in (whole, grown):
            assert partitioning.compute_hypervolume() == 4.75
            cells = partitioning.get_hypercell_bounds()
            assert (cells.dtype, cells.min(), cells.max()) == (dtype, 0.5, torch.inf)
    assert ours.Partitioning([0, 0]).get_hypercell_bounds().tolist() == [
        [[0, 0]],
        [[torch.inf] * 2],
    ]


@pytest.mark.parametrize("first", [None, torch.empty(0, 2), torch.tensor([[0.5, 0.5]])])
def test_a_listed_reference_keeps_its_digits(first):
    partitioning = ours.Partitioning([0.1, 0.1], first)
    partitioning.update(torch.ones(1, 2, dtype=torch.float64))
    assert_close(partitioning.compute_hypervolume().item(), 0.81, 1e-15)


@pytest.mark.parametrize("shape", [(6, 2), (6, 3), (6, 4), (3, 6, 2)])
def test_gradients(shape):
    torch.manual_seed(0)
    inputs = (
        torch.full(shape[-1:], 0.05, dtype=torch.float64, requires_grad=True),
        torch.rand(shape, dtype=torch.float64, requires_grad=True),
    )

    def free_volume(partitioning):
        lower, upper = partitioning.get_hypercell_bounds().clamp(max=2)
        return (upper - lower).prod(-1)

    measures = [lambda p: p.compute_hypervolume(), free_volume, lambda p: p.Y * p.ref_point]
    if len(shape) == 2:  # a batch is padded in another way
        measures.append(lambda p: p.pareto_Y * p.ref_point)
    for measure in measures:

        def total(*x, kind=ours.Partitioning, measure=measure):
            return measure(kind(*x)).sum()

        assert torch.autograd.gradcheck(total, inputs, fast_mode=True)
        if shape[-1] == 2:  # beyond that, BoTorch's own backward pass fails
            mine, theirs = total(*inputs), total(*inputs, kind=FastNondominatedPartitioning)
            torch.testing.assert_close(*(torch.autograd.grad(x, inputs) for x in (mine, theirs)))
    assert torch.equal(
        ours.Partitioning(*inputs).get_hypercell_bounds(),
        ours.Partitioning(*(x.detach() for x in inputs)).get_hypercell_bounds(),
    )


def test_the_rest_of_botorchs_interface():
    ref, outcomes = torch.zeros(2), torch.tensor([[1.0, 3], [3, 1], [2, 2], [2, 2], [-1, 9]])
    mine, theirs = ours.Partitioning(ref, outcomes), FastNondominatedPartitioning(ref, outcomes)
    with pytest.raises(ValueError, match="NaN"):
        mine.update(torch.full((1, 2), torch.nan))
    mine.reset()
    for name in ("pareto_Y", "Y", "ref_point"):
        assert torch.equal(getattr(mine, name), getattr(theirs, name))
    assert (mine.batch_shape, mine.num_outcomes) == (theirs.batch_shape, theirs.num_outcomes)
    assert BoxDecompositionList(mine, theirs).compute_hypervolume().tolist() == [6, 6]
    assert ours.Partitioning(torch.zeros(3, 2), outcomes).pareto_Y.shape == (3, 3, 2)


@pytest.mark.parametrize(
    "kind",
    [ours.qLogNoisyExpectedHypervolumeImprovement, ours.qNoisyExpectedHypervolumeImprovement],
)
def test_the_noisy_classes_have_input_constructors(kind):
    model, inputs, outcomes, candidates = problem(2)
    data = SupervisedDataset(inputs, outcomes, feature_names=["x", "y"], outcome_names=["a", "b"])
    arguments = get_acqf_input_constructor(kind)(
        model=model, training_data=data, ref_point=torch.zeros(2), sampler=sampler()
    )
    acquisition = kind(**arguments)
    assert isinstance(acquisition.partitioning, ours.Partitioning)
    assert acquisition(candidates).isfinite().all()
