"""When the GPU is chosen, and what happens when it cannot serve."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import oracles
import pytest

import hvbatch
from hvbatch._backends import choice, tuning
from hvbatch._backends.cuda import devices, plan
from hvbatch._cli import main
from hvbatch._core.libraries import Home

FRONTS = oracles.tie_heavy(0, 2, 10, 4)
EXPECTED = oracles.volumes(FRONTS, 4)


def test_other_libraries_cross_by_dlpack(emulate, monkeypatch):
    cupy = emulate()
    theirs = SimpleNamespace(values=FRONTS, __dlpack_device__=lambda: (2, 0))
    monkeypatch.setattr("hvbatch._backends.cuda.backend.detached", lambda array: array)
    assert devices.find(0).backends[0].adopt(theirs).values is FRONTS

    home = Home(SimpleNamespace(from_dlpack=lambda array: array), "gpu", 0, True, True)
    both = cupy.asarray(FRONTS[:, :3])
    assert np.shares_memory(home.receive(both[0]).values, both.values)
    for view in (both[1], both[:, 1]):
        given = home.receive(view)
        assert given.data.ptr % 256 == 0 and given.flags.c_contiguous
        assert np.array_equal(given.get(), view.get())


@pytest.mark.parametrize("backend", ["auto", "array"])
def test_work_goes_to_the_device_that_holds_the_data(emulate, monkeypatch, backend):
    cupy = emulate()
    monkeypatch.setattr("array_api_compat.is_cupy_namespace", lambda xp: xp is cupy)
    fronts = cupy.asarray(FRONTS, device=cupy.cuda.Device(1))
    for given in (fronts, [fronts[0], fronts[1, :4]]):
        values = hvbatch.hypervolume(given, 4, backend=backend)
        assert (values.index, values.get()[0]) == (1, EXPECTED[0])
    archive = hvbatch.Archive(4, batch_shape=2, backend=backend)
    archive.add(fronts[..., :1])
    assert (archive.hypervolume.index, archive.front.points.index) == (1, 1)


@pytest.mark.parametrize(("n", "p"), [(3, 17), (9, 2)])
def test_shapes_beyond_the_kernel(emulate, monkeypatch, n, p):
    monkeypatch.setattr("hvbatch._backends.cuda.backend.MAX_POINTS", 8)
    points = emulate().asarray(np.zeros((1, n, p)))
    assert hvbatch.hypervolume(points, 2).get() == 2**p
    assert hvbatch.is_nondominated(points, backend="cuda").get().sum() == 1
    with pytest.raises(RuntimeError, match="takes up to 16 objectives and 8 points"):
        hvbatch.hypervolume(points, 2, backend="cuda")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volume *= box.high", "volume += box.high", "disagreed with the CPU"),
        ("struct Sum {", "struct {", "did not compile"),
    ],
)
@pytest.mark.slow
def test_a_faulty_device_is_never_trusted(emulate, capsys, old, new, message):
    cupy = emulate(edit=lambda code: code.replace(old, new))
    with pytest.warns(RuntimeWarning, match=message):
        assert hvbatch.hypervolume(cupy.asarray(FRONTS), 4).get().tolist() == EXPECTED
    assert "cuda" not in hvbatch.available_backends()
    with pytest.raises(RuntimeError, match=message):
        hvbatch.hypervolume(FRONTS, 4, backend="cuda")
    with pytest.raises(SystemExit, match="1"):
        main(["info", "--check"])
    assert f"check cuda: the volume kernel for 4 objectives {message}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("is_kept = first > n ||", "is_kept = P == 3 || first > n ||"),
        ("if (t.shift() == 0) return true;", "if (t.shift() == 0 || P == 3) return true;"),
    ],
    ids=["always", "only on large fronts"],
)
@pytest.mark.slow
def test_each_specialisation_is_checked(emulate, old, new):
    cupy = emulate(edit=lambda code: code.replace(old, new) if "is_kept" in code else code)
    fronts = oracles.tie_heavy(0, 1, 300, 3)
    with pytest.warns(RuntimeWarning, match="nondominated kernel for 3 objectives disagreed"):
        flags = hvbatch.is_nondominated(cupy.asarray(fronts)).get()
    assert np.array_equal(flags, list(map(oracles.nondominated, fronts)))
    with pytest.raises(RuntimeError, match="disagreed"):
        hvbatch.is_nondominated(fronts, backend="cuda")
    assert hvbatch.hypervolume(fronts, 4, backend="cuda").tolist() == oracles.volumes(fronts, 4)


def test_a_passing_failure_is_not_remembered(emulate):
    cupy = emulate()
    cupy.memory = 0
    assert "Out of memory" in choice.obstacle("cuda")
    cupy.memory = np.inf
    assert choice.obstacle("cuda") is None
    points = cupy.asarray(FRONTS)
    cupy.memory = cupy.used + 100
    with pytest.raises(MemoryError):
        hvbatch.is_nondominated(points)
    cupy.memory = np.inf
    assert hvbatch.is_nondominated(points, backend="cuda").get().any()


def test_the_workspace_shrinks_to_fit(emulate, monkeypatch):
    cupy, fronts = emulate(), np.tile(FRONTS, (200, 1, 1))
    monkeypatch.setattr(tuning, "CUDA_WORKSPACE_LEAST", 1000)
    assert choice.obstacle("cuda") is None
    points = cupy.asarray(fronts)
    cupy.memory = cupy.used + len(fronts) * plan.Plan.of("history", 10, 4).bytes_per_front // 2
    assert hvbatch.cumulative_hypervolume(points, 4).get()[:, -1].tolist() == EXPECTED * 200


@pytest.mark.slow
def test_the_command_line_checks_the_device(emulate, monkeypatch, capsys):
    emulate()
    monkeypatch.setattr("hvbatch._cli.self_check._SIDES", {3: 5})
    with pytest.raises(SystemExit, match="0"):
        main(["info", "--check"])
    assert "check cuda: ok" in capsys.readouterr().out


@pytest.mark.parametrize("has_cupy", [False, True])
def test_a_laptop_runs_the_same_script_in_silence(monkeypatch, has_cupy):
    if not has_cupy:
        missing = SimpleNamespace(import_module=lambda _: import_module("no_such_module"))
        monkeypatch.setattr(devices, "importlib", missing)
    elif pytest.importorskip("cupy").cuda.is_available():
        pytest.skip("this machine has a GPU")
    monkeypatch.setattr(devices, "_cupy", devices._cupy.__wrapped__)
    monkeypatch.setattr(tuning, "OFFLOAD_BOUNDS", 0)
    monkeypatch.setattr(tuning, "OFFLOAD_SECONDS_COLD", 0)
    hvbatch.hypervolume(hvbatch.instances.concave(60, 10, batch_shape=30), 1)
    assert "cuda" not in hvbatch.available_backends()
    with pytest.raises(RuntimeError, match="driver" if has_cupy else "cuda12 or cuda13"):
        hvbatch.hypervolume(FRONTS, 4, backend="cuda")


def test_the_stand_in_offers_only_what_cupy_does(emulate):
    real, stand_in = pytest.importorskip("cupy"), emulate()
    assert all(hasattr(real, name) for name in ("asarray", "empty", "from_dlpack", "concat"))
    assert hasattr(real.cuda.Stream, "from_external")
    assert all(hasattr(real.cuda.runtime, name) for name in vars(stand_in.cuda.runtime))
    assert all(hasattr(real.cuda.driver, name) for name in vars(stand_in.cuda.driver))
    assert hasattr(real.RawKernel, "kernel") and hasattr(real.cuda.Function, "ptr")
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
