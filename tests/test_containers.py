"""What optimisers keep their fronts in."""

import numpy as np
import oracles
import pytest

import hvbatch


@pytest.mark.parametrize("ref", [2, [2, 2, 2]])
def test_generations_without_a_point(ref):
    for fronts in ([np.empty(0), np.empty(0)], [[], []]):
        assert hvbatch.hypervolume(fronts, ref).tolist() == [0, 0]
        assert hvbatch.contributions(fronts, ref).shape == (2, 0)
    assert hvbatch.hypervolume(np.empty(0), ref) == 0
    assert hvbatch.improvement([[], []], [[1, 1, 0]], ref).tolist() == [[2], [2]]


def test_platypus_objectives():
    platypus = pytest.importorskip("platypus")
    solutions = [platypus.Solution(platypus.Problem(1, 2)) for _ in range(3)]
    for solution, values in zip(solutions, ([1, 3], [3, 1], [2, 2]), strict=True):
        solution.objectives[:] = values
    points = [solution.objectives for solution in solutions]
    assert hvbatch.hypervolume([points[:2], points[2:]], 4).tolist() == [5, 4]


def test_polars_frames_are_matched_by_name():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"run": [0, 0, 1], "cost": [1, 3, 2], "delay": [30.0, 10.0, 20.0]})
    first, second = frame.partition_by("run", include_key=False)
    turned = second.select("delay", "cost")
    assert hvbatch.hypervolume([first, turned], [4, 40]).tolist() == [50, 40]
    assert hvbatch.improvement(first, turned, [4, 40]).tolist() == [10]
    archive = hvbatch.Archive([4, 40])
    assert (archive.add(first), archive.add(turned)) == (50, 10)
    pd = pytest.importorskip("pandas")
    assert hvbatch.hypervolume(first, pd.Series({"delay": 40, "cost": 4})) == 50


def test_padding_of_nan_names_the_remedy():
    with pytest.raises(ValueError, match="NaN in front 0, row 1; mask="):
        hvbatch.hypervolume([[0.5, 0.5], [np.nan, np.nan]], 1)


@pytest.mark.parametrize("p", [32, 33, 300])
def test_dominance_in_any_number_of_objectives(engine, p):
    rng = np.random.default_rng(p)
    points = oracles.tie_heavy(p, 1, 20, 4)[0][:, rng.integers(0, 4, p)]
    assert np.array_equal(engine.is_nondominated(points), oracles.nondominated(points))
    assert np.array_equal(engine.pareto_rank(points), oracles.ranks(points))
