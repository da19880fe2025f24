import numpy as np
import pytest
from calls import BOOLEAN, CALLS, NOT_DIFFERENTIABLE, arguments, assert_same, parts
from oracles import assert_close

import hvbatch
from hvbatch import instances

FRONTS = instances.concave(6, 3, batch_shape=2, seed=0)
TWO = [[1.0, 3.0], [3.0, 1.0]]


def test_check_grads(jax):
    from jax.test_util import check_grads

    def score(points, ref):
        return hvbatch.hypervolume(jax.numpy.asarray(points), ref, maximize=[False, True, False])

    check_grads(score, (FRONTS, np.array([1.1, -0.1, 1.3])), order=1, eps=1e-6)


def test_jit_vmap_and_grad_in_32_bits(narrow_jax):
    def score(points, mask):
        return hvbatch.hypervolume(points, 1.1, mask=mask)

    mask = np.arange(12).reshape(2, 6) % 5 > 0
    values, slopes = narrow_jax.jit(narrow_jax.vmap(narrow_jax.value_and_grad(score)))(FRONTS, mask)
    assert_close(values, hvbatch.hypervolume(FRONTS, 1.1, mask=mask), 1e-6)
    assert_close(slopes, hvbatch.gradient(FRONTS, 1.1, mask=mask), 1e-4)


def test_32_bits_round_neither_constants_nor_integers(narrow_jax):
    jit, ones = narrow_jax.jit, np.ones((1, 2), np.float32)
    assert_close(jit(lambda x: hvbatch.hypervolume(x, [1 + 2**-40, 2]))(ones), 2**-40)
    gain = jit(lambda x: hvbatch.improvement(x, [[1 - 2**-40, 1]], 2))(ones)
    assert_close(gain, [2**-40])
    large = np.array([[2**24 + 1, 0]], np.int32)
    assert jit(lambda x: hvbatch.hypervolume(x, [2**24 + 2, 1]))(large) == 1
    assert jit(lambda *x: hvbatch.hypervolume(x, [2**24 + 2, 1]))(large, ones).tolist() == [1, 0]
    assert jit(lambda x: hvbatch.hypervolume(x.astype("bfloat16"), 4))(np.array(TWO)) == 5


def test_constants_inside_a_trace(jax):
    front = jax.numpy.array(TWO, "bfloat16")
    fronts = [front, front[:1]]
    assert jax.jit(lambda w: w * hvbatch.hypervolume(fronts, 4))(2).tolist() == [10, 6]
    assert jax.jit(lambda w: w * hvbatch.boxes(front, 4).count)(2) == 4


@pytest.mark.parametrize("has_buffers", [True, False])
def test_64_bits_reach_a_callback_on_another_thread(jax, monkeypatch, has_buffers):
    if not has_buffers:
        monkeypatch.setattr("hvbatch._routes.jax.transport.buffer_callback", None)
    fronts = instances.concave(50, 2, batch_shape=2000, seed=0)
    values = jax.jit(lambda x: hvbatch.hypervolume(x @ np.eye(2), 1))(fronts)
    assert_close(values, hvbatch.hypervolume(fronts, 1), 1e-14)


def test_errors_come_while_tracing_or_name_the_front(jax):
    with pytest.raises(ValueError, match="ref: expected a scalar or shape"):
        jax.jit(lambda x: hvbatch.hypervolume(x, [1, 1]))(FRONTS)
    with pytest.raises(ValueError, match="method: expected one of"):
        jax.jit(lambda x: hvbatch.select(x, 1, 1, method="best"))(FRONTS)
    with pytest.raises(ValueError, match="NaN in front 1, row 0"):
        jax.vmap(lambda x: hvbatch.hypervolume(x, 1))(np.array([[[0, 0]], [[0, np.nan]]]))


def test_settings_can_be_traced(jax):
    assert_same(jax.jit(hvbatch.select)(FRONTS, 2, 1.0), hvbatch.select(FRONTS, 2, 1))
    sizes = jax.vmap(lambda k: hvbatch.select(FRONTS, k, 1).sum(-1))(np.arange(3))
    assert sizes.tolist() == [[0, 0], [1, 1], [2, 2]]
    assert jax.jit(hvbatch.hypervolume)(TWO, [0, 4], maximize=[True, False]) == 9


def test_random_numbers_are_not_frozen(jax):
    def estimate(fronts, seed=None):
        return hvbatch.estimate_hypervolume(fronts, 1, samples=8, seed=seed).value

    jitted, fronts = jax.jit(estimate), instances.concave(30, 10, batch_shape=2, seed=0)
    assert (jitted(fronts) != jitted(fronts)).all()
    for seed in (3, jax.random.key(3)):
        assert_same(jitted(fronts, seed), estimate(fronts, seed))
    with pytest.raises(TypeError, match="cannot advance a Generator"):
        jax.jit(lambda x: estimate(x, np.random.default_rng(0)))(FRONTS)


@pytest.mark.parametrize("name", NOT_DIFFERENTIABLE)
def test_a_missing_derivative_is_an_error(jax, name):
    fronts, *others = arguments()

    def total(x):
        return parts(CALLS[name](x, *others))[0].sum()

    for function in (total, jax.jit(total)):
        with pytest.raises(TypeError, match="is not differentiable"):
            jax.grad(function)(fronts)
    slope = jax.grad(lambda y: y * jax.jit(total)(jax.lax.stop_gradient(y * fronts)))(1.0)
    assert_close(slope, total(fronts))


def test_second_derivatives_are_refused(jax):
    with pytest.raises(NotImplementedError, match="only once"):
        jax.hessian(lambda x: hvbatch.hypervolume(x, 1.1))(FRONTS[0])


@pytest.mark.parametrize("name", BOOLEAN)
def test_flags_pass_through_differentiation(jax, name):
    fronts, *others = arguments()
    slopes = jax.grad(lambda x: jax.numpy.where(CALLS[name](x, *others), x[..., 0], 0).sum())(
        fronts
    )
    assert_same(slopes[..., 0] == 1, CALLS[name](fronts, *others))


@pytest.mark.slow
def test_derivatives_through_scan_lists_and_masked_nan(jax):
    def total(points):
        return jax.lax.scan(lambda t, x: (t + hvbatch.hypervolume(x, 1.1), None), 0.0, points)[0]

    assert_close(jax.grad(total)(FRONTS), hvbatch.gradient(FRONTS, 1.1))
    assert jax.grad(lambda r: hvbatch.hypervolume(np.array(TWO), [r, 4]))(4.0) == 3
    points, mask = np.array([*TWO, [np.nan] * 2]), np.array([True, True, False])
    assert jax.jvp(lambda x: hvbatch.hypervolume(x, 4, mask=mask), (points,), (points,))[1] == -14


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda x: hvbatch.boxes(x, 4), "depends on the data"),
        (lambda x: hvbatch.local_upper_bounds(x, 4), "depends on the data"),
        (lambda x: hvbatch.Archive(4).add(x), "keeps its points"),
    ],
)
def test_what_cannot_be_traced_says_why(jax, call, reason):
    with pytest.raises(TypeError, match=f"traced JAX value.*{reason}"):
        jax.jit(call)(np.array(TWO))


def spread(jax, mesh, array, *splits):
    layout = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec(*splits))
    return jax.device_put(array, layout)


def assert_spread(jax, mesh, result, expected, *splits):
    assert_close(np.asarray(result), expected)
    assert result.sharding.is_equivalent_to(
        spread(jax, mesh, expected, *splits).sharding, result.ndim
    )


@pytest.mark.parametrize("wrapper", ["shard_map", "jit of shard_map", "jit", "none"])
@pytest.mark.slow
def test_sharded_gradients(jax, mesh, wrapper):
    spec, slopes = jax.sharding.PartitionSpec, hvbatch.gradient(FRONTS, 1.1)
    score = hvbatch.hypervolume
    if "shard_map" in wrapper:
        score = jax.shard_map(score, mesh=mesh, in_specs=(spec("a"), spec()), out_specs=spec("a"))
    gradients = jax.grad(lambda x, r: score(x, r).sum(), (0, 1))
    points, ref = spread(jax, mesh, FRONTS, "a"), spread(jax, mesh, np.full(3, 1.1))
    with jax.set_mesh(mesh):
        by_points, by_ref = (jax.jit(gradients) if "jit" in wrapper else gradients)(points, ref)
    assert_spread(jax, mesh, by_points, slopes, "a")
    assert_close(by_ref, -slopes.sum(axis=(0, 1)))


@pytest.mark.parametrize("is_jitted", [False, True])
@pytest.mark.slow
def test_points_and_queries_may_be_the_sharded_axis(jax, mesh, is_jitted):
    wrap = jax.jit if is_jitted else lambda function: function
    shares = wrap(lambda x: hvbatch.contributions(x, [[1.1] * 3, [1.2] * 3]))
    assert_spread(jax, mesh, shares(spread(jax, mesh, FRONTS, "b", "a")), shares(FRONTS), "b", "a")
    gains, candidates = wrap(lambda x, q: hvbatch.improvement(x, q, 1)), 0.9 * FRONTS[1]
    result = gains(spread(jax, mesh, FRONTS[0]), spread(jax, mesh, candidates, "a"))
    assert_spread(jax, mesh, result, gains(FRONTS[0], candidates), "a")


def test_boxes_and_archives_stay_sharded(jax, mesh):
    points, archive = spread(jax, mesh, FRONTS, "a"), hvbatch.Archive(1, batch_shape=2)
    for ours, theirs in zip(hvbatch.boxes(points, 1), hvbatch.boxes(FRONTS, 1), strict=True):
        assert_spread(jax, mesh, ours, theirs, "a")
    assert_spread(jax, mesh, archive.add(points), hvbatch.hypervolume(FRONTS, 1), "a")
    assert_spread(jax, mesh, archive.front.points, FRONTS, "a")


def test_shardings_given_to_jit(jax, mesh):
    layout = spread(jax, mesh, FRONTS, "a").sharding
    score = jax.jit(lambda x: hvbatch.hypervolume(x, 1), in_shardings=layout)
    assert_spread(jax, mesh, score(FRONTS), hvbatch.hypervolume(FRONTS, 1), "a")


@pytest.mark.parametrize("splits", [[("a", "b")], ["b"], ["b", "a"], [None, "a"], []])
@pytest.mark.slow
def test_an_even_batch_comes_back_sharded_as_it_came(jax, mesh, splits):
    fronts = instances.concave(6, 3, batch_shape=8, seed=0)
    shares = jax.jit(lambda x: hvbatch.contributions(x, 1))(spread(jax, mesh, fronts, *splits))
    assert_spread(jax, mesh, shares, hvbatch.contributions(fronts, 1), *splits)


@pytest.mark.parametrize("count", [8, 4, 0])
def test_a_plain_mesh_on_any_version(jax, count):
    mesh = jax.sharding.Mesh(jax.devices("cpu"), ("a",))
    fronts = instances.concave(6, 3, batch_shape=count, seed=0)
    score, points = jax.jit(lambda x: hvbatch.hypervolume(x, 1.1)), spread(jax, mesh, fronts, "a")
    slopes = jax.jit(jax.grad(lambda x: score(x).sum()))(points)
    assert_close(score(points), hvbatch.hypervolume(fronts, 1.1))
    assert_close(slopes, hvbatch.gradient(fronts, 1.1))
    if hasattr(jax, "set_mesh") and count:
        assert slopes.sharding.is_equivalent_to(points.sharding, 3)
        assert "all-gather" not in score.lower(points).compile().as_text()
