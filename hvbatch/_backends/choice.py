"""The choice of backend."""

from .._arguments.settings import check_choice
from .._libraries import Home
from .._warnings import warn_caller
from . import native, tuning
from .array.backend import ArrayBackend
from .base import Backend
from .cuda import devices as cuda

NAMES = ("cuda", "native", "array")
_warned: set[str] = set()


def available_backends() -> tuple[str, ...]:
    """The names of the backends that work here, such as ``("native", "array")``."""
    return tuple(name for name in NAMES if obstacle(name) is None)


def obstacle(name: str, device: int | None = None) -> str | None:
    """Why a backend cannot serve and what to do about it; None if it can."""
    return (
        cuda.obstacle(device) if name == "cuda" else native.obstacle if name == "native" else None
    )


def check_name(name: str) -> None:
    check_choice(name, "backend", ("auto", *NAMES))


def choose(name: str, home: Home, offload: tuple[int, int, int] | None) -> Backend:
    """`offload` is the batch's (B, n, p) if host data may go to a GPU."""
    check_name(name)
    if name == "auto":
        return _automatic(home, offload)
    if name == "array":
        return ArrayBackend(home)
    if reason := obstacle(name, home.cuda):
        raise RuntimeError(f'backend="{name}" cannot serve: {reason}')
    return cuda.backend(home.cuda, strict=True) if name == "cuda" else native.BACKEND


def _automatic(home: Home, offload: tuple[int, int, int] | None) -> Backend:
    if home.cuda is not None or (offload and tuning.repays_the_copy(*offload)):
        reason = cuda.obstacle(home.cuda)
        if reason is None:
            return cuda.backend(home.cuda, strict=False)
        if home.cuda is not None or cuda.is_faulty(home.cuda):
            _warn_once(f"hvbatch is not using its CUDA kernel: {reason}")
        if home.cuda is not None:
            return ArrayBackend(home)
    if native.obstacle is None:
        return native.BACKEND
    _warn_once(f"hvbatch is using its slower NumPy engine: {native.obstacle}")
    return ArrayBackend()


def _warn_once(message: str) -> None:
    if message not in _warned:
        _warned.add(message)
        warn_caller(message)
