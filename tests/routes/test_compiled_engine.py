"""How calls reach the compiled engine: under each transformation, exported, sharded and eagerly."""

from functools import partial

import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch as hv
from hvbatch import instances
from hvbatch._routes import eager, short

FRONTS = instances.concave(6, 2, batch_shape=4, seed=0).astype(np.float32)
ACCELERATORS = ("tpu", "cuda", "rocm")
_SCORES = [hv.hypervolume, hv.contributions, hv.cumulative_hypervolume, hv.gradient]
CALLS = {
    **{function.__name__: partial(function, ref=1.1) for function in _SCORES},
    "improvement": lambda x, **o: hv.improvement(x, x / 2, 1.1, **o),
    "expected_improvement": lambda x, **o: hv.expected_improvement(x, x, 0.1, 1.1, **o),
    "is_nondominated": hv.is_nondominated,
    "pareto_rank": lambda x, **o: hv.pareto_rank(x, violation=x[..., 0] - 0.5, **o),
    "igd_plus": lambda x, **o: hv.igd_plus(x, x[0], **o),
    "add": partial(hv.select, k=3, ref=1.1),
    "drop": partial(hv.select, k=3, ref=1.1, method="drop", by_rank=True),
}


@pytest.fixture
def host_calls(monkeypatch):
    """Counts the calls that reach any other backend."""
    seen = []
    for module, name in ((eager, "run"), (short, "attempt_request")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, real=real: seen.append(1) or real(*a))
    return seen


@pytest.fixture
def export(narrow_jax):
    return pytest.importorskip("jax.export").export


@pytest.mark.parametrize("p", [3, 5])
@pytest.mark.parametrize("name", CALLS)
@pytest.mark.slow
def test_every_function_exports_to_accelerators(narrow_jax, export, name, p):
    fronts = narrow_jax.ShapeDtypeStruct((4, 6, p), np.float32)
    function = narrow_jax.jit(partial(CALLS[name], backend="array"))
    text = export(function, platforms=ACCELERATORS)(fronts).mlir_module()
    assert "callback" not in text and "f64" not in text


@pytest.mark.slow
def test_an_exported_function_marks_a_front_with_nan(narrow_jax, export):
    def scores(x):
        slopes = narrow_jax.grad(lambda x: hv.hypervolume(x, 1.1).sum())(x)
        return hv.hypervolume(x, 1.1), hv.is_nondominated(x), hv.pareto_rank(x), slopes

    fronts, others = FRONTS.copy(), [0, 2, 3]
    fronts[1, 3, 0] = np.nan
    volumes, flags, ranks, slopes = map(
        np.asarray, export(narrow_jax.jit(scores))(fronts).call(fronts)
    )
    assert np.isnan(volumes[1]) and not flags[1].any() and (ranks[1] == -1).all()
    assert_close(volumes[others], hv.hypervolume(FRONTS[others], 1.1), 1e-5)
    assert_close(slopes[others], hv.gradient(FRONTS[others], 1.1), 1e-5)
    assert flags[others].all() and not ranks[others].any()


def test_symbolic_shapes_are_refused(narrow_jax, export):
    fronts = narrow_jax.ShapeDtypeStruct(narrow_jax.export.symbolic_shape("b, 6, 2"), np.float32)
    with pytest.raises(TypeError, match="cannot be exported with symbolic shapes"):
        export(narrow_jax.jit(partial(hv.hypervolume, ref=1)))(fronts)


@pytest.mark.slow
def test_no_python_runs_under_jit_vmap_scan_and_grad(narrow_jax, host_calls):
    score = narrow_jax.vmap(
        narrow_jax.value_and_grad(partial(hv.hypervolume, backend="array"), (0, 1)), (0, None)
    )
    run = narrow_jax.jit(lambda x, ref: narrow_jax.lax.map(lambda rows: score(rows, ref), x))
    volumes, (by_points, by_ref) = run(FRONTS.reshape(2, 2, 6, 2), np.float32([1.25, 1.25]))
    assert_close(volumes.ravel(), oracles.volumes(FRONTS, 1.25), 1e-5)
    assert not host_calls
    slopes = hv.gradient(FRONTS, 1.25)
    assert_close(by_points.reshape(slopes.shape), slopes, 1e-5)
    assert_close(by_ref.reshape(4, 2), -slopes.sum(axis=1), 1e-5)

    fronts = FRONTS.reshape(2, 2, 6, 2).copy()
    fronts[1, 1, 4] = np.nan
    with pytest.raises(Exception, match="fronts: NaN in front 1, row 4"):
        np.asarray(run(fronts, np.float32([1.25, 1.25]))[0])


@pytest.mark.slow
def test_plain_calls_compile_once_and_raise_the_usual_errors(narrow_jax, host_calls):
    from hvbatch._routes.jax import program

    fronts, score = narrow_jax.numpy.asarray(FRONTS), partial(hv.hypervolume, backend="array")
    assert_close(score(fronts, 1.1), oracles.volumes(FRONTS, 1.1), 1e-5)
    compiled = program.run._cache_size()
    assert_close(score(-fronts, -1.3, maximize=True), oracles.volumes(FRONTS, 1.3), 1e-5)
    assert_close(narrow_jax.jit(lambda w: w * score(fronts, 1.3))(1), score(fronts, 1.3))
    assert program.run._cache_size() == compiled and not host_calls
    with pytest.raises(ValueError, match="fronts: NaN in front 2, row 1"):
        score(fronts.at[2, 1, 0].set(np.nan), 1.1)
    with pytest.warns(RuntimeWarning, match="outside the range of float32"):
        assert (score(fronts, 1.1e30) == np.inf).all()


@pytest.mark.slow
def test_invalid_candidates_and_too_many_boxes_are_refused(narrow_jax):
    mean = narrow_jax.numpy.asarray(FRONTS)
    ehvi = partial(hv.expected_improvement, mean[0], ref=1.1, backend="array")
    assert_close(ehvi(mean, 0.1), hv.expected_improvement(FRONTS[0], FRONTS, 0.1, 1.1), 1e-5)
    with pytest.raises(ValueError, match="std: a negative or infinite value"):
        ehvi(mean, -0.1)
    with pytest.raises(ValueError, match="mean: NaN in front 3, row 2"):
        ehvi(mean.at[3, 2, 1].set(np.nan), 0.1)
    with pytest.raises(ValueError, match="max_boxes"):
        ehvi(mean, 0.1, max_boxes=6)


@pytest.mark.slow
def test_traced_settings_and_empty_shapes(narrow_jax):
    flags = narrow_jax.jit(partial(hv.is_nondominated, backend="array"))
    fronts = oracles.tie_heavy(0, 2, 8, 2)
    for keep, maximize in ((True, [True, False]), (False, [False, False])):
        options = {"keep_duplicates": keep, "maximize": maximize}
        assert np.array_equal(flags(fronts, **options), hv.is_nondominated(fronts, **options))
    with pytest.raises(TypeError, match="max_boxes"):
        narrow_jax.jit(partial(hv.expected_improvement, backend="array"))(
            fronts, fronts, 1, 4, max_boxes=2.5
        )
    far = np.array([[1e39, 0.0]])
    assert narrow_jax.jit(partial(hv.igd, far, far, backend="array"))(mask=np.array([True])) == 0
    gains = narrow_jax.jit(lambda x, q: hv.improvement(x, q, 2, backend="array"))
    assert gains(np.zeros((2, 0, 1)), np.ones((1, 1))).tolist() == [[1], [1]]
    assert gains(np.zeros((0, 3, 1)), np.ones((4, 1))).shape == (0, 4)


@pytest.mark.slow
def test_each_device_compiles_its_own_share(jax, mesh, host_calls):
    fronts = instances.concave(6, 2, batch_shape=6, seed=0)
    refs = 1 + np.arange(6)[:, None] / [3, 7]
    layout = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("a"))
    score = partial(hv.hypervolume, ref=refs, backend="array")
    expected = [float(oracles.volume(*pair)) for pair in zip(fronts, refs, strict=True)]
    for function in (jax.jit(score), score):
        volumes = function(jax.device_put(fronts, layout))
        assert_close(np.asarray(volumes), expected)
        assert volumes.sharding.is_equivalent_to(layout, 1)
    assert not host_calls


@pytest.mark.parametrize(
    ("platform", "has_kernel", "is_compiled"),
    [
        ("cpu", False, False),
        ("tpu", False, True),
        ("rocm", False, True),
        ("cuda", False, True),
        ("cuda", True, False),
    ],
)
@pytest.mark.filterwarnings("ignore:hvbatch is not using its CUDA kernel")
def test_auto_takes_the_engine_where_no_kernel_serves(
    narrow_jax, monkeypatch, platform, has_kernel, is_compiled
):
    from hvbatch._backends.cuda import devices

    monkeypatch.setattr(devices, "find", lambda _: devices.Found(None if has_kernel else "no CuPy"))
    traced = narrow_jax.jit(partial(hv.hypervolume, ref=1.1)).trace(FRONTS)
    text = traced.lower(lowering_platforms=(platform,)).as_text()
    assert ("stablehlo.sort" in text) == is_compiled


def test_the_array_backend_runs_the_other_functions_in_numpy(narrow_jax):
    best = partial(hv.select, k=2, ref=1.1, method="exact")
    assert np.array_equal(narrow_jax.jit(partial(best, backend="array"))(FRONTS), best(FRONTS))


@pytest.mark.parametrize("has_buffers", [True, False])
def test_a_callback_sees_subnormal_numbers(narrow_jax, monkeypatch, has_buffers):
    if not has_buffers:
        monkeypatch.setattr("hvbatch._routes.jax.transport.buffer_callback", None)
    chain = (np.arange(300)[:, None] * np.full(3, 2.0**-149)).astype(np.float32)
    assert narrow_jax.jit(partial(hv.pareto_rank))(chain).tolist() == list(range(300))


def test_an_uncommitted_array_gives_an_uncommitted_result(narrow_jax):
    first, second = narrow_jax.devices("cpu")[:2]
    for fronts in (FRONTS, FRONTS.astype(np.int32), list(FRONTS)):
        loose = narrow_jax.tree.map(narrow_jax.numpy.asarray, fronts)
        assert not hv.hypervolume(loose, 1.0).committed
        volumes = hv.hypervolume(narrow_jax.device_put(fronts, second), 1.0)
        assert volumes.committed and volumes.devices() == {second} != {first}
