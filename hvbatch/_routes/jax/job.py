"""The fixed part of a traced call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._arguments.request import Request
from ..._arguments.seeds import Periodic
from ..._arguments.shapes import Sizes, sizes_of, tail_of
from ..._core.libraries import HOST, Array, Home, to_numpy
from ..._core.sharding import name_axes
from ..operation import Operation

_NARROW_HOST = replace(HOST, has_float64=False, has_int64=False)


@dataclass(frozen=True, eq=False)
class Job:
    """Its operands are the named arrays, then the named settings."""

    operation: Operation
    request: Request  # with the constants
    arrays: tuple[str, ...]
    settings: tuple[str, ...]  # of maximize and the options, those that are traced
    is_wide: bool  # whether results have 64 bits
    period: int | None = None  # under vmap, the fronts in one turn

    def __repr__(self) -> str:
        return self.operation.name

    def filled(self, operands: Sequence[Array]) -> Request:
        values = (np.asarray(to_numpy(x)) for x in operands[len(self.arrays) :])
        options = {**self.request.options, **{n: next(values)[()] for n in self.settings}}
        if self.period and (seed := self.operation.seed):
            options[seed] = Periodic(options[seed], self.period)
        request = self.request.with_arrays(**dict(zip(self.arrays, operands, strict=False)))
        return request._replace(maximize=options.pop("maximize", request.maximize), options=options)

    def traced(self, operands: Sequence[Array]) -> Request:
        """Likewise, while the operands have no values."""
        settings = dict(zip(self.settings, operands[len(self.arrays) :], strict=True))
        request = self.request.with_arrays(**dict(zip(self.arrays, operands, strict=False)))
        maximize = settings.pop("maximize", request.maximize)
        return request._replace(maximize=maximize, options={**request.options, **settings})

    def answering_in(self, home: Home) -> Home:
        if home is HOST:
            return HOST if self.is_wide else _NARROW_HOST
        return replace(home, has_float64=self.is_wide, has_int64=self.is_wide)

    def sizes(self, shapes: Sequence[tuple[int, ...]]) -> Sizes:
        given = dict(zip(self.arrays, shapes, strict=False))
        everything = {n: given[n] if a is None else a.shape for n, a in self.request.arrays.items()}
        return sizes_of(everything, exact=self.operation.exact)

    def result_types(self, sizes: Sizes) -> list[jax.ShapeDtypeStruct]:
        widest = {float: "float64", int: "int64"} if self.is_wide else {float: "f4", int: "i4"}
        return [
            jax.ShapeDtypeStruct((*sizes.batch, *sizes.of(r.axes)), widest.get(r.dtype, r.dtype))
            for r in self.operation.results
        ]

    def stand_ins(self, *operands: Array) -> list[Array]:
        """Arrays like the results, from plain operations, so that JAX works out their sharding."""
        types, stand_ins = self.result_types(self.sizes([x.shape for x in operands])), []
        for result, wanted in zip(self.operation.results, types, strict=True):
            axes, flags = name_axes(len(wanted.shape), result.axes), jnp.zeros((), bool)
            for name, operand in zip(self.arrays, operands, strict=False):
                flags = flags | _reduced_to(axes, operand, name_axes(operand.ndim, tail_of(name)))
            for setting in operands[len(self.arrays) :]:
                flags = flags | jnp.any(setting)
            stand_ins.append(jnp.broadcast_to(flags, wanted.shape).astype(wanted.dtype))
        return stand_ins


def _reduced_to(axes: Any, operand: Array, own: Any) -> Array:
    flags = jnp.any(operand, axis=tuple(k for k, axis in enumerate(own) if axis not in axes))
    return jnp.expand_dims(flags, tuple(k for k, axis in enumerate(axes) if axis not in own))
