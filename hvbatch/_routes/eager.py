"""Computes now. Every other route ends here, for a part of its batch or at a later time."""

from typing import Any

from .._arguments.request import Request
from .._core.libraries import Array, Home
from .call import Call, open_call
from .operation import Operation


def run(operation: Operation, request: Request, home: Home | None = None) -> list[Array]:
    options = checked_options(operation, request.options)
    with open_call(operation.public_name, request, exact=operation.exact, home=home) as call:
        return answers(operation, call, options)


def checked_options(operation: Operation, given: dict[str, Any]) -> dict[str, Any]:
    return {name: option.checked(given[name], name) for name, option in operation.options.items()}


def answers(operation: Operation, call: Call, options: dict[str, Any]) -> list[Array]:
    if operation.check:
        operation.check(call.sizes, options)
    flat = operation.compute(call, **options)
    pairs = zip(flat if operation.bundle else [flat], operation.results, strict=True)
    return [call.result(values, result.axes) for values, result in pairs]
