"""The fronts and settings that a command works on."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._backends import tuning
from .._core.progress import WHEN_LONG
from .._io.table import Labelled, Options


@dataclass
class Study:
    fronts: list[Labelled]
    group_names: tuple[str, ...]
    objectives: tuple[str, ...]
    style: str
    settings: dict[str, Any]  # maximize, backend, workers and, if the command has one, ref
    reading: Options

    def without_ref(self) -> "Study":
        return replace(self, settings={k: v for k, v in self.settings.items() if k != "ref"})

    def per_front(self, function: Callable[..., Any], **options: Any) -> Any:
        points = [front.points for front in self.fronts]
        return function(points, **self.settings, **options, progress=_progress())

    def together(self, function: Callable[..., np.ndarray]) -> list[np.ndarray]:
        """Each front's share of the per-point results for all rows as one set."""
        points = [front.points for front in self.fronts]
        results = function(np.concatenate(points), **self.settings, progress=_progress())
        return np.split(results, np.cumsum([len(own) for own in points])[:-1])

    def per_point(
        self, function: Callable[..., np.ndarray], **options: Any
    ) -> Iterator[np.ndarray]:
        """Each front's results, computed in runs that keep the padding small."""
        runs: list[list[np.ndarray]] = [[]]
        longest = 0
        for front in self.fronts:
            longest = max(longest, len(front.points))
            if runs[-1] and (len(runs[-1]) + 1) * longest > 4 * tuning.PADDING_MAX:
                runs.append([])
                longest = len(front.points)
            runs[-1].append(front.points)
        for run in runs:
            results = function(run, **self.settings, **options, progress=_progress())
            yield from (result[: len(points)] for result, points in zip(results, run, strict=True))


def _progress() -> object:
    return sys.stderr.isatty() and WHEN_LONG
