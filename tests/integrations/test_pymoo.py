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


@pytest.mark.parametrize("failed", [[0, np.inf], [np.inf, np.inf], [np.finfo(float).max] * 2])
def test_a_failed_evaluation_spoils_no_survivor(failed):
    objectives = np.array([failed, [1, 4], [2, 2], [2.1, 1.99], [4, 1]])
    survival, everyone = LeastHypervolumeContributionSurvival(), Population.new(F=objectives)
    for limits in ({}, {"ideal": objectives.min(axis=0), "nadir": objectives.max(axis=0)}):
        kept = survival.do(Problem(n_obj=2), everyone, n_survive=3, **limits)
        assert kept.get("F").tolist() == [[1, 4], [2, 2], [4, 1]]


def test_integers_are_normalised_as_real_numbers():
    points, limits = np.array([[3, 6], [7, 3]]), {"ideal": np.zeros(2), "nadir": np.full(2, 10)}
    for options, expected in (
        ({"ref_point": np.ones(2), "norm_ref_point": False, **limits}, 0.37),
        ({"ref_point": np.array([9, 9]), **limits}, 0.24),
        ({"ref_point": [9, 9], **limits}, 0.24),
        ({"pf": np.array([[0, 9], [9, 0]]), **limits}, 0.24),
    ):
        indicator = HV(zero_to_one=True, **options)
        assert_close([indicator(points), indicator.do(points.tolist())], [expected] * 2)
    assert (HV([4, 4])(np.array([1, 3])), HV([4, 4])(np.empty((0, 2)))) == (3, 0)
