"""One function per command."""

import re
import sys
from importlib import resources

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


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hvbatch.__version__, prog_name="hvbatch")
def cli() -> None:
    """Exact hypervolume for batches of Pareto fronts.

    A FILE is the field's text format, CSV, TSV, JSON, a printed list or array, .npy or .npz,
    compressed or not; - is standard input.
    """


@cli.command()
@with_study
@click.option("--best", metavar="FILE", help="Divide by the hypervolume of all points of FILE.")
@click.option("--ideal", metavar="NUMBERS", help="Divide by the hypervolume of this point.")
@_PLOT
def score(study: Study, best: str | None, ideal: str | None, plot: str | None) -> None:
    """Print the hypervolume of each front, or its ratio to the best."""
    if best is not None and ideal is not None:
        raise click.UsageError("pass --best or --ideal, not both")
    figure = plot and plots.new_figure()
    if best is None and ideal is None:
        name, values = "hypervolume", study.per_front(hvbatch.hypervolume).tolist()
    else:
        name, values = "hypervolume_ratio", _ratios(study, best, ideal)
    if figure:
        plots.draw_scores(figure, study, values, name.replace("_", " "))
        figure.savefig(plot)
    rows = ([(len(front.points), value)] for front, value in zip(study.fronts, values, strict=True))
    output.write(study, ["points", name], rows, per_point=False)


def _ratios(study: Study, best: str | None, ideal: str | None) -> list[float]:
    if best is None:
        point = parse_point(ideal or "", "--ideal")
        option, points = "--ideal", for_each_objective(point, study.fronts[0], "--ideal")
    else:
        option, points = f"--best {best}", read_best(best, study.fronts, study.reading)
    try:
        return study.per_front(hvbatch.hypervolume_ratio, best=points).tolist()
    except ValueError as error:
        raise ValueError(re.sub("^best", lambda _: option, str(error))) from None


@cli.command()
@with_study_but_no_ref
@click.option("--ranks", is_flag=True, help="Print every row's Pareto rank, from 0, instead.")
def front(study: Study, ranks: bool) -> None:
    """Print the non-dominated rows of all input together."""
    if ranks:
        _write_per_point(study, "rank", study.together(hvbatch.pareto_rank))
    else:
        _write_chosen(study, study.together(hvbatch.is_nondominated), is_one_set=True)


def _write_chosen(study: Study, choices: list[np.ndarray], *, is_one_set: bool = False) -> None:
    def rows(front: Labelled, kept: np.ndarray) -> output.Rows:
        pairs = zip(front.lines[kept].tolist(), front.points[kept].tolist(), strict=True)
        return [(line, *point) for line, point in pairs]

    results = map(rows, study.fronts, choices)
    output.write(study, ["line", *study.objectives], results, per_point=not is_one_set)


def _write_per_point(study: Study, name: str, results: list[np.ndarray]) -> None:
    pairs = zip(study.fronts, results, strict=True)
    rows = (zip(front.lines.tolist(), values.tolist(), strict=True) for front, values in pairs)
    output.write(study, ["line", name], rows)


@cli.command()
@with_study
@click.option(
    "--ignore-dominated", is_flag=True, help="Drop dominated points first, as moocore does."
)
def contributions(study: Study, ignore_dominated: bool) -> None:
    """Print the volume that each point alone covers."""
    shares = study.per_point(hvbatch.contributions, ignore_dominated=ignore_dominated)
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
def select(study: Study, k: int, method: str, by_rank: bool) -> None:
    """Print a choice of K points from each front."""
    choices = study.per_point(hvbatch.select, k=k, method=method, by_rank=by_rank)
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
