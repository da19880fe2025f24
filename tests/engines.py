"""Runs a test's NumPy data through one backend in one library."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

import hvbatch
from hvbatch._backends import native
from hvbatch._core.libraries import to_numpy
from hvbatch._routes.dispatch import run
from hvbatch._routes.operation import OPERATIONS


def converter(library):
    """A function from NumPy to the library; skips the test if that is missing."""
    if library == "numpy":
        return read_only
    if library.startswith("strict"):
        xp = pytest.importorskip("array_api_strict")
        device = xp.Device("device1") if library == "strict-device1" else None
        return lambda array: xp.asarray(array, device=device)
    name, _, device = library.partition("-")
    module = pytest.importorskip(name)
    if name == "torch":
        if device and not module.cuda.is_available():
            pytest.skip("PyTorch has no CUDA device")
        return lambda array: module.tensor(np.array(array), device=device or "cpu")
    if name == "jax":
        if device and module.default_backend() != "gpu":
            pytest.skip("JAX has no CUDA device")
        return lambda array: module.device_put(array, module.devices(device or "cpu")[0])
    return module.asarray


def read_only(array):
    view = array.view()
    view.flags.writeable = False
    return view


def on_host(result):
    if isinstance(result, tuple):
        return type(result)(*map(on_host, result))
    return np.asarray(result) if isinstance(result, np.generic) else to_numpy(result)


@dataclass
class Engine:
    """Has hvbatch's functions as methods."""

    backend: str
    convert: Any

    def __getattr__(self, name):
        function = getattr(hvbatch, name)

        def call(fronts, *arguments, **options):
            def moved(value):
                return self.convert(value) if isinstance(value, np.ndarray) else value

            options = {key: moved(value) for key, value in options.items()}
            fronts = moved(np.asarray(fronts))
            return on_host(
                function(fronts, *map(moved, arguments), backend=self.backend, **options)
            )

        return call


def forced(algorithm):
    """The CPU kernel, held to one algorithm wherever that can serve."""
    return Engine(native.NativeBackend(algorithm), read_only)


def operate(engine, name, fronts, ref, maximize=False, workers=None, **own):
    """The operations behind the derivatives, without a library that differentiates."""
    own = {key: engine.convert(np.asarray(value, float)) for key, value in own.items()}
    options = {} if "candidates" in own else {"max_boxes": 10**7}
    shared = (maximize, None, engine.backend, workers, False)
    return on_host(
        run(
            OPERATIONS[name],
            engine.convert(np.asarray(fronts, float)),
            ref,
            shared,
            **own,
            **options,
        )
    )
