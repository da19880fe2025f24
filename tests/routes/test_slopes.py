"""``differentiable=True``, by every way of asking for a derivative."""

import numpy as np
import pytest
from calls import SIGNS, arguments
from oracles import assert_close

import hvbatch

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
FRONTS, REF, MASK, MEAN = arguments()
MEAN = MEAN + 0.01  # off the kinks of improvement
STD = np.array([0.5, 0.2, 1])
WEIGHTS = np.arange(1.0, 6)


def score(name, mean, std, fronts=FRONTS, ref=REF, mask=MASK, differentiable=True):
    options = {"mask": mask, "differentiable": differentiable, **SIGNS}
    if name == "improvement":
        return hvbatch.improvement(fronts, mean * std, ref, **options)
    return hvbatch.expected_improvement(fronts, mean, std, ref, log=name == "log", **options)


def differences(name):
    """Of the weighted total, in the means and in the deviations."""
    for index, array in enumerate((MEAN, STD)):
        slopes = np.empty(array.shape)
        for at in np.ndindex(array.shape):
            ends = []
            for step in (1e-6, -1e-6):
                moved = [MEAN.copy(), STD.copy()]
                moved[index][at] += step
                ends.append((score(name, *moved) @ WEIGHTS).sum())
            slopes[at] = (ends[0] - ends[1]) / 2e-6
        yield slopes


def check(name, slopes):
    for ours, expected in zip(slopes, differences(name), strict=True):
        assert np.abs(expected).max() > 0.1
        np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-6)


def _backward(total, *inputs):
    total(*(x.requires_grad_() for x in inputs)).backward()
    return [x.grad for x in inputs]


def _compiled(torch, function, backend="aot_eager"):
    return torch.compile(function, fullgraph=True, backend=backend)


TORCH = {
    "autograd": lambda t, f, *x: _backward(f, *x),
    "grad": lambda t, f, *x: t.func.grad(f, (0, 1))(*x),
    "jacfwd": lambda t, f, *x: t.func.jacfwd(f, (0, 1))(*x),
    "vmap": lambda t, f, *x: [g[0] for g in t.vmap(t.func.grad(f, (0, 1)))(*(y[None] for y in x))],
    "compile": lambda t, f, *x: _backward(_compiled(t, f), *x),
    "compiled grad": lambda t, f, *x: _compiled(t, t.func.grad(f, (0, 1)))(*x),
}
JAX = {
    "grad": lambda j, f, *x: j.grad(f, (0, 1))(*x),
    "jit": lambda j, f, *x: j.jit(j.grad(f, (0, 1)))(*x),
    "jacfwd": lambda j, f, *x: j.jacfwd(j.jit(f), (0, 1))(*x),
    "vmap": lambda j, f, *x: [g[0] for g in j.vmap(j.grad(f, (0, 1)))(*(y[None] for y in x))],
}
each_function = pytest.mark.parametrize("name", ["improvement", "ehvi", "log"])


@each_function
@pytest.mark.parametrize(
    "way", [pytest.param(w, marks=[pytest.mark.slow] * ("compile" in w)) for w in TORCH]
)
def test_torch(torch, name, way):
    fronts, ref, mask, mean, std, weights = map(
        torch.tensor, (FRONTS, REF, MASK, MEAN, STD, WEIGHTS)
    )
    total = lambda m, s: (score(name, m, s, fronts, ref, mask) @ weights).sum()  # noqa: E731
    check(name, TORCH[way](torch, total, mean, std))


@each_function
@pytest.mark.parametrize("way", JAX)
def test_jax(jax, name, way):
    check(name, JAX[way](jax, lambda m, s: (score(name, m, s) @ WEIGHTS).sum(), MEAN, STD))


@each_function
def test_values_do_not_change(torch, name):
    mean, std = torch.tensor(MEAN, requires_grad=True), torch.tensor(STD)
    expected = score(name, MEAN, STD, differentiable=False)
    assert np.array_equal(score(name, mean, std).detach(), expected)
    assert not score(name, mean, std, torch.tensor(FRONTS), differentiable=False).requires_grad
    with torch.no_grad():
        assert np.array_equal(score(name, mean, std), expected)


@each_function
def test_torch_refuses_other_derivatives(torch, name):
    mean, std, fronts, ref = map(torch.tensor, (MEAN, STD, FRONTS, REF))
    for way in (_backward, lambda f, x: torch.func.grad(f)(x)):
        with pytest.raises(TypeError, match="not differentiable in fronts"):
            way(lambda x: score(name, mean, std, x).sum(), fronts.clone())
        with pytest.raises(TypeError, match="not differentiable in ref"):
            way(lambda x: score(name, mean, std, fronts, x).sum(), ref.clone())
    with pytest.raises(TypeError, match="differentiable=True"):
        torch.func.grad(lambda x: score(name, x, std, differentiable=False).sum())(mean)
    with pytest.raises(NotImplementedError, match="only once"):
        torch.autograd.functional.hessian(lambda x: score(name, x, std).sum(), mean)


@each_function
def test_jax_refuses_other_derivatives(jax, name):
    with pytest.raises(TypeError, match="not differentiable in fronts"):
        jax.grad(lambda x: score(name, MEAN, STD, x).sum())(FRONTS)
    with pytest.raises(TypeError, match="not differentiable in ref"):
        jax.grad(lambda x: score(name, MEAN, STD, FRONTS, x).sum())(REF)
    with pytest.raises(TypeError, match="differentiable=True"):
        jax.grad(lambda x: score(name, x, STD, differentiable=False).sum())(MEAN)


def test_float32_climbs_out_of_the_tail(torch):
    mean = torch.full((1, 1), 100.0, requires_grad=True)
    hvbatch.expected_improvement([[0]], mean, 1, 1, log=True, differentiable=True).backward()
    assert mean.grad.dtype == torch.float32
    assert_close(mean.grad.item(), -(100 + 2 / 100 - 6 / 100**3), 1e-7)  # the asymptotic series
