"""When "auto" sends host data to a GPU, and how."""

from types import SimpleNamespace

import numpy as np
import oracles
import pytest

import hvbatch
from hvbatch import instances
from hvbatch._backends import native, tuning
from hvbatch._backends.cuda import devices
from hvbatch._backends.cuda.launcher import Kernel
from hvbatch._backends.offload import Offloading
from hvbatch._core.batch import Batch

FRONTS = np.tile(oracles.tie_heavy(0, 2, 30, 4), (20, 1, 1))
EXPECTED = oracles.volumes(FRONTS[:2], 4) * 20


@pytest.fixture
def eager_gpu(emulate, monkeypatch):
    """A GPU that takes over at the first report: the NumPy engine's, after one front."""
    cupy = emulate()
    assert devices.find(None).obstacle is None
    monkeypatch.setattr(native, "obstacle", "hidden")
    monkeypatch.setattr("hvbatch._backends.choice.warn_once", lambda _: None)
    for name in ("OFFLOAD_BOUNDS", "OFFLOAD_SECONDS_WARM", "CPU_CHUNK"):
        monkeypatch.setattr(tuning, name, 0)
    monkeypatch.setattr(tuning, "CLEARLY_SOONER", 0)
    cupy.reset_counts()
    return cupy


def test_a_short_job_never_imports_cupy(monkeypatch):
    monkeypatch.setattr(devices, "_cupy", lambda: pytest.fail("looked for a GPU"))
    monkeypatch.setattr(devices, "has_started", lambda: False)
    line = np.linspace(0, 0.5, 500)[:, None] * np.ones(8)
    assert tuning.may_repay_a_gpu(20, *line.shape)
    assert hvbatch.hypervolume(np.tile(line, (20, 1, 1)), 1).tolist() == [1] * 20


@pytest.mark.skipif(native.obstacle, reason="needs the CPU kernel")
def test_the_cpu_kernel_hands_over_a_long_job(emulate, monkeypatch):
    emulate()
    monkeypatch.setattr(tuning, "gpu_in_cores", lambda *_: 100)
    monkeypatch.setattr(tuning, "OFFLOAD_SECONDS_COLD", 1)
    monkeypatch.setattr("hvbatch._backends.offload._on_device", lambda *_: np.array([-1.0]))
    assert hvbatch.hypervolume(instances.hard(600, 10), 1, workers=1) == -1


@pytest.mark.skipif(native.obstacle, reason="needs the CPU kernel")
@pytest.mark.parametrize(
    ("cores", "upload_rate", "moves"), [(1e9, 1e18, True), (1, 1e18, False), (1e9, 1e-3, False)]
)
def test_only_a_quicker_gpu_and_a_repaid_upload(emulate, monkeypatch, cores, upload_rate, moves):
    def reporting(batch):
        batch.report(1)
        return native.BACKEND.volume(batch)

    cupy = emulate()
    assert devices.find(None).obstacle is None
    monkeypatch.setattr(tuning, "OFFLOAD_SECONDS_WARM", 0)
    monkeypatch.setattr(tuning, "COPY_BYTES_PER_SECOND", upload_rate)
    monkeypatch.setattr(tuning, "gpu_in_cores", lambda *_: cores)
    cupy.reset_counts()
    batch = Batch(FRONTS, np.full((40, 4), 4.0), None, None, (40,), 1)
    assert Offloading(SimpleNamespace(volume=reporting)).volume(batch).tolist() == EXPECTED
    assert bool(cupy.kernels) == moves


@pytest.mark.parametrize("error", [RuntimeError("cudaErrorLaunchTimeout"), OSError("no libnvrtc")])
def test_the_cpu_finishes_after_any_failure(eager_gpu, monkeypatch, error):
    def launch(*arguments):
        if len(eager_gpu.kernels) == 2:
            raise error
        real(*arguments)

    real = Kernel.launch
    monkeypatch.setattr(Kernel, "launch", launch)
    monkeypatch.setattr(tuning, "UPLOAD_BYTES", FRONTS.nbytes // 4)
    with pytest.warns(RuntimeWarning, match=f"using the CPU, as the GPU failed .{error}"):
        assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED


def test_a_batch_is_streamed(eager_gpu, unchecked, monkeypatch):
    monkeypatch.setattr(tuning, "UPLOAD_BYTES", FRONTS.nbytes // 4)
    assert hvbatch.hypervolume(-FRONTS, -4, maximize=True).tolist() == EXPECTED
    assert eager_gpu.kernels.count("run") == 4
    fronts = FRONTS.copy()
    fronts[33, 2] = np.nan
    with pytest.raises(ValueError, match="NaN in front 33, row 2"):
        hvbatch.hypervolume(fronts, 4)


@pytest.mark.slow
def test_every_function_that_offloads(eager_gpu):
    for call in (
        lambda **o: hvbatch.contributions(FRONTS[:3], 4, ignore_dominated=True, **o),
        lambda **o: hvbatch.cumulative_hypervolume(FRONTS[:3], 4, **o),
        lambda **o: hvbatch.improvement(FRONTS[:3], FRONTS[1:4] - 1, 4, **o),
        lambda **o: hvbatch.expected_improvement(FRONTS[:3], FRONTS[1:4] - 1, 0, 4, **o),
    ):
        eager_gpu.reset_counts()
        assert np.array_equal(call(), call(backend="array"))
        assert eager_gpu.kernels


def test_ragged_input_is_offloaded(eager_gpu, unchecked, monkeypatch):
    monkeypatch.setattr(tuning, "PADDING_MAX", 0)
    monkeypatch.setattr(tuning, "PADDING_FACTOR", 1)
    fronts = [*FRONTS[:3], *FRONTS[:3, :3]]
    assert hvbatch.hypervolume(fronts, 4).tolist() == oracles.volumes(fronts, 4)
    assert eager_gpu.kernels.count("run") == 2


def test_parts_shrink_and_then_the_cpu_finishes(eager_gpu, monkeypatch):
    eager_gpu.memory = eager_gpu.used + FRONTS.nbytes * 0.9
    assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    assert eager_gpu.kernels.count("run") > 1
    eager_gpu.memory = 0
    with pytest.warns(RuntimeWarning, match="using the CPU, as the GPU failed .Out of memory"):
        assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    eager_gpu.memory = np.inf
    eager_gpu.reset_counts()
    assert hvbatch.hypervolume(FRONTS, 4).tolist() == EXPECTED
    assert eager_gpu.kernels
