"""Stands in for the part of CuPy that the launcher uses; launches go to harness.cpp."""

import hashlib
import os
import shutil
import struct
import subprocess
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np

HARNESS = Path(__file__).with_name("harness.cpp")
COMPILER = shutil.which("g++")


class KernelFault(AssertionError):
    pass


class Device(nullcontext):
    attributes = {"MultiProcessorCount": 1}  # noqa: RUF012


class OnDevice:
    """Another library's array on GPU 0, as far as DLPack can tell."""

    def __init__(self, values):
        self.values = values

    def __dlpack_device__(self):
        return 2, 0


class EmulatedCupy:
    ndarray = np.ndarray
    asarray, ascontiguousarray, full, zeros = map(
        staticmethod, (np.asarray, np.ascontiguousarray, np.full, np.zeros)
    )

    def __init__(self, folder, sanitizer=None, edit=lambda code: code):
        self.folder, self.sanitizer, self.edit, self.launches = folder, sanitizer, edit, []
        self.patience = 240  # seconds for a launch
        runtime = SimpleNamespace(getDevice=lambda: 0, getDeviceCount=lambda: 1)
        self.cuda = SimpleNamespace(Device=Device, runtime=runtime)

    @staticmethod
    def empty(shape, dtype):
        array = np.empty(shape, dtype)
        array.view(np.uint8)[...] = 0xAB  # device memory comes dirty
        return array

    @staticmethod
    def from_dlpack(array):
        return array.values

    def RawModule(self, *, code, options):
        program = self._compile(self.edit(code), [o for o in options if o.startswith("-D")])
        return SimpleNamespace(get_function=lambda name: self._kernel(program, name))

    def _compile(self, code, flags):
        flags += (
            [f"-fsanitize={self.sanitizer}", "-fno-sanitize-recover=all"] if self.sanitizer else []
        )
        program = self.folder / hashlib.sha256(repr((code, flags)).encode()).hexdigest()[:16]
        if not program.exists():
            source = program.with_suffix(".cu")
            source.write_text(code)
            strict = ["-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-ffp-contract=off"]
            command = [COMPILER, "-std=c++17", "-O1", "-pthread", *strict, *flags]
            done = subprocess.run(
                [*command, f'-DKERNEL_SOURCE="{source}"', HARNESS, "-o", program],
                capture_output=True,
                text=True,
            )
            if done.returncode:
                raise RuntimeError(done.stderr)
        return program

    def _kernel(self, program, name):
        def launch(grid, block, args, *, shared_mem=0):
            self.launches.append((name, grid[0]))
            request = struct.pack("32s4Q", name.encode(), *grid, *block, shared_mem, len(args))
            # ThreadSanitizer's memory map can clash with a randomised address space.
            prefix = (
                ["setarch", "-R"] if self.sanitizer == "thread" and shutil.which("setarch") else []
            )
            done = subprocess.run(
                [*prefix, program],
                input=request + b"".join(map(_packed, args)),
                capture_output=True,
                timeout=self.patience,
                env={
                    "PATH": os.environ["PATH"],
                    "TSAN_OPTIONS": "halt_on_error=1 atexit_sleep_ms=0",
                    "ASAN_OPTIONS": "detect_leaks=0",
                },
            )
            if done.returncode:
                raise KernelFault(done.stderr.decode()[:2000])
            offset = 0
            for array in (a for a in args if isinstance(a, np.ndarray)):
                if done.stdout[offset : offset + array.nbytes] != array.tobytes():
                    array.flat = np.frombuffer(done.stdout, array.dtype, array.size, offset)
                offset += array.nbytes

        return launch


def _packed(argument):
    """As CuPy passes it: None is null, an array its bare pointer, a NumPy scalar its bytes."""
    if argument is None:
        return struct.pack("8sQ", b"null", 0)
    assert argument.flags.c_contiguous
    code = "*" * isinstance(argument, np.ndarray) + argument.dtype.str[1:]
    return struct.pack("8sQ", code.encode(), argument.nbytes) + argument.tobytes()
