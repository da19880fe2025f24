"""Old releases of PyTorch and JAX, as far as a new one can pose as them."""

import numpy as np
import pytest
from calls import CALLS, arguments, assert_same

import hvbatch

TWO = [[1.0, 3.0], [3.0, 1.0]]


def test_old_pytorch_runs_plain_calls_and_refuses_to_trace(monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.delattr(torch.func, "debug_unwrap", raising=False)
    monkeypatch.setattr(torch, "__version__", "2.3.1+cpu")
    for call in CALLS.values():
        assert_same(call(*map(torch.tensor, arguments())), call(*arguments()))
    with pytest.raises(RuntimeError, match=r"needs PyTorch 2\.5 or later, and this is 2\.3\.1"):
        torch.vmap(lambda x: hvbatch.hypervolume(x, 4))(torch.tensor([TWO]))


def test_plain_autograd_needs_no_tracing():
    torch = pytest.importorskip("torch")
    points = torch.tensor(TWO, requires_grad=True)
    hvbatch.hypervolume(points, 4).backward()
    assert points.grad.tolist() == [[-1, -2], [-2, -1]]


@pytest.mark.slow
def test_old_jax_runs_plain_calls_and_refuses_to_trace(monkeypatch):
    jax = pytest.importorskip("jax")
    if hasattr(jax, "enable_x64"):
        monkeypatch.setitem(vars(jax.experimental), "enable_x64", jax.enable_x64)
        monkeypatch.delattr(jax, "enable_x64")
    monkeypatch.setattr(jax, "__version__", "0.4.30")
    for backend in ("auto", "array"):
        assert hvbatch.hypervolume(jax.numpy.array(TWO), 4, backend=backend) == 5
    with pytest.raises(RuntimeError, match=r"needs JAX 0\.4\.35 or later"):
        jax.jit(lambda x: hvbatch.hypervolume(x, 4))(np.array(TWO))
