"""Optuna's default sampler, with its ranks and its subset selection from hvbatch."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from optuna import samplers
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from .. import pareto_rank, select
from .._arguments.shapes import MAX_OBJECTIVES
from ._optuna_hooks import hook, rebound

_hook = partial(hook, "TPESampler")
_TPE, _SPLIT = "samplers._tpe.sampler:", "_split_complete_trials_multi_objective"
_their_split = _hook(_TPE + _SPLIT, takes="trials study n_below", calls="_get_reference_point")
_reference = _hook(_TPE + "_get_reference_point", takes="loss_vals")


def _best(losses: np.ndarray, count: int) -> list[bool] | None:
    """Whole ranks, then greedy additions. None where Optuna has rules of its own for infinities."""
    ranks = pareto_rank(losses)
    last = np.sort(ranks)[count - 1]
    flags, contested = ranks < last, losses[ranks == last]
    with np.errstate(over="ignore"):
        ref = _reference(contested)
    if not (np.isfinite(contested).all() and np.isfinite(ref).all()):
        return None
    order = np.lexsort(contested.T[::-1])  # in which Optuna settles ties
    chosen = select(contested[order], count - int(flags.sum()), ref, workers=1)
    flags[np.flatnonzero(ranks == last)[order]] = chosen
    return flags.tolist()


def _split(trials: Sequence[FrozenTrial], study: Study, n_below: int) -> Any:
    signs = tuple(-1 if way == StudyDirection.MAXIMIZE else 1 for way in study.directions)
    flags = None
    if 0 < n_below < len(trials) and len(signs) <= MAX_OBJECTIVES:
        flags = _best(np.array([trial.values for trial in trials], float) * signs, n_below)
    if flags is None:
        return _their_split(trials, study, n_below)
    pairs = list(zip(trials, flags, strict=True))
    return [trial for trial, best in pairs if best], [trial for trial, best in pairs if not best]


def _calling(name: str, callee: str, replacement: Any) -> Any:
    return rebound(_hook(_TPE + name, calls=callee), **{callee: replacement})


_split_complete = _calling("_split_complete_trials", _SPLIT, _split)
_hook(_TPE + "_split_trials", takes="study trials n_below")
_split_all = _calling("_split_trials", "_split_complete_trials", _split_complete)


class _LastSplit:
    """Each parameter of a trial asks again. Storages replace a trial that changes."""

    _last: tuple[Any, ...] = (None,)

    def __call__(self, study: Study, trials: list[FrozenTrial], n_below: int) -> Any:
        key, last = (study.directions, n_below, list(map(id, trials))), self._last
        if last[0] != key:
            # Holding the trials keeps their ids from being used again.
            last = self._last = key, _split_all(study, trials, n_below), list(trials)
        return tuple(map(list, last[1]))


class TPESampler(samplers.TPESampler):
    """Optuna's, with its arguments. A seed gives the same trials, exact ties aside."""

    __module__ = "hvbatch.integrations.optuna"
    _sample = _calling("TPESampler._sample", "_split_trials", _LastSplit())
