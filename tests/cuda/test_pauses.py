"""Launches end in time. The harness's clock advances at each reading."""

import numpy as np
import pytest
from workloads import WORKLOADS, answer, as_for_large_fronts, assert_as_on_cpu, mixed_fronts

import hvbatch
from hvbatch import instances
from hvbatch._backends import tuning
from hvbatch._backends.cuda import devices
from hvbatch._core import progress

pytestmark = pytest.mark.usefixtures("unchecked")

READING = 1000  # cycles


def _allow(readings):
    devices.find(0).backends[0]._device.launcher.cycles = np.int64(readings * READING)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.slow
def test_a_pause_changes_no_bit(emulate, monkeypatch, name, is_large):
    cupy, fronts = emulate(), mixed_fronts(7, 70, 3)
    cupy.resident_warps = 2
    if is_large:
        as_for_large_fronts(monkeypatch)
        monkeypatch.setattr(tuning, "CUDA_NARROW_MAX", 0)
    expected, launches = answer(name, cupy.asarray(fronts), 1), len(cupy.kernels)
    assert_as_on_cpu(name, expected, fronts, 1)
    _allow(0.5 if name not in ("add", "drop", "by_rank") else 4)
    cupy.reset_counts()
    np.testing.assert_equal(answer(name, cupy.asarray(fronts), 1), expected)
    assert len(cupy.kernels) > launches or name in ("drop", "by_rank")
    assert cupy.longest <= 16 * READING


@pytest.mark.parametrize("is_watched", [False, True])
def test_a_watchdog_shortens_launches_inside_one_front(emulate, moocore, is_watched):
    cupy, points = emulate(), instances.concave(300, 4, seed=0)
    cupy.attributes.update(ClockRate=40, KernelExecTimeout=is_watched)  # kHz
    value = hvbatch.hypervolume(cupy.asarray(points), 1).get()
    assert value == pytest.approx(moocore.hypervolume(points, ref=1), rel=1e-13)
    seconds = tuning.CUDA_WATCHED_LAUNCH_SECONDS if is_watched else tuning.CUDA_LAUNCH_SECONDS
    assert 0 < cupy.longest - seconds * 40_000 <= 2 * READING


def test_progress_and_ctrl_c_act_between_launches(emulate, monkeypatch):
    def report(_, finished):
        seen.append(finished)
        if finished >= 10:
            raise KeyboardInterrupt

    cupy, seen = emulate(), []
    fronts = cupy.asarray(instances.concave(20, 4, batch_shape=40, seed=0))
    expected = hvbatch.contributions(fronts, 1).get()
    _allow(1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(progress.Pace, "__call__", report)
        hvbatch.contributions(fronts, 1)
    assert len(seen) > 1 and seen == sorted(seen) and seen[-1] < 40
    assert np.array_equal(hvbatch.contributions(fronts, 1).get(), expected)


def test_a_wait_for_another_warp_ends_at_a_deadline(emulate):
    cupy = emulate(edit=lambda code: code.replace("depths.publish(word, depth);", ""))
    cupy.attributes["ClockRate"] = 40  # kHz
    chain = np.arange(100.0)[:, None] * np.ones(3)
    with pytest.raises(RuntimeError, match="Pareto ranks on GPU 0 timed out"):
        hvbatch.pareto_rank(cupy.asarray(chain))
    timeout = tuning.CUDA_TIMEOUT_LAUNCHES * tuning.CUDA_LAUNCH_SECONDS * 40_000
    assert 0 < cupy.longest - timeout <= 8 * READING


def test_a_long_launch_is_forecast(emulate, monkeypatch):
    cupy = emulate()
    for name in ("SLOW_SECONDS", "SETTLING_SECONDS", "PACING_SECONDS"):
        monkeypatch.setattr(progress, name, 0)
    _allow(1)
    with pytest.warns(hvbatch.SlowWarning):
        hvbatch.contributions(cupy.asarray(instances.concave(20, 4, batch_shape=40, seed=0)), 1)
