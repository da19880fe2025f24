"""The values of a batch's points, as sums of boxes, and the order in which they put the points.

A point is given by its flat index, front * n + sweep position, and a box by its corners' slots.
"""

from abc import ABC, abstractmethod

from ...._core.libraries import Array
from ... import portable as port
from ...tables import Tables
from ..arithmetic import box_volumes, is_extreme

_UNDERFLOW = 2.0**-400  # more than is lost to it, even after 2^600 multiplies the loss
_LARGE = 2.0**1023  # stands for any value from here up


class Measure(ABC):
    """Keeps each value as a column of numbers that add up."""

    def __init__(self, tables: Tables, adding: bool, rows: int) -> None:
        self._tables, self._sign = tables, -1.0 if adding else 1.0
        self._totals = port.full((rows, tables.count * tables.n), 0, tables.ref)
        self._ranks = [port.flat(rank) for rank in tables.rank]

    def clear(self, flags: Array) -> None:
        self._totals = self._tables.xp.where(port.flat(flags), 0.0, self._totals)

    def credit(self, point: Array, lower: list[Array], upper: list[Array]) -> None:
        """Adds to each point's value what that point dominates of a box."""
        xp, base = self._tables.xp, point // self._tables.n * self._tables.stride
        lower = [
            xp.minimum(xp.maximum(low, base + port.rows_at(rank, point)), high)
            for rank, low, high in zip(self._ranks, lower, upper, strict=True)
        ]
        self._totals = self._totals + self._sums(point, lower, upper)

    def assign(self, owner: Array, lower: list[Array], upper: list[Array]) -> None:
        """Replaces all values by the sums of boxes, each of which its owner covers."""
        self._totals = self._sums(owner, lower, upper)

    def _sums(self, owner: Array, lower: list[Array], upper: list[Array]) -> Array:
        terms, size = self._terms(lower, upper), self._totals.shape[1]
        return self._tables.xp.stack([port.scatter_add(term, owner, size) for term in terms])

    @abstractmethod
    def _terms(self, lower: list[Array], upper: list[Array]) -> list[Array]: ...

    @abstractmethod
    def places(self, waiting: Array) -> tuple[Array, Array]:
        """Each point's (b, n) place, the waiting ones first; and the (b,) places beyond doubt."""


class Rounded(Measure):
    """A float64, and the number of its terms."""

    def __init__(self, tables: Tables, adding: bool) -> None:
        super().__init__(tables, adding, 2)
        self._extreme = is_extreme(tables.xp.permute_dims(tables.columns, (1, 2, 0)), tables.ref)

    def _terms(self, lower: list[Array], upper: list[Array]) -> list[Array]:
        low, high = (list(map(port.rows_at, self._tables.value, side)) for side in (lower, upper))
        volumes = box_volumes(low, high, self._extreme)
        return [volumes, self._tables.xp.ones_like(volumes)]

    def places(self, waiting: Array) -> tuple[Array, Array]:
        xp, n = self._tables.xp, self._tables.n
        values = xp.reshape(self._totals[0, :], waiting.shape)
        cost = xp.where(waiting, self._sign * xp.where(values > _LARGE, _LARGE, values), xp.inf)
        order = xp.argsort(cost, axis=1, stable=False)
        cost = port.along_rows(cost, order)
        # A value has two roundings per objective and one per term, and so has its rival.
        share = (xp.max(self._totals[1, :]) + 2 * self._tables.p + 2) * 2.0**-52
        is_close = cost[:, 1:] - cost[:, :-1] <= share * xp.abs(cost[:, :-1]) + _UNDERFLOW
        is_close = is_close & (cost[:, 1:] < xp.inf)
        settled = xp.min(xp.where(is_close, port.arange(n - 1, order), n), axis=1)
        return port.inverse_permutations(order), settled
