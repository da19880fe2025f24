"""When the GPU is chosen, and what happens when it cannot serve."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from emulator import LEGACY_STREAM, PER_THREAD_STREAM, ForeignArray

import hvbatch
from hvbatch._backends import choice, tuning
from hvbatch._backends.cuda import devices, plan
from hvbatch._backends.cuda.source import source
from hvbatch._cli import main
from hvbatch._core.libraries import Home

FRONTS = oracles.tie_heavy(0, 2, 10, 4)
EXPECTED = oracles.volumes(FRONTS, 4)


def test_other_libraries_cross_by_dlpack(emulate, monkeypatch):
    cupy = emulate()
    theirs = ForeignArray(FRONTS)
    monkeypatch.setattr("hvbatch._backends.cuda.backend.detached", lambda array: array)
    assert devices.find(0).backends[0].adopt(theirs).values is FRONTS

    home = Home(SimpleNamespace(from_dlpack=lambda array: array), "gpu", 0, True, True)
    both = cupy.asarray(FRONTS[:, :3])
    assert np.shares_memory(home.receive(both[0]).values, both.values)
    for view in (both[1], both[:, 1]):
        given = home.receive(view)
        assert given.data.ptr % 256 == 0 and given.flags.c_contiguous
        assert np.array_equal(given.get(), view.get())


@pytest.mark.parametrize(
    ("current", "waiting"), [(0, LEGACY_STREAM), (PER_THREAD_STREAM, LEGACY_STREAM), (77, 77)]
)
def test_foreign_arrays_are_ordered_with_our_stream(emulate, monkeypatch, current, waiting):
    """Our work starts after theirs, and has ended before they can reuse the memory."""
    cupy, theirs = emulate(), ForeignArray(FRONTS)
    monkeypatch.setattr("hvbatch._backends.cuda.backend.detached", lambda array: array)
    backend, cupy.local.stream = devices.find(0).backends[0], current
    for array, waits in ((theirs, 1), (cupy.asarray(FRONTS), 0)):
        cupy.reset_counts()
        with backend.scope():
            backend.adopt(array)
        assert cupy.waits == waits
    assert theirs.waiting_streams == [waiting]


def test_large_scratch_memory_is_given_back(emulate, unchecked, monkeypatch):
    cupy, fronts = emulate(), np.tile(FRONTS, (200, 1, 1))
    points = cupy.asarray(fronts)
    hvbatch.hypervolume(points, 4)
    hvbatch.cumulative_hypervolume(points, 4)
    scratch = cupy.pool.free_bytes()
    assert scratch > 100_000  # which is small enough to keep
    monkeypatch.setattr(tuning, "CUDA_KEPT_BYTES", scratch // 2)
    hvbatch.cumulative_hypervolume(points, 4)
    assert cupy.pool.free_bytes() == scratch  # the call has not made the pool grow
    cupy.pool.free_all_blocks()
    hvbatch.cumulative_hypervolume(points, 4)
    assert cupy.pool.free_bytes() < scratch // 2


def test_cupy_13_is_refused(emulate, monkeypatch):
    find_cupy, cupy = devices._cupy.__wrapped__, emulate()
    monkeypatch.setattr(devices, "_cupy", find_cupy)
    monkeypatch.setattr(devices, "importlib", SimpleNamespace(import_module=lambda _: cupy))
    assert "cuda" in hvbatch.available_backends()
    cupy.__version__ = "13.6.0"
    with pytest.warns(RuntimeWarning, match=r"CuPy 13\.6\.0 is too old; install"):
        assert hvbatch.hypervolume(cupy.asarray(FRONTS), 4).get().tolist() == EXPECTED
    with pytest.raises(RuntimeError, match="too old"):
        hvbatch.hypervolume(FRONTS, 4, backend="cuda")


@pytest.mark.parametrize(
    ("options", "files"),
    [
        ({"method": "add"}, ["select"]),
        ({"method": "drop"}, ["drop"]),
        ({"method": "drop", "by_rank": True}, ["pareto_rank", "drop"]),
    ],
)
@pytest.mark.slow
def test_a_first_selection_compiles_only_what_it_launches(emulate, options, files):
    cupy, fronts = emulate(), hvbatch.instances.concave(200, 3, seed=0)
    chosen = hvbatch.select(cupy.asarray(fronts), 100, 1, **options).get()
    assert np.array_equal(chosen, hvbatch.select(fronts, 100, 1, **options))
    assert cupy.modules == [source(name) for name in ("small_volume", "small_tables", *files)]


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.slow
def test_the_kernel_for_near_ties_is_checked_when_first_needed(emulate, method):
    cupy = emulate(edit=lambda code: code.replace("a[d] < b[d] ? -1 : 1", "a[d] < b[d] ? 1 : -1"))
    lattice = oracles.lattice(4, 3)[0] / 5
    hvbatch.select(hvbatch.instances.concave(15, 3, seed=0), 6, 1, method=method, backend="cuda")
    with pytest.warns(RuntimeWarning, match="select kernel for 3 objectives disagreed"):
        chosen = hvbatch.select(cupy.asarray(lattice), 6, 1, method=method).get()
    assert np.array_equal(chosen, oracles.greedy(lattice, 6, 1, method))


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
    assert f"check cuda: the volume kernel for 2 objectives {message}" in capsys.readouterr().out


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
    assert all(hasattr(real.cuda, name) for name in vars(stand_in.cuda))
    assert all(hasattr(real.cuda.Stream, name) for name in ("use", "synchronize"))
    pool = real.get_default_memory_pool()
    assert hasattr(pool, "free_bytes") and hasattr(pool, "free_all_blocks")
    streams = (real.cuda.runtime.streamLegacy, real.cuda.runtime.streamPerThread)
    assert streams == (LEGACY_STREAM, PER_THREAD_STREAM)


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
