"""The compiled engine against exact oracles. Each function is compiled for a batch of fronts of
many kinds, in a few cases of (objectives, bits); --exhaustive adds all the other cases."""

from fractions import Fraction
from functools import partial
from itertools import product

import gaussian_oracle
import numpy as np
import oracles
import pytest
from edge_cases import EDGE_CASES

import hvbatch
from hvbatch import instances
from hvbatch._lockstep import reference, tuning

N, REF = 9, 1.1
RTOL = {32: 1e-5, 64: 1e-12}

jax = pytest.importorskip("jax")
pytestmark = pytest.mark.slow


def cases(*usual):
    return pytest.mark.parametrize(
        ("p", "bits"),
        [
            pytest.param(*case, marks=() if case in usual else pytest.mark.exhaustive)
            for case in product((1, 2, 3, 4, 6), (32, 64))
        ],
    )


@pytest.fixture(autouse=True)
def _working_type(request):
    with jax.enable_x64(request.node.callspec.params.get("bits") == 64):
        yield


@pytest.fixture
def sizes(monkeypatch):
    """Sets constants of tuning.py, which compiled code would otherwise remember."""

    def change(**values):
        for name, value in values.items():
            monkeypatch.setattr(tuning, name, value)

    jax.clear_caches()
    yield change
    jax.clear_caches()


def compiled(function, *arguments, **options):
    """The positional arguments are traced, and the others are constants."""
    result = jax.jit(partial(function, backend="array", **options))(*arguments)
    return jax.tree.map(np.asarray, result)


def assert_near(actual, expected, bits):
    """Results under the normal range of the working type become 0."""
    floor = np.finfo(f"float{bits}").tiny
    assert actual.dtype == f"float{bits}"
    np.testing.assert_allclose(actual, np.array(expected, float), RTOL[bits], floor)


def batch(p, bits):
    """Fronts that the working type holds, as float64; the same with NaN under a mask; the mask."""
    rng, tiny = np.random.default_rng(p), np.finfo(f"float{bits}").smallest_subnormal
    spherical = instances.concave(N, p, batch_shape=3, seed=p)
    steps = rng.multinomial(5, [1 / p] * p, (2, N))
    fronts = [
        *spherical,
        *oracles.tie_heavy(p, 3, N, p) * 0.3,  # with copies, and points beyond the reference
        steps[0] / 8,  # with exactly equal volumes
        steps[1] / 7,  # and nearly equal ones
        rng.random((N, p)),
        REF - 2e-3 * spherical[0] - 1e-4,  # where rounding the reference would show
        np.c_[rng.integers(-3, 4, N) * tiny, spherical[1, :, 1:]],
    ]
    fronts = np.array(fronts, f"float{bits}").astype(float)
    mask = rng.random(fronts.shape[:2]) < 0.9
    mask[2] = False
    return fronts, np.where(mask[..., None], fronts, np.nan).astype(f"float{bits}"), mask


def each(oracle, fronts, mask, fill=0):
    """A per-point oracle on each front's present rows."""
    results = np.full(mask.shape, fill, float)
    for result, front, rows in zip(results, fronts, mask, strict=True):
        result[rows] = oracle(front[rows])
    return results


@cases((1, 32), (2, 64), (3, 32), (6, 32))
def test_hypervolume(p, bits):
    fronts, given, mask = batch(p, bits)
    signs = np.where(np.arange(p) % 2, -1, 1).astype(given.dtype)
    options = {"ref": REF * signs.astype(float), "maximize": signs < 0, "mask": mask}
    expected = [oracles.volume(front[rows], REF) for front, rows in zip(fronts, mask, strict=True)]
    assert_near(compiled(hvbatch.hypervolume, given * signs, **options), expected, bits)


@cases((2, 32), (3, 64), (4, 32))
def test_contributions(p, bits):
    fronts, given, mask = batch(p, bits)
    expected = each(partial(oracles.contributions, ref=REF), fronts, mask)
    assert_near(compiled(hvbatch.contributions, given, ref=REF, mask=mask), expected, bits)


@cases((2, 32), (3, 32))
def test_cumulative_hypervolume(p, bits):
    fronts, given, mask = batch(p, bits)
    expected = [
        [oracles.volume(front[: i + 1][rows[: i + 1]], REF) for i in range(N)]
        for front, rows in zip(fronts, mask, strict=True)
    ]
    assert_near(compiled(hvbatch.cumulative_hypervolume, given, ref=REF, mask=mask), expected, bits)


@cases((3, 32), (4, 64))
def test_gradient(p, bits):
    """The CPU kernel's signed sums are accurate relative to the largest slope."""
    fronts, given, mask = batch(p, bits)
    slopes, expected = (
        f(given, ref=REF, mask=mask)
        for f in (partial(compiled, hvbatch.gradient), hvbatch.gradient)
    )
    scale = np.abs(expected).max(axis=(1, 2), keepdims=True)
    assert (np.abs(slopes - expected) <= RTOL[bits] * np.abs(expected) + 1e-14 * scale).all()
    is_dominated = each(partial(oracles.nondominated, keep_duplicates=True), fronts, mask) == 0
    assert not slopes[is_dominated].any()


@cases((1, 64), (3, 32))
def test_improvement_and_its_slopes(p, bits):
    fronts, given, mask = batch(p, bits)
    candidates = np.concatenate([given[0, :2], given[3, :2], given[3, 2:5] * 0.5])
    candidates = np.nan_to_num(candidates, nan=2)

    def values_and_slopes(x, backend):
        gains = partial(
            hvbatch.improvement, given, ref=REF, mask=mask, backend=backend, differentiable=True
        )
        values, pull_back = jax.vjp(gains, jax.numpy.broadcast_to(x, (len(given), *x.shape)))
        return values, pull_back(jax.numpy.ones_like(values))[0]

    values, slopes = compiled(values_and_slopes, candidates)
    pairs = zip(fronts, mask, strict=True)
    assert_near(
        values, [oracles.improvements(f[m], candidates.astype(float), REF) for f, m in pairs], bits
    )
    assert_near(slopes, values_and_slopes(candidates, "auto")[1], bits)


@pytest.mark.parametrize("log", [False, True])
@cases((3, 32))
def test_expected_improvement_from_the_front_to_the_far_tail(p, bits, log):
    fronts = batch(p, bits)[0][[0, 3], :4]
    mean = np.resize([0.5, 0.6, 0.2, 0.95, 0.97, 1.3, 3, 0.1, 0.8, 0.93, 0.4], (6, p))
    std = np.array([0.3, 0.02, 0.17, 0, 1e-4, 0.05])[:, None] * np.ones(p)
    mean, std = (np.stack([x, x]).astype(f"float{bits}") for x in (mean, std))

    def with_slopes(mean, std, backend):
        options = {"ref": REF, "log": log, "differentiable": True, "backend": backend}
        values, pull_back = jax.vjp(
            partial(hvbatch.expected_improvement, fronts, **options), mean, std
        )
        return values, *pull_back(jax.numpy.ones_like(values))

    values, in_mean, in_std = compiled(with_slopes, mean, std)
    for b, front in enumerate(fronts):
        expected = gaussian_oracle.expectations(
            front, mean[b].astype(float), std[b].astype(float), REF, log
        )
        floor = np.finfo(values.dtype).tiny
        np.testing.assert_allclose(values[b], expected[0], RTOL[bits], RTOL[bits] * log + floor)
        # A slope is a signed sum, accurate relative to the largest of its candidate.
        scale = np.abs(np.hstack(expected[1:])).max(axis=1, keepdims=True)
        for slopes, exact in ((in_mean[b], expected[1]), (in_std[b], expected[2])):
            assert (np.abs(slopes - exact) <= 10 * RTOL[bits] * scale + floor).all()


@pytest.mark.parametrize("pairs_max", [N, N - 1], ids=["all pairs", "sorted"])
@cases((2, 64), (3, 32), (4, 32))
def test_filter_and_ranks_are_exact(sizes, p, bits, pairs_max):
    sizes(ALL_PAIRS_POINTS_MAX=pairs_max)
    fronts, given, mask = batch(p, bits)

    def all_three(x, **options):
        flags = partial(hvbatch.is_nondominated, x, **options)
        return flags(), flags(keep_duplicates=True), hvbatch.pareto_rank(x, **options)

    first, every, ranks = compiled(all_three, given, mask=mask)
    assert np.array_equal(first, each(oracles.nondominated, fronts, mask))
    assert np.array_equal(
        every, each(partial(oracles.nondominated, keep_duplicates=True), fronts, mask)
    )
    assert np.array_equal(ranks, each(oracles.ranks, fronts, mask, -1))


@cases((3, 32), (6, 64))
def test_indicators(p, bits):
    _, given, mask = batch(p, bits)
    best = instances.concave(N, p, batch_shape=3, seed=p)[0] + 1e-6  # NumPy's digits must count
    for function in (hvbatch.igd, hvbatch.igd_plus, hvbatch.epsilon):
        expected = function(given, best, mask=mask)
        assert_near(compiled(function, given, best=best, mask=mask), expected, bits)


def _selections(*usual):
    every = product(("add", "drop"), (1, 2, 3, 4, 6), (32, 64))
    marked = [pytest.param(*x, marks=() if x in usual else pytest.mark.exhaustive) for x in every]
    return pytest.mark.parametrize(("method", "p", "bits"), marked)


@_selections(("drop", 3, 32), ("drop", 4, 64), ("add", 3, 32))
def test_greedy_choices_are_those_of_exact_arithmetic(sizes, method, p, bits):
    sizes(NEIGHBOUR_BUCKETS=4 if bits == 64 else N)
    fronts, given, mask = batch(p, bits)
    k = np.arange(N + 1)[:, None]
    chosen = compiled(hvbatch.select, given, k, ref=REF, mask=mask, method=method)
    for size, found in enumerate(chosen):
        oracle = partial(oracles.greedy, k=size, ref=REF, method=method)
        assert np.array_equal(found, each(oracle, fronts, mask)), size


@_selections(("drop", 2, 32))
def test_survival_by_rank_with_violations(method, p, bits):
    fronts = np.random.default_rng(p).random((8, 40, p)).astype(f"float{bits}")
    fronts[1], fronts[2, :2, 0] = np.round(fronts[1] * 7) / 7, -np.inf
    fronts[3] = instances.linear(40, p, seed=0) * np.resize([1e30, 1e-30], p) - 1e30
    violation = np.random.default_rng(0).integers(-3, 3, (8, 40)).astype(np.float32) * 1e-45
    violation[7] = abs(violation[7]) + 1

    def survival(x, k, violation, backend):
        options = {"violation": violation, "mask": np.arange(40) > 2, "backend": backend}
        kept = hvbatch.select(x, k, 0.9, method=method, by_rank=True, **options)
        return kept, hvbatch.pareto_rank(x, **options), hvbatch.is_nondominated(x, **options)

    arguments = fronts, np.array([5, 9, 3, 11, 0, 33, 50, 4]), violation
    np.testing.assert_equal(compiled(survival, *arguments), survival(*arguments, "auto"))


@pytest.mark.parametrize("bits", [32, 64])
def test_edge_cases_at_any_scale(bits):
    """Padded to one shape with sides of length 1. The constants keep their 64 bits."""
    fronts, refs = np.full((len(EDGE_CASES), 4, 10), np.inf), np.ones((len(EDGE_CASES), 10))
    for front, ref, (points, own_ref, _) in zip(fronts, refs, EDGE_CASES.values(), strict=True):
        front[: len(points)] = np.pad(points, ((0, 0), (0, 10 - len(own_ref))))
        ref[: len(own_ref)] = own_ref

    def volumes(mask, backend):
        return hvbatch.hypervolume(fronts, refs, mask=mask, backend=backend)

    assert_near(compiled(volumes, np.ones(4, bool)), [x[2] for x in EDGE_CASES.values()], bits)


@pytest.mark.parametrize("bits", [32])
def test_integers_and_subnormal_widths_keep_their_digits(bits):
    large = np.array([[2**31 - 1, -(2**31)], [2**31 - 3, 2**24 + 1], [-5, 2**24 + 2]], np.int32)
    shares = compiled(hvbatch.contributions, large, ref=[2**31, 2**24 + 3])
    assert_near(shares, oracles.contributions(large, [2**31, 2**24 + 3]), bits)
    thin = np.array([[1e-45, -1e30], [-3e-44, -1e25]], np.float32)
    assert_near(
        compiled(hvbatch.hypervolume, thin, ref=[1e-44, 0]), oracles.volume(thin, [1e-44, 0]), bits
    )


@pytest.mark.parametrize(("side", "p", "bits"), [(20_000, 2, 32), (24, 4, 32)])
def test_many_equal_boxes_add_up_without_drift(side, p, bits):
    """These fronts also have several segments of masks."""
    points, volume = oracles.lattice(side, p)
    step = Fraction(float(np.float32(0.1875)))
    value = compiled(
        hvbatch.hypervolume, np.float32(points * float(step)), ref=float((side + 1) * step)
    )
    np.testing.assert_allclose(value, float(volume * step**p), rtol=3e-7)


@pytest.mark.parametrize("bits", [32])
def test_a_full_pool_and_small_chunks_change_no_value(sizes, bits):
    sizes(SPARE_ROUNDS=0, COMPILED_CPU_BLOCK=8, COMPILED_CPU_CHUNK=80, COMPILED_SEGMENT_WORDS=1)
    fronts, ref = (
        np.float32([instances.hard(40, 4), *instances.concave(40, 4, batch_shape=4, seed=0)]),
        np.full(4, 1.25),
    )
    candidates = 0.8 * instances.concave(90, 4, seed=1)

    def both(x, backend):
        return hvbatch.hypervolume(x, ref, backend=backend), hvbatch.improvement(
            x, candidates, ref, backend=backend
        )

    volumes, gains = compiled(both, fronts)
    assert_near(volumes, [reference.hypervolume(x.astype(float), ref) for x in fronts], bits)
    assert_near(gains, both(fronts, "auto")[1], bits)
