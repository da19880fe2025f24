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
from .reference import NADIR, parse_point, settle_ref
from .study import Study

Command = Callable[..., None]
_SCORING = [
    click.option(
        "-r",
        "--ref",
        metavar="NUMBERS",
        help=(
            'Reference point: "1 1 1", "1,1,1", or one number for all objectives. '
            "Default: max + 0.1 (max - min) over all input, or max + 1 where those are equal. "
            '"nadir" takes that from each front\'s non-dominated points only.'
        ),
    ),
    click.option("-u", "--union", is_flag=True, help="Take each file as one set."),
]
_READING = [
    click.argument("files", metavar="FILE...", nargs=-1, required=True),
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
        help='The objectives, as in "cost,mass" or "3,4". Default: all others, or as detected.',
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
        "--violation",
        metavar="COLUMN",
        multiple=True,
        help="Leave out rows with a constraint value above 0 in this column. Repeatable.",
    ),
    click.option(
        "--variable",
        metavar="NAME",
        help="The array of an .npz or .mat file, or a workbook's sheet.",
    ),
    click.option(
        "--skip-failed", is_flag=True, help="Leave out rows with an empty, NaN or None objective."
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


def with_study(command: Command) -> Command:
    """Gives a command the shared options, and hands it the Study that they describe."""
    return _with_options(command, [*_SCORING, *_READING])


def with_study_but_no_ref(command: Command) -> Command:
    return _with_options(command, _READING)


def _with_options(command: Command, options: Sequence[Any]) -> Command:
    @functools.wraps(command)
    def run(
        files: Sequence[str],
        by: tuple[str, ...],
        columns: Sequence[str],
        maximize: Sequence[str],
        violation: tuple[str, ...],
        variable: str | None,
        skip_failed: bool,
        header: bool | None,
        decimal: str | None,
        encoding: str | None,
        style: str | None,
        backend: str,
        workers: int | None,
        union: bool = False,
        **own: Any,
    ) -> None:
        has_ref, ref = "ref" in own, own.pop("ref", None)
        given = ref if ref in (None, NADIR) else parse_point(ref, "--ref")
        reading = Options(
            by,
            _split(columns),
            header,
            decimal,
            encoding,
            skip_failed,
            variable,
            violation,
            own.pop("rows", False),
        )
        fronts = read_files(files, reading, union)
        p, names = fronts[0].points.shape[1], fronts[0].objectives
        flags = _parse_maximize(_split(maximize), names, p)
        settings = {"maximize": flags, "backend": backend, "workers": workers}
        if has_ref and "hypervolume" in (own.get("indicators") or ["hypervolume"]):
            settings["ref"] = settle_ref(given, fronts, flags)
        group_names = () if union else by or ("front",)
        names = names or tuple(f"f{j + 1}" for j in range(p))
        style = style or ("table" if sys.stdout.isatty() else "plain")
        command(Study(fronts, group_names, names, style, settings, reading), **own)

    wrapped: Command = run
    for option in reversed(options):
        wrapped = option(wrapped)
    return wrapped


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
