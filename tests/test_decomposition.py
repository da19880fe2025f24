import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5])
def test_bounds_are_exactly_those_with_p1_and_p2(engine, p):
    fronts = oracles.tie_heavy(p, 10, 3 * p, p)
    points, count = engine.local_upper_bounds(fronts, 4)
    for front, bounds, k in zip(fronts, points, count, strict=True):
        assert sorted(map(tuple, bounds[:k].tolist())) == oracles.upper_bounds(front, 4)
        assert (bounds[k:] == 4).all()


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("flipped", [False, True])
def test_the_two_regions_cover_each_cell_once(engine, p, flipped):
    fronts = oracles.tie_heavy(p, 6, 3 * p, p)
    maximize = (np.arange(p) % 2 == 0) & flipped
    sign = np.where(maximize, -1, 1)
    centres = np.indices((5,) * p).reshape(p, -1).T - 0.5
    is_dominated = (fronts[:, :, None] < centres).all(axis=3).any(axis=1)
    for region, expected in (("dominated", is_dominated), ("nondominated", ~is_dominated)):
        lower, upper, count = engine.boxes(
            fronts * sign, 4.0 * sign, region=region, maximize=maximize.tolist()
        )
        inside = (lower[:, :, None] < centres * sign) & (centres * sign < upper[:, :, None])
        assert np.array_equal(inside.all(axis=3).sum(axis=1), expected)
        is_real = np.arange(lower.shape[1]) < count[:, None]
        assert (lower < upper)[is_real].all()
        assert (lower[~is_real] == 4 * sign).all()
        assert (upper[~is_real] == 4 * sign).all()


@pytest.mark.parametrize(("n", "p"), [(100, 5), (2500, 4), (20, 9)])
def test_boxes_add_up_to_the_hypervolume(fast_engine, moocore, n, p):
    points = instances.concave(n, p, seed=0)
    lower, upper, _ = fast_engine.boxes(points, 1)
    assert_close((upper - lower).prod(axis=1).sum(), moocore.hypervolume(points, ref=1))


def test_three_objectives_have_2n_plus_1_bounds(engine):
    assert engine.local_upper_bounds(instances.linear(50, 3, seed=0), 1).count == 101


def test_max_boxes(fast_engine):
    fronts = instances.concave(10, 2, batch_shape=3, seed=0)
    assert fast_engine.boxes(fronts, 1, max_boxes=30).count.tolist() == [10] * 3
    with pytest.raises(ValueError, match=r"max_boxes: .* more than 29 boxes"):
        fast_engine.boxes(fronts, 1, max_boxes=29)
    with pytest.raises(ValueError, match="max_boxes"):  # counting them all would take days
        fast_engine.local_upper_bounds(instances.concave(300, 16, seed=0), 1, max_boxes=1000)
    with pytest.raises(ValueError, match="region: expected one of"):
        hvbatch.boxes(fronts, 1, region="both")


@pytest.mark.parametrize("p", [1, 2, 3, 4, 6])
def test_improvement_is_exact(engine, p):
    fronts, candidates = (
        oracles.tie_heavy(p, 3, 10, p),
        oracles.tie_heavy(9, 1, 40, p, top=6)[0] - 1,
    )
    expected = [oracles.improvements(front, candidates, 4) for front in fronts]
    assert engine.improvement(fronts, candidates, 4).tolist() == expected
    assert (
        engine.improvement(-fronts[0], -candidates[None], -4, maximize=True).tolist()
        == expected[:1]
    )
    assert engine.expected_improvement(fronts, candidates, 0, 4).tolist() == expected


def test_improvement_with_infinities(engine):
    front = np.array([[-np.inf, 3], [2, 2]])
    candidates = np.array([[-np.inf, 3], [-np.inf, 2], [1, 1], [np.inf, -np.inf], [3, -np.inf]])
    assert engine.improvement(front, candidates, 4).tolist() == [0, np.inf, 4, 0, np.inf]
    assert engine.expected_improvement(front, candidates[2:3], 0, 4).tolist() == [4]
