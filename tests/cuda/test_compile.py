"""NVRTC compiles the specialisations, within each architecture's limits. No GPU is needed.

Run with -rP to see the registers, spills and shared memory of each.
"""

import re

import pytest

from hvbatch._backends.cuda.plan import COMPILER_OPTIONS, KERNELS, Plan, source

# Registers and shared bytes that a block may have without opting in, on all of these.
ARCHITECTURES = ["sm_75", "sm_80", "sm_90", "sm_120"]
REGISTERS_PER_THREAD, REGISTERS_PER_BLOCK, SHARED_PER_BLOCK = 255, 65_536, 48 * 1024
SHAPES = [
    (100, 2),
    (100, 3),
    (50, 4),
    (100, 5),
    (200, 6),
    (100, 8),
    (30, 12),
    (20, 16),
    (400, 2),
    (5000, 4),
    (300, 16),
]


def compile_log(plan, architecture):
    pytest.importorskip("cupy")
    from cupy_backends.cuda.libs import nvrtc

    try:
        supported = nvrtc.getSupportedArchs()
    except Exception as error:
        pytest.skip(f"NVRTC does not load: {error}")
    if int(architecture[3:]) not in supported:
        pytest.skip(f"this NVRTC is too old for {architecture}")
    program = nvrtc.createProgram(source(), "hvbatch.cu", [], [])
    try:
        extra = [f"--gpu-architecture={architecture}", "--ptxas-options=-v", "-ftz=true"]
        nvrtc.compileProgram(program, [*COMPILER_OPTIONS, *plan.options, *extra])
        assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        return nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    finally:
        nvrtc.destroyProgram(program)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("has_queries", [False, True])
@pytest.mark.parametrize(("n", "p"), SHAPES)
@pytest.mark.slow
def test_specialisations_fit(architecture, has_queries, n, p):
    plan = Plan(n, p, has_queries)
    log = compile_log(plan, architecture)
    assert "warning" not in log
    reports = dict(re.findall(r"entry function '(\w+)'(.*?Used \d+ registers[^\n]*)", log, re.S))
    assert set(reports) == set(KERNELS)
    for name, report in reports.items():
        registers, spills, shared = (
            int(found[1]) if (found := re.search(rf"(\d+) {unit}", report)) else 0
            for unit in ("registers", "bytes spill stores", "bytes smem")
        )
        shared += plan.shared_bytes * (name == "walk")
        print(
            f"{architecture} {name} p={p} n={n} queries={has_queries} {registers=} "
            f"{spills=} {shared=}"
        )
        assert 0 < registers <= min(REGISTERS_PER_THREAD, REGISTERS_PER_BLOCK // plan.threads)
        assert shared <= SHARED_PER_BLOCK
        assert spills <= 32
