"""IGD, IGD+ and the additive epsilon."""

import math

import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances
from hvbatch._backends import native, tuning

DISTANCES = {
    "igd": lambda gaps: math.hypot(*gaps),
    "igd_plus": lambda gaps: math.hypot(*(max(gap, 0) for gap in gaps)),
    "epsilon": max,
}
each_indicator = pytest.mark.parametrize("name", DISTANCES)


def plainly(name, front, best):
    nearest = [min(map(DISTANCES[name], (front - x).tolist()), default=math.inf) for x in best]
    return max(nearest) if name == "epsilon" else math.fsum(x / len(best) for x in nearest)


@each_indicator
@pytest.mark.parametrize("p", [1, 2, 3, 4, 5, 32, 33])
def test_against_the_definition(engine, name, p):
    rng = np.random.default_rng(p)
    for n, m in ((1, 1), (3, 15), (4, 16), (5, 17), (9, 40)):
        fronts, best = rng.normal(size=(3, n, p)), rng.normal(size=(3, m, p))
        call = getattr(engine, name)
        assert_close(
            call(fronts, best), [plainly(name, *x) for x in zip(fronts, best, strict=True)]
        )
        assert_close(call(fronts, best[0]), [plainly(name, x, best[0]) for x in fronts])
        assert_close(call(fronts[0], best), [plainly(name, fronts[0], x) for x in best])


@each_indicator
def test_against_moocore(fast_engine, moocore, name):
    theirs = getattr(moocore, name.replace("epsilon", "epsilon_additive"))
    signs = np.array([False, True, False, True])
    fronts, best = (
        instances.concave(100, 4, batch_shape=3, seed=0),
        instances.linear(500, 4, seed=1),
    )
    mask = np.arange(100) % 3 > 0
    ours = getattr(fast_engine, name)(fronts, best, maximize=signs, mask=mask)
    assert_close(ours, [theirs(x[mask], best, maximise=signs) for x in fronts])


@each_indicator
def test_sets_of_unequal_size_are_not_padded_into_the_mean(fast_engine, monkeypatch, name):
    fronts = [instances.concave(n, 3, seed=n) for n in (2, 50, 0, 7)]
    best = [instances.linear(m, 3, seed=m) for m in (20, 1, 3, 35)]
    expected = [plainly(name, *pair) for pair in zip(fronts, best, strict=True)]
    masked = np.ma.masked_all((4, 35, 3))
    for padded, own in zip(masked, best, strict=True):
        padded[: len(own)] = own
    for padding_max in (tuning.PADDING_MAX, 0):
        monkeypatch.setattr(tuning, "PADDING_MAX", padding_max)
        monkeypatch.setattr(tuning, "PADDING_FACTOR", 1)
        for sets in (best, masked):
            assert_close(
                getattr(hvbatch, name)(fronts, sets, backend=fast_engine.backend), expected
            )


@each_indicator
@pytest.mark.parametrize("power", [-1030, -600, -420, 520, 1020])
def test_any_scale(fast_engine, name, power):
    front, best = np.ldexp(oracles.tie_heavy(0, 2, 9, 3) + np.array([1.0, 0])[:, None, None], power)
    assert_close(getattr(fast_engine, name)(front, best), plainly(name, front, best))


@each_indicator
def test_edges(fast_engine, name):
    call, best = getattr(fast_engine, name), np.array([[1.0, 0.0], [0.0, 1.0]])
    assert call(best, best) == 0
    assert call(np.empty((0, 2)), best) == call([[np.inf, 0]], best) == np.inf
    assert call(np.empty((0, 3, 2)), best).shape == (0,)
    assert call([[np.nan, 0]], best, mask=np.array([False])) == np.inf
    assert call([[1, 1e-200]], best[0]) == 1e-200
    assert call([[-np.inf, 2]], best) == {"igd": np.inf, "igd_plus": 1.5, "epsilon": 2}[name]
    for front, sets, message in (
        (best, best[:0], "best: a set is empty"),
        (best, [[0, 0], [np.nan, 1]], "best: NaN or an infinite value in row 1"),
        (best, np.array([[[0, np.inf]]]), "best: NaN or an infinite value in row 0 of a set"),
        (best, np.array([[2**53 + 1, 0]]), "best: an integer too large"),
        (best, np.ones((2, 3)), r"best: expected a point \(2,\) or a set"),
        ([[0, 0], [np.nan, 1]], best, "fronts: NaN in front 0, row 1"),
    ):
        with pytest.raises(ValueError, match=message):
            call(front, sets)


@each_indicator
def test_large_jobs_are_cut_up_alike_for_any_threads(kernel, name):
    n = 5000
    front, pairs = instances.concave(n, 3, seed=0), native.kernel.thresholds()["pairs_per_task"]
    for m in (2 * pairs // n, 2 * pairs // n + 1, 700):
        best = instances.linear(m, 3, seed=m)
        values = {float(getattr(kernel, name)(front, best, workers=k)) for k in (1, 3)}
        assert_close(list(values), [getattr(hvbatch, name)(front, best, backend="array")])
