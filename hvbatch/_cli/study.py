"""The options that commands share, and the fronts and settings they come to."""

import functools
import math
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from .._arguments import check_fronts_shape
from .._backends import NAMES, tuning
from .._io import read_labelled
from .._io.table import Labelled, Options, find_column

_LONG_WORK = 2e7  # bounds: about half a second

_OPTIONS = [
    click.argument("files", metavar="FILE...", nargs=-1, required=True),
    click.option(
        "-r",
        "--ref",
        metavar="NUMBERS",
        help=(
            'Reference point: "1 1 1", "1,1,1", or one number for all objectives. '
            "Default: max + 0.1 (max - min) over all input."
        ),
    ),
    click.option("-u", "--union", is_flag=True, help="Take each file as one set."),
    click.option(
        "--by",
        metavar="COLUMN",
        multiple=True,
        help="Group rows into fronts by this column (a name, or a position from 1). Repeatable.",
    ),
    click.option(
        "--columns",
        metavar="COLUMNS",
        multiple=True,
        help='The objectives, as in "cost,mass" or "3,4". Default: all other columns.',
    ),
    click.option(
        "--maximize",
        metavar="[OBJECTIVES]",
        multiple=True,
        is_flag=False,
        flag_value="all",
        help=(
            'Maximise "all" objectives, or those listed by name or by position among the '
            "objectives."
        ),
    ),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the first row names the columns. Default: detected.",
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark. Default: detected."
    ),
    click.option("--encoding", metavar="NAME", help="The code page, if not UTF-8 or UTF-16."),
    click.option(
        "--format",
        "style",
        type=click.Choice(["plain", "table", "csv", "json"]),
        help="Default: table on a terminal, otherwise plain.",
    ),
    click.option("--backend", type=click.Choice(["auto", *NAMES]), default="auto"),
    click.option("--workers", type=click.IntRange(min=1), help="CPU threads. Default: all cores."),
]


@dataclass
class Study:
    fronts: list[Labelled]
    group_names: tuple[str, ...]
    objectives: tuple[str, ...]
    style: str
    settings: dict[str, Any]  # ref, maximize, backend and workers

    def per_front(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        points = [front.points for front in self.fronts]
        return function(points, **self.settings, **options, progress=self._is_long(points))

    def per_point(
        self, function: Callable[..., np.ndarray], **options: Any
    ) -> Iterator[np.ndarray]:
        """Each front's results, computed in runs that keep the padding small."""
        runs: list[list[np.ndarray]] = [[]]
        longest = 0
        for front in self.fronts:
            longest = max(longest, len(front.points))
            if runs[-1] and (len(runs[-1]) + 1) * longest > 4 * tuning.PADDING_MAX:
                runs.append([])
                longest = len(front.points)
            runs[-1].append(front.points)
        for run in runs:
            results = function(run, **self.settings, **options, progress=self._is_long(run, 10))
            yield from (result[: len(points)] for result, points in zip(results, run, strict=True))

    def _is_long(self, fronts: list[np.ndarray], cost: int = 1) -> bool:
        return (
            sys.stderr.isatty()
            and cost * sum(tuning.expected_bounds(*f.shape) for f in fronts) > _LONG_WORK
        )


def with_study(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the shared options, and hands it the Study that they describe."""

    @functools.wraps(command)
    def run(
        files: Sequence[str],
        ref: str | None,
        union: bool,
        by: tuple[str, ...],
        columns: Sequence[str],
        maximize: Sequence[str],
        header: bool | None,
        decimal: str | None,
        encoding: str | None,
        style: str | None,
        backend: str,
        workers: int | None,
        **own: Any,
    ) -> None:
        given = None if ref is None else _parse_ref(ref)
        fronts = _read(files, Options(by, _split(columns), header, decimal, encoding), union)
        p = fronts[0].points.shape[1]
        names = fronts[0].objectives
        flags = _parse_maximize(_split(maximize), names, p)
        settings = {
            "ref": _settle_ref(given, fronts, flags),
            "maximize": flags,
            "backend": backend,
            "workers": workers,
        }
        group_names = () if union else by or ("front",)
        style = style or ("table" if sys.stdout.isatty() else "plain")
        command(
            Study(
                fronts, group_names, names or tuple(f"f{j + 1}" for j in range(p)), style, settings
            ),
            **own,
        )

    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(_OPTIONS), run)


def _split(values: Sequence[str]) -> tuple[str, ...]:
    parts = [part.strip() for value in values for part in value.split(",")]
    return tuple(
        word
        for part in parts
        for word in (part.split() if re.fullmatch(r"[\d ]+", part) else [part])
    )


def _read(files: Sequence[str], options: Options, union: bool) -> list[Labelled]:
    fronts: list[Labelled] = []
    for file in tqdm(files, unit="file", delay=1, leave=False, disable=None):
        found = read_labelled(file, options)
        first = (fronts or found)[0]
        found = [_like(first, front) for front in found]
        if union:
            points, lines = (np.concatenate([front[part] for front in found]) for part in (0, 1))
            found = [found[0]._replace(points=points, lines=lines, group=())]
        fronts += found
    try:
        check_fronts_shape(fronts[0].points.shape)
    except ValueError as error:
        raise ValueError(f"{fronts[0].file}: {str(error).removeprefix('fronts: ')}") from None
    return fronts


def _like(first: Labelled, front: Labelled) -> Labelled:
    """One reference point serves all files, so their objectives must line up."""
    p, expected = front.points.shape[1], first.points.shape[1]
    if p != expected:
        line = f":{front.lines[0]}" if len(front.lines) else ""
        raise ValueError(
            f"{front.file}{line}: expected {expected} objectives as in {first.file}, got {p}"
        )
    ours, theirs = front.objectives, first.objectives
    if ours and theirs and ours != theirs and sorted(ours) == sorted(set(theirs)):
        return front._replace(
            points=front.points[:, [ours.index(name) for name in theirs]], objectives=theirs
        )
    return front


def _parse_ref(text: str) -> list[float]:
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


def _parse_maximize(asked: tuple[str, ...], names: tuple[str, ...] | None, p: int) -> np.ndarray:
    flags = np.full(p, asked == ("all",) and "all" not in (names or ()))
    if not flags.any():
        try:
            flags[[find_column(objective, names, p) for objective in asked]] = True
        except ValueError as error:
            raise click.BadParameter(
                f'expected "all" or objectives: {error}', param_hint="--maximize"
            ) from None
    return flags


def _settle_ref(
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
            "in every "
            "objective and add nothing; the first is at "
            f"{front.file}:{front.lines[missed[0] - ends[index]]}",
            stacklevel=1,
        )
    return ref
