"""Compiles the kernels with NVRTC as CuPy would, and disassembles them. No GPU is needed."""

import re
import shutil
import struct
import subprocess
from functools import cache
from importlib import metadata
from itertools import product
from typing import NamedTuple

import pytest
from workloads import METHODS

from hvbatch._backends.cuda import small_volume
from hvbatch._backends.cuda.plan import MAX_POINTS, Plan
from hvbatch._backends.cuda.source import COMPILER_OPTIONS, source

# Turing, Ampere, Hopper, and Blackwell for data centres and for desktops.
ARCHITECTURES = ["sm_75", "sm_80", "sm_90", "sm_100", "sm_120"]
SHAPES = [
    *((100, p) for p in (2, 3, 4, 6, 8, 12, 16)),
    *((30, 3), (60, 5), (200, 7), (1500, 3), (MAX_POINTS, 3), (MAX_POINTS, 8)),
]


class Compiled(NamedTuple):
    cubin: bytes
    log: str


def specialisation(method, n, p):
    """None if the method never takes the shape."""
    if method == "small_volume":
        plan = small_volume.plan_for(1, n if p <= 8 or n > 100 else 4, p, 1)
        return plan and plan.specialisation
    if method in ("drop", "drop_phases"):
        plan = Plan.of("drop", min(n, 10_000), p)
        return plan.of_rounds() if plan.in_rounds and plan.of_rounds().method == method else None
    if method == "antichain":
        plan = Plan.of("add", n, p)
        return plan.specialisation._replace(method=method) if plan.is_spread else None
    if method == "select_exactly":
        return Plan.of("add", n, p).specialisation._replace(method=method)
    plan = Plan.of("add" if method == "select" else method, n, p)
    if method == "small_tables":
        return plan.crew and plan.specialisation._replace(crew=plan.crew)
    if method == "tables":
        return None if plan.crew else plan.specialisation
    return plan.specialisation


def cases():
    """(method, architecture, n, p). Without --exhaustive each method gets two shapes, with the
    architectures in turn, but pareto_rank, the one kernel that waits, gets every architecture."""
    for m, method in enumerate(METHODS):
        shapes = [shape for shape in SHAPES if specialisation(method, *shape)]
        usual = [shape for shape in shapes if shape in ((100, 3), (100, 8))] or shapes[:2]
        for (a, architecture), shape in product(enumerate(ARCHITECTURES), shapes):
            is_sampled = shape in usual and (
                method == "pareto_rank" or a == (m + 2 * usual.index(shape)) % len(ARCHITECTURES)
            )
            marks = pytest.mark.slow if is_sampled else pytest.mark.exhaustive
            yield pytest.param(method, architecture, *shape, marks=marks)


def compiled(code, architecture, edit=lambda text: text):
    pytest.importorskip("cupy")
    from cupy_backends.cuda.libs import nvrtc

    try:
        supported = nvrtc.getSupportedArchs()
    except Exception as error:
        pytest.skip(f"NVRTC does not load: {error}")
    if int(architecture[3:]) not in supported:
        pytest.skip(f"this NVRTC is too old for {architecture}")
    program = nvrtc.createProgram(edit(source(code.method)), "hvbatch.cu", [], [])
    try:
        extra = [f"--gpu-architecture={architecture}", "--ptxas-options=-v", "-ftz=true"]
        nvrtc.compileProgram(program, [*COMPILER_OPTIONS, *code.options, *extra])
        # CuPy takes the last byte for the end of a string, and drops it.
        return Compiled(nvrtc.getCUBIN(program) + b"\0", nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    finally:
        nvrtc.destroyProgram(program)


def disassembled(cubin, folder):
    if (nvdisasm := _nvdisasm()) is None:
        pytest.skip("needs nvdisasm: pip install nvidia-cuda-nvdisasm")
    (path := folder / "kernel.cubin").write_bytes(_with_254_registers_at_most(cubin))
    command = [nvdisasm, "--print-code", "--life-range-mode", "narrow", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, f"{done.stderr}nvdisasm must have NVRTC's major version"
    return done.stdout


def _with_254_registers_at_most(cubin):
    """nvdisasm 12 refuses to chart a kernel that declares 255. No instruction changes."""
    attribute = rb"(?s)(\x04\x2f\x08\x00....)\xff(?=\0\0\0)"  # EIATTR_REGCOUNT, and a symbol
    patched = bytearray(re.sub(attribute, lambda found: found[1] + b"\xfe", cubin))
    (first,), (size, count) = (
        struct.unpack_from("<Q", cubin, 40),
        struct.unpack_from("<2H", cubin, 58),
    )
    for at in range(first + 47, first + size * count, size):  # the top byte of each sh_info
        patched[at] = min(patched[at], 254)
    return patched


@cache
def _nvdisasm():
    try:
        files = metadata.files("nvidia-cuda-nvdisasm")
    except metadata.PackageNotFoundError:
        return shutil.which("nvdisasm")
    return next(file.locate() for file in files if file.stem == "nvdisasm")
