"""How far a call has come: a bar if one is wanted, and a warning if the end is far off."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from .warnings import warn_caller

Report = Callable[[float], None]  # takes the number of fronts finished, whole or in part

SLOW_SECONDS = 60.0
# The pace is taken after a call has settled, and over long enough to even out.
SETTLING_SECONDS, PACING_SECONDS = 0.5, 1.5
# A value of `progress` that shows the bar only once a call has lasted this long.
WHEN_LONG, LONG_SECONDS = "when long", 0.5

_FOR_VOLUMES = "estimate_hypervolume gives a hypervolume to the rtol that you choose far sooner"
_REMEDIES = {
    "hypervolume": _FOR_VOLUMES,
    "hypervolume_ratio": _FOR_VOLUMES,
    "an Archive": f"if the volume of all its points will do, {_FOR_VOLUMES}",
    "cumulative_hypervolume": f"if a few prefixes will do, {_FOR_VOLUMES}",
    "contributions": "estimate_contributions gives them to the rtol that you choose far sooner",
    "improvement": "estimate_contributions of the front and a candidate gives its value far sooner",
    "select": "a larger rtol, such as 0.05, lets the CPU kernel choose sooner in many objectives",
    "estimate_hypervolume": "a larger rtol, or fewer samples, would end sooner",
    "estimate_contributions": "a larger rtol would end sooner",
}


class SlowWarning(UserWarning):
    """A call is forecast to take over a minute. It goes on."""

    __module__ = "hvbatch"


class Pace:
    """A Report that warns once."""

    __slots__ = ("_began", "_function", "_has_warned", "_last", "_mark", "_total")

    def __init__(self, total: int, function: str = "hypervolume") -> None:
        self._function = function
        self._total, self._began, self._has_warned = total, monotonic(), False
        self._mark: tuple[float, float] | None = None
        self._last = 0.0

    def __call__(self, finished: float) -> None:
        elapsed = monotonic() - self._began
        if self._has_warned or elapsed < SETTLING_SECONDS or not 0 < finished < self._total:
            return
        if self._mark is None:
            self._mark = elapsed, finished
        elif self._last - finished > (self._last - self._mark[1]) / 4:
            self._mark = 0.0, 0.0  # a forecast has grown, which restates the pace from the start
        self._last, (since, before) = finished, self._mark
        if elapsed - since < PACING_SECONDS:
            return
        if finished <= before:  # one long step, which only the pace from the start takes in
            since, before = 0.0, 0.0
        seconds = elapsed + (self._total - finished) / (finished - before) * (elapsed - since)
        if seconds > SLOW_SECONDS:
            self._has_warned = True
            remedy = _REMEDIES.get(self._function, "fewer points or objectives would end sooner")
            warn_caller(
                f"this call is forecast to take about {_duration(seconds)}; {remedy}", SlowWarning
            )


def _duration(seconds: float) -> str:
    units = {"years": 365 * 86_400, "days": 86_400, "hours": 3600, "minutes": 60}
    unit, size = next(((u, s) for u, s in units.items() if seconds >= 2 * s), ("seconds", 1))
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"


@contextmanager
def progress_bar(total: int, progress: object, pace: Report | None) -> Iterator[Report]:
    from tqdm import tqdm

    layout = "{l_bar}{bar}| [{elapsed}<{remaining}]"
    if total > 1:
        layout = layout.replace("[", "{n:.0f}/{total} fronts [")
    delay = LONG_SECONDS if progress is WHEN_LONG else 0
    with tqdm(total=total, bar_format=layout, delay=delay, miniters=0) as bar:

        def report(finished: float) -> None:
            bar.update(min(finished, total) - bar.n)
            if pace:
                pace(finished)

        yield report
        bar.n = total
