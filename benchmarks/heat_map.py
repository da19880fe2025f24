"""Draws the grid of kinds and sizes, and lists the cells that a peer wins."""

import math

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .cliffs import CAP_SECONDS, OBJECTIVES, POINTS
from .fronts import KINDS
from .timing import Row

_PEERS = ("moocore", "pygmo", "hvwfg")


def _ratio(row: Row) -> float:
    """Whoever passed the cap counts as having just met it."""
    return min(row.get(name, CAP_SECONDS) for name in _PEERS) / row.get("hvbatch", CAP_SECONDS)


def losses(rows: list[Row]) -> str:
    lost = [row for row in rows if _ratio(row) < 1]
    cells = "; ".join(f"{r['type']}, p={r['p']}, n={r['n']:,}: {_ratio(r):.2f}" for r in lost)
    return (
        f"A peer is faster in {len(lost) or 'none'} of the {len(rows)} cells"
        + f": {cells}" * bool(lost)
        + "."
    )


def draw_grid(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(16, 8.5), layout="constrained")
    panels = figure.subplots(2, len(KINDS) // 2, sharex=True, sharey=True)
    for kind, axes in zip(KINDS, panels.flat, strict=True):
        ratios = np.full((len(OBJECTIVES), len(POINTS)), math.nan)
        for row in (row for row in rows if row["type"] == kind):
            y, x = OBJECTIVES.index(row["p"]), POINTS.index(row["n"])
            ratio = ratios[y, x] = _ratio(row)
            sign = "<" if "hvbatch" not in row else "" if row.keys() & set(_PEERS) else ">"
            label = sign + (f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.1f}")
            colour = "white" if ratio > 15 else "black"
            axes.text(x, y, label, ha="center", va="center", fontsize=8, color=colour)
        image = axes.imshow(ratios, cmap="RdBu", norm=LogNorm(1 / 64, 64), aspect="auto")
        axes.set_xticks(range(len(POINTS)), map(str, POINTS), fontsize=8)
        axes.set_yticks(range(len(OBJECTIVES)), map(str, OBJECTIVES))
        axes.set_title(kind)
    figure.colorbar(image, ax=panels, label="times faster than the fastest peer", aspect=40)
    figure.supxlabel("points")
    figure.supylabel("objectives")
    return figure
