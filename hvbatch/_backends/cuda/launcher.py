"""Compiles and launches kernels on one device. All work goes on CuPy's current stream."""

from typing import Any, NamedTuple

import numpy as np

from .. import tuning
from .plan import Specialisation
from .source import COMPILER_OPTIONS, source

_OUT_OF_MEMORY, _DEVICE_BUSY = 2, 46  # in CUDA's runtime and driver alike


class FaultyKernel(RuntimeError):
    """A kernel did not compile, or failed its check on this device."""


class CompileError(RuntimeError):
    pass


class Kernel(NamedTuple):
    """A function and the shape of its blocks."""

    function: Any
    threads: int
    shared: int  # bytes
    resident: int  # blocks that the device runs at once

    def blocks(self, wanted: int) -> int:
        """One wave at most. Kernels loop over the rest of their work."""
        return max(min(wanted, self.resident), 1)

    def blocks_for(self, lanes: int) -> int:
        return self.blocks(-(-lanes // self.threads))

    def launch(self, blocks: int, *arguments: Any) -> None:
        """Plain integers go as 32 bits."""
        values = tuple(np.int32(x) if isinstance(x, int) else x for x in arguments)
        self.function((blocks,), (self.threads,), values, shared_mem=self.shared)


class Launcher:
    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy, self.index = cupy, index
        facts = cupy.cuda.Device(index).attributes
        self.multiprocessors = facts["MultiProcessorCount"]
        is_watched = facts.get("KernelExecTimeout", True)
        seconds = tuning.CUDA_WATCHED_LAUNCH_SECONDS if is_watched else tuning.CUDA_LAUNCH_SECONDS
        self.cycles = np.int64(seconds * 1000 * facts.get("ClockRate", 1_000_000))  # kHz
        self.timeout = tuning.CUDA_TIMEOUT_LAUNCHES * self.cycles
        self._modules: dict[Specialisation, Any] = {}
        self._kernels: dict[tuple[Specialisation, str, int, int], Kernel] = {}

    def module(self, code: Specialisation) -> Any:
        if code not in self._modules:
            options = COMPILER_OPTIONS + code.options
            self._modules[code] = self.cupy.RawModule(code=source(code.method), options=options)
        return self._modules[code]

    def kernel(self, code: Specialisation, name: str, threads: int, shared: int = 0) -> Kernel:
        if (key := (code, name, threads, shared)) not in self._kernels:
            try:
                function = self.module(code).get_function(name)
            except Exception as error:
                if may_pass(error):
                    raise
                raise CompileError(brief(error)) from error
            each = self.cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                function.kernel.ptr, threads, shared
            )
            self._kernels[key] = Kernel(function, threads, shared, each * self.multiprocessors)
        return self._kernels[key]


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or _status(error) == _OUT_OF_MEMORY


def may_pass(error: Exception) -> bool:
    """Whether the same call could work later."""
    return is_out_of_memory(error) or _status(error) == _DEVICE_BUSY


def _status(error: Exception) -> int | None:
    return getattr(error, "status", None)


def brief(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__
