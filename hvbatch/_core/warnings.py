"""Warnings that point at the user's own line, whichever route a call took."""

import inspect
import warnings

_BETWEEN = ("hvbatch.", "contextlib", "torch._dynamo.")


_warned: set[str] = set()


def warn_caller(message: str, category: type[Warning] = RuntimeWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_BETWEEN):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_once(message: str) -> None:
    if message not in _warned:
        _warned.add(message)
        warn_caller(message)
