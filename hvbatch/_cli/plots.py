"""Figures for --plot. They are drawn without a display."""

import os
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from .._functions.decomposition import Boxes
from .study import Study

_MOST_IN_LEGEND = 12


def new_figure() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise RuntimeError("--plot needs matplotlib; install hvbatch's plot extra") from None
    return Figure(figsize=(7, 5), layout="constrained")


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def draw_scores(figure: Any, study: Study, values: Sequence[float], name: str) -> None:
    """A box per file, with each front as a dot."""
    by_file: dict[str, list[float]] = {}
    for front, value in zip(study.fronts, values, strict=True):
        if not np.isfinite(value):
            raise ValueError(f"--plot cannot draw the infinite {name} in {front.file}")
        by_file.setdefault(front.file, []).append(value)
    is_one_folder = len(set(map(os.path.dirname, by_file))) == 1
    shown = [os.path.basename(file) if is_one_folder else file for file in by_file]
    axes = figure.add_subplot(ylabel=name)
    axes.boxplot(list(by_file.values()), showfliers=False, widths=0.5)
    for place, own in enumerate(by_file.values(), 1):
        spread = np.linspace(-0.15, 0.15, len(own) + 2)[1:-1]
        axes.plot(place + spread, own, ".", color="#0072b2", alpha=0.5)
    labels = [f"{_literal(a)}\nn = {len(b)}" for a, b in zip(shown, by_file.values(), strict=True)]
    axes.set_xticks(range(1, len(labels) + 1), labels, rotation=90 * (len(labels) > 5))


def draw_history(figure: Any, study: Study, curves: Sequence[np.ndarray]) -> None:
    axes = figure.add_subplot(xlabel="points seen", ylabel="hypervolume")
    lines = [axes.step(np.arange(1, len(curve) + 1), curve, where="post")[0] for curve in curves]
    if 1 < len(curves) <= _MOST_IN_LEGEND:
        has_files = len({front.file for front in study.fronts}) > 1
        labels = [" ".join([front.file] * has_files + list(front.group)) for front in study.fronts]
        axes.legend(lines, map(_literal, labels), title=_literal(" ".join(study.group_names)))


def draw_boxes(figure: Any, study: Study, cells: Boxes) -> None:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    points, ref = study.fronts[0].points, study.settings["ref"]
    extent = np.vstack([points[np.isfinite(points).all(axis=1)], ref])
    margin = 0.1 * np.where(np.ptp(extent, axis=0) > 0, np.ptp(extent, axis=0), 1)
    low, high = extent.min(axis=0) - margin, extent.max(axis=0) + margin
    corners = np.clip(np.stack([cells.lower, cells.upper], axis=1), low, high)  # (k, 2, p)
    colours = colormaps["Set3"](np.arange(len(corners)) % 12)
    square = [(0, 0), (0, 1), (1, 1), (1, 0)]
    style: dict[str, Any] = {"edgecolors": "0.25", "linewidths": 0.4}
    if len(ref) == 2:
        axes = figure.add_subplot()
        axes.add_collection(PolyCollection(corners[:, square, [0, 1]], facecolors=colours, **style))
        axes.plot(*points.T, "k.")
    else:
        faces = [
            [(*c[:axis], side, *c[axis:]) for c in square]
            for axis, side in product(range(3), (0, 1))
        ]
        axes = figure.add_subplot(projection="3d")
        polygons = corners[:, faces, [0, 1, 2]].reshape(-1, 4, 3)
        # Matplotlib sorts whole faces by depth, so opaque ones would overlap wrongly.
        style["alpha"] = 0.3
        axes.add_collection3d(
            Poly3DCollection(polygons, facecolors=colours.repeat(6, axis=0), **style)
        )
        # Look at the front from its good side.
        x, y, z = np.where(study.settings["maximize"], 1, -1)
        axes.view_init(elev=25 * z, azim=np.degrees(np.arctan2(y, x)))
    for letter, name, limits in zip(
        "xyz", study.objectives, zip(low, high, strict=True), strict=False
    ):
        axes.set(**{f"{letter}label": _literal(name), f"{letter}lim": limits})
