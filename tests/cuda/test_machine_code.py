"""What NVRTC makes of the kernels: code that fits each architecture, with loops that can end.

Run with -rP to see the registers, spills and shared memory of each.
"""

import re

import pytest
from cubins import cases, compiled, disassembled, specialisation

from hvbatch._backends.cuda.plan import MOST_THREADS, ROUND_THREADS
from hvbatch._backends.tuning import CUDA_SHARED_MAX

# What a block may have without opting in, on all the architectures.
REGISTERS_PER_BLOCK, SHARED_PER_BLOCK = 65_536, 48 * 1024


@pytest.fixture
def sass():
    pytest.importorskip("networkx")
    import sass

    return sass


def _assert_fits(log, p):
    assert "warning" not in log
    reports = dict(re.findall(r"entry function '(\w+)'(.*?Used \d+ registers[^\n]*)", log, re.S))
    assert reports
    for name, report in reports.items():
        registers, spills, shared, stack = (
            int(found[1]) if (found := re.search(rf"(\d+) {unit}", report)) else 0
            for unit in ("registers", "bytes spill stores", "bytes smem", "bytes stack frame")
        )
        print(f"{name} {p=} {registers=} {spills=} {shared=}")
        threads = MOST_THREADS if name in ("sort_runs", "admit") else ROUND_THREADS
        assert 0 < registers <= REGISTERS_PER_BLOCK // threads
        # One index that is not constant puts a whole struct in memory, at twice the time.
        assert stack == 0 or p > 8 or name in ("run_exactly", "sort_runs")
        assert shared + CUDA_SHARED_MAX <= SHARED_PER_BLOCK
    assert p > 8 or not re.search(r"\b[1-9]\d* bytes spill", log)


@pytest.mark.parametrize(("method", "architecture", "n", "p"), list(cases()))
def test_kernels_fit_and_their_loops_can_end(sass, tmp_path, method, architecture, n, p):
    cubin, log = compiled(specialisation(method, n, p), architecture)
    listing = disassembled(cubin, tmp_path)
    assert sass.count_loops(listing) > 0
    assert sass.endless_loops(listing) == []
    _assert_fits(log, p)


def _kernel(body):
    return lambda _: f'extern "C" __global__ void run(int* x, int* out) {{ int v = 0; {body} }}'


@pytest.mark.parametrize("architecture", ["sm_90", "sm_100", "sm_120"])
@pytest.mark.slow
def test_a_wait_on_a_cache_hint_is_found_endless(sass, tmp_path, architecture):
    """The assembler lifts the weak load out of the loop. A volatile one stays."""
    code = specialisation("pareto_rank", 100, 3)
    for load, is_endless in (("__ldcv(word)", True), ("*(volatile int*)word", False)):
        body = f"""int* word = x + threadIdx.x;
            do v = {load}; while (__any_sync(~0u, v == 0));
            out[threadIdx.x] = v;"""
        listing = disassembled(compiled(code, architecture, _kernel(body)).cubin, tmp_path)
        assert bool(sass.endless_loops(listing)) == is_endless


@pytest.mark.parametrize("architecture", ["sm_75", "sm_120"])
@pytest.mark.slow
def test_an_endless_loop_is_found_around_and_inside_others(sass, tmp_path, architecture):
    """The counter of another loop, or of this one, does not decide the exit."""
    code = specialisation("pareto_rank", 100, 3)
    inner = "do out[v++] = 1; while (__any_sync(~0u, flag));"
    outer = "do { for (int k = 0; k < count; ++k) out[v++] = k; } while (__any_sync(~0u, flag));"
    for loops in (f"for (int k = 0; k < count; ++k) {{ {inner} }}", outer):
        body = f"const int flag = x[threadIdx.x], count = x[99]; {loops}"
        listing = disassembled(compiled(code, architecture, _kernel(body)).cubin, tmp_path)
        assert sass.endless_loops(listing)
