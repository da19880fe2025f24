"""What the harness can count in place of timing. Run with -rP to see the figures."""

import numpy as np
import pytest
from workloads import WORKLOADS, answer, assert_as_on_cpu, mixed_fronts

import hvbatch
from hvbatch import instances


def _assert_few(cupy, launches=10):
    print(f"{len(cupy.kernels)} kernels, operations {cupy.operations}, {cupy.waits} waits")
    assert cupy.kernels
    assert len(cupy.kernels) + len(cupy.operations) <= launches
    assert cupy.waits <= 2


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
        _assert_few(cupy, {"expected_improvement": 22}.get(name, 10))


@pytest.mark.slow
def test_an_archive_takes_as_few(emulate, unchecked):
    cupy, archive = emulate(), hvbatch.Archive(1, batch_shape=3)
    for n in (1, 200, 1, 50):
        points = cupy.asarray(instances.concave(n, 3, batch_shape=3, seed=n))
        cupy.reset_counts()
        archive.add(points)
        _assert_few(cupy)


@pytest.mark.parametrize(("p", "count"), [(2, 48), (3, 48), (4, 12), (6, 2)])
@pytest.mark.parametrize(
    "name", [n for n in WORKLOADS if n not in ("by_rank", "local_upper_bounds")]
)
@pytest.mark.slow
def test_most_lanes_hold_work(emulate, unchecked, name, p, count):
    cupy, fronts = emulate(), instances.concave(100, p, batch_shape=count, seed=0)
    assert_as_on_cpu(name, answer(name, cupy.asarray(fronts), 1), fronts, 1)
    launched, busy = cupy.lanes
    print(f"{name} p={p}: {busy / launched:.0%} of lanes hold work")
    assert busy >= 0.6 * launched > 0
