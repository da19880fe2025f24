"""Results return to the library and device they came from."""

import array_api_compat as compat
import numpy as np
import oracles
import pytest
from engines import converter, on_host
from oracles import assert_close

import hvbatch

ON_GPU = [pytest.param(name, marks=pytest.mark.gpu) for name in ("cupy", "torch-cuda", "jax-cuda")]
LIBRARIES = ["numpy", "strict", "strict-device1", "torch", "jax", *ON_GPU]
FRONTS = oracles.tie_heavy(3, 2, 8, 3)
CALLS = {
    "hypervolume": lambda x, **o: hvbatch.hypervolume(x, 4, **o),
    "contributions": lambda x, **o: hvbatch.contributions(x, 4, ignore_dominated=True, **o),
    "cumulative": lambda x, **o: hvbatch.cumulative_hypervolume(x, 4, **o),
    "improvement": lambda x, **o: hvbatch.improvement(x, FRONTS - 1, 4, **o),
    "ehvi": lambda x, **o: hvbatch.expected_improvement(x, FRONTS, 0.5, 4, **o),
    "gradient": lambda x, **o: hvbatch.gradient(x, 4, **o),
    "select": lambda x, **o: hvbatch.select(x, 6, 4, method="drop", **o),
    "by rank": lambda x, **o: hvbatch.select(x[..., :2], 3, 4, method="exact", by_rank=True, **o),
    "ranks": lambda x, **o: hvbatch.pareto_rank(x, **o),
    "boxes": lambda x, **o: hvbatch.boxes(x, 4, **o).count,
    "bounds": lambda x, **o: hvbatch.local_upper_bounds(x, 4, **o).count,
    "estimate": lambda x, **o: hvbatch.estimate_hypervolume(x, 4, samples=64, seed=1, **o).value,
    "rtol": lambda x, **o: hvbatch.estimate_hypervolume(x, 4, rtol=0.01, seed=1, **o).value,
    "estimated shares": lambda x, **o: hvbatch.estimate_contributions(x, 4, **o).value,
    "archive": lambda x, **o: hvbatch.Archive(4, batch_shape=2, **o).add(x[:, :2, :]),
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("backend", ["auto", pytest.param("array", marks=pytest.mark.slow)])
def test_every_function_answers_in_kind(library, backend):
    fronts = converter(library)(FRONTS.astype(np.float32))
    # JAX compiles for seconds per function. tests/lockstep has the others.
    is_slow = library.startswith("jax") and backend == "array"
    for name in ("hypervolume", "boxes", "archive") if is_slow else CALLS:
        call, own = CALLS[name], name in ("estimate", "rtol") and backend  # each has its method
        result, expected = call(fronts, backend=backend), call(FRONTS, backend=own or "array")
        assert type(result) is type(fronts), name
        assert compat.device(result) == compat.device(fronts), name
        is_narrow = library.startswith("jax")
        assert is_narrow or on_host(result).dtype == expected.dtype, name
        assert_close(1.0 * on_host(result), 1.0 * expected, 1e-6 if is_narrow else 1e-12)
    assert float(hvbatch.hypervolume(fronts[0, ...], 4, backend=backend)) == oracles.volume(
        FRONTS[0], 4
    )


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_ragged_list_of_arrays(library):
    convert = converter(library)
    fronts = [FRONTS[0], FRONTS[1, :3]]
    values = hvbatch.hypervolume([convert(front) for front in fronts], convert(np.full(3, 4.0)))
    assert on_host(values).tolist() == oracles.volumes(fronts, 4)


@pytest.mark.parametrize("library", ["strict", "torch", "jax"])
def test_host_arrays_reach_the_kernel_without_a_copy(library, kernel, monkeypatch):
    from hvbatch._backends import native

    fronts, seen = converter(library)(FRONTS.astype(np.float32)), []
    for name in ("volumes", "direct_volumes"):
        own = getattr(native.kernel, name)
        monkeypatch.setattr(
            native.kernel,
            name,
            lambda arrays, *rest, own=own: seen.append(arrays[0]) or own(arrays, *rest),
        )
    hvbatch.hypervolume(fronts, 4)
    assert np.shares_memory(seen[0], np.from_dlpack(fronts))


@pytest.mark.parametrize("backend", ["auto", "array"])
def test_half_precision_tensors(backend):
    torch = pytest.importorskip("torch")
    for dtype in (torch.bfloat16, torch.float16, torch.uint8):
        values = hvbatch.hypervolume(torch.tensor(FRONTS).to(dtype), 4, backend=backend)
        assert values.dtype == torch.float64
        assert values.tolist() == oracles.volumes(FRONTS, 4)


def test_jax_keeps_float64_when_it_has_it_and_warns_when_it_matters():
    jax = pytest.importorskip("jax")
    with jax.enable_x64(True):
        assert float(hvbatch.hypervolume(jax.numpy.zeros((1, 10)), 2.0**-20)) == 2.0**-200
    with pytest.warns(RuntimeWarning, match="jax_enable_x64"):
        hvbatch.hypervolume(jax.numpy.zeros((1, 10)), 2.0**-20)


@pytest.mark.parametrize("dtype", ["float32", "int64"])
def test_a_scored_tensor_can_still_be_resized(dtype):
    torch = pytest.importorskip("torch")
    fronts, mask = torch.tensor(FRONTS[0].astype(dtype)), torch.ones(8, dtype=torch.bool)
    assert hvbatch.hypervolume(fronts, 4, mask=mask).item() == oracles.volume(FRONTS[0], 4)
    assert (fronts.resize_(80, 3).shape, mask.resize_(800).shape) == ((80, 3), (800,))


def test_a_lazily_negated_tensor_keeps_its_sign():
    torch = pytest.importorskip("torch")
    negated = torch.complex(torch.zeros(8, 3), -torch.tensor(FRONTS[0]).float()).conj().imag
    assert negated.is_neg()
    assert hvbatch.hypervolume(negated, 4).item() == oracles.volume(FRONTS[0], 4)


def test_an_mlx_array_is_read_as_numpy():
    mx = pytest.importorskip("mlx.core")
    fronts = mx.array(FRONTS.astype(np.float32))
    for given in (fronts, list(fronts), fronts.astype(mx.bfloat16)):
        volumes = hvbatch.hypervolume(given, mx.array([4, 4, 4]), mask=mx.ones(8, mx.bool_))
        assert volumes.tolist() == oracles.volumes(FRONTS, 4)
