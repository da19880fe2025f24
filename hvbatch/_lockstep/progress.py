"""Progress inside a chunk: the bounds visited, over those forecast."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._core.progress import Report
from . import tuning

_chunk: ContextVar[tuple[Report | None, int]] = ContextVar("chunk", default=(None, 0))


@contextmanager
def reporting(report: Report | None, fronts: int) -> Iterator[None]:
    """For work on a chunk that takes one whole walk."""
    token = _chunk.set((report, fronts))
    try:
        yield
    finally:
        _chunk.reset(token)


def report_share(share: float) -> None:
    report, fronts = _chunk.get()
    if report:
        report(share * fronts)


class Meter:
    """As kernels/cpu/support/meter.hpp. `forecast` takes the width of the sample."""

    def __init__(self, forecast: Callable[[int], float]) -> None:
        self._forecast, self._done, self._expected = forecast, 0, 0.0
        self._next_forecast = tuning.FIRST_FORECAST

    def advance(self, bounds: int) -> None:
        self._done += bounds
        if self._done > self._next_forecast and _chunk.get()[0]:
            self._next_forecast = 8 * self._done
            self._expected = self._forecast(min(self._done >> 10, tuning.CPU_BLOCK))
        if self._expected:
            part = self._done / self._expected
            report_share(part if part < 0.9 else 1 - 0.01 / (part - 0.8))
