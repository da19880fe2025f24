"""Points that are typed as options, and the default reference."""

import math
import re
import warnings

import click
import numpy as np

from .._functions.reference import reference_point
from .._io.table import Labelled


def parse_point(text: str, option: str) -> list[float]:
    problem = f"expected finite numbers between spaces or commas, got {text!r}"
    if re.search(r"\d,\d", text) and re.search(r"\d\s+[-+.\d]", text):
        raise click.BadParameter(f"{problem}; the decimal mark here is a point", param_hint=option)
    try:
        numbers = [float(part) for part in re.split(r"\s*,\s*|\s+", text.strip(" []()"))]
    except ValueError:
        raise click.BadParameter(problem, param_hint=option) from None
    if not all(map(math.isfinite, numbers)):
        raise click.BadParameter(problem, param_hint=option)
    return numbers


def for_each_objective(given: list[float], front: Labelled, option: str) -> np.ndarray:
    p = front.points.shape[1]
    if len(given) not in (1, p):
        raise click.BadParameter(
            f"expected 1 or {p} numbers for {front.file}, got {len(given)}", param_hint=option
        )
    return np.broadcast_to(given, p)


def settle_ref(
    given: list[float] | None, fronts: list[Labelled], maximize: np.ndarray
) -> np.ndarray:
    sign, points = np.where(maximize, -1.0, 1.0), np.concatenate([front.points for front in fronts])
    if given is None:
        try:
            # No kernel has a part in this, so none needs to be there.
            ref = reference_point(points, maximize=maximize, backend="array")
        except ValueError:
            raise ValueError("the input gives no finite reference point; pass --ref") from None
        click.echo(f"hvbatch: reference point: {' '.join(map(repr, ref.tolist()))}", err=True)
    else:
        ref = for_each_objective(given, fronts[0], "--ref")
    if len(missed := np.flatnonzero(~(points * sign < ref * sign).all(axis=1))):
        ends = np.cumsum([len(front.points) for front in fronts])
        front = fronts[index := np.searchsorted(ends, missed[0], side="right")]
        warnings.warn(
            f"{len(missed)} of {len(points)} points are not better than the reference point "
            "in every objective and add nothing; the first is at "
            f"{front.file}:{front.lines[missed[0] - ends[index]]}",
            stacklevel=1,
        )
    return ref
