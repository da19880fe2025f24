"""Noisy EHVI inside BoTorch and Ax, beside BoTorch's qLogNEHVI at its defaults."""

import logging
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import hvbatch

from .timing import Row, race, timed

NOISE, REF, SEEDS = 0.03, -1.1, range(5)
_RESTARTS = {"num_restarts": 10, "raw_samples": 512}


def _problem(m: int) -> Any:
    from botorch.test_functions.multi_objective import DTLZ2

    return DTLZ2(dim=m + 1, num_objectives=m, noise_std=NOISE, negate=True)


def _start(m: int, n: int, seed: int) -> tuple[Any, Any, Any]:
    import torch

    torch.manual_seed(seed)
    inputs = torch.quasirandom.SobolEngine(m + 1, True, seed).draw(n, dtype=torch.float64)
    return (problem := _problem(m)), inputs, problem(inputs)


def _fitted(inputs: Any, outcomes: Any) -> Any:
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    model = SingleTaskGP(inputs, outcomes, 0 * outcomes + NOISE**2)
    return fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model)).model


def _classes() -> dict[str, Any]:
    from botorch.acquisition.multi_objective import logei

    from hvbatch.integrations import botorch

    return {
        "hvbatch": botorch.LogNoisyExpectedHypervolumeImprovement,
        "BoTorch": logei.qLogNoisyExpectedHypervolumeImprovement,
        "our qLog": botorch.qLogNoisyExpectedHypervolumeImprovement,
        "plain": botorch.qNoisyExpectedHypervolumeImprovement,
    }


def _built(name: str, model: Any, inputs: Any, **options: Any) -> Any:
    """With the defaults that Ax, too, gets from BoTorch's input constructors."""
    from botorch.acquisition.input_constructors import get_acqf_input_constructor

    kind, ref = _classes()[name], inputs.new_full((model.num_outputs,), REF)
    given = {"model": model, "training_data": None, "X_baseline": inputs, "ref_point": ref}
    return kind(**get_acqf_input_constructor(kind)(**given, **options))


def _step(name: str, model: Any, inputs: Any, seed: int, **options: Any) -> Any:
    import torch
    from botorch.optim import optimize_acqf

    torch.manual_seed(seed)
    bounds = torch.stack([0 * inputs[0], 0 * inputs[0] + 1])
    with warnings.catch_warnings(action="ignore"):
        return optimize_acqf(_built(name, model, inputs, **options), bounds, 1, **_RESTARTS)[0]


def _warm_up() -> None:
    """Imports, and lets BoTorch compile its own kernel."""
    _, inputs, outcomes = _start(3, 5, 0)
    for name in ("hvbatch", "BoTorch"):
        _step(name, _fitted(inputs, outcomes), inputs, 0)


def _with_gradient(acquisition: Any, candidates: Any) -> Any:
    values = acquisition(candidates.clone().requires_grad_())
    values.sum().backward()
    return values.detach()


def _evaluation() -> Row:
    import torch

    _, inputs, outcomes = _start(5, 30, 0)
    model, candidates = _fitted(inputs, outcomes), torch.rand(64, 1, 6, dtype=torch.float64)
    built = {name: _built(name, model, inputs) for name in ("hvbatch", "our qLog")}
    best, values = race({k: partial(_with_gradient, f, candidates) for k, f in built.items()}, 3)
    plain = _built("plain", model, inputs, mc_samples=2048)
    with torch.no_grad():
        sampled = torch.cat([plain(one) for one in candidates])
    np.testing.assert_allclose(values["hvbatch"].exp(), sampled, atol=0.05 * float(sampled.max()))
    return {
        "case": "value and gradient of 64 candidates, p=5",
        "hvbatch (s)": best["hvbatch"],
        "against": "our qLogNEHVI",
        "its time (s)": best["our qLog"],
        "times faster": best["our qLog"] / best["hvbatch"],
        "target": 8,
    }


def acquisition() -> Iterator[Row]:
    """On 30 points. A step builds the function and optimises it, once for each of two seeds."""
    import torch

    _warm_up()
    yield _evaluation()
    for m, target in ((3, 3), (4, 8), (5, 15), (6, 4)):
        _, inputs, outcomes = _start(m, 30, 0)
        model, seconds, found = _fitted(inputs, outcomes), {}, {}
        for name in ("hvbatch", "BoTorch"):
            runs = [timed(partial(_step, name, model, inputs, seed)) for seed in range(2)]
            seconds[name], found[name] = np.mean([run[0] for run in runs]), [r[1] for r in runs]
        judge = _built("hvbatch", model, inputs, mc_samples=512)
        with torch.no_grad():
            worth = {k: float(judge(torch.stack(x)).exp().mean()) for k, x in found.items()}
        yield {
            "case": f"an optimize_acqf step, p={m}",
            "hvbatch (s)": seconds["hvbatch"],
            "against": "BoTorch",
            "its time (s)": seconds["BoTorch"],
            "times faster": seconds["BoTorch"] / seconds["hvbatch"],
            "NEHVI found, over its": worth["hvbatch"] / worth["BoTorch"],
            "target": target,
        }


def _volume(problem: Any, inputs: Any) -> float:
    """Of the true values."""
    return float(hvbatch.hypervolume(problem(inputs, noise=False), REF, maximize=True))


def _loop(name: str, m: int, steps: int, seed: int, **options: Any) -> float:
    import torch

    problem, inputs, outcomes = _start(m, 2 * m + 4, seed)
    for step in range(steps):
        new = _step(name, _fitted(inputs, outcomes), inputs, 1000 * seed + step, **options)
        torch.manual_seed(1000 * seed + step)  # so that all meet the same noise
        inputs, outcomes = torch.cat([inputs, new]), torch.cat([outcomes, problem(new)])
    return _volume(problem, inputs)


def _loop_in_ax(name: str, m: int, steps: int, seed: int) -> float:
    import torch
    from ax import Client, RangeParameterConfig
    from ax.api.utils.generation_strategy_dispatch import choose_generation_strategy
    from ax.api.utils.structs import GenerationStrategyDispatchStruct

    logging.disable(logging.WARNING)
    client, problem, first = Client(random_seed=seed), _problem(m), 2 * m + 4
    variables, metrics = [f"x{j}" for j in range(m + 1)], [f"f{j}" for j in range(m)]
    client.configure_experiment([RangeParameterConfig(x, (0.0, 1.0), "float") for x in variables])
    client.configure_optimization(", ".join(metrics), [f"{f} >= {REF}" for f in metrics])
    settings = GenerationStrategyDispatchStruct(
        initialization_budget=first, initialization_random_seed=seed
    )
    strategy, tried = choose_generation_strategy(settings, botorch_acqf_class=_classes()[name]), []
    client.set_generation_strategy(strategy)
    for step in range(first + steps):
        with warnings.catch_warnings(action="ignore"):
            ((index, point),) = client.get_next_trials(1).items()
        torch.manual_seed(1000 * seed + step)
        tried.append(torch.tensor([point[x] for x in variables], dtype=torch.float64))
        noisy = zip(metrics, problem(tried[-1]).tolist(), strict=True)
        client.complete_trial(index, {f: (value, NOISE) for f, value in noisy})
    return _volume(problem, torch.stack(tried))


def _outcome(case: str, function: str, loop: Any) -> Row:
    seconds, volumes = np.array([timed(partial(loop, seed)) for seed in SEEDS]).T
    return {
        "loop": case,
        "acquisition": function,
        "hypervolume": f"{volumes.mean():.4f}",
        "standard error": f"{volumes.std(ddof=1) / np.sqrt(len(volumes)):.4f}",
        "a run (s)": seconds.mean(),
    }


def _loops(m: int, steps: int) -> Iterator[Row]:
    case = f"p={m}, {steps} steps"
    _warm_up()
    yield _outcome(case, "BoTorch's qLogNEHVI", partial(_loop, "BoTorch", m, steps))
    for count in (4, 16, 64):
        loop = partial(_loop, "hvbatch", m, steps, mc_samples=count)
        yield _outcome(case, f"ours, {count} samples", loop)


def loops_in_3() -> Iterator[Row]:
    yield from _loops(3, 15)
    for name, function in (("BoTorch", "BoTorch's qLogNEHVI"), ("hvbatch", "ours")):
        yield _outcome("Ax, p=3, 8 steps", function, partial(_loop_in_ax, name, 3, 8))


def loops_in_5() -> Iterator[Row]:
    yield from _loops(5, 10)
