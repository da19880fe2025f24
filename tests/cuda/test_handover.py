"""When "auto" gives device data to the CPU kernel."""

import numpy as np
import oracles
import pytest
from emulator import DeviceArray
from workloads import WORKLOADS, answer, as_for_large_fronts, assert_as_on_cpu, mixed_fronts

import hvbatch
from hvbatch import instances
from hvbatch._backends import native, tuning
from hvbatch._backends.cuda import devices, handover
from hvbatch._core.batch import Batch

pytestmark = pytest.mark.skipif(native.obstacle, reason="needs the CPU kernel")


@pytest.fixture
def cupy(emulate, unchecked):
    return emulate(hands_over=True)


@pytest.mark.parametrize("name", WORKLOADS)
def test_every_result_comes_back_to_the_device(cupy, monkeypatch, name):
    monkeypatch.setattr(handover, "goes_to_cpu", lambda *_: True)
    fronts, options = -mixed_fronts(3, 20, 3), {"mask": np.arange(20) > 1, "maximize": True}
    result = WORKLOADS[name][1](cupy.asarray(fronts), cupy.asarray(-1.0), **options)
    assert isinstance(result[0] if isinstance(result, tuple) else result, DeviceArray)
    assert_as_on_cpu(name, answer(name, cupy.asarray(fronts), -1, **options), fronts, -1, **options)
    assert not cupy.kernels


def test_bad_input_gets_the_usual_errors(cupy):
    fronts = instances.concave(5, 20, batch_shape=2, seed=0)
    with pytest.raises(ValueError, match="ref: expected finite numbers, got inf"):
        hvbatch.hypervolume(cupy.asarray(fronts), cupy.asarray(np.inf))
    fronts[1, 3] = np.nan
    with pytest.raises(ValueError, match="NaN in front 1, row 3"):
        hvbatch.hypervolume(cupy.asarray(fronts), 1)


@pytest.mark.parametrize(
    ("method", "on_gpu", "on_cpu"),
    [
        ("volume", (1, 30, 12), (1000, 30, 13)),
        ("contributions", (1, 65_535, 3), (1000, 65_536, 3)),
        ("pareto_rank", (1, 10, 16), (1, 10, 17)),
        ("nondominated", (1, 2**20, 3), (1, 2**20 + 1, 3)),
        ("add", (64, 100, 3), (63, 100, 3)),
        ("drop", (1, 2048, 4), (1, 2048, 5)),
        ("drop", (1, 2049, 8), (1, 2049, 9)),
        ("drop", (64, 100, 5), (63, 100, 5)),
    ],
)
@pytest.mark.parametrize("workers", [1, 256])
def test_the_shape_alone_decides_on_both_sides_of_each_limit(method, on_gpu, on_cpu, workers):
    for shape in (on_gpu, on_cpu):
        batch = Batch(np.broadcast_to(0.0, shape), None, None, None, shape[:1], workers)
        assert handover.goes_to_cpu(method, batch) == (shape is on_cpu)


def test_exact_and_approximate_selections_go_to_the_cpu(cupy):
    for p, options in ((2, {"method": "exact"}), (7, {"rtol": 0.05})):
        fronts = instances.concave(8, p, batch_shape=64, seed=0)
        chosen = hvbatch.select(cupy.asarray(fronts), 3, 1, **options).get()
        assert np.array_equal(chosen, hvbatch.select(fronts, 3, 1, **options))
    assert not cupy.kernels


def test_host_data_never_looks_for_a_gpu(monkeypatch):
    monkeypatch.setattr(devices, "_cupy", lambda: pytest.fail("looked for a GPU"))
    line = np.linspace(0, 0.5, 500)[:, None] * np.ones(8)
    assert hvbatch.hypervolume(np.tile(line, (20, 1, 1)), 1, progress=True).tolist() == [1] * 20


@pytest.mark.parametrize("by_rank", [False, True])
@pytest.mark.slow
def test_a_few_fronts_with_tied_values_are_finished_on_the_cpu(cupy, by_rank):
    lattice = oracles.lattice(7, 3)[0] / 8
    fronts = instances.concave(len(lattice), 3, batch_shape=4, seed=0)
    fronts[2] = lattice
    options = {"method": "drop", "by_rank": by_rank}
    expected = hvbatch.select(fronts, 9, 1, **options)
    for backend in ("auto", "cuda"):
        chosen = hvbatch.select(cupy.asarray(fronts), 9, 1, backend=backend, **options)
        assert np.array_equal(chosen.get(), expected)
        assert ("run_exactly" in cupy.kernels) == (backend == "cuda")


@pytest.mark.slow
def test_too_many_rounds_are_finished_on_the_cpu(cupy, monkeypatch):
    as_for_large_fronts(monkeypatch)
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_PER_WAIT", 1)
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_MAX", 2)
    points = instances.concave(100, 3, seed=0)
    chosen = hvbatch.select(cupy.asarray(points), 10, 1, method="drop", workers=1).get()
    assert np.array_equal(chosen, hvbatch.select(points, 10, 1, method="drop"))
    assert cupy.kernels.count("revalue") == 2
