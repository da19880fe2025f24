"""A hypervolume indicator and an SMS-EMOA survival for pymoo."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo import sms
from pymoo.core.population import Population
from pymoo.indicators import hv
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.normalization import normalize

from .. import hypervolume, select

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
        low = objectives.min(axis=0) if ideal is None else ideal
        high = objectives.max(axis=0) if nadir is None else nadir
        kept: list[int] = []
        for rank, members in enumerate(
            NonDominatedSorting().do(objectives, n_stop_if_ranked=n_survive)
        ):
            pop[members].set("rank", rank)
            if (room := n_survive - len(kept)) < len(members):
                scaled = normalize(objectives[members], low, high)
                members = members[
                    select(scaled, room, 1 + self.eps, method="drop", workers=self.workers)
                ]
            kept.extend(members)
        return pop[np.array(kept, int)]
