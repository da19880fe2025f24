"""`violation`, and a `k` for each front."""

import numpy as np
import oracles
import pytest

import hvbatch
from hvbatch import instances


def problem(p=3, n=9):
    """Fronts with no, some and only infeasible points; NaN wherever nothing is to be read."""
    rng, fronts = np.random.default_rng(p), oracles.tie_heavy(p, 6, n, p) / 1
    violation = rng.choice([-1, 0, 0, 0.5, 0.5, 2, np.inf], (6, n))
    violation[0], violation[1] = -np.abs(violation[0]), np.abs(violation[1]) + 1
    mask = rng.random((6, n)) < 0.85
    fronts[(violation > 0) | ~mask], violation[~mask] = np.nan, np.nan
    return fronts, violation, mask


def debs_ranks(front, violation):
    ranks, feasible = np.full(len(front), -1), violation <= 0
    if feasible.any():
        ranks[feasible] = oracles.ranks(front[feasible])
    for level in np.unique(violation[violation > 0]):
        ranks[violation == level] = ranks.max() + 1
    return ranks


@pytest.mark.parametrize("p", [1, 2, 4])
def test_ranks_and_flags_follow_debs_rule(engine, p):
    fronts, violation, mask = problem(p)
    ranks = np.array([debs_ranks(*pair) for pair in zip(fronts, violation, strict=True)])
    options = {"violation": violation, "mask": mask}
    assert np.array_equal(engine.pareto_rank(fronts, **options), ranks)
    assert np.array_equal(engine.pareto_rank(-fronts, maximize=True, **options), ranks)
    assert np.array_equal(
        engine.is_nondominated(fronts, keep_duplicates=True, **options), ranks == 0
    )
    first = engine.is_nondominated(fronts, mask=violation <= 0)
    first |= (ranks == 0) & (violation > 0)
    assert np.array_equal(engine.is_nondominated(fronts, **options), first)


@pytest.mark.parametrize("by_rank", [False, True])
@pytest.mark.parametrize("method", ["add", "drop"])
def test_feasible_points_are_chosen_first(engine, method, by_rank):
    fronts, violation, mask = problem()
    sizes, options = (
        np.array([[3, 4, 0, 2, 7, 99], [5] * 6]),
        {"method": method, "by_rank": by_rank},
    )
    chosen = engine.select(fronts, sizes, 4, violation=violation, mask=mask, **options)
    for (turn, b), k in np.ndenumerate(sizes):
        expected, feasible = np.zeros(9, bool), violation[b] <= 0
        expected[feasible] = hvbatch.select(fronts[b, feasible], int(k), 4, **options)
        others = np.flatnonzero(violation[b] > 0)[:: -1 if method == "drop" else 1]
        expected[sorted(others, key=violation[b].__getitem__)[: k - expected.sum()]] = True
        assert np.array_equal(chosen[turn, b], expected)
    alike = engine.select(fronts, 5, 4, violation=violation, mask=mask, **options)
    assert np.array_equal(alike, chosen[1])


def test_a_size_for_each_front(engine):
    fronts = instances.concave(9, 2, batch_shape=3, seed=0)
    for method in ("add", "exact"):
        expected = [
            engine.select(x, k, 1, method=method) for x, k in zip(fronts, (1, 4, 9), strict=True)
        ]
        for k in ([1, 4, 9], np.array([1, 4, 99], np.int8)):
            assert np.array_equal(engine.select(fronts, k, 1, method=method), expected)


def test_unequal_fronts_take_unequal_violations():
    fronts = [[[1, 1], [None, None], [2, 2]], [[3, 3]], []]
    ranks = hvbatch.pareto_rank(fronts, violation=[[0, 1, 0], [5], []])
    assert ranks.tolist() == [[0, 2, 1], [0, -1, -1], [-1, -1, -1]]
    with pytest.raises(ValueError, match="violation: NaN in front 0, row 2"):
        hvbatch.pareto_rank([[[1, 1]] * 3, [[2, 2]] * 3], violation=[[0, 1], [0, 0, 0]])


@pytest.mark.parametrize("shape", [(0, 4, 2), (3, 0, 2)])
def test_nothing_to_rank(engine, shape):
    options = {"violation": np.ones(shape[:2])}
    assert engine.pareto_rank(np.ones(shape), **options).shape == shape[:2]
    assert engine.is_nondominated(np.ones(shape), **options).shape == shape[:2]
    assert engine.select(np.ones(shape), 1, 2, by_rank=True, **options).shape == shape[:2]


def test_a_series_is_matched_to_the_rows():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"a": [1, 2], "b": [1, 2]}, index=["x", "y"])
    assert hvbatch.pareto_rank(frame, violation=pd.Series({"y": 0, "x": 1})).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("k", "violation", "error", "message"),
    [
        (1, [0, np.nan], ValueError, "violation: NaN in front 0, row 1"),
        (1, [0, 0, 0], ValueError, r"violation: expected shape \(\.\.\., 2\)"),
        (1, [True, False], TypeError, "violation: .* got booleans"),
        (1, ["a", "b"], TypeError, "violation: expected real numbers"),
        (-1, [0, 0], ValueError, "k: expected at least 0, got -1"),
        (1.5, [0, 0], TypeError, "k: expected an integer"),
        ([1, -2, 1], None, ValueError, "k: expected at least 0, got -2"),
        ([1.0], None, TypeError, "k: expected an integer or an array"),
        ([1, 2], None, ValueError, r"broadcast together, got \(3,\) in fronts, \(2,\) in k"),
    ],
)
def test_bad_arguments(k, violation, error, message):
    with pytest.raises(error, match=message):
        hvbatch.select(np.ones((3, 2, 2)), k, 2, violation=violation)
