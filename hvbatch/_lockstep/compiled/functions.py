"""Each operation on one chunk of a batch, under the name that its `Operation.compiled` gives."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp

from ..._core.libraries import Array
from .. import constraints, dominance, select, tuning
from .. import portable as port
from ..forms import fronts_with_pairs
from ..kinds import Indicator
from . import volumes
from .arguments import Arguments
from .expectation import expectation
from .indicators import indicator
from .numbers import Exact, Scaled, working_type
from .selection import move_greedily

Results = list[Array | Scaled]


def chunk_shape(function: str, n: int, p: int, c: int, m: int, on_cpu: bool) -> tuple[int, int]:
    """The most fronts in a chunk, and the most candidates for each."""
    budget = tuning.COMPILED_CPU_CHUNK if on_cpu else tuning.COMPILED_GPU_CHUNK
    if "expected" in function:  # which has tables by candidate and point
        candidates = min(c, max(16 * budget // n, 1), budget // 64)
        rows = max(n, n * candidates // 16)
    else:
        candidates = min(c, budget)
        rows = max(n, m, candidates)
    return max(min(budget // rows, fronts_with_pairs(n, p, on_cpu)), 1), candidates


def _hypervolume(arguments: Arguments) -> Results:
    return [volumes.volume(arguments.fronts)]


def _cumulative_hypervolume(arguments: Arguments) -> Results:
    return [port.cumulative_gains(volumes.gains_in_row_order(arguments.fronts).as_float())]


def _contributions(arguments: Arguments, ignore_dominated: bool) -> Results:
    fronts = arguments.fronts
    if ignore_dominated:
        fronts = fronts.only(dominance.nondominated(fronts, keep_duplicates=True))
    return [volumes.contributions(fronts)]


def _gradient(arguments: Arguments) -> Results:
    areas = volumes.exclusive_faces(arguments.fronts)
    arguments.refuse(areas.normalised().exponent >= 1024)  # beyond float64
    return [_falling(areas, arguments)]


def _falling(rates: Scaled, arguments: Arguments) -> Scaled:
    """Slopes in the user's signs, from the rates at which a value falls in the minimised ones."""
    return rates._replace(mantissa=jnp.where(arguments.flips, 1, -1) * rates.mantissa)


def _candidates(arguments: Arguments) -> Exact:
    given = arguments.arrays["candidates"]
    may_count = arguments.may_count("candidates")[:, :, None]
    arguments.refuse_candidates(given.is_nan | (given.is_rounded & may_count))
    return arguments.minimised("candidates")


def _improvement(arguments: Arguments) -> Results:
    return [volumes.above_candidates(arguments.fronts, _candidates(arguments), as_faces=False)]


def _improvement_slopes(arguments: Arguments) -> Results:
    areas = volumes.above_candidates(arguments.fronts, _candidates(arguments), as_faces=True)
    return [_falling(areas, arguments)]


def _expected_improvement(
    log: bool, slopes: bool, arguments: Arguments, max_boxes: Array
) -> Results:
    mean, std, p = arguments.minimised("mean"), arguments.arrays["std"].exact, arguments.p
    is_valid = arguments.is_finite("mean") & arguments.is_finite("std") & (std.parts[0] >= 0)
    arguments.refuse_candidates(~is_valid | arguments.arrays["mean"].is_rounded)
    sums, tail, has_too_many = expectation(arguments.fronts, mean, std, max_boxes, slopes)
    arguments.refuse(jnp.full(arguments.count, has_too_many))

    mantissa, exponent = sums.normalised()
    mantissa, is_zero = jnp.maximum(mantissa, 0), mantissa[..., :1] == 0
    value: Array | Scaled = Scaled(mantissa[..., 0], exponent[..., 0] + tail)
    if log:
        value = jnp.log(mantissa[..., 0]) + (exponent[..., 0] + tail) * math.log(2)
        rates = Scaled(
            jnp.where(is_zero, 0, mantissa / mantissa[..., :1]), exponent - exponent[..., :1]
        )
    else:
        rates = Scaled(mantissa, exponent + tail[..., None])
    if not slopes:
        return [value]
    in_mean, in_std = rates.map(lambda x: x[..., 1 : p + 1]), rates.map(lambda x: x[..., p + 1 :])
    return [value, _falling(in_mean, arguments), in_std]


def _indicator(kind: Indicator, arguments: Arguments) -> Results:
    best = arguments.arrays["best"]
    # That includes a NumPy number beyond float32, for which the host then gives the value.
    is_infinite = best.exact.exponent >= jnp.finfo(working_type()).maxexp
    arguments.refuse(is_infinite | best.is_nan | best.is_rounded)
    targets, counted = arguments.minimised("best"), arguments.arrays["counted"]
    return [indicator(arguments.fronts, targets, counted, kind)]


def _is_nondominated(arguments: Arguments, keep_duplicates: bool) -> Results:
    flags = dominance.nondominated(arguments.fronts, keep_duplicates)
    has_violations = "violation" in arguments.arrays
    return [constraints.flags(arguments.violation, flags) if has_violations else flags]


def _pareto_rank(arguments: Arguments) -> Results:
    ranks = dominance.pareto_ranks(arguments.fronts)
    has_violations = "violation" in arguments.arrays
    return [constraints.ranks(arguments.violation, ranks) if has_violations else ranks]


def _select(arguments: Arguments, method: str, by_rank: bool, rtol: Any = 0.0) -> Results:
    """The exact choice meets any `rtol`."""
    k, adding = arguments.arrays["k"][:, 0], method == "add"
    arguments.refuse(k < 0)
    sizes = jnp.where(k.astype(float) > arguments.n, arguments.n, jnp.maximum(k, 0).astype(int))
    fronts, present, whole, left = arguments.fronts, arguments.present, False, sizes
    if by_rank:
        ranks = dominance.pareto_ranks(arguments.all_points)
        whole, present, left = select.whole_ranks(ranks, sizes)
        fronts = fronts.only(present)
    chosen = whole | select.select(
        fronts, present, left, adding, partial(move_greedily, adding=adding)
    )
    if "violation" in arguments.arrays:
        chosen = constraints.filled(arguments.violation, chosen, sizes, drops=not adding)
    return [chosen]


FUNCTIONS: dict[str, Callable[..., Results]] = {
    "hypervolume": _hypervolume,
    "cumulative_hypervolume": _cumulative_hypervolume,
    "contributions": _contributions,
    "gradient": _gradient,
    "improvement": _improvement,
    "improvement_slopes": _improvement_slopes,
    "expected_improvement": partial(_expected_improvement, False, False),
    "expected_improvement_slopes": partial(_expected_improvement, False, True),
    "log_expected_improvement": partial(_expected_improvement, True, False),
    "log_expected_improvement_slopes": partial(_expected_improvement, True, True),
    **{kind.name.lower(): partial(_indicator, kind) for kind in Indicator},
    "is_nondominated": _is_nondominated,
    "pareto_rank": _pareto_rank,
    "select": _select,
}
