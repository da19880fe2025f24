"""Keeps the paths that modules had in earlier releases importable, since pickles name them."""

import sys
from importlib import import_module

# By present folder. Each was once `hvbatch._<name>`.
_MOVED = {
    "_core": "batch libraries progress sharding tracing warnings",
    "_routes": "call operation",
    "_functions": "contributions decomposition dominance estimate expectation gradient "
    "improvement ratio reference selection volume",
}


def _register() -> None:
    for folder, names in _MOVED.items():
        for name in names.split():
            module = import_module(f"hvbatch.{folder}.{name}")
            sys.modules[f"hvbatch._{name}"] = module
            setattr(sys.modules["hvbatch"], f"_{name}", module)


_register()
