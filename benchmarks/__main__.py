"""Runs the suites, checks the answers, saves results.json, and redraws the docs."""

import os

# One core against one core. This must come before NumPy and PyTorch start their threads.
os.environ["OMP_NUM_THREADS"] = "1"

import json
import platform
import re
from importlib.metadata import version
from pathlib import Path

import click

from hvbatch._backends import native

from . import (
    acquisition,
    bayesian,
    cliffs,
    devices,
    engine,
    generations,
    growth,
    large,
    many,
    operations,
    optimisers,
    paper,
    report,
    small,
    thresholds,
    volumes,
    workflows,
)
from .timing import Row

SUITES = {
    suite.__name__: suite
    for suite in (
        volumes.native, volumes.array, volumes.shapes, volumes.sizes, volumes.threads,
        small.small_batches, small.small_calls, small.scan,
        volumes.memory, devices.gpu, operations.decomposition, operations.archives,
        operations.contributions, operations.gradient, operations.indicators,
        many.estimates, many.convergence, many.points,
        generations.prices, generations.ranks, generations.subsets,
        bayesian.ehvi, bayesian.botorch, bayesian.optuna, bayesian.elite,
        cliffs.degenerate, cliffs.units, cliffs.reach, cliffs.filters, cliffs.grid,
        large.large, large.few_of_many, large.lockstep, large.copies, growth.growth,
        acquisition.acquisition, acquisition.loops_in_3, acquisition.loops_in_5,
        optimisers.optimisers,
        engine.engine, engine.forms,
        workflows.workflows, paper.paper, thresholds.thresholds,
    )
}  # fmt: skip
RESULTS = Path(__file__).with_name("results.json")


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    peers = ("numpy", "moocore", "pygmo", "hvwfg", "botorch", "pymoo", "moarchiving")
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{native.variant} kernel; "
        f"{platform.system()}, Python {platform.python_version()}; "
        + ", ".join(f"{name} {version(name)}" for name in peers)
        + "."
    )


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(SUITES)))
@click.option("--save/--no-save", default=True, help="Whether to touch results.json and the docs.")
def main(names: tuple[str, ...], save: bool) -> None:
    for name in names or SUITES:
        rows = list(SUITES[name]())
        click.echo(f"\n{name}\n{report.table(rows) if rows else 'not run: no device'}")
        if save and name not in ("thresholds", "forms"):  # whose figures stand beside the constants
            _save(name, rows)


def _save(name: str, rows: list[Row]) -> None:
    """Figures from another machine or other versions are dropped, never mixed in."""
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    if results.get("machine") != _machine():
        results = {"machine": _machine(), "suites": {}}
    results["suites"][name] = rows
    RESULTS.write_text(text := report.as_json(results))
    report.write_docs(json.loads(text), RESULTS.parents[1])


main()
