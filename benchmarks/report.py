"""Draws the tables and plots in docs/ from saved results."""

import re
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .heat_map import draw_grid, losses
from .paper import CAP_SECONDS
from .timing import Row

_COLOURS = {"hvbatch": "#0072b2", "moocore": "#d55e00", "pygmo": "#009e73", "hvwfg": "#cc79a7"}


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
    is_high = column in ("ratio", "MB beyond the input") and value > (row["limit"] or value)
    return f"**{text} (missed)**" if is_low or is_high else text


def table(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [[column.removesuffix(" (s)") for column in columns], ["---"] * len(columns)]
    lines += [[_cell(column, row) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def write_docs(results: dict[str, Any], root: Path) -> None:
    """Fills what lies between `<!-- name -->` and `<!-- end -->` in the README and docs/."""
    sections = {name: table(rows) for name, rows in results["suites"].items() if rows}
    sections["machine"] = results["machine"]
    if native := results["suites"].get("native"):
        sections["headline"] = table(
            [
                {"": "times faster"}
                | {row["case"]: float(f"{row['times faster']:.2g}") for row in native}
            ]
        )
        _draw_headline(native).savefig(root / "docs" / "speed.png", dpi=110)
    if paper := results["suites"].get("paper"):
        _draw_paper(paper).savefig(root / "docs" / "paper.png", dpi=90)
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
    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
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
