"""A PyTorch device that, like Apple's, has no float64 and mixes with no other.

It changes PyTorch for the whole process, so test_versions.py runs this file in one of its own.
"""

import numpy as np
import pytest
import torch
from calls import CALLS, arguments, parts
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

import hvbatch
from hvbatch._routes.torch import devices, operators

_setup_privateuseone_for_python_backend("pocket")
DEVICE, aten = torch.device("pocket", 0), torch.ops.aten
devices.WITHOUT_FLOAT64 = (DEVICE.type,)
TWO = [[1.0, 3.0], [3.0, 1.0]]


class Narrow(torch.Tensor):
    @staticmethod
    def __new__(cls, values):
        if values.dtype == torch.float64:
            raise TypeError("this device has no float64")
        tensor = cls._make_wrapper_subclass(
            cls, values.shape, values.stride(), dtype=values.dtype, device=DEVICE
        )
        tensor.held = values
        return tensor

    def numpy(self, force=False):
        return self.held.numpy(force=force)

    @classmethod
    def __torch_dispatch__(cls, function, types, args=(), kwargs=None):
        kwargs = dict(kwargs or {})
        if function.namespace == "hvbatch":
            return function.redispatch(torch.DispatchKeySet(torch.DispatchKey.CPU), *args, **kwargs)
        on_host = [x for x in tree_leaves(args) if type(x) is torch.Tensor and x.ndim]
        assert not on_host or function is aten.copy_.default, f"{function} mixes devices"
        stays = kwargs.pop("device", DEVICE) != devices.HOST
        result = function(*tree_map(lambda x: getattr(x, "held", x), args), **kwargs)
        if function is aten.copy_.default:
            return args[0]
        return tree_map(lambda x: Narrow(x) if stays and torch.is_tensor(x) else x, result)


def _empty(size, *_, dtype=None, **__):
    return Narrow(torch.empty(size, dtype=dtype))


FACTORIES = torch.library.Library("aten", "IMPL")
for name in ("empty.memory_format", "empty_strided"):
    FACTORIES.impl(name, _empty, "PrivateUse1")

# Digits that float32 would lose.
REF = np.array([3 + 2.0**-40, 3 + 2.0**-39])
VOLUME = 2 * (2.0**-40 + 2.0**-39)


def on_device(values):
    tensor = torch.tensor(values)
    return Narrow(tensor.float() if tensor.dtype == torch.float64 else tensor)


@pytest.fixture(params=["plain", "operator"])
def route(request, monkeypatch):
    """The second runs the code that torch.compile would read."""
    if request.param == "operator":
        monkeypatch.setattr("hvbatch._core.tracing.is_compiling", lambda: True)


@pytest.mark.parametrize("name", CALLS)
def test_results_have_the_devices_widest_types(name, monkeypatch):
    fronts, ref, mask, queries = arguments()
    fronts = fronts.astype(np.float32)
    expected, promised = parts(CALLS[name](fronts, ref, mask, queries)), []

    def apply(operation, values):
        promised.extend(parts(operators._placeholders(operation, *values)))
        return parts(operators._compute(operation, *values))

    plain = parts(CALLS[name](on_device(fronts), ref, mask, queries))
    monkeypatch.setattr("hvbatch._core.tracing.is_compiling", lambda: True)
    monkeypatch.setattr("hvbatch._routes.torch.rules.apply", apply)
    traced = parts(CALLS[name](on_device(fronts), ref, mask, queries))
    for wide, *results in zip(expected, plain, traced, promised, strict=True):
        narrow = wide.astype(np.float32) if wide.dtype == np.float64 else wide
        assert {(x.device, x.numpy().dtype) for x in results} == {(DEVICE, narrow.dtype)}
        assert all(np.array_equal(x.numpy(), narrow) for x in results[:2])


@pytest.mark.parametrize("form", [np.array, torch.tensor, lambda ref: ref.tolist()])
def test_a_float64_ref_keeps_its_digits(route, form):
    points = on_device(TWO).requires_grad_()
    (volume := hvbatch.hypervolume(points, form(REF))).backward()
    assert (volume.device, volume.held.item()) == (DEVICE, VOLUME)
    assert points.grad.held.tolist() == hvbatch.gradient(TWO, REF).astype(np.float32).tolist()


def test_a_float64_ref_on_the_host_gets_its_derivative_there(route):
    ref = torch.tensor([4.0, 5.0], dtype=torch.float64, requires_grad=True)
    hvbatch.hypervolume(on_device(TWO), ref).backward()
    assert (ref.grad.dtype, ref.grad.tolist()) == (torch.float64, [4, 3])
    with torch.autograd.forward_ad.dual_level():
        dual = torch.autograd.forward_ad.make_dual(ref.detach(), torch.ones_like(ref))
        volume = hvbatch.hypervolume(on_device(TWO), dual)
        assert torch.autograd.forward_ad.unpack_dual(volume).tangent.held == 7


def test_queries_on_the_device_bring_the_result_there(route):
    candidates = on_device([[2.0, 2.0]]).requires_grad_()
    gain = hvbatch.improvement(np.array(TWO), candidates, 4, differentiable=True)
    gain.sum().backward()
    assert (gain.held.tolist(), candidates.grad.held.tolist()) == ([1], [[-1, -1]])


def test_a_list_may_mix_numbers_and_tensors(route):
    ref = [on_device(4.0).requires_grad_(), 5.0]
    hvbatch.hypervolume(on_device(TWO), ref).backward()
    assert ref[0].grad.held == 4
