import numpy as np
import oracles
import pytest
from edge_cases import EDGE_CASES
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracles import assert_close

import hvbatch
from hvbatch import instances

small_fronts = arrays(
    np.float64,
    st.tuples(st.integers(1, 14), st.integers(1, 5)),
    elements=st.integers(0, 6).map(float),
)


@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases(engine, name):
    points, ref, expected = EDGE_CASES[name]
    assert engine.hypervolume(np.array(points, float), ref) == expected


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 16])
def test_tie_heavy_fronts_are_exact(engine, p):
    fronts = oracles.tie_heavy(p, 6, 20 if p < 9 else 12, p)
    assert engine.hypervolume(fronts, 4).tolist() == oracles.volumes(fronts, 4)


@pytest.mark.parametrize("make", [instances.concave, instances.convex, instances.linear])
@pytest.mark.parametrize("ref", [1.0, 11.0])
@pytest.mark.parametrize(("n", "p"), [(40, 2), (40, 3), (30, 5), (12, 8), (11, 13)])
def test_real_coordinates_against_rationals(fast_engine, make, ref, n, p):
    fronts = make(n, p, batch_shape=2, seed=p)
    assert_close(fast_engine.hypervolume(fronts, ref), oracles.volumes(fronts, ref))


@pytest.mark.parametrize(("side", "p"), [(3000, 2), (60, 3), (20, 4), (9, 5), (5, 7), (2, 12)])
def test_lattices_have_closed_forms(fast_engine, side, p):
    points, expected = oracles.lattice(side, p)
    assert fast_engine.hypervolume(points, side + 1) == expected


@pytest.mark.parametrize(("n", "p"), [(200, 4), (60, 6), (32, 8)])
def test_hard_instances(fast_engine, moocore, n, p):
    points = instances.hard(n, p)
    assert_close(fast_engine.hypervolume(points, 1), moocore.hypervolume(points, ref=1))


@pytest.mark.parametrize(
    "name",
    [
        "input1.dat",
        "CPFs.txt.xz",
        "ran.10pts.9d.10",
        "spherical-250-10-3d.txt.xz",
        "uniform-250-10-3d.txt.xz",
        "wrots_l10w100_dat.xz",
    ],
)
def test_data_sets_shipped_with_moocore(fast_engine, moocore, name):
    fronts = hvbatch.read_fronts(moocore.get_dataset_path(name))
    table = moocore.get_dataset(name)
    np.testing.assert_array_equal(np.concatenate(fronts), table[:, :-1])
    ref = table[:, :-1].max(axis=0) + 0.5
    expected = [moocore.hypervolume(front, ref=ref) for front in fronts]
    values = hvbatch.hypervolume(fronts, ref, backend=fast_engine.backend)
    assert_close(values, expected)


@given(small_fronts, st.randoms(use_true_random=False))
def test_order_of_rows_and_axes_is_irrelevant(fast_engine, points, random):
    rows, axes = (random.sample(range(size), size) for size in points.shape)
    assert fast_engine.hypervolume(points[rows][:, axes], 6) == oracles.volume(points, 6)


@given(small_fronts)
def test_more_points_never_shrink_the_volume(fast_engine, points):
    prefixes = np.tri(len(points), dtype=bool)
    assert (np.diff(fast_engine.hypervolume(points, 6, mask=prefixes)) >= 0).all()


@given(small_fronts, st.integers(-150, 150), st.integers(-9, 9))
def test_scaling_and_shifting(fast_engine, points, power, shift):
    scale = 2.0**power
    moved = fast_engine.hypervolume((points + shift) * scale, (6 + shift) * scale)
    assert moved == fast_engine.hypervolume(points, 6) * scale ** points.shape[1]


@given(small_fronts)
def test_duplicates_change_nothing(fast_engine, points):
    doubled = np.vstack([points, points[::-1]])
    assert fast_engine.hypervolume(doubled, 6) == fast_engine.hypervolume(points, 6)


def test_a_tiny_front_after_a_huge_one(engine):
    front = instances.concave(20, 4, seed=0)
    values = engine.hypervolume(
        np.stack([front * 1e9, front * 1e-9]), np.array([[1e9] * 4, [1e-9] * 4])
    )
    assert_close(values, float(oracles.volume(front, 1)) * np.array([1e36, 1e-36]))


@pytest.mark.parametrize(("n", "p"), [(100, 2), (100, 3), (100, 5), (60, 8), (600, 4)])
def test_no_bit_depends_on_the_rest_of_the_batch(fast_engine, n, p):
    fronts = instances.concave(n, p, batch_shape=5, seed=1)
    padded = np.concatenate([fronts, np.full((5, 50, p), 2.0)], axis=1)
    alone = [float(fast_engine.hypervolume(front, 1)) for front in fronts]
    assert fast_engine.hypervolume(fronts, 1).tolist() == alone
    if fast_engine.backend != "cuda":
        assert fast_engine.hypervolume(padded[::-1].copy(), 1).tolist() == alone[::-1]


def test_cumulative_equals_recomputation(engine):
    for p in (1, 2, 3, 4, 6):
        fronts = oracles.tie_heavy(p, 3, 14, p)
        expected = [[oracles.volume(front[: i + 1], 4) for i in range(14)] for front in fronts]
        assert engine.cumulative_hypervolume(fronts, 4).tolist() == expected


def test_cumulative_with_masked_and_infinite_rows(engine):
    points = np.array([[2, 2], [np.nan, 0], [1, 3], [-np.inf, 3], [0, 0]])
    curve = engine.cumulative_hypervolume(points, 4, mask=~np.isnan(points[:, 0]))
    assert curve.tolist() == [4, 4, 5, np.inf, np.inf]


def test_instances_lie_on_their_surfaces():
    assert_close(
        np.linalg.norm(instances.concave(9, 4, batch_shape=(2, 3)), axis=-1), np.ones((2, 3, 9))
    )
    assert_close(np.linalg.norm(1 - instances.convex(9, 4), axis=-1), np.ones(9))
    assert_close(instances.linear(9, 4).sum(axis=-1), np.ones(9))
    assert np.array_equal(instances.linear(5, 3, seed=7), instances.linear(5, 3, seed=7))
    assert (instances.hard(3, 6) * 4).tolist() == [
        [3, 3, 2, 2, 1, 1],
        [1, 1, 3, 3, 2, 2],
        [2, 2, 1, 1, 3, 3],
    ]
    assert oracles.nondominated(instances.hard(30, 6)).all()
    for n, p, cause in ((6, 5, "even"), (7, 4, "multiple"), (-2, 4, "at least 0")):
        with pytest.raises(ValueError, match=cause):
            instances.hard(n, p)
