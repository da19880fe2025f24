"""What the harness can count in place of timing. Run with -rP to see the figures."""

import numpy as np
import pytest
from workloads import WORKLOADS, mixed_fronts

import hvbatch
from hvbatch import instances


def _assert_few(cupy, launches=10, waits=2):
    print(f"{len(cupy.kernels)} kernels, operations {cupy.operations}, {cupy.waits} waits")
    assert cupy.kernels
    assert len(cupy.kernels) + len(cupy.operations) <= launches
    assert cupy.waits <= waits


@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.slow
def test_launches_and_waits_do_not_grow(emulate, unchecked, name):
    """With all that adds to them: float32, a mask, signs, a reference on the device, and ties."""
    cupy, sign = emulate(), np.array([1, -1, 1], np.float32)
    for count, n in ((1, 4), (7, 90), (2, 1100)):
        fronts = cupy.asarray(mixed_fronts(count, n, 3).astype(np.float32) * sign)
        ref, mask = cupy.asarray(sign), cupy.asarray(np.arange(n) % 9 > 0)
        cupy.reset_counts()
        WORKLOADS[name][1](fronts, ref, mask=mask, maximize=sign < 0)
        _assert_few(cupy, *{"expected_improvement": (22, 3)}.get(name, ()))


@pytest.mark.slow
def test_an_archive_takes_as_few(emulate, unchecked):
    cupy, archive = emulate(), hvbatch.Archive(1, batch_shape=3)
    for n in (1, 200, 1, 50):
        points = cupy.asarray(instances.concave(n, 3, batch_shape=3, seed=n))
        cupy.reset_counts()
        archive.add(points)
        _assert_few(cupy)


@pytest.mark.parametrize("p", [2, 3, 4])
def test_small_fronts_take_one_launch(emulate, unchecked, p):
    cupy = emulate()
    fronts = cupy.asarray(mixed_fronts(5, 100, p))
    cupy.reset_counts()
    hvbatch.hypervolume(fronts, 1)
    assert (cupy.kernels, cupy.waits) == (["run"], 1)
