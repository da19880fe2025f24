import os

import pytest
from engines import Engine, converter
from hypothesis import HealthCheck, settings

import hvbatch
from hvbatch._backends import native

# JAX reads this when it starts, and the tests of sharding need several devices.
os.environ["XLA_FLAGS"] = f"{os.getenv('XLA_FLAGS', '')} --xla_force_host_platform_device_count=4"

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")


def _slow(*names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names]


BEST = native.variant or "baseline"
NATIVE = [f"native:{BEST}", *_slow(*(f"native:{v}" for v in native.VARIANTS if v != BEST))]
ON_GPU = [pytest.param(name, marks=pytest.mark.gpu) for name in ("cuda:cupy", "array:cupy")]


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests marked slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "gpu: needs a CUDA device")
    config.addinivalue_line("markers", "slow: runs only with --all")


def pytest_collection_modifyitems(config, items):
    slow = [] if config.getoption("--all") else [i for i in items if i.get_closest_marker("slow")]
    config.hook.pytest_deselected(items=slow)
    left_out = set(slow)
    items[:] = [item for item in items if item not in left_out]


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and "cuda" not in hvbatch.available_backends():
        pytest.skip("no CUDA device")


def _engine(name, monkeypatch):
    backend, library = name.split(":")
    if backend != "native":
        return Engine(backend, converter(library))
    if native.obstacle or library not in native.usable_variants():
        pytest.skip(native.obstacle or f"this processor cannot run {library}")
    monkeypatch.setattr(native, "kernel", native.load(library))
    return Engine(backend, converter("numpy"))


@pytest.fixture(
    params=[*NATIVE, "array:numpy", *_slow("array:strict-device1", "array:torch"), *ON_GPU]
)
def engine(request, monkeypatch):
    """Every backend and instruction set. JAX compiles per shape, so test_libraries.py has it."""
    return _engine(request.param, monkeypatch)


@pytest.fixture(params=[*NATIVE, "array:numpy", *ON_GPU])
def fast_engine(request, monkeypatch):
    """For larger inputs."""
    return _engine(request.param, monkeypatch)


@pytest.fixture(params=NATIVE)
def kernel(request, monkeypatch):
    return _engine(request.param, monkeypatch)


@pytest.fixture
def moocore():
    return pytest.importorskip("moocore")
