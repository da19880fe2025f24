"""Expected improvement, and the adapter for Optuna."""

from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import moocore
import numpy as np

import hvbatch
from hvbatch import instances

from .fronts import make
from .timing import ONE_CORE, Row, agree, compare, race


def _gaussians(*shape: int) -> tuple[np.ndarray, np.ndarray]:
    """Means around a front of type C, and their deviations."""
    rng = np.random.default_rng(1)
    on_front = instances.concave(*shape[-2:], batch_shape=shape[:-2], seed=1)
    return on_front + rng.normal(0, 0.05, shape), rng.uniform(0.02, 0.2, shape)


def _with_slopes(score: Any, mean: np.ndarray, std: np.ndarray) -> list[np.ndarray]:
    import torch

    inputs = [torch.from_numpy(x).requires_grad_() for x in (mean, std)]
    values = score(*inputs)
    return [x.detach().numpy() for x in (values, *torch.autograd.grad(values.sum(), inputs))]


def _ours(fronts: np.ndarray, **options: Any) -> Any:
    return partial(hvbatch.expected_improvement, fronts, ref=1.0, **options, **ONE_CORE)


def _theirs(front: np.ndarray, *, own_cells: bool = True) -> Any:
    """BoTorch's analytic EHVI, with its cells made and a model that hands back its input."""
    import torch
    from botorch.acquisition.multi_objective.analytic import ExpectedHypervolumeImprovement
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

    from hvbatch.integrations.botorch import Partitioning

    p = front.shape[1]

    def posterior(x: Any, **_: Any) -> Any:
        return SimpleNamespace(mean=-x[..., :p], variance=x[..., p:] ** 2)

    kind = FastNondominatedPartitioning if own_cells else Partitioning
    cells = kind(torch.full((p,), -1.0, dtype=torch.float64), torch.tensor(-front))
    model = SimpleNamespace(posterior=posterior, num_outputs=p)
    acquisition = ExpectedHypervolumeImprovement(model, [-1.0] * p, cells)
    return lambda mean, std: acquisition(torch.cat([mean, std], dim=-1)[:, None])


def _agree_with_botorch(ours: Any, theirs: Any) -> None:
    """Its terms cancel in the tails, so it has only absolute accuracy."""
    for mine, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(mine, expected, rtol=1e-9, atol=1e-13)


def ehvi() -> Iterator[Row]:
    """In hypervolumes of the same batch. Derivatives come through PyTorch's autograd."""
    shapes = [(3, 100, 100, 200, 150), (4, 100, 100, 100, 80), (6, 100, 100, 10, 30)]
    shapes += [(3, 100, 100, 1, 150), (4, 100, 100, 1, 80), (6, 100, 100, 1, 30)]
    shapes += [(2, 100, 100, 200, None), (5, 1000, 100, 1, None), (8, 50, 100, 2, None)]
    shapes += [(4, 100, 1, 200, None), (4, 100, 10_000, 1, None)]
    for p, n, c, count, limit in shapes:
        fronts, (mean, std) = make("C", p, n, count), _gaussians(count, c, p)
        best, answers = race(
            {
                "volume": partial(hvbatch.hypervolume, fronts, 1.0, **ONE_CORE),
                "value": partial(_ours(fronts), mean, std),
                "slopes": partial(_with_slopes, _ours(fronts, differentiable=True), mean, std),
            }
        )
        # BoTorch needs many minutes to decompose the larger fronts.
        peer = _theirs(fronts[0], own_cells=p <= 4)
        expected = _with_slopes(peer, mean[0, :2], std[0, :2])
        _agree_with_botorch([x[0, :2] for x in answers["slopes"]], expected)
        np.testing.assert_array_equal(answers["value"], answers["slopes"][0])
        yield {
            "shape": f"p={p}, n={n:,}",
            "fronts": count,
            "candidates": f"{c:,}",
            "hypervolume (s)": best["volume"] / count,
            "EHVI (s)": best["value"] / count,
            "ratio": best["value"] / best["volume"],
            "limit": limit,
            "with derivatives, over EHVI": best["slopes"] / best["value"],
        }


def botorch() -> Iterator[Row]:
    for p in (2, 3, 4):
        front, gaussians = make("C", p, 50)[0], _gaussians(1000, p)
        yield compare(
            f"EHVI and derivatives, 1,000 candidates, p={p}, n=50",
            partial(_with_slopes, _ours(front, differentiable=True), *gaussians),
            {"BoTorch": partial(_with_slopes, _theirs(front), *gaussians)},
            20 if p > 2 else None,
            check=_agree_with_botorch,
        )


def _dtlz2_study(seed: int, trials: int, **strategy: Any) -> Any:
    """4 objectives and 13 variables, with NSGA-II's default population of 50."""
    import optuna
    from pymoo.problems import get_problem

    problem = get_problem("dtlz2", n_var=13, n_obj=4)

    def objectives(trial: Any) -> list[float]:
        x = [trial.suggest_float(f"x{index}", 0, 1) for index in range(problem.n_var)]
        return problem.evaluate(np.array(x)).tolist()

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.NSGAIISampler(seed=seed, **strategy)
    study = optuna.create_study(directions=["minimize"] * 4, sampler=sampler)
    study.optimize(objectives, trials)
    return study


def optuna() -> Iterator[Row]:
    from optuna import create_study, create_trial
    from optuna.visualization._hypervolume_history import _get_hypervolume_history_info as theirs

    from hvbatch.integrations.optuna import hypervolume_history

    studies = {"NSGA-II on DTLZ2": (_dtlz2_study(0, 1000), np.full(4, 2.0))}
    for name, kind in (("all non-dominated", "C"), ("uniform", "uniform")):
        study = create_study(directions=["minimize"] * 4)
        study.add_trials(create_trial(values=row) for row in make(kind, 4, 1000)[0].tolist())
        studies[name] = (study, np.ones(4))
    for name, given in studies.items():
        yield compare(
            f"history of 1,000 trials, p=4, {name}",
            partial(hypervolume_history, *given),
            {"Optuna": lambda given=given: theirs(*given).values},
            20,
            rounds=2,
        )


def elite() -> Iterator[Row]:
    """The hypervolume of all trials, at a reference of 1.1."""
    from hvbatch.integrations.optuna import EliteSelection, hypervolume_history

    strategies = {"EliteSelection": EliteSelection(50), "Optuna's default": None}
    curves: dict[str, list[np.ndarray]] = {name: [] for name in strategies}
    for seed in range(10):
        for name, strategy in strategies.items():
            study = _dtlz2_study(seed, 2500, elite_population_selection_strategy=strategy)
            curves[name].append(hypervolume_history(study, 1.1))
            values = [trial.values for trial in study.best_trials]
            agree(curves[name][-1][-1], moocore.hypervolume(values, ref=1.1))
    for trials in (500, 1000, 2500):
        finals = {name: np.array(runs)[:, trials - 1] for name, runs in curves.items()}
        yield {
            "trials": f"{trials:,}",
            **{
                n: f"{np.median(x):.3f} ({x.min():.3f} to {x.max():.3f})" for n, x in finals.items()
            },
            "seeds won": f"{np.greater(*finals.values()).sum()} of 10",
        }
