"""Compiles CUDA source with harness.cpp, and runs its launches."""

import hashlib
import os
import re
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
COMPILER = shutil.which("g++")
FLAGS = [
    *("-std=c++17", "-O1", "-ffp-contract=off", "-fno-strict-aliasing", "-fcf-protection=none"),
    *("-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-Wno-maybe-uninitialized"),
]


class KernelFault(AssertionError):
    pass


def build(folder, code, options, sanitizer):
    """`sanitizer` is None, a value of -fsanitize, or "blocks" for block_races.cpp.

    Programs are kept in the folder, which several processes may share.
    """
    flags = [*FLAGS, *_instrumentation(sanitizer)]
    kernels = re.findall(
        r"(?m)^(?:extern .* void(?: __launch_bounds__.*?\))?|\w+_KERNEL)\s+(\w+)\(\w+_PARAM", code
    )
    calls = "".join(f'if (!strcmp(name, "{k}")) return call({k}, values, n);\n' for k in kernels)
    text = (
        f'#include "harness.hpp"\n{code}\n'
        f"void run_kernel(const char* name, const Argument* values, size_t n) {{\n{calls}"
        'require(false, "no such kernel"); }'
    )
    macros = [option for option in options if option.startswith("-D")]
    if sanitizer == "blocks":  # linked without ThreadSanitizer's library
        harness = _compiled(folder, '#include "block_races.cpp"', [*FLAGS, "-c"])
        instrumented = _compiled(folder, text, [*flags, *macros, "-c"])
        return _compiled(folder, "", ["-xnone", instrumented, harness])
    harness = _compiled(folder, '#include "harness.cpp"', [*flags, "-c"])
    return _compiled(folder, text, [*flags, *macros, "-xnone", harness])


def _instrumentation(sanitizer):
    if sanitizer in ("thread", "blocks"):
        return ["-fsanitize=thread", "--param=tsan-distinguish-volatile=1"]
    return [f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all"] if sanitizer else []


def _compiled(folder, text, flags):
    import fcntl  # not on Windows, where these tests are skipped

    headers = [path.read_text() for path in sorted(HERE.glob("*.[ch]pp"))]
    output = folder / hashlib.sha256(repr((text, flags, headers)).encode()).hexdigest()[:16]
    with output.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not output.exists():
            command = [COMPILER, f"-I{HERE}", "-xc++", "-", *flags, "-o", output]
            done = subprocess.run(command, input=text, capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(done.stderr)
    return output


def launch(program, name, shape, arguments, sanitizer):
    """`shape` is (blocks, threads, shared bytes, order). Arrays are written in place.

    Returns the latest reading of any thread's clock.
    """
    request = struct.pack("32s5Q", name.encode(), *shape[:3], len(arguments), shape[3])
    spans = [_span(a) if isinstance(a, np.ndarray) else None for a in arguments]
    # The sanitizers' memory maps can clash with a randomised address space.
    prefix = ["setarch", "-R"] if sanitizer and shutil.which("setarch") else []
    done = subprocess.run(
        [*prefix, program],
        input=request + b"".join(map(_packed, arguments, spans)),
        capture_output=True,
        timeout=240,
        env={
            "PATH": os.environ["PATH"],
            "TSAN_OPTIONS": "halt_on_error=1 atexit_sleep_ms=0 symbolize=0",
            "ASAN_OPTIONS": "detect_leaks=0 detect_stack_use_after_return=0 symbolize=0",
        },
    )
    if done.returncode:
        raise KernelFault(f"{name}: exit {done.returncode}\n{done.stderr.decode()[:2000]}")
    offset = 8
    for memory, _ in filter(None, spans):
        after = np.frombuffer(done.stdout, np.uint8, memory.size, offset)
        if not np.array_equal(after, memory):
            memory[:] = after
        offset += memory.size
    return struct.unpack_from("Q", done.stdout)[0]


def _span(array):
    """The bytes that the array's strides reach, and where its first element lies in them."""
    if array.size == 0:
        return np.empty(0, np.uint8), 0
    low, high = np.lib.array_utils.byte_bounds(array)
    ascending = array[(*(slice(None, None, -1 if s < 0 else 1) for s in array.strides), ...)]
    items = np.lib.stride_tricks.as_strided(
        ascending, ((high - low) // array.itemsize,), (array.itemsize,)
    )
    return items.view(np.uint8), array.ctypes.data - low


def _packed(argument, span):
    """As CuPy passes it: None is null, an array its bare pointer, a NumPy scalar its bytes."""
    if argument is None:
        return struct.pack("8s2Q", b"null", 0, 0)
    code = "*" * bool(span) + argument.dtype.str[1:]
    memory, offset = span or (argument, 0)
    return struct.pack("8s2Q", code.encode(), memory.nbytes, offset) + memory.tobytes()
