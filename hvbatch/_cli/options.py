"""The options that commands share."""

import functools
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import click
import numpy as np

from .._backends.choice import NAMES
from .._io.table import Options, find_column
from .files import read_files
from .reference import parse_ref, settle_ref
from .study import Study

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
        given = None if ref is None else parse_ref(ref)
        fronts = read_files(files, Options(by, _split(columns), header, decimal, encoding), union)
        p = fronts[0].points.shape[1]
        names = fronts[0].objectives
        flags = _parse_maximize(_split(maximize), names, p)
        settings = {
            "ref": settle_ref(given, fronts, flags),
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
