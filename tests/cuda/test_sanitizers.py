"""The CUDA source under the address and thread sanitizers."""

import re
import subprocess

import oracles
import pytest
from emulator import KernelFault
from oracles import assert_close

import hvbatch
from hvbatch import instances
from hvbatch._backends import tuning
from hvbatch._backends.cuda.backend import CudaBackend
from hvbatch._backends.cuda.launcher import Launcher
from hvbatch._backends.cuda.plan import source

BARRIERS = re.findall(r"__syncthreads\(\);  // barrier: .*", source())
FRONTS = instances.concave(20, 6, batch_shape=2, seed=0)


def score(cupy, function, *arguments):
    """Skips the check at first use, which would turn a sanitizer's report into a fallback."""
    return function(*arguments, backend=CudaBackend(Launcher(cupy, 0), strict=True))


@pytest.mark.parametrize("sanitizer", ["address,undefined", "thread"])
@pytest.mark.slow
def test_clean_runs(emulate, monkeypatch, sanitizer):
    cupy = emulate(sanitizer=sanitizer)
    monkeypatch.setattr(tuning, "CUDA_BOUNDS_PER_PART", 400)
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.05)
    assert_close(score(cupy, hvbatch.hypervolume, FRONTS, 1), oracles.volumes(FRONTS, 1))
    assert sum(name == "walk" for name, _ in cupy.launches) > 1  # it overflowed and retried

    few = FRONTS[:, :5]
    assert_close(
        score(cupy, hvbatch.contributions, few, 1), [oracles.contributions(f, 1) for f in few]
    )
    monkeypatch.setattr(tuning, "CUDA_EXACT_MASK_MAX", 100)
    monkeypatch.setattr(tuning, "CUDA_COARSE_ROWS", 16)
    monkeypatch.setattr(tuning, "CUDA_SHARED_MAX", 0)
    for side, p in ((23, 3), (299, 2)):
        points, volume = oracles.lattice(side, p)
        assert score(cupy, hvbatch.hypervolume, points, side + 1) == volume


def test_every_barrier_is_labelled():
    assert len(BARRIERS) == source().count("__syncthreads") > 0


@pytest.mark.parametrize("barrier", BARRIERS, ids=lambda text: text.split(": ")[1])
@pytest.mark.slow
def test_a_removed_barrier_is_caught(emulate, monkeypatch, barrier):
    cupy = emulate(sanitizer="thread", edit=lambda code: code.replace(barrier, ""))
    monkeypatch.setattr(tuning, "CUDA_BOUNDS_PER_PART", 400)
    monkeypatch.setattr(tuning, "CUDA_BLOCKS_PER_MULTIPROCESSOR", 1)
    cupy.patience, faults = 20, []
    # A race may pass unseen, or crash or hang the kernel before it is reported.
    while len(faults) < 40 and not any("data race" in fault for fault in faults):
        try:
            score(cupy, hvbatch.hypervolume, FRONTS, 1)
            score(cupy, hvbatch.hypervolume, instances.concave(700, 2, batch_shape=6), 1)
            faults.append("none")
        except (KernelFault, subprocess.TimeoutExpired) as fault:
            faults.append(str(fault))
    print(f"caught in run {len(faults)}")
    assert "data race" in faults[-1]


@pytest.mark.slow
def test_an_ignored_overflow_is_caught(emulate, monkeypatch):
    cupy = emulate(
        sanitizer="address", edit=lambda code: code.replace("to + children <= capacity", "true")
    )
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.01)
    with pytest.raises(KernelFault, match="heap-buffer-overflow"):
        score(cupy, hvbatch.hypervolume, FRONTS[0], 1)
