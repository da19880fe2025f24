from fractions import Fraction

import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances

FRONTS = instances.concave(6, 3, batch_shape=2, seed=0)


def exact_slopes(points, ref):
    """Exact differences: the volume is linear in a coordinate until that meets another."""
    points = np.array([[Fraction(x) for x in point] for point in points.tolist()])
    step, whole, slopes = Fraction(1, 2**90), oracles.volume(points, ref), np.zeros(points.shape)
    for index in np.ndindex(points.shape):
        moved = points.copy()
        moved[index] += step
        slopes[index] = (oracles.volume(moved, ref) - whole) / step
    return slopes


@pytest.mark.parametrize("p", [1, 2, 3, 4, 6, 9])
def test_gradient_against_exact_differences(engine, p):
    points = np.random.default_rng(p).random((7, p))
    np.testing.assert_allclose(
        engine.gradient(points, 0.98), exact_slopes(points, 0.98), rtol=1e-12, atol=1e-15
    )


@pytest.mark.parametrize("p", [2, 3, 4])
def test_ties_follow_the_documented_convention(engine, p):
    for points in oracles.tie_heavy(p, 4, 7, p):
        place = np.argsort(np.lexsort(points.T))
        expected = np.round(exact_slopes(points + place[:, None] * 2.0**-30, 4))
        assert np.array_equal(engine.gradient(points, 4), expected)


@pytest.mark.parametrize(("n", "p"), [(300, 2), (300, 3), (300, 5)])
def test_eulers_identity(fast_engine, n, p):
    points = instances.concave(n, p, seed=0) - 1
    assert_close(
        (fast_engine.gradient(points, 0) * points).sum() / p, fast_engine.hypervolume(points, 0)
    )


def test_extreme_scales_and_infinite_volumes(engine):
    ref = np.array([2.0**600, 2.0**600, 2.0**-300, 2.0**-300])
    assert engine.gradient(np.zeros((1, 4)), ref).tolist() == [[-1, -1, -(2.0**900), -(2.0**900)]]
    for p in (2, 3):
        with pytest.raises(ValueError, match="front 0 is not finite"):
            engine.gradient(np.array([[-np.inf, 0.5, 1][:p], [0, 0, 0][:p]]), 2)


class TestTorch:
    @pytest.fixture
    def torch(self):
        return pytest.importorskip("torch")

    @pytest.mark.filterwarnings("ignore::DeprecationWarning")
    @pytest.mark.parametrize("backend", ["auto", "array"])
    def test_gradcheck(self, torch, backend):
        points = torch.tensor(FRONTS, requires_grad=True)
        ref = torch.tensor([1.1, -0.1, 1.3], dtype=torch.float64, requires_grad=True)
        options = {"maximize": [False, True, False], "mask": np.arange(6) != 2, "backend": backend}
        assert torch.autograd.gradcheck(
            lambda x, r: hvbatch.hypervolume(x, r, **options), (points, ref), check_forward_ad=True
        )

    def test_scalar_ref_ragged_lists_and_float32(self, torch):
        fronts = [torch.tensor([[1.0, 3], [3, 1]], requires_grad=True), torch.tensor([[2.0, 2]])]
        ref = torch.tensor(4.0, requires_grad=True)
        hvbatch.hypervolume(fronts, ref).sum().backward()
        assert fronts[0].grad.tolist() == [[-1, -2], [-2, -1]]
        assert ref.grad == 10

    def test_func_transforms(self, torch):
        slopes = torch.func.vmap(torch.func.grad(lambda x: hvbatch.hypervolume(x, 1.1)))(
            torch.tensor(FRONTS)
        )
        assert_close(slopes.numpy(), hvbatch.gradient(FRONTS, 1.1))

    @pytest.mark.filterwarnings("ignore::DeprecationWarning")
    def test_compile(self, torch):
        score = torch.compile(lambda x: hvbatch.hypervolume(2 * x, [2.2] * 3).sum(), fullgraph=True)
        points = torch.tensor(FRONTS, requires_grad=True)
        (value := score(points)).backward()
        assert_close(value.item(), 8 * hvbatch.hypervolume(FRONTS, 1.1).sum())
        assert_close(points.grad.numpy(), 8 * hvbatch.gradient(FRONTS, 1.1))

    def test_second_derivatives_are_refused(self, torch):
        with pytest.raises(NotImplementedError, match="only once"):
            torch.autograd.functional.hessian(
                lambda x: hvbatch.hypervolume(x, 1.1), torch.tensor(FRONTS[0])
            )


class TestJax:
    @pytest.fixture
    def jax(self):
        return pytest.importorskip("jax")

    def test_check_grads(self, jax):
        from jax.test_util import check_grads

        def score(points, ref):
            return hvbatch.hypervolume(
                jax.numpy.asarray(points), ref, maximize=[False, True, False]
            )

        with jax.enable_x64(True):
            check_grads(score, (FRONTS, np.array([1.1, -0.1, 1.3])), order=1, eps=1e-6)

    def test_jit_vmap_and_grad_in_32_bits(self, jax):
        def score(points, mask):
            return hvbatch.hypervolume(points, 1.1, mask=mask)

        mask = np.arange(12).reshape(2, 6) % 5 > 0
        values, slopes = jax.jit(jax.vmap(jax.value_and_grad(score)))(FRONTS, mask)
        assert_close(values, hvbatch.hypervolume(FRONTS, 1.1, mask=mask), 1e-6)
        assert_close(slopes, hvbatch.gradient(FRONTS, 1.1, mask=mask), 1e-4)

    def test_other_functions_say_that_they_cannot_be_traced(self, jax):
        with pytest.raises(TypeError, match="traced JAX value"):
            jax.jit(lambda x: hvbatch.contributions(x, 1.1))(FRONTS)
        with pytest.raises(ValueError, match="ref: expected a scalar or shape"):
            jax.jit(lambda x: hvbatch.hypervolume(x, [1, 1]))(FRONTS)
