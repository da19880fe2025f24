import pickle

import numpy as np
import pytest
from oracles import assert_close

moocore, optuna = map(pytest.importorskip, ("moocore", "optuna"))

from optuna.trial import TrialState, create_trial  # noqa: E402
from optuna.visualization._hypervolume_history import _get_hypervolume_history_info  # noqa: E402

from hvbatch.integrations.optuna import EliteSelection, hypervolume_history  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:.*experimental")
DIRECTIONS, SIGNS = ["minimize", "maximize", "minimize"], np.array([1, -1, 1])


def study_of(values, constraints=None, directions=None):
    study = optuna.create_study(directions=directions or ["minimize"] * len(values[0]))
    for index, row in enumerate(values):
        stored = {} if constraints is None else {"constraints": constraints[index]}
        study.add_trial(create_trial(values=list(map(float, row)), system_attrs=stored))
    return study


def elite(study, size, **options):
    return [trial.number for trial in EliteSelection(size, **options)(study, study.trials)]


def troublesome(trial):
    """Coarse steps give duplicates; some trials are pruned, fail or are infinitely bad."""
    x, y, z = (trial.suggest_float(name, 0, 1, step=0.125) for name in "xyz")
    if trial.number % 11 == 3:
        raise optuna.TrialPruned
    if trial.number % 13 == 5:
        raise KeyError
    return x + z, -y - z, np.inf if trial.number % 17 == 1 else 2 - x - y


def limit(trial):
    return [0.25 - trial.params["x"]]


@pytest.mark.parametrize("constraints_func", [None, limit])
def test_a_real_study(constraints_func):
    strategy = pickle.loads(pickle.dumps(EliteSelection(8)))
    sampler = optuna.samplers.NSGAIISampler(
        population_size=8,
        seed=0,
        constraints_func=constraints_func,
        elite_population_selection_strategy=strategy,
    )
    study, ref = optuna.create_study(directions=DIRECTIONS, sampler=sampler), 2.5 * SIGNS
    study.optimize(troublesome, 120, catch=KeyError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "PRUNED", "FAIL"}
    history = hypervolume_history(study, ref)
    assert isinstance(history, np.ndarray)
    assert_close(history, _get_hypervolume_history_info(study, ref).values)
    assert history[-1] > history[7] > 0

    parents = strategy(study, study.trials)
    assert len(parents) == 8
    assert all(np.isfinite(trial.values).all() for trial in parents)
    assert constraints_func is None or all(limit(trial)[0] <= 0 for trial in parents)


def test_histories_at_the_edges():
    empty = optuna.create_study(directions=DIRECTIONS)
    empty.add_trial(create_trial(state=TrialState.FAIL))
    assert hypervolume_history(empty, [1, 1, 1]).shape == (0,)
    with pytest.raises(ValueError, match="ref"):
        hypervolume_history(empty, [1, 1])
    assert hypervolume_history(study_of([[3], [5], [1]]), [4]).tolist() == [1, 1, 3]
    study = study_of([[0, 0], [1, 3], [1, 3], [-np.inf, 3]], [[1, -5], [0], [-1], []])
    assert hypervolume_history(study, [4, 4]).tolist() == [0, 3, 3, np.inf]


@pytest.mark.parametrize("size", [2, 9, 20, 39])
def test_survival_by_rank_and_contribution(size):
    values = np.random.default_rng(size).random((40, 3))
    ranks, ref = moocore.pareto_rank(values), values.max(0) + np.ptp(values, axis=0)
    last = np.sort(ranks)[size - 1]
    better, split = np.flatnonzero(ranks < last), np.flatnonzero(ranks == last)
    while len(better) + len(split) > size:
        split = np.delete(split, moocore.hv_contributions(values[split], ref=ref).argmin())
    study = study_of(values * SIGNS * [1, 1e6, 1e-6], directions=DIRECTIONS)
    assert elite(study, size) == sorted([*better, *split])


def test_a_short_front_keeps_its_ends():
    assert elite(study_of([[0, 0], [6, 8], [7, 7], [8, 6]]), 3) == [0, 1, 3]


def test_smaller_violations_come_first():
    values = [[0, 0], [1, 1], [2, 2], [3, 3], [9, 9], [8, 8]]
    constraints = [[np.inf], [2, 2], [3, -9], [1, 2], [0], [-1]]
    stored, bare = study_of(values, constraints), study_of(values)
    for size, expected in ((2, [4, 5]), (3, [2, 4, 5]), (5, [1, 2, 3, 4, 5])):
        assert elite(stored, size) == expected
        assert elite(stored, size, constraints_func=pytest.fail) == expected
        assert elite(bare, size, constraints_func=lambda t: constraints[t.number]) == expected


def test_named_constraints():
    if not hasattr(optuna.Trial, "set_constraint"):
        pytest.skip("needs Optuna 5")
    study = optuna.create_study(directions=["minimize"] * 2)
    for value in range(4):
        trial = study.ask()
        trial.set_constraint("size", 1.5 - value)
        study.tell(trial, [value, value])
    assert elite(study, 2) == [2, 3]
    assert hypervolume_history(study, 4).tolist() == [0, 0, 4, 4]


@pytest.mark.parametrize("odd", [[0, np.inf], [np.inf, np.inf], [2, 2], [1.7e308] * 2])
def test_failures_and_duplicates_go_first(odd):
    assert elite(study_of([odd, [1, 4], [2, 2], [2.1, 1.99], [4, 1]]), 3) == [1, 2, 4]


def test_short_and_uniform_populations():
    study = study_of([[np.inf, 1]] * 4)
    assert (EliteSelection(2)(study, []), elite(study, 9)) == ([], [0, 1, 2, 3])
    assert len(elite(study, 3)) == 3
    assert elite(study_of([[-np.inf, 5], [1, 1], [2, 0.99], [5, -np.inf]]), 3) == [0, 1, 3]


def test_bad_input():
    with pytest.raises(ValueError, match="population_size: expected at least 2"):
        EliteSelection(1)
    study = study_of([[1, 1]], [[np.nan]])
    for call in (lambda: elite(study, 2), lambda: hypervolume_history(study, 2)):
        with pytest.raises(ValueError, match="trial 0: NaN"):
            call()


@pytest.mark.parametrize("names", [None, ["time", "yield", "cost"]])
@pytest.mark.parametrize("save", ["to_csv", "to_json"])
def test_an_export_reads_as_the_completed_trials(read, names, save):
    pytest.importorskip("pandas")
    study = optuna.create_study(directions=DIRECTIONS, sampler=optuna.samplers.RandomSampler(0))
    if names:
        study.set_metric_names(names)
    study.optimize(lambda trial: np.minimum(troublesome(trial), 9).tolist(), 20, catch=KeyError)
    study.ask()
    frame = study.trials_dataframe()
    text = (
        frame.to_csv() if save == "to_csv" else frame.to_json(orient="records", date_format="iso")
    )
    columns = [name for name in frame if name.startswith("values_")]
    with pytest.warns(UserWarning, match="the objectives are|left out 5 failed rows of 21") as said:
        fronts = read(text, skip_failed=True)
    assert fronts == [frame[frame.state == "COMPLETE"][columns].to_numpy().tolist()]
    assert len(said) == 2
