import pytest

pytest.importorskip("botorch")

import torch
from botorch.acquisition.input_constructors import get_acqf_input_constructor
from botorch.acquisition.multi_objective import objective as objectives
from botorch.exceptions import UnsupportedError
from botorch.models import KroneckerMultiTaskGP, ModelList, ModelListGP, MultiTaskGP, SingleTaskGP
from botorch.models.fully_bayesian import SaasFullyBayesianSingleTaskGP
from botorch.models.transforms import Log
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.datasets import SupervisedDataset

from hvbatch.integrations import botorch as ours

pytestmark = pytest.mark.filterwarnings("ignore")
Exact = ours.LogNoisyExpectedHypervolumeImprovement
GENERATOR = torch.Generator().manual_seed(0)
X, NEW, PENDING = torch.rand(16, 3, dtype=torch.float64, generator=GENERATOR).split([9, 5, 2])
Y, NEW, REF = X / X.norm(dim=1, keepdim=True), NEW[:, None], [0.0, 0.0, 0.0]
FIRST_TWO = objectives.IdentityMCMultiOutputObjective([0, 1])


def gp(outcomes=Y):
    return SingleTaskGP(X, outcomes, torch.full_like(outcomes, 0.01))


def saas(outcomes, seed):
    """Three members, with made-up hyperparameters in place of a long fit."""
    pytest.importorskip("numpyro")
    torch.manual_seed(seed)
    model = SaasFullyBayesianSingleTaskGP(X, outcomes)
    shapes = {"lengthscale": (3, 1, 3), "outputscale": (3,), "mean": (3,), "noise": (3, 1)}
    draws = {
        name: 0.1 + torch.rand(shape, dtype=torch.float64) / 2 for name, shape in shapes.items()
    }
    model.mean_module, model.covar_module, model.likelihood, _ = model.pyro_model.load_mcmc_samples(
        draws
    )
    return model.eval()


def sampler(count):
    return SobolQMCNormalSampler(torch.Size([count]), seed=0)


CASES = {
    "one model": lambda: {"model": gp()},
    "a list": lambda: {"model": ModelListGP(*map(gp, Y.split(1, dim=1)))},
    "pending": lambda: {"model": gp(), "X_pending": PENDING},
    "no baseline": lambda: {"model": gp(), "X_baseline": X[:0]},
    "pruned": lambda: {"model": gp(), "prune_baseline": True, "ref_point": [0.1, 0.3, 0.1]},
    "weights": lambda: {
        "model": gp(),
        "objective": objectives.WeightedMCMultiOutputObjective(torch.tensor([-2.0, 1.0]), [2, 0]),
        "ref_point": [-2.0, 0.0],
    },
    "a constraint": lambda: {
        "model": gp(),
        "objective": FIRST_TWO,
        "ref_point": REF[:2],
        "constraints": [lambda y: 0.5 - y[..., 2]],
    },
    "two bounds": lambda: {
        **CASES["a constraint"](),
        "constraints": [lambda y: 0.3 - y[..., 2], lambda y: 2 * y[..., 2] - 1.4],
    },
    "fully Bayesian": lambda: {"model": ModelListGP(*map(saas, Y.split(1, dim=1), range(3)))},
}


@pytest.mark.parametrize("case", CASES)
def test_values_agree_with_thousands_of_plain_samples(case):
    arguments = {"ref_point": REF, "X_baseline": X, **CASES[case]()}
    plain = ours.qNoisyExpectedHypervolumeImprovement(**arguments, sampler=sampler(16_384))
    with torch.no_grad():
        expected, actual = plain(NEW), Exact(**arguments, sampler=sampler(2048))(NEW).exp()
    assert expected.max() > 1e-3
    torch.testing.assert_close(actual, expected, rtol=0, atol=0.03 * float(expected.max()))


@pytest.mark.parametrize("case", ["one model", "two bounds", "fully Bayesian"])
def test_gradients(case):
    exact = Exact(**{"ref_point": REF, "X_baseline": X, **CASES[case]()})
    assert torch.autograd.gradcheck(exact, NEW[:2].clone().requires_grad_(), atol=1e-4)


def test_candidates_do_not_affect_each_other():
    many = torch.rand(2, 65, 1, 3, dtype=torch.float64, generator=GENERATOR)
    exact = Exact(gp(), REF, X, sampler(8))
    alone = torch.cat([exact(many[1, 64]), exact(many[0, 3])])
    torch.testing.assert_close(exact(many)[[1, 0], [64, 3]], alone)
    parts = ModelList(gp(Y[:, :1]), gp(Y[:, 1:]))
    torch.testing.assert_close(Exact(parts, REF, X, sampler(8))(many), exact(many))


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_it_is_never_flat(dtype):
    """Far under the reference, and at the baseline's own points, of which one comes twice."""
    model, inputs = gp().to(dtype), torch.cat([X, X[:1]]).to(dtype)
    for ref, candidates in (([9.0] * 3, NEW), (REF, X[:, None])):
        candidates = candidates.to(dtype).clone().requires_grad_()
        values = Exact(model, ref, inputs)(candidates)
        (slopes,) = torch.autograd.grad(values.sum(), candidates)
        assert values.dtype == dtype
        assert values.isfinite().all() and slopes.isfinite().all() and slopes.any(dim=-1).all()


def test_a_batch_in_sequence_from_the_input_constructor():
    torch.manual_seed(0)
    data = SupervisedDataset(X, Y, feature_names=list("abc"), outcome_names=list("def"))
    inputs = get_acqf_input_constructor(Exact)(model=gp(), training_data=data, ref_point=0 * Y[0])
    exact, bounds = Exact(**inputs), torch.stack([0 * X[0], 0 * X[0] + 1])
    before = exact(NEW)
    batch, values = optimize_acqf(exact, bounds, 2, 2, 32, sequential=True)
    assert values[0] > before.max()
    assert (batch[0] - batch[1]).norm() > 0.1
    assert torch.equal(exact(NEW), before)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: {"model": KroneckerMultiTaskGP(X, Y)}, "no plain Gaussian"),
        (
            lambda: {
                "model": MultiTaskGP(torch.cat([X, torch.arange(9)[:, None] % 3], 1), Y[:, :1], -1)
            },
            "correlated",
        ),
        (lambda: {"model": SingleTaskGP(X, Y, outcome_transform=Log())}, "no plain Gaussian"),
        (lambda: {"model": SingleTaskGP(X.expand(2, -1, -1), Y.expand(2, -1, -1))}, "batch axes"),
        (
            lambda: {"objective": objectives.GenericMCMultiOutputObjective(lambda y, X: y.abs())},
            "linear",
        ),
        (
            lambda: {"objective": objectives.GenericMCMultiOutputObjective(lambda y, X: y - X)},
            "linear",
        ),
        (lambda: {"constraints": [lambda y: y[..., 0] - 1]}, "share an outcome"),
        (lambda: {"constraints": [lambda y: y[..., 0] ** 2]}, "a constraint that is not linear"),
        (dict, "q = 5 candidates"),
    ],
)
def test_what_it_cannot_serve_names_the_other_class(change, cause):
    with pytest.raises(UnsupportedError, match=f"{cause}.*use qLogNoisyExpectedHyper"):
        Exact(**{"model": gp(), "ref_point": REF, "X_baseline": X, **change()})(NEW[:, 0])


def test_a_reference_of_the_wrong_length():
    with pytest.raises(ValueError, match="ref_point: expected 3 numbers"):
        Exact(gp(), REF[:2], X)


def test_the_sampled_classes_warn_from_six_objectives(recwarn):
    for m in (5, 6):
        model = gp(Y.repeat(1, 2)[:, :m])
        ours.qNoisyExpectedHypervolumeImprovement(model, [0.0] * m, X[:2], sampler(2))
        assert sum("botorch.LogNoisyExpected" in str(w.message) for w in recwarn) == m - 5
