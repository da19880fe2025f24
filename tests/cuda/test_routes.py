"""JAX and PyTorch programs with data on a device."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from emulator import ForeignArray

import hvbatch

FRONTS = oracles.tie_heavy(0, 2, 10, 4)


@pytest.fixture
def transport():
    pytest.importorskip("jax.experimental.buffer_callback")
    from hvbatch._routes.jax import transport

    return transport


def test_jit_takes_the_buffers_where_it_can(emulate, transport):
    import jax

    def lowered(platform, **options):
        traced = jax.jit(partial(hvbatch.hypervolume, ref=4, **options)).trace(FRONTS)
        return traced.lower(lowering_platforms=(platform,)).as_text()

    cupy = emulate()
    assert "xla_buffer_python_cpu_callback" in lowered("cpu")
    assert "xla_buffer_python_gpu_callback" in lowered("cuda")
    assert transport.choose(["cuda"], "native") is transport.through_host
    assert transport.choose(["tpu"], "auto") is transport.through_host
    assert cupy.kernels


@pytest.mark.slow
def test_a_callback_works_in_place_on_the_given_stream(emulate, transport, monkeypatch):
    import jax

    cupy, seen = emulate(), []
    cupy.local.stream = 5  # the user's own

    def record(callback, types):
        seen.append((callback, types))
        return lambda *_: [jax.numpy.zeros(one.shape, one.dtype) for one in types]

    monkeypatch.setattr(transport, "buffer_callback", record)
    fronts = FRONTS.astype(np.float32)
    for function in (partial(hvbatch.select, k=3, ref=4), partial(hvbatch.hypervolume, ref=4)):
        jax.jit(function).lower(fronts)
        callback, (wanted,) = seen.pop()
        out = np.empty(wanted.shape, wanted.dtype)
        for _ in range(2):  # the first use has its check
            cupy.reset_counts()
            callback(SimpleNamespace(stream=77), [ForeignArray(out, 1)], ForeignArray(fronts, 1))
        assert np.array_equal(out, function(fronts))
        assert cupy.kernels and cupy.waits <= 2 and cupy.streams == {77}
        assert cupy.cuda.get_current_stream().ptr == 5


@pytest.mark.gpu
def test_jit_on_a_real_device():
    jax = pytest.importorskip("jax")
    if jax.default_backend() != "gpu":
        pytest.skip("JAX has no CUDA device")
    values = jax.jit(lambda x: hvbatch.hypervolume(x + 1, 5))(FRONTS)
    assert values.tolist() == oracles.volumes(FRONTS, 4)


def test_operators_stay_out_of_cuda_graphs():
    torch = pytest.importorskip("torch")
    if not hasattr(torch.Tag, "cudagraph_unsafe"):
        pytest.skip("this PyTorch has no such tag")
    torch.vmap(lambda front: hvbatch.select(front, 1, 4))(torch.tensor(FRONTS))
    assert torch.Tag.cudagraph_unsafe in torch.ops.hvbatch.select.default.tags
