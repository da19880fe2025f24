import pytest

from hvbatch._core import tracing


def _able_to_trace(name):
    library = pytest.importorskip(name)
    if not tracing.can_trace(name):
        pytest.skip(tracing.too_old(name))
    return library


@pytest.fixture
def torch():
    library = _able_to_trace("torch")
    yield library
    library.compiler.reset()


@pytest.fixture
def narrow_jax():
    return _able_to_trace("jax")


@pytest.fixture
def jax(narrow_jax):
    """In 64 bits, for this thread only."""
    library = narrow_jax
    experimental = pytest.importorskip("jax.experimental")
    with (library if hasattr(library, "enable_x64") else experimental).enable_x64(True):
        yield library


@pytest.fixture(params=["Auto", "Explicit"])
def mesh(request, jax):
    if not hasattr(jax, "set_mesh"):
        pytest.skip("this JAX has no jax.set_mesh")
    kind = getattr(jax.sharding.AxisType, request.param)
    return jax.make_mesh((2, 2), ("a", "b"), axis_types=(kind, kind), devices=jax.devices("cpu"))


@pytest.fixture
def da():
    return pytest.importorskip("dask.array")
