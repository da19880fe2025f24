"""Quicker samplers, a survival strategy and a hypervolume curve for Optuna."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from .. import cumulative_hypervolume
from .._arguments.settings import as_count
from ._survival import survivors

__all__ = ["EliteSelection", "hypervolume_history"]

# These rely on private parts of Optuna. Where those differ, only asking for the sampler fails.
_MISSING: dict[str, ImportError] = {}
for _name, _module in (("TPESampler", "._optuna_tpe"), ("GPSampler", "._optuna_gp")):
    try:
        globals()[_name] = getattr(import_module(_module, __package__), _name)
        __all__ += [_name]
    except ImportError as error:
        _MISSING[_name] = error


def __getattr__(name: str) -> Any:
    raise _MISSING.get(name) or AttributeError(f"module {__name__!r} has no attribute {name!r}")


_Constraints = Callable[[FrozenTrial], Sequence[float]]
# Where a sampler's constraints_func leaves its values.
_STORED = "constraints"
# The reference, where 0 is the best value and 1 the worst. A nearer one loses a small front's ends.
_REACH = 2.0


def hypervolume_history(study: Study, ref: Any) -> np.ndarray:
    """The hypervolume after each completed trial, in the order of the trials' numbers.

    `ref` is in the study's own directions. Infeasible trials add nothing.
    """
    trials = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,))
    feasible = np.array([_violation(trial) == 0 for trial in trials], bool)
    values, maximize = _values(study, trials)
    return cumulative_hypervolume(values, ref, maximize=maximize, mask=feasible)


class EliteSelection:
    """For ``NSGAIISampler(elite_population_selection_strategy=...)``: the survival of SMS-EMOA.

    Trials that violate their constraints less come first, then whole Pareto ranks; from the rank
    that does not fit, the least contributor is dropped until it does. Constraints stored with a
    trial always count. `constraints_func` is called for trials on which the sampler has not
    called one.
    """

    def __init__(
        self, population_size: int, *, constraints_func: _Constraints | None = None
    ) -> None:
        self._population_size = as_count(population_size, "population_size", least=2)
        self._constraints_func = constraints_func

    def __call__(self, study: Study, population: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        trials = [trial for trial in population if trial.state == TrialState.COMPLETE]
        violations = np.array([_violation(trial, self._constraints_func) for trial in trials])
        if len(trials) <= self._population_size:
            return trials
        # Trials that tie for the last place compete by their objectives, as feasible ones do.
        last = np.sort(violations)[self._population_size - 1]
        kept, (values, maximize) = violations < last, _values(study, trials)
        room, others = self._population_size - int(kept.sum()), np.where(violations == last, 0, 1)
        kept |= survivors(np.where(maximize, -values, values), others, room, _REACH)
        return [trials[index] for index in np.flatnonzero(kept)]


def _values(study: Study, trials: Sequence[FrozenTrial]) -> tuple[np.ndarray, list[bool]]:
    maximize = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
    values = np.array([trial.values for trial in trials], float)
    return values.reshape(len(trials), len(maximize)), maximize


def _violation(trial: FrozenTrial, constraints_func: _Constraints | None = None) -> float:
    """The sum of the constraints' positive values."""
    stored, named = trial.system_attrs.get(_STORED), getattr(trial, "constraints", None)
    constraints = list((stored or ()) if named is None else named.values())  # named from Optuna 5
    if stored is None and constraints_func is not None:
        constraints += list(constraints_func(trial))
    if any(value != value for value in constraints):
        raise ValueError(f"trial {trial.number}: NaN is not acceptable as constraint value.")
    return sum(float(value) for value in constraints if value > 0)
