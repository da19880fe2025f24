import sys

import numpy as np
import pytest
from emulator import COMPILER, EmulatedCupy
from engines import Engine, converter

from hvbatch._backends import choice, tuning
from hvbatch._backends.cuda import devices


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    return tmp_path_factory.mktemp("harness")


@pytest.fixture
def emulate(programs, monkeypatch):
    """Puts an emulated GPU in the machine, and returns its CuPy."""
    if COMPILER is None or sys.platform != "linux":
        pytest.skip("the harness needs g++ on Linux")
    monkeypatch.setattr(choice, "_warned", set())
    monkeypatch.setattr(tuning, "CUDA_BLOCKS_PER_MULTIPROCESSOR", 3)

    def install(**options):
        cupy = EmulatedCupy(programs, **options)
        monkeypatch.setattr(devices, "_cupy", lambda: (cupy, None))
        devices._checked.cache_clear()
        return cupy

    yield install
    devices._checked.cache_clear()


@pytest.fixture(params=["emulated", pytest.param("gpu", marks=pytest.mark.gpu)])
def cuda(request):
    if request.param == "gpu":
        return Engine("cuda", converter("cupy"))
    request.getfixturevalue("emulate")()
    return Engine("cuda", np.asarray)
