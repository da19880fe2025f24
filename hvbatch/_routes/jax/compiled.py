"""When a JAX call takes the compiled lockstep engine, and how its arguments reach it."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._arguments.arrays import holds_objects
from ..._arguments.request import Request
from ..._arguments.settings import as_signs
from ..._arguments.shapes import Sizes
from ..._backends.cuda import devices
from ..._core.libraries import Array, to_numpy
from ..._core.warnings import warn_once
from ..operation import Choice, Flag, Operation
from . import program
from .program import Outcome, Program


def can_serve(operation: Operation, request: Request, sizes: Sizes) -> bool:
    """Integers beyond int64, and an empty `best`, are left to the code that words their errors."""
    return (
        bool(operation.compiled)
        and request.options.get("method") != "exact"
        and not any(map(holds_objects, request.arrays.values()))
        and ("best" not in request.arrays or sizes.m > 0)
    )


def is_chosen(backend: Any, platforms: Sequence[str], cuda: int | None = None) -> bool:
    """The table of docs/backends.md. `cuda` is the GPU's number, if that is known."""
    if backend != "auto" or tuple(platforms) == ("cpu",):
        return backend == "array"
    if tuple(platforms) != ("cuda",):
        return True
    if obstacle := devices.find(cuda).obstacle:
        warn_once(f"hvbatch is not using its CUDA kernel: {obstacle}")
    return obstacle is not None


def beats_a_callback(operation: Operation, request: Request, sizes: Sizes) -> bool:
    """A small filter or ranking does. It only compares, so its answers are the kernels' own."""
    lengths = (*sizes.batch, sizes.n, sizes.n, sizes.p)
    return (
        request.backend == "auto"
        and not request.progress
        and all(isinstance(length, int) for length in lengths)
        and 0 < math.prod(lengths) <= operation.compiled_pairs_max
    )


def as_inputs(arrays: dict[str, Any]) -> dict[str, Any]:
    return {
        name: array if isinstance(array, jax.Array) else program.from_host(name, to_numpy(array))
        for name, array in arrays.items()
    }


def run(
    operation: Operation, request: Request, inputs: dict[str, Any], sizes: Sizes, on_cpu: bool
) -> Outcome:
    """`inputs` come from `as_inputs`. The request's `maximize` and options may be traced."""
    if not all(isinstance(length, int) for length in (*sizes.batch, *sizes[1:])):
        raise TypeError(
            f"{operation.public_name} needs sizes that are known when it is traced, and cannot be "
            "exported with symbolic shapes"
        )
    shapes = [(*sizes.batch, *sizes.of(result.axes)) for result in operation.results]
    if 0 in shapes[0]:
        results = list(map(jnp.zeros, shapes, (result.dtype for result in operation.results)))
        return Outcome(results, np.zeros(1, bool), np.False_)

    # Numbers are operands, so that another value does not compile again.
    choices, options, inputs = {}, {}, dict(inputs)
    for name, option in operation.options.items():
        value = request.options[name]
        if isinstance(value, jax.core.Tracer):
            option.checked(np.ones(value.shape, value.dtype)[()], name)  # its shape and type
            options[name] = value.astype(bool) if isinstance(option, Flag) else value
        elif isinstance(option, Flag | Choice):
            choices[name] = option.checked(value, name)
        elif isinstance(number := option.checked(value, name), int):
            options[name] = program.from_host("k", np.asarray(min(number, 2**62)))
    if "k" in options:
        inputs["k"] = options.pop("k").reshape(1)
    fixed = Program(operation.compiled, operation.results, sizes, tuple(choices.items()), on_cpu)
    return program.run(fixed, inputs, _flips(request.maximize, sizes.p), options)


def _flips(maximize: Any, p: int) -> Array:
    if isinstance(maximize, jax.core.Tracer):
        as_signs(np.zeros(maximize.shape, maximize.dtype), p)  # which checks the shape and the type
        return jnp.broadcast_to(maximize.astype(bool), (p,))
    signs = as_signs(maximize, p)
    return np.zeros(p, bool) if signs is None else signs < 0
