"""Compiles and launches kernels on one device. All work goes on CuPy's current stream."""

from typing import Any

from .. import tuning
from .plan import Specialisation
from .source import COMPILER_OPTIONS, source

_OUT_OF_MEMORY, _DEVICE_BUSY = 2, 46  # in CUDA's runtime and driver alike


class Launcher:
    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy, self.index = cupy, index
        multiprocessors = cupy.cuda.Device(index).attributes["MultiProcessorCount"]
        self._resident_threads = multiprocessors * tuning.CUDA_WARPS_PER_MULTIPROCESSOR * 32
        self._modules: dict[Specialisation, Any] = {}
        self._kernels: dict[tuple[Specialisation, str], Any] = {}

    def kernel(self, code: Specialisation, name: str) -> Any:
        if code not in self._modules:
            options = COMPILER_OPTIONS + code.options
            self._modules[code] = self.cupy.RawModule(code=source(code.method), options=options)
        if (code, name) not in self._kernels:
            self._kernels[code, name] = self._modules[code].get_function(name)
        return self._kernels[code, name]

    def blocks(self, wanted: int, threads: int) -> int:
        """As many as the device runs at once. Kernels loop over the rest of their work."""
        return max(min(wanted, self._resident_threads // threads), 1)


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or _status(error) == _OUT_OF_MEMORY


def may_pass(error: Exception) -> bool:
    """Whether the same call could work later."""
    return is_out_of_memory(error) or _status(error) == _DEVICE_BUSY


def _status(error: Exception) -> int | None:
    return getattr(error, "status", None)


def brief(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__
