import pytest
from engines import Engine, converter


@pytest.fixture(params=["emulated", pytest.param("gpu", marks=pytest.mark.gpu)])
def cuda(request):
    if request.param == "gpu":
        return Engine("cuda", converter("cupy"))
    return Engine("cuda", request.getfixturevalue("emulate")().asarray)


@pytest.fixture
def unchecked(monkeypatch):
    """Skips the check at first use, which would turn a kernel's fault into a fallback."""
    monkeypatch.setattr("hvbatch._backends.cuda.device.Device.check", lambda *_: None)
