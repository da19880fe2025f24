"""Other releases and devices of PyTorch and JAX, as far as those at hand can pose as them."""

import os
import subprocess
import sys
from pathlib import Path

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


WITHOUT = {
    "buffers": "sys.modules['jax.experimental.buffer_callback'] = None",
    "meshes": "del jax.sharding.use_abstract_mesh",
    "primitives": "sys.modules['jax.extend.core'] = None",
}


@pytest.mark.parametrize("missing", WITHOUT)
@pytest.mark.slow
def test_jax_may_lose_a_name_that_it_does_not_promise(narrow_jax, missing):
    if not hasattr(narrow_jax, "set_mesh"):
        pytest.skip("this JAX is too old to pose as a later one")
    code = f"""
import sys, jax, numpy as np, hvbatch
{WITHOUT[missing]}
mesh = jax.sharding.Mesh(jax.devices("cpu"), ("a",))
fronts = jax.device_put(np.array([{TWO}] * 4), jax.NamedSharding(mesh, jax.P("a")))
volumes, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda x: hvbatch.hypervolume(x, 4))))(fronts)
print(volumes.tolist(), slopes[3].tolist())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == f"{[5.0] * 4} [[-1.0, -2.0], [-2.0, -1.0]]", done.stderr


@pytest.mark.slow
def test_so_may_pytorch(torch, monkeypatch):
    from torch.fx.experimental.proxy_tensor import make_fx

    class Emptied:
        """What hvbatch sees of a module whose names have all gone."""

    modules = {**sys.modules, "torch.fx.experimental.proxy_tensor": Emptied}
    modules["torch._subclasses.fake_tensor"] = Emptied
    monkeypatch.setattr("hvbatch._core.tracing.sys", type("sys", (), {"modules": modules}))
    graph = make_fx(lambda x: hvbatch.hypervolume(x, 4))(torch.zeros(2, 2))
    monkeypatch.delattr(torch.jit, "is_tracing")
    points = torch.tensor(TWO, requires_grad=True)
    (volume := graph(points)).backward()
    assert (volume, points.grad.tolist()) == (5, [[-1, -2], [-2, -1]])
    assert hvbatch.contributions(points, 4).tolist() == [2, 2]
    assert hvbatch.boxes(points, 4).count == 2
    assert torch.vmap(lambda x: hvbatch.hypervolume(x, 4))(points[None]) == 5


@pytest.mark.slow
def test_a_device_without_float64(torch):
    if not hasattr(torch.utils.backend_registration, "_setup_privateuseone_for_python_backend"):
        pytest.skip("this PyTorch cannot make a device in Python")
    tests = Path(__file__).with_name("narrow_device.py")
    command, environment = [sys.executable, "-m", "pytest", "-q", tests], os.environ.copy()
    environment["PYTEST_ADDOPTS"] = ""
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
