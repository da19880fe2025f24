"""A hypervolume indicator and an SMS-EMOA survival for pymoo."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo import sms
from pymoo.core.population import Population
from pymoo.indicators import hv

from .. import hypervolume, pareto_rank, select

__all__ = ["HV", "LeastHypervolumeContributionSurvival"]


class HV(hv.HV):
    """pymoo's indicator, with the same arguments."""

    def _do(self, F: np.ndarray) -> float:
        return float(hypervolume(F, self.ref_point))


class LeastHypervolumeContributionSurvival(sms.LeastHypervolumeContributionSurvival):
    """For ``SMSEMOA(survival=...)``: pymoo's rule, with all of a generation's drops in one call.

    The front that does not fit is normalised and scored against ``1 + eps`` on every axis.
    """

    def __init__(self, eps: float = 10.0, *, workers: int | None = None) -> None:
        super().__init__(eps)
        self.workers = workers

    def _do(
        self,
        problem: Any,
        pop: Population,
        *args: Any,
        n_survive: int,
        ideal: Any = None,
        nadir: Any = None,
        **kwargs: Any,
    ) -> Population:
        objectives = pop.get("F").astype(float, copy=False)
        # Scaling the reference in place of the points makes the same choices, without rounding any.
        ref = _reference(objectives, ideal, nadir, 1 + self.eps)
        survives = select(
            objectives, n_survive, ref, method="drop", by_rank=True, workers=self.workers
        )
        ranks = pareto_rank(objectives, workers=self.workers)
        ranked = ranks <= ranks[survives].max(initial=-1)
        pop[ranked].set("rank", ranks[ranked])
        return pop[np.flatnonzero(survives)[np.argsort(ranks[survives], kind="stable")]]


def _reference(objectives: np.ndarray, ideal: Any, nadir: Any, reach: float) -> np.ndarray:
    """What normalising would map to `reach`. The finite values stand in for a missing limit."""
    finite, limits = np.ma.masked_invalid(objectives), []
    for given, own in ((ideal, finite.min(axis=0)), (nadir, finite.max(axis=0))):
        given = np.asarray(np.nan if given is None else given, float)
        limits.append(np.where(np.isfinite(given), given, own.filled(0)))
    low, high = limits
    return low + reach * np.where(high > low, high - low, np.maximum(1, np.abs(low)))
