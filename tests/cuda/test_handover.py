"""When "auto" gives device data to the CPU kernel."""

import numpy as np
import oracles
import pytest
from emulator import DeviceArray
from workloads import WORKLOADS, answer, as_for_large_fronts, assert_as_on_cpu, mixed_fronts

import hvbatch
from hvbatch import instances
from hvbatch._backends import native, tuning
from hvbatch._backends.cuda import handover
from hvbatch._core.batch import Batch

pytestmark = pytest.mark.skipif(native.obstacle, reason="needs the CPU kernel")


@pytest.fixture
def cupy(emulate, unchecked):
    cupy = emulate(hands_over=True)
    cupy.attributes["MultiProcessorCount"] = 80
    return cupy


@pytest.mark.parametrize("name", WORKLOADS)
def test_every_result_comes_back_to_the_device(cupy, monkeypatch, name):
    monkeypatch.setattr(handover, "is_sooner_on_cpu", lambda *_: True)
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
    ("method", "shape", "workers", "expected"),
    [
        ("volume", (1000, 100, 3), 16, False),
        ("volume", (1000, 100, 6), 16, False),
        ("volume", (1000, 30, 15), 1, True),
        ("volume", (1000, 5, 20), 1, True),
        ("pareto_rank", (1, 10_000, 12), 16, False),
        ("drop", (1, 10_000, 3), 16, False),
        ("drop", (1, 100_000, 3), 1, True),
        ("add", (1, 10_000, 3), 1, True),
        ("add", (10_000, 100, 3), 4, False),
        ("exact", (10_000, 100, 2), 1, True),
    ],
)
def test_what_the_shape_decides(method, shape, workers, expected):
    batch = Batch(np.broadcast_to(0.0, shape), None, None, None, shape[:1], workers)
    assert handover.is_sooner_on_cpu(method, batch, 80) == expected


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
def test_so_are_rounds_that_drag_on(cupy, monkeypatch):
    as_for_large_fronts(monkeypatch)
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_PER_WAIT", 1)
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_MAX", 2)
    points = instances.concave(100, 3, seed=0)
    chosen = hvbatch.select(cupy.asarray(points), 10, 1, method="drop", workers=1).get()
    assert np.array_equal(chosen, hvbatch.select(points, 10, 1, method="drop"))
    assert cupy.kernels.count("revalue") == 2


@pytest.mark.parametrize(("cpu_pace", "winner"), [(1, "GPU"), (3, "CPU"), (50, "CPU")])
def test_a_long_job_goes_to_the_quicker(monkeypatch, cpu_pace, winner):
    """Each report takes a second. The GPU finishes a front in that time."""

    def runner(name, pace):
        def run(batch):
            for finished in range(pace, 100, pace):
                seconds.append(name)
                batch.report(finished)
            return name

        return run

    seconds = []
    monkeypatch.setattr(handover, "monotonic", lambda: len(seconds))
    batch = Batch(np.zeros((100, 1, 1)), None, None, None, (100,), 1)
    assert handover.raced(runner("GPU", 1), runner("CPU", cpu_pace), batch) == winner
    assert seconds.count("CPU" if winner == "GPU" else "GPU") == 1
