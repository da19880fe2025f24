"""The expected improvement: over cells, the products of their sides, with each coordinate replaced
by its shortfall. Candidates whose products leave the range of a float are repeated in logarithms.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from operator import add, mul

from ..._core.batch import Fronts
from ..._core.libraries import Array, has_any, namespace
from .. import portable as port
from ..kinds import Expectation
from .arithmetic import Totals, products_of_others
from .shortfall import LOG_OF_ZERO, log_shortfalls, shortfalls

# For each run of cells and each axis, the (b, k) places of their lower and upper sides.
Runs = Callable[[], Iterator[list[tuple[Array, Array]]]]


def expectation(
    corners: Array, fronts: Fronts, mean: Array, std: Array, wanted: Expectation
) -> Array:
    """Every corner is one of a front's n + 2 coordinates, so only those need shortfalls."""
    xp, (_, count, k, p), c = namespace(mean), corners.shape, mean.shape[1]
    ref = fronts.ref[:, None, :]
    grid = xp.sort(xp.concat([xp.full_like(ref, -xp.inf), fronts.points, ref], axis=1), axis=1)
    slots = [
        [port.count_up_to(grid[:, :, j], corners[side, :, :, j]) - 1 for side in (0, 1)]
        for j in range(p)
    ]
    budget = max(port.block_size(mean) // count, 1)
    width = min(max(budget // grid.shape[1], 16), 256, c)
    height, parts = max(budget // width, 16), []

    def runs() -> Iterator[list[tuple[Array, Array]]]:
        for first in range(0, k, height):
            cells = slice(first, min(first + height, k))
            yield [(lower[:, cells], upper[:, cells]) for lower, upper in slots]

    for start in range(0, c, width):
        some = slice(start, min(start + width, c))
        axes = [
            (grid[:, :, j, None], mean[:, None, some, j], xp.abs(std[:, None, some, j]))
            for j in range(p)
        ]
        part, is_doubtful = _plainly(axes, runs, wanted)
        if has_any(is_doubtful):
            part = xp.where(is_doubtful[:, :, None], _in_logarithms(axes, runs, wanted), part)
        parts.append(part)
    return xp.concat(parts, axis=1)


def _plainly(
    axes: list[tuple[Array, Array, Array]], runs: Runs, wanted: Expectation
) -> tuple[Array, Array]:
    xp, tables = namespace(axes[0][0]), [shortfalls(*axis, wanted.slopes) for axis in axes]
    values, *rates = zip(*tables, strict=True)

    def terms(sides: list[tuple[Array, Array]]) -> Iterator[Array]:
        widths = list(map(_difference, values, sides))
        yield reduce(mul, widths)
        if wanted.slopes:
            areas = products_of_others(widths)
            for rate in rates:
                yield from map(mul, areas, map(_difference, rate, sides))

    total, *slopes = _sums(map(terms, runs()), xp.zeros_like(values[0][:, 0, :]), len(axes), wanted)
    # Whatever underflowed was multiplied by no more than this.
    sizes = (
        xp.maximum(v[:, -1, :], std[:, 0, :]) for v, (*_, std) in zip(values, axes, strict=True)
    )
    gain = reduce(mul, (xp.where(size < 1, 1.0, size) for size in sizes))
    is_sound = (gain < 2.0**960) & (total > gain * 2.0**-980)
    for _, mean, _ in axes:  # a gap may have overflowed
        is_sound = is_sound & (xp.abs(mean[:, 0, :]) < 2.0**968)
    if wanted.log:
        return _stacked(xp.log(total), [slope / total for slope in slopes]), ~is_sound
    return _stacked(total, slopes), ~(is_sound | ((total == 0) & (gain < 256)))


def _in_logarithms(
    axes: list[tuple[Array, Array, Array]], runs: Runs, wanted: Expectation
) -> Array:
    """All that lies under a cell's upper corner is in some cell, so the largest corner is a unit in
    which nothing that matters underflows."""
    xp, tables = namespace(axes[0][0]), [log_shortfalls(*axis) for axis in axes]
    # Midway between the least and the greatest, so that both fit.
    middles = [(xp.max(t.steepness, axis=1) + t.steepness[:, -1, :]) / 2 for t in tables]

    def at(side: int, sides: list[tuple[Array, Array]]) -> list[Array]:
        return [port.along_rows(t.log, pair[side]) for t, pair in zip(tables, sides, strict=True)]

    unit = xp.full_like(middles[0], LOG_OF_ZERO)
    for sides in runs():
        unit = xp.maximum(unit, xp.max(reduce(add, at(1, sides)), axis=1))

    def terms(sides: list[tuple[Array, Array]]) -> Iterator[Array]:
        uppers = at(1, sides)
        size = reduce(add, uppers) - unit[:, None, :]
        drops = [lower - upper for lower, upper in zip(at(0, sides), uppers, strict=True)]
        widths = [port.positive_part(-xp.expm1(drop)) for drop in drops]
        yield xp.exp(size) * reduce(mul, widths)
        in_std = []
        for j, area in enumerate(products_of_others(widths) if wanted.slopes else ()):
            (lower, upper), (_, steepness, ratio) = sides[j], tables[j]
            shift = size - middles[j][:, None, :]
            high = xp.exp(shift + port.along_rows(steepness, upper))
            low = xp.exp(shift + port.along_rows(steepness, lower) + drops[j])
            yield area * (high - low)
            in_std.append(
                area * (high * port.along_rows(ratio, upper) - low * port.along_rows(ratio, lower))
            )
        yield from in_std

    total, *slopes = _sums(map(terms, runs()), xp.zeros_like(unit), len(axes), wanted)
    is_zero = (unit <= LOG_OF_ZERO) | (total == 0)
    log = xp.where(is_zero, -math.inf, xp.log(total) + unit)
    shift = -xp.log(total) if wanted.log else unit
    slopes = [
        xp.where(is_zero | (slope <= 0), 0.0, xp.exp(xp.log(slope) + middle + shift))
        for slope, middle in zip(slopes, middles * 2, strict=False)
    ]
    return _stacked(log if wanted.log else xp.exp(log), slopes)


def _difference(table: Array, sides: tuple[Array, Array]) -> Array:
    return port.along_rows(table, sides[1]) - port.along_rows(table, sides[0])


def _sums(runs: Iterable[Iterator[Array]], zero: Array, p: int, wanted: Expectation) -> list[Array]:
    """Each run yields (b, k, c) terms for each of the results."""
    xp, totals = namespace(zero), [Totals(zero)] * wanted.width(p)
    for terms in runs:
        totals = [t.plus(xp.sum(term, axis=1)) for t, term in zip(totals, terms, strict=True)]
    return [total.value() for total in totals]


def _stacked(value: Array, slopes: list[Array]) -> Array:
    """Both kinds of slope are positive here but for rounding, and NaN only after an overflow."""
    xp, p = namespace(value), len(slopes) // 2
    slopes = [xp.where(xp.isnan(slope), math.inf, port.positive_part(slope)) for slope in slopes]
    return xp.stack([value, *(0.0 - slope for slope in slopes[:p]), *slopes[p:]], axis=2)
