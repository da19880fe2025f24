"""A hypervolume indicator and an SMS-EMOA survival for pymoo."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo import sms
from pymoo.core.population import Population
from pymoo.indicators import hv

from .. import hypervolume, pareto_rank
from ._survival import survivors

__all__ = ["HV", "LeastHypervolumeContributionSurvival"]


class HV(hv.HV):
    """pymoo's indicator, with the same arguments."""

    def __init__(self, ref_point: Any = None, pf: Any = None, *args: Any, **kwargs: Any) -> None:
        super().__init__(_floats(ref_point), _floats(pf), *args, **kwargs)

    def do(self, F: Any, *args: Any, **kwargs: Any) -> float:
        return super().do(_floats(F), *args, **kwargs)

    def _do(self, F: np.ndarray) -> float:
        return float(hypervolume(F, self.ref_point))


def _floats(values: Any) -> Any:
    """pymoo normalises into a copy of its input, which would truncate integers."""
    if values is None or np.ma.isMaskedArray(values):
        return values
    array = np.asarray(values)
    return array.astype(float) if array.dtype.kind in "biuf" else values


class LeastHypervolumeContributionSurvival(sms.LeastHypervolumeContributionSurvival):
    """For ``SMSEMOA(survival=...)``: pymoo's rule, with all of a generation's drops in one call.

    The front that does not fit is normalised and scored against ``1 + eps`` on every axis. An
    evaluation with NaN comes last.
    """

    def __init__(self, eps: float = 10.0, *, workers: int | None = None) -> None:
        super().__init__(eps)
        self.workers = workers

    def _do(
        self,
        problem: Any,
        pop: Population,
        *args: Any,
        n_survive: int | None = None,
        ideal: Any = None,
        nadir: Any = None,
        **kwargs: Any,
    ) -> Population:
        objectives = pop.get("F").astype(float, copy=False)
        count = len(pop) if n_survive is None else n_survive
        failed = np.where(np.isnan(objectives).any(axis=1), np.inf, 0)
        survives = survivors(objectives, failed, count, 1 + self.eps, ideal, nadir, self.workers)
        ranks = pareto_rank(objectives, violation=failed, workers=self.workers)
        ranked = ranks <= ranks[survives].max(initial=-1)
        pop[ranked].set("rank", ranks[ranked])
        return pop[np.flatnonzero(survives)[np.argsort(ranks[survives], kind="stable")]]
