"""Reuses Optuna's private functions with some of what they call replaced. Optuna stays as it is."""

from importlib import import_module
from inspect import signature
from types import FunctionType
from typing import Any

import optuna


def hook(sampler: str, path: str, *, takes: str = "", calls: str = "") -> Any:
    """What `path` names, as module:attribute. It must take and call these names."""
    module, _, attributes = path.partition(":")
    try:
        found: Any = import_module(f"optuna.{module}")
        for attribute in filter(None, attributes.split(".")):
            found = getattr(found, attribute)
        is_same = not takes or list(signature(found).parameters) == takes.split()
        if is_same and all(name in found.__code__.co_names for name in calls.split()):
            return found
    except (ImportError, AttributeError):
        pass
    raise ImportError(
        f"hvbatch's {sampler} relies on optuna.{path.replace(':', '.')}, which is missing or "
        f"different in Optuna {optuna.__version__}; install optuna==5.1.*, or use "
        f"Optuna's own {sampler}"
    )


def rebound(function: Any, **replacements: Any) -> Any:
    """A copy of the function that sees other values for some global names."""
    names = {**function.__globals__, **replacements}
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
