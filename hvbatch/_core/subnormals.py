"""XLA's threads tell the processor to take subnormal numbers for 0. A callback must undo that."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_Environment = ctypes.c_uint64 * 16  # larger than fenv_t anywhere
_libc = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
_ordinary = _Environment()
_libc.fegetenv(_ordinary)  # that of the thread which first traces a call


@contextmanager
def ordinary_floats() -> Iterator[None]:
    theirs = _Environment()
    _libc.fegetenv(theirs)
    _libc.fesetenv(_ordinary)
    try:
        yield
    finally:
        _libc.fesetenv(theirs)
