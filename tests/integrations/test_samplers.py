import pickle
import subprocess
import sys

import numpy as np
import pytest

optuna = pytest.importorskip("optuna", "5.1")

from hvbatch.integrations.optuna import GPSampler, TPESampler, hypervolume_history  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")


def study_of(sampler, m, trials, kind="plain"):
    def objective(trial):
        x = np.array([trial.suggest_float(f"x{j}", 0.01, 1) for j in range(m)])
        values = x / np.linalg.norm(x) * (1 + (x[0] - 0.5) ** 2)
        if kind == "constrained":
            trial.set_constraint("first", x[0] - 0.7)
        if kind == "failing" and x[-1] > 0.8:
            values[0] = np.inf if x[0] > 0.5 else np.nan
        if kind == "repeating" and x[-1] > 0.5:
            values = np.full(m, 0.4)
        return [-values[0], *values[1:]]

    study = optuna.create_study(directions=["maximize"] + ["minimize"] * (m - 1), sampler=sampler)
    study.optimize(objective, trials)
    return study


@pytest.mark.parametrize(
    ("m", "kind", "options"),
    [
        (1, "plain", {}),
        (2, "plain", {}),
        (4, "plain", {"multivariate": True}),
        *((3, kind, {}) for kind in ("constrained", "failing", "repeating")),
    ],
)
def test_tpe_makes_optunas_trials(m, kind, options):
    kinds = (TPESampler, optuna.samplers.TPESampler)
    ours, theirs = (study_of(sampler(seed=1, **options), m, 50, kind) for sampler in kinds)
    assert [trial.params for trial in ours.trials] == [trial.params for trial in theirs.trials]


def test_only_the_subclass_leaves_optunas_selection(monkeypatch):
    def refuse(*_):
        raise RuntimeError("Optuna's selection")

    monkeypatch.setattr("optuna.samplers._tpe.sampler._solve_hssp", refuse)
    restored = pickle.loads(pickle.dumps(TPESampler(seed=0)))
    assert len(study_of(restored, 3, 15).trials) == 15
    with pytest.raises(RuntimeError, match="Optuna's selection"):
        study_of(optuna.samplers.TPESampler(seed=0), 3, 15)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "constrained"])
def test_gp_maximises_what_optuna_samples(kind):
    torch = pytest.importorskip("torch")
    points = np.random.default_rng(0).random((50, 3))
    values = []
    for sampler in (GPSampler(seed=0), optuna.samplers.GPSampler(seed=0)):
        sampler._n_qmc_samples_ehvi = 8192

        def look(acqf, _):
            values.append(acqf.eval_acqf(torch.from_numpy(points)).exp().detach().numpy())
            assert np.isfinite(acqf.eval_acqf_with_grad(points[0])[1]).all()
            return points[0]

        sampler._optimize_acqf = look
        study_of(sampler, 3, 11, kind)
    np.testing.assert_allclose(*values, rtol=0, atol=0.01 * values[1].max())
    assert not np.allclose(*values, rtol=1e-9)


@pytest.mark.slow
def test_a_gp_study_beats_chance():
    pytest.importorskip("torch")
    samplers = (pickle.loads(pickle.dumps(GPSampler(seed=0))), optuna.samplers.RandomSampler(0))
    ours, chance = (hypervolume_history(study_of(s, 2, 18), [-1.2, 1.2])[-1] for s in samplers)
    assert ours > chance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "module", "function"),
    [
        ("TPESampler", "samplers._tpe.sampler", "_split_trials"),
        ("GPSampler", "_gp.acqf", "LogCEHVI"),
    ],
)
def test_a_missing_hook_is_named(name, module, function):
    script = f"""
import optuna.{module} as module
del module.{function}
from hvbatch.integrations.optuna import *
print(EliteSelection.__name__)
from hvbatch.integrations.optuna import {name}
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "EliteSelection"
    assert f"ImportError: hvbatch's {name} relies on optuna.{module}.{function}" in done.stderr
