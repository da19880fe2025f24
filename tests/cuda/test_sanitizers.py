"""The CUDA source under the address, undefined-behaviour and thread sanitizers, and under the
detector of races between blocks."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
from programs import KernelFault
from workloads import (
    METHODS,
    WORKLOADS,
    answer,
    as_for_large_fronts,
    assert_as_on_cpu,
    mixed_fronts,
)

import hvbatch
from hvbatch._backends import tuning
from hvbatch._backends.cuda import devices
from hvbatch._backends.cuda.source import source

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unchecked")]

FRONTS = mixed_fronts(6, 70, 3)
ONE_PER_FILE = [n for n in WORKLOADS if n not in ("boxes", "drop")]
# Each barrier, and the last workload whose source has it.
BARRIERS = {
    barrier: name
    for name in ("by_rank", "gradient", "expected_improvement", "cumulative_hypervolume")
    for barrier in re.findall(
        r"__sync\w+\(\);  // barrier: .*", source(WORKLOADS[name][0]) + source("tables")
    )
} | {"__syncthreads();  // barrier: block met": "by_rank"}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """ThreadSanitizer takes milliseconds to start each thread."""
    monkeypatch.setattr(tuning, "CUDA_SPREAD_THREADS", 32)
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_PER_PART", 32)


def _run(cupy, name, fronts=FRONTS):
    assert_as_on_cpu(name, answer(name, cupy.asarray(fronts), 1), fronts, 1)


@pytest.mark.parametrize("name", ONE_PER_FILE)
@pytest.mark.parametrize("sanitizer", ["address,undefined", "thread"])
def test_clean_runs(emulate, monkeypatch, sanitizer, name):
    cupy = emulate(sanitizer=sanitizer)
    _run(cupy, name)
    as_for_large_fronts(monkeypatch)
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.3)
    _run(cupy, name, mixed_fronts(2, 70 if name in ("add", "by_rank") else 400, 3))


@pytest.mark.parametrize(("n", "p"), [(9, 2), (200, 2), (60, 4), (60, 6)])
@pytest.mark.parametrize("sanitizer", ["address,undefined", "thread"])
def test_each_kind_of_crew_is_clean(emulate, sanitizer, n, p):
    _run(emulate(sanitizer=sanitizer), "hypervolume", mixed_fronts(7, n, p))


@pytest.mark.parametrize("sanitizer", ["address,undefined", "thread"])
def test_the_chain_of_two_objectives_is_clean(emulate, sanitizer):
    _run(emulate(sanitizer=sanitizer), "contributions", mixed_fronts(3, 70, 2))


def _pausing(cupy, readings):
    """Blocks run in turn, so without pauses the first could take all of a queue's work."""
    devices.find(0).backends[0]._device.launcher.cycles = np.int64(1000 * readings)
    return cupy


@pytest.mark.parametrize("name", [name for name in WORKLOADS if name != "boxes"])
def test_blocks_do_not_race(emulate, monkeypatch, name):
    cupy = emulate(sanitizer="blocks")
    _run(cupy, name)
    as_for_large_fronts(monkeypatch)
    _run(cupy, name, mixed_fronts(2, 70 if name in ("add", "drop", "by_rank") else 400, 3))
    _run(_pausing(cupy, 4 if name in ("add", "drop", "by_rank") else 0.5), name)


@pytest.mark.parametrize("is_mended", [True, False])
def test_a_team_without_a_front_leaves_the_others_alone(emulate, monkeypatch, is_mended):
    """Two teams share a warp, so with three fronts one in the second block has none."""
    own = "is_prepared ? item :"
    cupy = emulate(
        sanitizer="blocks",
        edit=lambda code: code if is_mended else code.replace(own, "is_prepared ? front :"),
    )
    monkeypatch.setattr(tuning, "CUDA_ONE_BLOCK_MAX", 16)
    monkeypatch.setattr(tuning, "CUDA_SHARED_MAX", 0)
    with nullcontext() if is_mended else pytest.raises(KernelFault, match="race between blocks"):
        _run(cupy, "add", mixed_fronts(3, 20, 3))


@pytest.mark.parametrize("sanitizer", ["thread", "blocks"])
@pytest.mark.parametrize(
    ("strong", "weak"),
    [
        ("return *(const volatile Integer*)word", "return __ldcv(word)"),
        ("*(volatile Integer*)word = value", "__stcg(word, value)"),
    ],
    ids=["load", "store"],
)
def test_a_cache_hint_does_not_pass_for_a_strong_access(emulate, sanitizer, strong, weak):
    cupy = emulate(sanitizer=sanitizer, edit=lambda code: code.replace(strong, weak))
    chain = np.arange(200.0)[:, None] * np.ones(3)
    with pytest.raises(KernelFault, match="data race"):
        hvbatch.pareto_rank(_pausing(cupy, 0.5).asarray(chain))


def test_every_barrier_is_labelled():
    sources = map(source, METHODS)
    lines = {line.strip() for text in sources for line in text.splitlines() if "__sync" in line}
    assert lines == set(BARRIERS)


@pytest.mark.parametrize("barrier", BARRIERS, ids=lambda text: text.split(": ")[1])
@pytest.mark.exhaustive
def test_a_removed_barrier_is_caught(emulate, monkeypatch, barrier):
    cupy = emulate(sanitizer="thread", edit=lambda code: code.replace(barrier, ""))
    cupy.resident_warps = 1
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_PER_PART", 128)
    with pytest.raises(KernelFault, match="data race"):
        for count, n in ((10, 70), (10, 30), (4, 600)):
            _run(cupy, BARRIERS[barrier], mixed_fronts(count, n, 3))


def test_the_sanitizers_see_faults(emulate, monkeypatch):
    barrier = "__syncwarp();  // barrier: children written"
    with pytest.raises(KernelFault, match="data race"):
        _run(emulate(sanitizer="thread", edit=lambda c: c.replace(barrier, "")), "gradient")
    cupy = emulate(
        sanitizer="address,undefined",
        edit=lambda c: c.replace("& (capacity - 1)", "+ 9 * capacity"),
    )
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.3)
    with pytest.raises(KernelFault, match="heap-buffer-overflow"):
        _run(cupy, "gradient")
