"""reference_point joins the whole batch, so the routes' common test does not fit it."""

import numpy as np
import pytest
from calls import SIGNS, arguments, assert_same

import hvbatch

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
FRONTS, _, MASK, _ = arguments()


def shared(fronts, mask, margin=0.3):
    return hvbatch.reference_point(fronts, margin=margin, mask=mask, **SIGNS)


def own(fronts, mask, margin=0.3):
    return hvbatch.reference_point(fronts, margin=margin, per_front=True, mask=mask, **SIGNS)


def scores(fronts, mask, margin=0.3):
    ref = shared(fronts, mask, margin)
    return hvbatch.hypervolume_ratio(fronts, ref, [-1, 1, -1], mask=mask, **SIGNS)


each_call = pytest.mark.parametrize("call", [shared, own, scores])


@each_call
def test_jit(jax, call):
    assert_same(jax.jit(call)(FRONTS, MASK, 0.3), call(FRONTS, MASK))
    with pytest.raises(TypeError, match="reference_point is not differentiable"):
        jax.grad(lambda margin: call(FRONTS, MASK, margin).sum())(0.3)


@each_call
@pytest.mark.slow
def test_sharded(jax, mesh, call):
    layout = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec(("a", "b")))
    for way in (call, jax.jit(call)):
        assert_same(way(*jax.device_put((FRONTS, MASK), layout)), call(FRONTS, MASK))


@each_call
@pytest.mark.slow
def test_compile(torch, call):
    compiled = torch.compile(call, fullgraph=True, backend="aot_eager")
    for margin in (0.3, 0.5):
        result = compiled(torch.tensor(FRONTS), torch.tensor(MASK), margin)
        assert_same(result, call(FRONTS, MASK, margin))


def test_vmap(jax, torch):
    assert_same(jax.vmap(shared)(FRONTS, MASK), own(FRONTS, MASK))
    assert_same(torch.vmap(shared)(torch.tensor(FRONTS), torch.tensor(MASK)), own(FRONTS, MASK))


@each_call
def test_dask(da, call):
    result = call(da.from_array(FRONTS, 3), MASK)
    assert_same(result.compute(), call(FRONTS, MASK))
    failing = call(da.full((4, 7, 3), np.inf, chunks=2), MASK)
    with pytest.raises(ValueError, match="no finite value"):
        failing.compute()


def test_float32_results_lie_beyond_and_stay_in_range(narrow_jax):
    front = narrow_jax.numpy.full((1, 2), 1e30)
    for way in (lambda f: f, narrow_jax.jit):
        assert (way(hvbatch.reference_point)(front) > front).all()
        assert way(lambda x: hvbatch.hypervolume_ratio(x, 2 * x[0], [0, 0]))(front) == 0.25
