"""Sends a call down the one route that suits its arguments."""

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar

from .._arguments.fronts import Tables, is_list_of_fronts
from .._arguments.request import Request, matched_by_name, with_tables
from .._core import tracing
from . import eager, ragged, short
from .operation import Operation

T = TypeVar("T")


def run(
    operation: Operation,
    fronts: Any,
    ref: Any,
    shared: tuple[Any, Any, Any, int | None, bool],
    **own: Any,
) -> Any:
    """`shared` is (maximize, mask, backend, workers, progress); `own` has queries and options."""
    if (answer := short.attempt(operation, fronts, ref, shared, own)) is not None:
        return answer
    maximize, mask, backend, workers, progress = shared
    arrays = {"fronts": fronts}
    for name in operation.queries:
        arrays[name] = own.pop(name)
    if operation.has_ref:
        arrays["ref"] = ref
    if mask is not None:
        arrays["mask"] = mask
    request = Request(arrays, maximize, backend, workers, progress, own)
    values = [*arrays.values(), maximize, *own.values()]

    if not operation.has_fixed_shapes:
        reason = f"the shape of what {operation.name} returns depends on the data"
        return operation.bundled(on_values(reason, values, _run_whole, operation, request))
    if tracing.is_compiling():
        from .torch import route as torch_route

        if torch_route.is_compilable(values):
            return operation.bundled(torch_route.run_compiled(operation, request))
    return operation.bundled(_uncompiled(_run_routed, operation, request, values))


def _run_routed(operation: Operation, request: Request, values: list[Any]) -> list[Any]:
    if not (foreign := tracing.foreign_values(values)):
        return _run_by(eager, operation, request)
    route, request = _route_for(operation, foreign), matched_by_name(request)
    if route is eager:
        if any(map(tracing.is_jax_array, foreign)) and tracing.can_trace("jax"):
            from .jax import concrete as route
        with tracing.evaluated_now(foreign):
            return _run_by(route, operation, request)
    if hasattr(route, "stacked"):
        request = _with_lists_stacked(request, route.stacked)
    return _run_by(route, operation, request)


def _run_by(route: ModuleType, operation: Operation, request: Request) -> list[Any]:
    request = with_tables(request)
    if isinstance(fronts := request.arrays["fronts"], Tables) and ragged.is_needed(fronts):
        return ragged.run(operation, request, route.run)
    return route.run(operation, request)


def _run_whole(operation: Operation, request: Request) -> Any:
    return eager.run(operation, with_tables(matched_by_name(request)))


def _route_for(operation: Operation, foreign: list[Any]) -> ModuleType:
    library = tracing.recorder(foreign)
    if library == "dask":
        from . import lazy

        return lazy
    if library and not tracing.can_trace(library):
        raise RuntimeError(tracing.too_old(library))
    if library == "jax":
        from .jax import route as jax_route

        return jax_route
    tensors = list(filter(tracing.is_tensor, foreign)) if operation.derivative else []
    is_one_pass = operation.derivative and operation.derivative.has_value and not library
    if tensors and is_one_pass and not any(map(tracing.has_tangent, tensors)):
        from .torch import one_pass

        return one_pass
    # Tensor queries get a tensor back, with or without no_grad, whatever the fronts are.
    if library or any(operation.queries or tracing.is_in_autograd(x) for x in tensors):
        from .torch import route as torch_route

        return torch_route
    return eager


def _with_lists_stacked(request: Request, stacked: Callable[[Any], Any]) -> Request:
    """NumPy cannot read a list that holds traced numbers or rows, so their library does."""
    arrays = {
        name: [stacked(item) for item in value]
        if name in ("fronts", "best") and is_list_of_fronts(value)
        else stacked(value)
        for name, value in request.arrays.items()
    }
    return request._replace(arrays=arrays, maximize=stacked(request.maximize))


def on_values(reason: str, values: Iterable[Any], function: Callable[..., T], *arguments: Any) -> T:
    """Calls a function that cannot be traced or put off, or says why it cannot run here."""
    return _uncompiled(_unless_recorded, reason, values, function, arguments)


def _uncompiled(function: Callable[..., T], *arguments: Any) -> T:
    # Even when Python runs this frame, torch.compile may be waiting to read the next.
    if not tracing.has_compiler():
        return function(*arguments)
    from .torch import untraced

    return untraced.call(function, *arguments)


def _unless_recorded(
    reason: str, values: Iterable[Any], function: Callable[..., T], arguments: tuple[Any, ...]
) -> T:
    if not (foreign := tracing.foreign_values(values)):
        return function(*arguments)
    library = tracing.recorder(foreign)
    if library == "dask":
        raise TypeError(f"got a Dask array, but {reason}; call .compute() first")
    if library:
        came = "JAX value" if library == "jax" else "PyTorch tensor"
        raise TypeError(
            f"got a traced {came}, but {reason}; make this call outside jit, vmap, grad and other "
            "transformations"
        )
    with tracing.evaluated_now(foreign):
        return function(*arguments)
