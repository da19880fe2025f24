"""One function per command."""

import math
import re
import sys
from importlib import resources
from typing import Any

import click
import numpy as np

import hvbatch

from .._arguments.settings import as_workers
from .._backends import native
from .._backends.choice import NAMES, obstacle
from .._io.table import Labelled
from . import output, plots, self_check
from .files import read_best
from .options import with_study, with_study_but_no_ref
from .reference import for_each_objective, parse_point
from .study import Study

_KINDS = {"C": "concave", "X": "convex", "L": "linear", "H": "hard"}
_PLOT = click.option(
    "--plot", metavar="IMAGE", help="Also draw the result to a .png, .svg or .pdf file."
)
_ROWS = click.option(
    "--rows", is_flag=True, help="Print the rows whole, under their header, with all columns."
)
_DISTANCES = {"igd": hvbatch.igd, "igd-plus": hvbatch.igd_plus, "epsilon": hvbatch.epsilon}
_SEED = 0  # so that a command repeats its output


def _rtol(purpose: str, *, may_be_zero: bool = False) -> Any:
    kind = click.FloatRange(0, math.inf, min_open=not may_be_zero, max_open=True)
    return click.option("--rtol", type=kind, metavar="R", help=purpose)


_ESTIMATE = _rtol("Estimate, to a standard error of at most R times the value.")


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hvbatch.__version__, prog_name="hvbatch")
def cli() -> None:
    """Exact hypervolume for batches of Pareto fronts.

    A FILE is the field's text format, CSV, TSV, JSON, a printed list or array, .npy, .npz,
    a workbook, a MATLAB file or Parquet, compressed or not; - is standard input.
    """


@cli.command()
@with_study
@click.option(
    "--indicator",
    "indicators",
    type=click.Choice(["hypervolume", *_DISTANCES]),
    multiple=True,
    help="Default: hypervolume. The others need --best. Repeatable.",
)
@click.option(
    "--best",
    metavar="FILE",
    help="The best known front: all points of FILE. Hypervolumes are divided by its own.",
)
@click.option("--ideal", metavar="NUMBERS", help="Divide by the hypervolume of this point.")
@_ESTIMATE
@_PLOT
def score(
    study: Study,
    indicators: tuple[str, ...],
    best: str | None,
    ideal: str | None,
    rtol: float | None,
    plot: str | None,
) -> None:
    """Print each front's hypervolume, its ratio to the best, or its distance from that."""
    if best is not None and ideal is not None:
        raise click.UsageError("pass --best or --ideal, not both")
    if best is None and (distances := [name for name in indicators if name in _DISTANCES]):
        raise click.UsageError(f"--indicator {distances[0]} needs --best FILE")
    figure, option, points = plot and plots.new_figure(), f"--best {best}", None
    if best is not None:
        points = read_best(best, study.fronts, study.reading)
    elif ideal is not None:
        option = "--ideal"
        points = for_each_objective(parse_point(ideal, option), study.fronts[0], option)
    columns: dict[str, np.ndarray] = {}
    try:
        for indicator in indicators or ["hypervolume"]:
            columns |= _scores(study, indicator, points, rtol)
    except ValueError as error:
        raise ValueError(re.sub("^best", lambda _: option, str(error))) from None
    if figure:
        name, values = next(iter(columns.items()))
        plots.draw_scores(figure, study, values.tolist(), name.replace("_", " "))
        figure.savefig(plot)
    pairs = zip(study.fronts, np.stack(list(columns.values()), axis=1).tolist(), strict=True)
    rows = ([(len(front.points), *values)] for front, values in pairs)
    output.write(study, ["points", *columns], rows, per_point=False)


def _scores(
    study: Study, indicator: str, best: np.ndarray | None, rtol: float | None
) -> dict[str, np.ndarray]:
    if function := _DISTANCES.get(indicator):
        return {function.__name__: study.without_ref().per_front(function, best=best)}
    if best is None and rtol is None:
        columns = [study.per_front(hvbatch.hypervolume)]
    elif best is None:
        columns = study.per_front(hvbatch.estimate_hypervolume, rtol=rtol, seed=_SEED)
    elif rtol is None:
        columns = [study.per_front(hvbatch.hypervolume_ratio, best=best)]
    else:
        columns = _estimated_ratios(study, np.atleast_2d(best), rtol)
    name = "hypervolume" if best is None else "hypervolume_ratio"
    return dict(zip(_shown(study, name, len(columns)), columns, strict=False))


def _shown(study: Study, name: str, columns: int) -> list[str]:
    """A second column is the error, which only a heading could tell from a value."""
    return [name, "standard_error"][: 1 if study.style == "plain" else columns]


def _estimated_ratios(study: Study, best: np.ndarray, rtol: float) -> list[np.ndarray]:
    # The two errors are independent, so their squares add up.
    whole, doubt = hvbatch.estimate_hypervolume(
        best, rtol=0.6 * rtol, seed=_SEED + 1, **study.settings
    )
    if not 0 < whole < math.inf:
        raise ValueError(f"best: its hypervolume is {whole:g}, so there is no ratio to estimate")
    values, errors = study.per_front(hvbatch.estimate_hypervolume, rtol=0.8 * rtol, seed=_SEED)
    return [values / whole, np.hypot(errors / whole, values / whole * (doubt / whole))]


@cli.command()
@with_study_but_no_ref
@click.option("--ranks", is_flag=True, help="Print every row's Pareto rank, from 0, instead.")
@_ROWS
def front(study: Study, ranks: bool) -> None:
    """Print the non-dominated rows of all input together."""
    if ranks and study.reading.whole_rows:
        raise click.UsageError("pass --ranks or --rows, not both")
    if ranks:
        _write_per_point(study, "rank", study.together(hvbatch.pareto_rank))
    else:
        _write_chosen(study, study.together(hvbatch.is_nondominated), is_one_set=True)


def _write_chosen(study: Study, choices: list[np.ndarray], *, is_one_set: bool = False) -> None:
    def rows(front: Labelled, kept: np.ndarray) -> output.Rows:
        pairs = zip(front.lines[kept].tolist(), front.points[kept].tolist(), strict=True)
        return [(line, *point) for line, point in pairs]

    if study.reading.whole_rows:
        chosen = list(map(Labelled.only, study.fronts, choices))
        return output.write_whole(study, chosen, is_one_set=is_one_set)
    results = map(rows, study.fronts, choices)
    output.write(study, ["line", *study.objectives], results, per_point=not is_one_set)


def _write_per_point(study: Study, name: str, results: list[np.ndarray]) -> None:
    """Each result is (n,), or (n, 2) with errors."""

    def rows(front: Labelled, values: np.ndarray) -> output.Rows:
        columns = (values.T if values.ndim == 2 else values[None])[: len(names)]
        return zip(front.lines.tolist(), *columns.tolist(), strict=True)

    names = _shown(study, name, results[0].ndim)
    output.write(study, ["line", *names], map(rows, study.fronts, results))


@cli.command()
@with_study
@click.option(
    "--ignore-dominated", is_flag=True, help="Drop dominated points first, as moocore does."
)
@_ESTIMATE
def contributions(study: Study, ignore_dominated: bool, rtol: float | None) -> None:
    """Print the volume that each point alone covers."""
    generator = np.random.default_rng(_SEED)

    def estimates(fronts: list[np.ndarray], **options: Any) -> np.ndarray:
        both = hvbatch.estimate_contributions(fronts, rtol=rtol or 0, seed=generator, **options)
        return np.stack(both, axis=-1)

    function = hvbatch.contributions if rtol is None else estimates
    shares = study.per_point(function, ignore_dominated=ignore_dominated)
    _write_per_point(study, "contribution", list(shares))


@cli.command()
@with_study
@click.option("-k", type=click.IntRange(min=0), required=True, help="How many points to keep.")
@click.option(
    "--method",
    type=click.Choice(["add", "drop", "exact"]),
    default="add",
    help="Add the best, drop the worst, or find a best subset (up to 2 objectives).",
)
@click.option("--by-rank", is_flag=True, help="Keep whole Pareto ranks while they fit.")
@_rtol("Let a greedy step be within about this share of the best.", may_be_zero=True)
@_ROWS
def select(study: Study, k: int, method: str, by_rank: bool, rtol: float | None) -> None:
    """Print a choice of K points from each front."""
    choices = study.per_point(hvbatch.select, k=k, method=method, by_rank=by_rank, rtol=rtol or 0.0)
    _write_chosen(study, list(choices))


@cli.command()
@with_study
@_PLOT
def history(study: Study, plot: str | None) -> None:
    """Print the hypervolume of each front's first 1, 2, ... rows."""
    figure = plot and plots.new_figure()
    curves = list(study.per_point(hvbatch.cumulative_hypervolume))
    if figure:
        plots.draw_history(figure, study, curves)
        figure.savefig(plot)
    _write_per_point(study, "hypervolume", curves)


@cli.command()
@with_study
@click.option("--region", type=click.Choice(["dominated", "nondominated"]), default="dominated")
@click.option(
    "--max-boxes",
    type=click.IntRange(min=0),
    default=1_000_000,
    show_default=True,
    help="Refuse a front with more.",
)
@_PLOT
def boxes(study: Study, region: str, max_boxes: int, plot: str | None) -> None:
    """Print the box decomposition: lower corner, then upper."""
    if plot and (len(study.fronts) > 1 or len(study.objectives) not in (2, 3)):
        came = f"{len(study.fronts)} in {len(study.objectives)}"
        raise ValueError(
            f"--plot draws one front in 2 or 3 objectives, got {came}; see --union and --columns"
        )
    figure = plot and plots.new_figure()
    cells = [
        hvbatch.boxes(front.points, region=region, max_boxes=max_boxes, **study.settings)
        for front in study.fronts
    ]
    if figure:
        plots.draw_boxes(figure, study, cells[0])
        figure.savefig(plot)
    names = [f"{side}_{name}" for side in ("lower", "upper") for name in study.objectives]
    output.write(
        study, names, (np.hstack(corners[:2]).tolist() for corners in cells), located=False
    )


@cli.command()
@click.argument("kind", type=click.Choice([*_KINDS.values(), *_KINDS], case_sensitive=False))
@click.option("-n", "--points", "n", type=click.IntRange(min=1), required=True)
@click.option("-p", "--objectives", "p", type=click.IntRange(min=1), required=True)
@click.option("--fronts", type=click.IntRange(min=1), default=1, show_default=True)
@click.option("--seed", type=click.IntRange(min=0))
def generate(kind: str, n: int, p: int, fronts: int, seed: int | None) -> None:
    """Print test fronts of the paper's types C, X, L or H."""
    make, generator = (
        getattr(hvbatch.instances, _KINDS.get(kind, kind)),
        np.random.default_rng(seed),
    )
    for index in range(fronts):
        points = make(n, p) if make is hvbatch.instances.hard else make(n, p, seed=generator)
        sys.stdout.write("\n" * (index > 0) + output.plain(points.tolist()))


@cli.command()
def example() -> None:
    """Print some generations of one NSGA-II run on ZDT1, as CSV."""
    sys.stdout.write((resources.files(__package__) / "nsga2_zdt1.csv").read_text("utf-8"))


@cli.command()
@click.option("--check", is_flag=True, help="Run each backend against known answers.")
def info(check: bool) -> None:
    """Show the backends, the instruction set and the threads."""
    click.echo(f"hvbatch {hvbatch.__version__}")
    for name in NAMES:
        reason = obstacle(name)
        click.echo(f"backend {name}: {f'missing: {reason}' if reason else 'available'}")
    if native.variant:
        click.echo(
            f"instruction set: {native.variant} (usable: {', '.join(native.usable_variants())})"
        )
    click.echo(f"threads: {as_workers(None)}")
    if check:
        self_check.run()
