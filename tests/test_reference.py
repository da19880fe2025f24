"""reference_point and hypervolume_ratio."""

import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import hypervolume_ratio, instances, reference_point
from hvbatch._backends import tuning

TWO, inf = [[1, 3], [3, 1]], np.inf


@pytest.mark.parametrize("chunk", [40, 1 << 18])
def test_the_worst_finite_values_and_a_margin(engine, monkeypatch, chunk):
    monkeypatch.setattr("hvbatch._lockstep.tuning.CPU_CHUNK", chunk)
    rng, sign = np.random.default_rng(0), np.array([1, -1, 1])
    fronts, mask = rng.normal(size=(2, 3, 6, 3)), rng.random((2, 3, 6)) < 0.9
    fronts[0, 0, 0, 0], fronts[1, 2, 1, 1], fronts[~mask] = inf, -inf, np.nan
    finite = np.ma.masked_invalid(fronts * sign)
    for per_front, axes in ((False, (0, 1, 2)), (True, 2)):
        expected = (finite.max(axes) + 0.25 * finite.ptp(axes)).filled() * sign
        options = {"margin": 0.25, "per_front": per_front, "maximize": sign < 0, "mask": mask}
        assert np.array_equal(engine.reference_point(fronts, **options), expected)


def test_steps_that_would_vanish_or_overflow(engine):
    assert engine.reference_point([[2, 5]], maximize=[False, True]).tolist() == [3, 4]
    assert engine.reference_point([[1, 7], [3, 7]], margin=0).tolist() == [3, 8]
    assert engine.reference_point([[1e20, -1e20]]).tolist() == [1e20 + 2**14, -1e20 + 2**14]
    assert engine.reference_point([[1], [1 + 2**-52]]).tolist() == [1 + 2**-51]
    assert_close(engine.reference_point([[-1e308], [1e308]]), [1.2e308])


def test_lists_labels_and_many_objectives(monkeypatch):
    fronts = [np.empty((0, 2)), [[0, 30]], [[10, 10]] * 9]
    assert reference_point(fronts).tolist() == [11, 32]
    monkeypatch.setattr(tuning, "PADDING_MAX", 0)
    monkeypatch.setattr(tuning, "PADDING_FACTOR", 1)
    assert reference_point(fronts).tolist() == [11, 32]
    assert reference_point(fronts[1:], per_front=True).tolist() == [[1, 31], [11, 11]]
    assert reference_point(np.zeros((1, 40))).tolist() == [1] * 40
    pd = pytest.importorskip("pandas")
    frame, flags = pd.DataFrame({"a": [0, 10], "b": [30, 10]}), pd.Series({"b": True, "a": False})
    for per_front in (False, True):
        assert reference_point(frame, maximize=flags, per_front=per_front).tolist() == [11, 8]
    assert hypervolume_ratio(frame, [20, 0], pd.Series({"b": 60, "a": 0}), maximize=flags) == 0.5


@pytest.mark.parametrize(
    ("fronts", "options", "message"),
    [
        ([[1, inf], [2, -inf]], {}, "no finite value in objective 1;"),
        ([TWO, [[inf, 1]]], {"per_front": True}, "no finite value in objective 0 of front 1;"),
        (np.empty((3, 0, 2)), {}, "no finite value"),
        (TWO, {"mask": [False, False]}, "no finite value"),
        ([], {}, "the batch is empty"),
        ([TWO, [[1, np.nan]]], {}, "NaN in front 1, row 0"),
        ([[0], [1.7e308]], {}, "would overflow"),
        (TWO, {"margin": -0.1}, "margin: expected a finite number of at least 0"),
        (TWO, {"margin": np.nan}, "margin: expected a finite"),
        (TWO, {"margin": "1"}, "margin: expected a number"),
        (TWO, {"margin": [1, 2]}, "margin: expected a number"),
    ],
)
def test_what_has_no_reference_point(fronts, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        reference_point(fronts, **options)


@pytest.mark.parametrize("p", [2, 4])
def test_ratios_against_moocore(engine, moocore, p):
    fronts, sets = oracles.tie_heavy(0, 3, 9, p), oracles.tie_heavy(1, 3, 12, p) - 1
    refs, ideal = 6.0 + np.arange(3)[:, None] + np.zeros(p), np.full(p, -1)

    def volumes(batch):
        return np.array([moocore.hypervolume(x, ref=r) for x, r in zip(batch, refs, strict=True)])

    for best, whole in (
        (sets, volumes(sets)),
        (sets[0], volumes([sets[0]] * 3)),
        (ideal, (refs - ideal).prod(axis=1)),
    ):
        assert_close(engine.hypervolume_ratio(fronts, refs, best), volumes(fronts) / whole)
        mirrored = engine.hypervolume_ratio(-fronts, -refs, -best, maximize=True)
        assert_close(mirrored, volumes(fronts) / whole)


def test_ratios_do_not_depend_on_units(engine, moocore):
    units = 2.0 ** np.array([[0, 0, 0], [900, 900, -9], [-500, -500, -500], [-340] * 3])[:, None]
    front, best = instances.concave(8, 3, seed=0), instances.concave(12, 3, seed=1)
    expected = moocore.hypervolume(front, ref=1) / moocore.hypervolume(best, ref=1)
    assert_close(engine.hypervolume_ratio(front * units, units[:, 0], best * units), [expected] * 4)
    assert engine.hypervolume_ratio([[0, 0]], 1e308, [-1e308, -1e308]) == 0.25


def test_forms_of_best():
    assert hypervolume_ratio(TWO, 4, [[[2, 2]], TWO]).tolist() == [1.25, 1]
    assert hypervolume_ratio(TWO, 4, np.ma.masked_invalid([[np.nan] * 2, [2, 2]])) == 1.25
    assert hypervolume_ratio([np.empty((0, 2)), [[-inf, 0]]], 4, TWO).tolist() == [0, inf]
    assert hypervolume_ratio(np.empty((0, 3, 2)), 4, TWO).shape == (0,)


def test_a_shared_best_set_is_scored_once(monkeypatch):
    shapes, backend = [], hvbatch._backends.array.backend.ArrayBackend
    volume = backend.volume
    monkeypatch.setattr(
        backend, "volume", lambda s, b: shapes.append(b.points.shape) or volume(s, b)
    )
    hypervolume_ratio([TWO] * 9, 4, [[0, 1]] * 5, backend="array")
    assert shapes == [(1, 5, 2), (9, 2, 2)]


@pytest.mark.parametrize(
    ("best", "message"),
    [
        ([4, 0], "best: its hypervolume is 0"),
        (np.empty((0, 2)), "best: its hypervolume is 0"),
        ([TWO, [[5, 5]]], "best: its hypervolume for front 1 is 0"),
        ([TWO, np.empty((0, 2))], "best: a set is empty"),
        ([-inf, 0], "best: its hypervolume is infinite"),
        ([[0, 0], [np.nan, 0]], "best: NaN in front 0, row 1"),
        ([0, 0, 0], r"best: expected a point \(2,\) or a set"),
        (0, "best: expected a point"),
        ([["a", "b"]], "best: expected real numbers"),
    ],
)
def test_what_cannot_be_best(best, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hypervolume_ratio(TWO, 4, best)


def test_a_reference_from_each_fronts_nondominated_points(engine):
    fronts = np.array([[[0, -10], [10, 0], [1e30, -1e30]], [[0, -30], [20, -20], [np.nan, 0]]])
    given = {"maximize": [False, True], "mask": ~np.isnan(fronts[..., 0]), "nondominated": True}
    assert engine.reference_point(fronts, **given).tolist() == [22, -33]
    assert engine.reference_point(fronts, per_front=True, **given).tolist() == [
        [11, -11],
        [22, -31],
    ]
    lists = [[[0, 10], [10, 0], [99, 99]], [[20, 20]]]
    assert hvbatch.reference_point(lists, nondominated=True).tolist() == [22, 22]
