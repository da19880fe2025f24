"""The choice of backend."""

import array_api_compat as compat

from .._arguments.settings import check_choice
from .._core.libraries import Home
from .._core.warnings import warn_once
from . import native
from .array.backend import ArrayBackend
from .base import Backend
from .cuda import devices

NAMES = ("cuda", "native", "array")


def available_backends() -> tuple[str, ...]:
    """The names of the backends that work here, such as ``("native", "array")``."""
    return tuple(name for name in NAMES if obstacle(name) is None)


def obstacle(name: str, device: int | None = None) -> str | None:
    """Why a backend cannot serve and what to do about it; None if it can."""
    if name == "cuda":
        return devices.find(device).obstacle
    return native.obstacle if name == "native" else None


def check_name(name: str) -> None:
    check_choice(name, "backend", ("auto", *NAMES))


def choose(name: str, home: Home) -> Backend:
    check_name(name)
    if name == "auto":
        return _automatic(home)
    if name == "array":
        return ArrayBackend(home)
    if reason := obstacle(name, home.cuda):
        raise RuntimeError(f'backend="{name}" cannot serve: {reason}')
    return devices.find(home.cuda).backends[True] if name == "cuda" else native.BACKEND


def _automatic(home: Home) -> Backend:
    """Work runs where its arrays are. cuda/handover.py has the shapes that leave a GPU."""
    if home.cuda is not None:
        found = devices.find(home.cuda)
        if found.obstacle is None:
            return found.backends[False]
        warn_once(f"hvbatch is not using its CUDA kernel: {found.obstacle}")
        if not compat.is_jax_namespace(home.xp):
            return ArrayBackend(home)
    if native.obstacle:
        warn_once(f"hvbatch is using its slower NumPy engine: {native.obstacle}")
        return ArrayBackend()
    return native.BACKEND
