"""The reference point: as typed, or as the input suggests."""

import math
import re
import warnings

import click
import numpy as np

from .._io.table import Labelled


def parse_ref(text: str) -> list[float]:
    problem = f"expected finite numbers between spaces or commas, got {text!r}"
    if re.search(r"\d,\d", text) and re.search(r"\d\s+[-+.\d]", text):
        raise click.BadParameter(f"{problem}; the decimal mark here is a point", param_hint="--ref")
    try:
        numbers = [float(part) for part in re.split(r"\s*,\s*|\s+", text.strip(" []()"))]
    except ValueError:
        raise click.BadParameter(problem, param_hint="--ref") from None
    if not all(map(math.isfinite, numbers)):
        raise click.BadParameter(problem, param_hint="--ref")
    return numbers


def settle_ref(
    given: list[float] | None, fronts: list[Labelled], maximize: np.ndarray
) -> np.ndarray:
    sign = np.where(maximize, -1.0, 1.0)
    points = np.concatenate([front.points for front in fronts]) * sign
    if given is None:
        is_finite = np.isfinite(points)
        low, high = (
            points.min(0, where=is_finite, initial=np.inf),
            points.max(0, where=is_finite, initial=-np.inf),
        )
        with np.errstate(all="ignore"):
            ref = (high + 0.1 * (high - low)) * sign + 0.0
        if not np.isfinite(ref).all():
            raise ValueError("the input gives no finite reference point; pass --ref")
        click.echo(f"hvbatch: reference point: {' '.join(map(repr, ref.tolist()))}", err=True)
    elif len(given) in (1, len(sign)):
        ref = np.broadcast_to(given, sign.shape)
    else:
        raise click.BadParameter(
            f"expected 1 or {len(sign)} numbers for {fronts[0].file}, got {len(given)}",
            param_hint="--ref",
        )
    if len(missed := np.flatnonzero(~(points < ref * sign).all(axis=1))):
        ends = np.cumsum([len(front.points) for front in fronts])
        front = fronts[index := np.searchsorted(ends, missed[0], side="right")]
        warnings.warn(
            f"{len(missed)} of {len(points)} points are not better than the reference point "
            "in every objective and add nothing; the first is at "
            f"{front.file}:{front.lines[missed[0] - ends[index]]}",
            stacklevel=1,
        )
    return ref
