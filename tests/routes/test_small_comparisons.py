"""Small comparisons under jit, which are compiled with the rest of the program."""

from functools import partial

import numpy as np
import oracles
import pytest

import hvbatch
from hvbatch._lockstep import tuning
from hvbatch._routes import short

FUNCTIONS = [
    hvbatch.pareto_rank,
    hvbatch.is_nondominated,
    partial(hvbatch.is_nondominated, keep_duplicates=True),
]


@pytest.fixture
def callbacks(monkeypatch):
    seen, attempt = [], short.attempt_request
    monkeypatch.setattr(short, "attempt_request", lambda *given: seen.append(1) or attempt(*given))
    return seen


@pytest.mark.parametrize("dtype", ["float32", "float64", "float16"])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_answers_are_the_kernels(jax, callbacks, function, dtype):
    tiny = np.finfo(dtype).smallest_subnormal
    values = np.array([-np.inf, -1, -tiny, -0.0, 0.0, tiny, 2 * tiny, 1, np.inf], dtype)
    rng = np.random.default_rng(0)
    fronts, mask = rng.choice(values, (4, 30, 3)), rng.random((4, 30)) < 0.8
    fronts[:, 20:] = fronts[:, :10]
    fronts[~mask] = np.nan

    def call(fronts, mask):
        return function(fronts, mask=mask, maximize=[False, True, False])

    for compiled in (jax.jit(call), jax.jit(jax.vmap(call))):
        np.testing.assert_array_equal(compiled(fronts, mask), call(fronts, mask), strict=True)
    assert not callbacks


def test_a_constant_mask_may_have_more_batch_axes(narrow_jax):
    front, mask = oracles.tie_heavy(0, 1, 9, 2)[0], np.tri(9, dtype=bool)
    ranks = narrow_jax.jit(partial(hvbatch.pareto_rank, mask=mask))(front)
    assert np.array_equal(ranks, hvbatch.pareto_rank(front, mask=mask))


@pytest.mark.parametrize("function", FUNCTIONS[:2])
def test_a_nan_in_a_scan_is_still_refused(narrow_jax, function):
    fronts = oracles.tie_heavy(0, 5, 8, 2)
    fronts[3, 6, 1] = np.nan
    with pytest.raises(Exception, match="fronts: NaN in front 0, row 6"):
        np.asarray(narrow_jax.jit(lambda x: narrow_jax.lax.map(function, x))(fronts))


@pytest.mark.parametrize(
    ("function", "oracle", "most"),
    [
        (hvbatch.is_nondominated, oracles.nondominated, tuning.COMPILED_FILTER_MAX),
        (hvbatch.pareto_rank, oracles.ranks, tuning.COMPILED_RANK_MAX),
    ],
)
def test_larger_ones_call_back(narrow_jax, callbacks, function, oracle, most):
    n = int((most / 2) ** 0.5)
    for shape, count in (((n, 2), 0), ((5, 16), 0), ((5, 17), 0), ((n + 1, 2), 1)):
        front = oracles.tie_heavy(0, 1, *shape)[0]
        assert np.array_equal(narrow_jax.jit(function)(front), oracle(front))
        assert len(callbacks) == count
