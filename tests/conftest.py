import os
import sys
from pathlib import Path

import emulator
import programs
import pytest
from engines import Engine, converter
from hypothesis import HealthCheck, settings

import hvbatch
from hvbatch._backends import native
from hvbatch._cli import main

# JAX reads this when it starts, and the tests of sharding need several devices.
os.environ["XLA_FLAGS"] = f"{os.getenv('XLA_FLAGS', '')} --xla_force_host_platform_device_count=4"

# Helpers that import optional libraries. Importing the first also changes PyTorch.
collect_ignore = ["routes/narrow_device.py", "cuda/sass.py", "operation_counts.py"]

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
    parser.addoption("--exhaustive", action="store_true", help="also run those too long for CI")
    parser.addoption(
        "--emulate-gpu", action="store_true", help="run the cuda:cupy engine on the CPU harness"
    )
    parser.addoption("--sanitizer", help="for every run of the CUDA harness; see programs.build")


def pytest_configure(config):
    config.addinivalue_line("markers", "gpu: needs a CUDA device")
    config.addinivalue_line("markers", "slow: runs only with --all")
    config.addinivalue_line("markers", "exhaustive: runs only with --exhaustive")


def pytest_collection_modifyitems(config, items):
    options = {"slow": "--all", "exhaustive": "--exhaustive"}
    unwanted = [mark for mark, option in options.items() if not config.getoption(option)]
    left_out = {item for item in items if any(map(item.get_closest_marker, unwanted))}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


def pytest_runtest_setup(item):
    is_emulated = item.config.getoption("--emulate-gpu") and "cuda:cupy" in item.name
    if (
        item.get_closest_marker("gpu")
        and not is_emulated
        and "cuda" not in hvbatch.available_backends()
    ):
        pytest.skip("no CUDA device")


@pytest.fixture
def emulate(request, tmp_path_factory, monkeypatch):
    """Puts emulated GPUs in the machine, and returns their CuPy."""
    if programs.COMPILER is None or sys.platform != "linux":
        pytest.skip("the harness needs g++ on Linux")
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder  # shared by workers

    def install(hands_over=False, **options):
        if not hands_over:  # the CPU would take the small batches of most tests
            monkeypatch.setattr("hvbatch._backends.cuda.backend.CudaBackend._may_use_cpu", False)
        options.setdefault("sanitizer", request.config.getoption("--sanitizer"))
        return emulator.install(monkeypatch, emulator.EmulatedCupy(folder, **options))

    return install


def _engine(request, monkeypatch):
    backend, library = request.param.split(":")
    if backend == "cuda" and request.config.getoption("--emulate-gpu"):
        return Engine(backend, request.getfixturevalue("emulate")().asarray)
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
    """Every backend and instruction set. JAX compiles per shape, so lockstep/ has it."""
    return _engine(request, monkeypatch)


@pytest.fixture(params=[*NATIVE, "array:numpy", *ON_GPU])
def fast_engine(request, monkeypatch):
    """For larger inputs."""
    return _engine(request, monkeypatch)


@pytest.fixture(params=NATIVE)
def kernel(request, monkeypatch):
    return _engine(request, monkeypatch)


@pytest.fixture
def moocore():
    return pytest.importorskip("moocore")


@pytest.fixture
def read(tmp_path):
    """read_fronts, from a file's content to lists."""

    def read(content, name="data.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [front.tolist() for front in hvbatch.read_fronts(path, **options)]

    return read


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The command line, in a folder with two small files. Gives its output and its errors."""
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text("1 3\n3 1\n\n2 2\n")
    Path("b.csv").write_text("run,cost,mass\n=1+1,1,3\n007,2,2\n=1+1,3,1\n")

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return out, err

    return run
