"""When the GPU is chosen, and what happens when it cannot serve."""

import sys
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from emulator import OnDevice

import hvbatch
from hvbatch import _libraries, instances
from hvbatch._backends import choice, tuning
from hvbatch._backends.cuda import devices
from hvbatch._backends.cuda.plan import MAX_POINTS
from hvbatch._libraries import Home

FRONTS = oracles.tie_heavy(0, 2, 10, 4)
EXPECTED = oracles.volumes(FRONTS, 4)
ON_GPU = Home(np, "cpu", 0, True)


def test_host_data_goes_to_the_gpu_only_when_it_repays(emulate, monkeypatch):
    cupy = emulate()
    assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    assert not cupy.launches
    monkeypatch.setattr(tuning, "OFFLOAD_BOUNDS", 2 * tuning.expected_bounds(10, 4))
    assert hvbatch.hypervolume(FRONTS[:1], 4).tolist() == EXPECTED[:1]
    assert not cupy.launches
    assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    assert cupy.launches
    assert hvbatch.available_backends()[0] == "cuda"


def test_launches_do_not_grow_with_points_or_fronts(emulate):
    cupy = emulate()
    devices.obstacle(None)
    for count, n in ((1, 3), (8, 60)):
        cupy.launches.clear()
        hvbatch.hypervolume(instances.concave(n, 4, batch_shape=count), 1, backend="cuda")
        assert [name for name, _ in cupy.launches] == [
            "rank_points",
            "build_masks",
            "walk",
            "sum_parts",
        ]


def test_device_data_stays_there_and_crosses_by_dlpack(emulate, monkeypatch):
    emulate()
    backend = choice.choose("auto", ON_GPU, None)
    assert backend.name == "cuda"
    monkeypatch.setattr("hvbatch._backends.cuda.backend.detached", lambda array: array)
    assert backend.adopt(OnDevice(FRONTS)) is FRONTS

    theirs = SimpleNamespace(from_dlpack=lambda array: ("through DLPack", array))
    monkeypatch.setattr(_libraries, "namespace", lambda _: np)
    result = OnDevice(FRONTS)
    assert Home(theirs, "gpu", 0, True).receive(result) == ("through DLPack", result)


@pytest.mark.parametrize(("n", "p"), [(3, 17), (MAX_POINTS + 1, 2)])
def test_shapes_beyond_the_kernel(emulate, n, p):
    emulate()
    points = np.zeros((1, n, p))
    assert hvbatch.hypervolume(points, 2, backend=choice.choose("auto", ON_GPU, None)) == 2**p
    with pytest.raises(RuntimeError, match=f"takes up to 16 objectives and {MAX_POINTS} points"):
        hvbatch.hypervolume(points, 2, backend="cuda")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volume *= width;", "volume += width;", "disagreed with the CPU"),
        ("struct Sum {", "struct {", "did not compile"),
    ],
)
@pytest.mark.slow
def test_a_faulty_kernel_is_never_trusted(emulate, monkeypatch, old, new, message):
    emulate(edit=lambda code: code.replace(old, new))
    monkeypatch.setattr(tuning, "OFFLOAD_BOUNDS", 0)
    with pytest.warns(RuntimeWarning, match=message):
        assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    assert choice.choose("auto", ON_GPU, None).name == "array"
    with pytest.raises(RuntimeError, match=message):
        hvbatch.hypervolume(FRONTS, 4, backend="cuda")


@pytest.mark.slow
def test_a_later_compile_error_falls_back_too(emulate):
    emulate(edit=lambda code: code + '\nstatic_assert(P != 3, "");')
    fronts, lenient = FRONTS[..., :3], choice.choose("auto", ON_GPU, None)
    with pytest.warns(RuntimeWarning, match="did not compile for 3 objectives"):
        assert hvbatch.hypervolume(fronts, 4, backend=lenient).tolist() == oracles.volumes(
            fronts, 4
        )
    with pytest.raises(RuntimeError, match="did not compile"):
        hvbatch.hypervolume(fronts, 4, backend="cuda")


@pytest.mark.parametrize("has_cupy", [False, True])
def test_a_laptop_runs_the_same_script_in_silence(monkeypatch, has_cupy):
    if not has_cupy:
        monkeypatch.setitem(sys.modules, "cupy", None)
    elif pytest.importorskip("cupy").cuda.is_available():
        pytest.skip("this machine has a GPU")
    monkeypatch.setattr(devices, "_cupy", devices._cupy.__wrapped__)
    monkeypatch.setattr(tuning, "OFFLOAD_BOUNDS", 0)
    assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    assert "cuda" not in hvbatch.available_backends()
    with pytest.raises(RuntimeError, match="driver" if has_cupy else "cuda12 or cuda13"):
        hvbatch.hypervolume(FRONTS, 4, backend="cuda")


def test_the_stand_in_offers_only_what_cupy_does(emulate):
    real, stand_in = pytest.importorskip("cupy"), emulate()
    assert all(hasattr(real, name) for name in vars(type(stand_in)) if not name.startswith("_"))
    assert all(hasattr(real.cuda.runtime, name) for name in vars(stand_in.cuda.runtime))
    assert hasattr(real.cuda.Device, "attributes")
    assert hasattr(real.RawModule, "get_function")


@pytest.mark.gpu
def test_work_is_ordered_with_the_callers_stream():
    torch = pytest.importorskip("torch")
    if not torch.cuda.is_available():
        pytest.skip("PyTorch has no CUDA device")
    with torch.cuda.stream(torch.cuda.Stream()):
        source, fronts = (
            torch.tensor(FRONTS, device="cuda"),
            torch.zeros(FRONTS.shape, device="cuda"),
        )
        torch.cuda._sleep(10**9)
        fronts.copy_(source)
        assert hvbatch.hypervolume(fronts, 4).tolist() == EXPECTED
