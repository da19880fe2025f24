import pytest
from engines import Engine, converter
from hypothesis import HealthCheck, settings

import hvbatch
from hvbatch._backends import native

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")

NATIVE = [f"native:{variant}" for variant in native.VARIANTS]
ON_GPU = [pytest.param(name, marks=pytest.mark.gpu) for name in ("cuda:cupy", "array:cupy")]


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


@pytest.fixture(params=[*NATIVE, "array:numpy", "array:strict-device1", "array:torch", *ON_GPU])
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
