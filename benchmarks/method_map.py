"""Draws which method the CPU kernel takes for a hypervolume, from its own thresholds."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hvbatch._backends import native

_MOST_POINTS, _FORECAST_AXES = 1e6, 9
_COLOURS = {
    "a front in each lane": "#009e73",
    "counted places, no branches": "#a6dbc4",
    "sweep": "#f0c76a",
    "walk": "#56a4d8",
    "split": "#d98fb8",
    "walk or split, by forecast": "#b3a9dd",
}
_LANES, _COUNTED, _SWEEP, _WALK, _SPLIT, _EITHER = _COLOURS


def _methods(p: int) -> list[tuple[str, float]]:
    """Each with the most points that it takes."""
    sizes = native.kernel.thresholds()
    lanes = (_LANES, sizes["lane_volume"])
    if p <= 3:
        counted = sizes["counted_sort" if p == 2 else "small_front"]
        return [lanes, (_COUNTED, counted), (_SWEEP, _MOST_POINTS)]
    first = lanes if p == 4 else (_SPLIT, native.kernel.split_max(p))
    either = [(_EITHER, sizes["short_rank"])] * (p >= _FORECAST_AXES)
    return [first, *either, (_WALK, _MOST_POINTS)]


def draw_methods() -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="points", ylabel="objectives")
    objectives = range(2, _FORECAST_AXES + 1)
    for p in objectives:
        start = 1.0
        for name, end in _methods(p):
            axes.barh(p, end - start, 0.86, start, color=_COLOURS[name])
            if end < _MOST_POINTS:
                axes.text(end / 1.1, p, f"{end:,}", ha="right", va="center", fontsize=8)
            start = end
    axes.set_yticks(objectives, [*map(str, objectives[:-1]), f"{_FORECAST_AXES} to 32"])
    axes.set(xlim=(1, _MOST_POINTS), ylim=(_FORECAST_AXES + 0.5, 1.5))
    axes.spines[["top", "right"]].set_visible(False)
    handles = [Patch(color=colour, label=name) for name, colour in _COLOURS.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)
    return figure
