import numpy as np
import pytest
from oracles import assert_close

pytest.importorskip("pymoo")

from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.indicators import hv
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from hvbatch import instances
from hvbatch.integrations.pymoo import HV, LeastHypervolumeContributionSurvival


def test_the_indicator_agrees_with_pymoos():
    points = 3 * instances.concave(40, 4, seed=0)
    normalised = {"zero_to_one": True, "ideal": np.zeros(4), "nadir": np.full(4, 3.0)}
    for options in (
        {"ref_point": np.full(4, 3.3)},
        {"ref_point": np.full(4, 3.3), **normalised},
        {"pf": points},
    ):
        assert_close(HV(**options)(points), hv.HV(**options)(points))


@pytest.mark.parametrize(
    ("name", "options"), [("dtlz2", {"n_obj": 3}), ("dtlz2", {"n_obj": 4}), ("bnh", {})]
)
def test_a_run_keeps_the_same_individuals_as_pymoos(name, options):
    def run(**settings):
        algorithm = SMSEMOA(pop_size=16, **settings)
        return minimize(get_problem(name, **options), algorithm, ("n_gen", 10), seed=1).pop

    ours, theirs = run(survival=LeastHypervolumeContributionSurvival()), run()
    assert np.array_equal(ours.get("F"), theirs.get("F"))
    assert np.array_equal(ours.get("rank"), theirs.get("rank"))


@pytest.mark.parametrize("failed", [[0, np.inf], [np.inf, np.inf]])
def test_a_failed_evaluation_spoils_no_survivor(failed):
    objectives = np.array([failed, [1, 4], [2, 2], [2.1, 1.99], [4, 1]])
    survival, everyone = LeastHypervolumeContributionSurvival(), Population.new(F=objectives)
    for limits in ({}, {"ideal": objectives.min(axis=0), "nadir": objectives.max(axis=0)}):
        kept = survival.do(Problem(n_obj=2), everyone, n_survive=3, **limits)
        assert kept.get("F").tolist() == [[1, 4], [2, 2], [4, 1]]
