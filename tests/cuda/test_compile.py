"""NVRTC compiles the specialisations, within each architecture's limits. No GPU is needed.

Run with -rP to see the registers, spills and shared memory of each.
"""

import re
from itertools import product

import pytest
from workloads import METHODS

from hvbatch._backends.cuda import small_volume
from hvbatch._backends.cuda.plan import MAX_POINTS, MOST_THREADS, ROUND_THREADS, Plan
from hvbatch._backends.cuda.source import COMPILER_OPTIONS, source
from hvbatch._backends.tuning import CUDA_SHARED_MAX

# Registers and shared bytes that a block may have without opting in, on all of these.
ARCHITECTURES = ["sm_75", "sm_80", "sm_90", "sm_120"]
REGISTERS_PER_BLOCK, SHARED_PER_BLOCK = 65_536, 48 * 1024
SHAPES = [
    *((100, p) for p in (2, 3, 4, 6, 8, 12, 16)),
    *((30, 3), (60, 5), (200, 7), (MAX_POINTS, 3), (MAX_POINTS, 8)),
]


def _specialisation(method, n, p):
    """None if the method never takes the shape."""
    if method == "small_volume":
        plan = small_volume.plan_for(1, n if p <= 8 or n > 100 else 4, p, 1)
        return plan and plan.specialisation
    if method == "drop":
        plan = Plan.of("drop", min(n, 10_000), p)
        code = plan.specialisation._replace(method=method, lanes=plan.round_lanes)
        return code if plan.in_rounds else None
    plan = Plan.of(method, n, p)
    if method == "small_tables":
        return plan.crew and plan.specialisation._replace(crew=plan.crew)
    return plan.specialisation


def _cases():
    """Without --exhaustive, each method gets 8 objectives and 3, with architectures in turn."""
    for (m, method), (a, architecture), (n, p) in product(
        enumerate(METHODS), enumerate(ARCHITECTURES), SHAPES
    ):
        is_sampled = n == 100 and {8: 0, 3: 2}.get(p) == (m + a) % 4
        marks = pytest.mark.slow if is_sampled else pytest.mark.exhaustive
        if _specialisation(method, n, p):
            yield pytest.param(method, architecture, n, p, marks=marks)


def compile_log(code, architecture):
    pytest.importorskip("cupy")
    from cupy_backends.cuda.libs import nvrtc

    try:
        supported = nvrtc.getSupportedArchs()
    except Exception as error:
        pytest.skip(f"NVRTC does not load: {error}")
    if int(architecture[3:]) not in supported:
        pytest.skip(f"this NVRTC is too old for {architecture}")
    program = nvrtc.createProgram(source(code.method), "hvbatch.cu", [], [])
    try:
        extra = [f"--gpu-architecture={architecture}", "--ptxas-options=-v", "-ftz=true"]
        nvrtc.compileProgram(program, [*COMPILER_OPTIONS, *code.options, *extra])
        assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        return nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    finally:
        nvrtc.destroyProgram(program)


@pytest.mark.parametrize(("method", "architecture", "n", "p"), list(_cases()))
def test_specialisations_fit(method, architecture, n, p):
    log = compile_log(_specialisation(method, n, p), architecture)
    assert "warning" not in log
    reports = dict(re.findall(r"entry function '(\w+)'(.*?Used \d+ registers[^\n]*)", log, re.S))
    assert reports
    for name, report in reports.items():
        registers, spills, shared, stack = (
            int(found[1]) if (found := re.search(rf"(\d+) {unit}", report)) else 0
            for unit in ("registers", "bytes spill stores", "bytes smem", "bytes stack frame")
        )
        print(f"{architecture} {method}.{name} {p=} {n=} {registers=} {spills=} {shared=}")
        threads = MOST_THREADS if name in ("sort_runs", "admit") else ROUND_THREADS
        assert 0 < registers <= REGISTERS_PER_BLOCK // threads
        # One index that is not constant puts a whole struct in memory, at twice the time.
        assert stack == 0 or p > 8 or name in ("run_exactly", "sort_runs")
        assert shared + CUDA_SHARED_MAX <= SHARED_PER_BLOCK
    assert p > 8 or not re.search(r"\b[1-9]\d* bytes spill", log)
