"""Every function, by every route, gives the eager NumPy result."""

import numpy as np
import pytest
from calls import CALLS, arguments, assert_same, parts

from hvbatch._backends import tuning

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def jit(call, data, jax):
    return jax.jit(call)(*data)


def jit_with_constants(call, data, jax):
    fronts, ref, mask, queries = data
    return jax.jit(lambda m: call(fronts, ref, m, queries))(mask)


def jax_vmap(call, data, jax):
    return jax.vmap(call)(*data)


def jit_of_vmap(call, data, jax):
    moved = [np.moveaxis(array, 0, 1) for array in data]
    return jax.jit(jax.vmap(call, in_axes=1))(*moved)


def scan(call, data, jax):
    return jax.lax.scan(lambda _, step: (None, call(*step)), None, data)[1]


def _sharded(data, jax, mesh):
    layout = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec(("a", "b")))
    return [jax.device_put(array, layout) for array in data], layout


def _alike(result, layout):
    assert all(part.sharding.is_equivalent_to(layout, part.ndim) for part in parts(result))
    return result


def sharded(call, data, jax, mesh):
    data, layout = _sharded(data, jax, mesh)
    return _alike(call(*data), layout)


def sharded_jit(call, data, jax, mesh):
    data, layout = _sharded(data, jax, mesh)
    return _alike(jax.jit(call)(*data), layout)


def sharded_vmap(call, data, jax, mesh):
    data, layout = _sharded(data, jax, mesh)
    return _alike(jax.jit(jax.vmap(call))(*data), layout)


def shard_map(call, data, jax, mesh):
    data, layout = _sharded(data, jax, mesh)
    mapped = jax.shard_map(call, mesh=mesh, in_specs=layout.spec, out_specs=layout.spec)
    return _alike(jax.jit(mapped)(*data), layout)


def _compiled(call, torch, **options):
    return torch.compile(call, fullgraph=True, backend="aot_eager", **options)


def torch_compile(call, data, torch):
    return _compiled(call, torch)(*map(torch.tensor, data))


def torch_compile_any_shape(call, data, torch):
    compiled = _compiled(call, torch, dynamic=True)
    compiled(*map(torch.tensor, arguments(6, 9)))
    return compiled(*map(torch.tensor, data))


def torch_vmap(call, data, torch):
    return torch.vmap(call)(*map(torch.tensor, data))


def torch_compile_of_vmap(call, data, torch):
    return _compiled(torch.vmap(call), torch)(*map(torch.tensor, data))


def _replayed(record, data, torch):
    """Records on other values than it is asked about."""
    fronts, *others = map(torch.tensor, data)
    return record(fronts / 2, *others)(fronts, *others)


def make_fx(call, data, torch):
    from torch.fx.experimental.proxy_tensor import make_fx

    return _replayed(make_fx(call), data, torch)


def torch_jit_trace(call, data, torch):
    return _replayed(lambda *example: torch.jit.trace(call, example), data, torch)


def dask(call, data, da):
    result = call(*(da.from_array(array, 2 + k % 2) for k, array in enumerate(data)))
    assert all(isinstance(part, da.Array) for part in parts(result))
    computed = da.compute(*parts(result))
    assert [(a.shape, a.dtype) for a in computed] == [(a.shape, a.dtype) for a in parts(result)]
    return computed if isinstance(result, tuple) else computed[0]


def _as_list(data):
    """Each front stops at its last unmasked row; the last keeps all, to set the padded length."""
    fronts, _, mask, _ = data
    ends = [*(np.flatnonzero(flags).max(initial=-1) + 1 for flags in mask[:-1]), None]
    return [front[:end] for front, end in zip(fronts, ends, strict=True)]


def ragged(call, data, unpadded):
    return call(_as_list(data), *data[1:])


def ragged_tensors(call, data, unpadded, torch):
    return call([torch.tensor(front) for front in _as_list(data)], *data[1:])


def ragged_under_jit(call, data, unpadded, jax):
    return jax.jit(call)(_as_list(data), *data[1:])


def ragged_under_compile(call, data, torch):
    tensors = [torch.tensor(front) for front in _as_list(data)]
    return _compiled(call, torch)(tensors, *map(torch.tensor, data[1:]))


@pytest.fixture
def unpadded(monkeypatch):
    monkeypatch.setattr(tuning, "PADDING_MAX", 0)
    monkeypatch.setattr(tuning, "PADDING_FACTOR", 1)


# These hand the function one front at a time, which matters to a seed.
ONE_BY_ONE = [jax_vmap, jit_of_vmap, scan, torch_vmap, torch_compile_of_vmap]
QUICK = [jit, jax_vmap, torch_vmap, dask, ragged, ragged_tensors]
SLOW = [
    *(jit_with_constants, jit_of_vmap, scan, ragged_under_jit, make_fx, torch_jit_trace),
    *(torch_compile, torch_compile_any_shape, torch_compile_of_vmap),
    ragged_under_compile,
]
ROUTES = [*QUICK, *(pytest.param(route, marks=pytest.mark.slow) for route in SLOW)]


def check(name, route, request, is_one_by_one, **given):
    call, data = CALLS[name], arguments()
    data[2][0], data[2][1, 2:] = False, False  # an empty front and a short one
    expected = call(*data)
    if is_one_by_one and name.startswith("estimate"):
        expected = tuple(np.stack([call(*one) for one in zip(*data, strict=True)], axis=1))
    wanted = route.__code__.co_varnames[2 : route.__code__.co_argcount]
    fixtures = {key: given.get(key) or request.getfixturevalue(key) for key in wanted}
    assert_same(route(call, data, **fixtures), expected)


@pytest.mark.filterwarnings("ignore:.*trace")
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", CALLS)
def test_on_one_device(name, route, request):
    check(name, route, request, route in ONE_BY_ONE)


@pytest.mark.parametrize("route", [sharded, sharded_jit, sharded_vmap, shard_map])
@pytest.mark.parametrize("name", CALLS)
@pytest.mark.slow
def test_on_four_devices(name, route, request, mesh):
    check(name, route, request, route in (sharded_vmap, shard_map), mesh=mesh)


@pytest.mark.slow
def test_all_in_one_graph_through_inductor(torch):
    compiled = torch.compile(lambda *data: [call(*data) for call in CALLS.values()], fullgraph=True)
    for result, call in zip(compiled(*map(torch.tensor, arguments())), CALLS.values(), strict=True):
        assert_same(result, call(*arguments()))
