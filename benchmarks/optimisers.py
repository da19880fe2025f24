"""Whole runs of Optuna's samplers and of EvoX's NSGA-II, beside the libraries' own code."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import hvbatch

from .timing import Row, compare, timed


def _study(sampler: Any, m: int, variables: int, trials: int) -> np.ndarray:
    """The values of a study of DTLZ2."""
    import optuna
    from pymoo.problems import get_problem

    problem = get_problem("dtlz2", n_var=variables, n_obj=m)

    def objective(trial: Any) -> list[float]:
        x = [trial.suggest_float(f"x{j}", 0, 1) for j in range(variables)]
        return problem.evaluate(np.array(x)).tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * m, sampler=sampler)
    study.optimize(objective, trials)
    return np.array([trial.values for trial in study.trials])


def _tpe(m: int, variables: int, target: float | None) -> Row:
    import optuna

    from hvbatch.integrations.optuna import TPESampler

    return compare(
        f"TPESampler, 200 trials, p={m}, {variables} variables: the same trials",
        lambda: _study(TPESampler(seed=0), m, variables, 200),
        {"Optuna": lambda: _study(optuna.samplers.TPESampler(seed=0), m, variables, 200)},
        target,
        rounds=1,
        check=np.testing.assert_array_equal,
    )


def _gp() -> Row:
    import optuna

    from hvbatch.integrations.optuna import GPSampler

    runs = [
        [
            timed(partial(_study, kind(seed=seed), 4, 6, 30))
            for kind in (GPSampler, optuna.samplers.GPSampler)
        ]
        for seed in range(5)
    ]
    ours, theirs = np.mean([[seconds for seconds, _ in pair] for pair in runs], axis=0)
    volumes = hvbatch.hypervolume([[values for _, values in pair] for pair in runs], 1.1)
    errors = volumes.std(axis=0, ddof=1) / np.sqrt(len(runs))
    quality = " against ".join(map("{:.3f} ± {:.3f}".format, volumes.mean(axis=0), errors))
    return {
        "case": f"GPSampler, 30 trials, p=4, 6 variables, 5 seeds: hypervolume {quality}",
        "hvbatch (s)": ours,
        "fastest peer": "Optuna",
        "peer (s)": theirs,
        "times faster": theirs / ours,
        "target": 3,
    }


def _nsga2() -> Row:
    import torch
    from evox.algorithms import NSGA2
    from evox.operators.selection import non_dominate
    from evox.problems.numerical import DTLZ2
    from evox.workflows import StdWorkflow

    from hvbatch.integrations.evox import non_dominate_rank

    generations = 20

    def run(ranks: Any) -> np.ndarray:
        torch.manual_seed(0)
        workflow = StdWorkflow(NSGA2(1000, 3, torch.zeros(12), torch.ones(12)), DTLZ2(d=12, m=3))
        with mock.patch.object(non_dominate, "non_dominate_rank", ranks):
            workflow.init_step()
            for _ in range(generations):
                workflow.step()
        return workflow.algorithm.fit.numpy()

    return compare(
        "NSGA-II in EvoX, a generation of 1,000, p=3: the same population",
        partial(run, non_dominate_rank),
        {"EvoX": partial(run, non_dominate.non_dominate_rank)},
        20,
        per=generations,
        rounds=2,
        check=np.testing.assert_array_equal,
    )


def optimisers() -> Iterator[Row]:
    yield _tpe(3, 6, None)
    yield _tpe(5, 6, 4)
    yield _tpe(5, 14, 4)
    yield _gp()
    yield _nsga2()
