"""What the routes share that run a call later, or in parts."""

import math
from typing import Any

import numpy as np

from .._arguments import seeds
from .._arguments.request import Request
from .._arguments.settings import as_signs, as_workers
from .._arguments.shapes import Sizes
from .._backends.choice import check_name
from .._core.batch import check_finite
from .._core.libraries import Array
from .._core.tracing import foreign_values, recorder
from .operation import Operation, Seed


def is_known(value: Any) -> bool:
    return recorder(foreign_values([value])) is None


def check_early(operation: Operation, request: Request, sizes: Sizes) -> None:
    """Raises now, on the user's line, for whatever is already known to be wrong."""
    check_name(request.backend)
    as_workers(request.workers)
    if is_known(request.maximize):
        as_signs(request.maximize, sizes.p)
    if isinstance(ref := request.arrays.get("ref"), np.ndarray):
        check_finite(ref)
    known = {
        name: option.checked(request.options[name], name)
        for name, option in operation.options.items()
        if is_known(request.options[name])
    }
    if operation.seed in known:
        seeds.as_generator(known[operation.seed])
    if operation.check:
        operation.check(sizes, known)


def with_draws_reserved(operation: Operation, request: Request, sizes: Sizes) -> Request:
    """Fixes the random numbers, so that parts and repeats find theirs by their fronts' places."""
    options = dict(request.options)
    for name, option in operation.options.items():
        if isinstance(option, Seed):
            count = math.prod(sizes.batch) * option.draws(sizes, options)
            options[name] = seeds.reserved(options[name], count)
    return request._replace(options=options)


def check_seed_is_stateless(operation: Operation, request: Request) -> None:
    if operation.seed and seeds.has_state(request.options[operation.seed]):
        raise TypeError(
            f"{operation.seed}: a traced call cannot advance a Generator; pass an integer or None"
        )


def not_differentiable(operation: Operation, order: int, name: str | None = None) -> Exception:
    """`order` counts the derivatives that were taken to reach this operation."""
    if order:
        return NotImplementedError("hvbatch's functions can be differentiated only once")
    function = operation.public_name
    if name:
        problem = f"{function} is not differentiable in {name}"
    elif operation.has_differentiable_twin:
        problem = f"{function} is not differentiable without differentiable=True"
    else:
        problem = f"{function} is not differentiable"
    return TypeError(f"{problem}; to treat it as a constant, use stop_gradient or detach first")


def tangent(xp: Any, slopes: Array, move: Array, ndim: int) -> Array:
    """What a move in one argument changes in a result of `ndim` axes."""
    # A masked row may move by NaN.
    change = slopes * xp.where(slopes == 0, 0, move)
    return change.sum(tuple(range(ndim, change.ndim)))
