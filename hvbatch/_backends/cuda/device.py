"""One GPU: its memory, the arrays that it takes from other libraries, and its checked kernels."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..._core.libraries import Array
from .. import tuning
from .checks import agrees_with_cpu
from .launcher import CompileError, FaultyKernel, Launcher, brief, may_pass
from .plan import Plan

_LEGACY_STREAM, _PER_THREAD_STREAM = 1, 2  # CUDA's handles for its two default streams


class _Exporter(NamedTuple):
    """Asks another library for its array on a stream that it knows.

    PyTorch refuses the per-thread default stream, which CuPy names when
    CUPY_CUDA_PER_THREAD_DEFAULT_STREAM is set. That stream waits for the legacy one, so it is
    enough that the legacy one waits for the array.
    """

    array: Array

    def __dlpack_device__(self) -> Any:
        return self.array.__dlpack_device__()

    def __dlpack__(self, *, stream: int, **options: Any) -> Any:
        stream = _LEGACY_STREAM if stream == _PER_THREAD_STREAM else stream
        return self.array.__dlpack__(stream=stream, **options)


class _ThreadState(threading.local):
    has_foreign_memory = False  # which queued work may still read


class Device:
    def __init__(self, cupy: Any, index: int) -> None:
        self.launcher = Launcher(cupy, index)
        self._faults: dict[tuple[Any, ...], str | None] = {}
        self._thread = _ThreadState()

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Makes the device current for a call."""
        cuda = self.launcher.cupy.cuda
        with cuda.Device(self.launcher.index), self.releasing_scratch():
            try:
                yield
            finally:
                # The array's owner may reuse its memory, on another stream, once the call returns.
                if self._thread.has_foreign_memory:
                    self._thread.has_foreign_memory = False
                    cuda.get_current_stream().synchronize()

    @contextmanager
    def releasing_scratch(self) -> Iterator[None]:
        """PyTorch and JAX cannot use what stays in CuPy's pool. A pool that the user's own arrays
        have made large is left alone."""
        pool = self.launcher.cupy.get_default_memory_pool()
        before = pool.free_bytes()
        try:
            yield
        finally:
            if pool.free_bytes() > before + tuning.CUDA_KEPT_BYTES:
                pool.free_all_blocks()

    def view_of(self, array: Array) -> Array:
        """Another library's CUDA array. DLPack makes our stream wait until its values are ready."""
        self._thread.has_foreign_memory = True
        return self.launcher.cupy.from_dlpack(_Exporter(array))

    def check(self, plan: Plan) -> None:
        """Raises FaultyKernel unless the plan's kernels agree with the CPU. Each is tried once."""
        if (key := plan.kernels_key) not in self._faults:
            self._faults[key] = self._fault(plan)
        if fault := self._faults[key]:
            raise FaultyKernel(fault)

    def _fault(self, plan: Plan) -> str | None:
        kernel = f"the {plan.method.removeprefix('small_')} kernel for {plan.p} objectives"
        index = self.launcher.index
        try:
            with self.launcher.cupy.cuda.Device(index), np.errstate(all="ignore"):
                if agrees_with_cpu(self.launcher, plan):
                    return None
        except Exception as error:
            if may_pass(error):
                raise
            stage = "did not compile" if isinstance(error, CompileError) else "failed"
            return f"{kernel} {stage} on GPU {index} ({brief(error)})"
        return f"{kernel} disagreed with the CPU in its check on GPU {index}"
