"""Draws the tables and plots in docs/ from saved results."""

import json
import re
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .heat_map import draw_grid, losses
from .method_map import draw_methods
from .paper import CAP_SECONDS
from .timing import Row

_COLOURS = {"hvbatch": "#0072b2", "moocore": "#d55e00", "pygmo": "#009e73", "hvwfg": "#cc79a7"}
# The findings: the call, its suite, how its cases start, their sizes, and the peers raced.
_HEADLINE = [
    ("`hypervolume`", "native", "", "p = 2 to 10, n = 50 to 1,000", "moocore, pygmo, hvwfg"),
    (
        "`hypervolume`, small fronts",
        "small_batches",
        "hyper",
        "p = 2 to 4, n = 10 to 50",
        "moocore, pygmo, hvwfg",
    ),
    ("One small call", "small_calls", "", "p = 2 and 3, n = 100", "moocore"),
    (
        "`igd`, `igd_plus`",
        "indicators",
        "igd",
        "p = 2 to 10, against 100 to 5,000 points",
        "moocore",
    ),
    ("`epsilon`", "indicators", "epsilon", "The same", "moocore"),
    (
        "`estimate_hypervolume`, to the peer's error",
        "estimates",
        "",
        "NSGA-III's populations, p = 10 and 15",
        "moocore",
    ),
    ("`contributions`", "contributions", "contrib", "p = 2 to 6, n = 100", "moocore, pygmo"),
    ("`is_nondominated`", "filters", "", "p = 2 to 7, n ≥ 100,000", "moocore"),
    ("`pareto_rank`", "ranks", "", "p = 2 to 10, n = 200 and 20,000", "moocore"),
    ("`select`, add", "subsets", "", "p = 2 to 4, n = 100 to 10,000", "Optuna"),
    ("`select`, drop", "contributions", "drop", "p = 5, n = 200", "moocore"),
    ("`improvement`", "decomposition", "10,000", "p = 4, n = 100", "moocore"),
    ("`expected_improvement`, with derivatives", "botorch", "", "p = 2 to 4, n = 50", "BoTorch"),
    ("`cumulative_hypervolume`", "decomposition", "cumul", "p = 4, n = 1,000", "moocore"),
    ("`Archive.add`", "decomposition", "Archive", "p = 4, n = 1,000", "moocore, moarchiving"),
    ("`boxes`", "decomposition", "non-dom", "p = 4, n = 100", "BoTorch"),
    ("A run of SMS-EMOA", "workflows", "SMS", "p = 5, n = 50", "pymoo"),
    ("A study with `TPESampler`", "optimisers", "TPE", "p = 3 and 5, 200 trials", "Optuna"),
    ("A step of noisy EHVI", "acquisition", "an optimize", "p = 3 to 6, n = 30", "BoTorch"),
    ("A generation of NSGA-II", "optimisers", "NSGA", "p = 3, n = 1,000", "EvoX"),
]
_IN_README = (
    "`hypervolume`",
    "One small call",
    "`igd`, `igd_plus`",
    "`contributions`",
    "`pareto_rank`",
    "A step of noisy EHVI",
)


def _cell(column: str, row: Row) -> str:
    value = row.get(column)
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if column.endswith("(s)"):
        unit, scale = (
            ("s", 1) if value >= 0.9995 else ("ms", 1e3) if value >= 9.995e-4 else ("µs", 1e6)
        )
        return f"{value * scale:.3g} {unit}"
    text = f"{value:.1e}" if value < 0.05 else f"{value:.3g}" if value < 999 else f"{value:,.0f}"
    is_low = column.startswith("times") and value < (row.get("target") or 0)
    is_high = column in ("ratio", "MB beyond the input") and value > (row.get("limit") or value)
    return f"**{text} (missed)**" if is_low or is_high else text


def _without_targets(rows: list[Row]) -> list[Row]:
    """Those are for developers, who see them in a run's output."""
    return [{k: v for k, v in row.items() if k not in ("target", "limit")} for row in rows]


def _headline(suites: dict[str, list[Row]]) -> list[Row]:
    lines = []
    for call, suite, prefix, cases, peers in _HEADLINE:
        ratios = [r["times faster"] for r in suites.get(suite, ()) if r["case"].startswith(prefix)]
        if ratios:
            ends = dict.fromkeys(f"{float(f'{x:.2g}'):,g}" for x in (min(ratios), max(ratios)))
            lines.append(
                {"Call": call, "Cases": cases, "Against": peers, "Times faster": " to ".join(ends)}
            )
    return lines


def table(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [[column.removesuffix(" (s)") for column in columns], ["---"] * len(columns)]
    lines += [[_cell(column, row) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_json(results: dict[str, Any]) -> str:
    """A row a line, to four digits."""

    def line(row: Row) -> str:
        short = {k: float(f"{v:.4g}") if isinstance(v, float) else v for k, v in row.items()}
        return f"\n  {json.dumps(short)}"

    suites = (
        f'\n "{n}": [{",".join(map(line, rows))}\n ]' for n, rows in results["suites"].items()
    )
    return f'{{"machine": {json.dumps(results["machine"])}, "suites": {{{",".join(suites)}\n}}}}\n'


def write_docs(results: dict[str, Any], root: Path) -> None:
    """Fills what lies between `<!-- name -->` and `<!-- end -->` in the README and docs/."""
    sections = {
        name: table(_without_targets(rows)) for name, rows in results["suites"].items() if rows
    }
    sections["machine"] = results["machine"]
    sections["headline"] = table(findings := _headline(results["suites"]))
    sections["short_headline"] = table([row for row in findings if row["Call"] in _IN_README])
    draw_methods().savefig(root / "docs" / "methods.png", dpi=100)
    if native := results["suites"].get("native"):
        _draw_headline(native).savefig(root / "docs" / "speed.png", dpi=110)
    if paper := results["suites"].get("paper"):
        _draw_paper(paper).savefig(root / "docs" / "paper.png", dpi=90)
    if curves := results["suites"].get("convergence"):
        _draw_convergence(curves).savefig(root / "docs" / "convergence.png", dpi=90)
    if grid := results["suites"].get("grid"):
        draw_grid(grid).savefig(root / "docs" / "grid.png", dpi=90)
        sections["losses"] = losses(grid)
    for page in (root / "README.md", *(root / "docs").glob("*.md")):
        text = page.read_text(encoding="utf-8")
        for name, content in sections.items():
            text = re.sub(
                rf"(<!-- {name} -->\n).*?(<!-- end -->)",
                lambda m, c=content: f"{m[1]}{c}\n{m[2]}",
                text,
                flags=re.S,
            )
        page.write_text(text, encoding="utf-8")


def _draw_headline(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(7.5, 2.6), layout="constrained")
    axes = figure.add_subplot(yscale="log", ylabel="seconds per front, one core")
    places = range(len(rows))
    ours = axes.bar(
        [x - 0.2 for x in places],
        [row["hvbatch (s)"] for row in rows],
        0.4,
        color=_COLOURS["hvbatch"],
        label="hvbatch",
    )
    axes.bar(
        [x + 0.2 for x in places],
        [row["peer (s)"] for row in rows],
        0.4,
        color="0.7",
        label="the fastest of moocore, pygmo and hvwfg",
    )
    axes.bar_label(ours, [f"{row['times faster']:.0f}×" for row in rows])  # noqa: RUF001
    axes.set_xticks(places, [row["case"].replace(", ", "\n") for row in rows])
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


def _draw_convergence(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(14, 7), layout="constrained")
    panels = figure.subplots(2, 4, sharex=True, sharey=True)
    for case, axes in zip(dict.fromkeys(row["case"] for row in rows), panels.flat, strict=True):
        axes.set(xscale="log", yscale="log", title=case, ylim=(1e-8, 1e-1))
        for method in dict.fromkeys(row["method"] for row in rows):
            own = [row for row in rows if (row["case"], row["method"]) == (case, method)]
            times, errors = ([row[key] for row in own] for key in ("time (s)", "error"))
            axes.plot(times, errors, "o-", label=method, markersize=4)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.supxlabel("seconds, one core")
    figure.supylabel("relative error")
    return figure


def _draw_paper(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(14, 8), layout="constrained")
    grid = figure.subplots(4, 7, sharex=True, sharey=True)
    for kind, line in zip("CXLH", grid, strict=True):
        for p, axes in enumerate(line, 4):
            panel = [row for row in rows if (row["type"], row["p"]) == (kind, p)]
            axes.set(xscale="log", yscale="log", title=f"type {kind}, p={p}", visible=bool(panel))
            axes.axhline(CAP_SECONDS, color="0.6", linestyle=":", label="time cap")
            axes.tick_params(labelbottom=True)
            for name, colour in _COLOURS.items():
                points = [row for row in panel if name in row]
                axes.plot(
                    [row["n"] for row in points],
                    [row[name] for row in points],
                    "o-",
                    color=colour,
                    label=name,
                    markersize=4,
                )
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.supxlabel("points")
    figure.supylabel("seconds, one core")
    return figure
