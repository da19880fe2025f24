"""Every function with results of fixed shape, as a function of (fronts, ref, mask, queries)."""

import numpy as np
import oracles

import hvbatch as hv

SIGNS = {"maximize": [False, True, False]}


def _violation(mask, queries):
    return -1 if mask is None else mask.cumsum(-1) % 3 - queries[..., 0, :1]


def _sizes(mask):
    return np.array(3) if mask is None else mask[..., :4].sum(-1)


CALLS = {
    "hypervolume": lambda x, r, m, q: hv.hypervolume(x, r, mask=m, **SIGNS),
    "estimate": lambda x, r, m, q: hv.estimate_hypervolume(
        x, r, samples=64, seed=7, mask=m, **SIGNS
    ),
    "estimate to rtol": lambda x, r, m, q: hv.estimate_hypervolume(
        x, r, rtol=0.01, seed=7, mask=m, **SIGNS
    ),
    "estimate shares": lambda x, r, m, q: hv.estimate_contributions(x, r, seed=7, mask=m, **SIGNS),
    "nondominated": lambda x, r, m, q: hv.is_nondominated(x, keep_duplicates=True, mask=m, **SIGNS),
    "contributions": lambda x, r, m, q: hv.contributions(
        x, r, ignore_dominated=True, mask=m, **SIGNS
    ),
    "select": lambda x, r, m, q: hv.select(x, 3, r, method="drop", mask=m, **SIGNS),
    "survivors": lambda x, r, m, q: hv.select(x, 4, r, by_rank=True, rtol=0.1, mask=m, **SIGNS),
    "ranks": lambda x, r, m, q: hv.pareto_rank(x, mask=m, **SIGNS),
    "constrained ranks": lambda x, r, m, q: hv.pareto_rank(x, violation=_violation(m, q), mask=m),
    "constrained flags": lambda x, r, m, q: hv.is_nondominated(
        x, violation=_violation(m, q), mask=m
    ),
    "constrained select": lambda x, r, m, q: hv.select(
        x, 4, r, method="drop", violation=_violation(m, q), mask=m, **SIGNS
    ),
    "a size each": lambda x, r, m, q: hv.select(x, _sizes(m), r, by_rank=True, mask=m),
    "gradient": lambda x, r, m, q: hv.gradient(x, r, mask=m, **SIGNS),
    "cumulative": lambda x, r, m, q: hv.cumulative_hypervolume(x, r, mask=m, **SIGNS),
    "improvement": lambda x, r, m, q: hv.improvement(x, q, r, mask=m, **SIGNS),
    "ratio": lambda x, r, m, q: hv.hypervolume_ratio(x, r, q, mask=m, **SIGNS),
    "igd": lambda x, r, m, q: hv.igd(x, q, mask=m, **SIGNS),
    "ehvi": lambda x, r, m, q: hv.expected_improvement(x, q, [0.5, 0, 1], r, mask=m, **SIGNS),
}
BOOLEAN = (
    "nondominated",
    "select",
    "survivors",
    "constrained flags",
    "constrained select",
    "a size each",
)
NOT_DIFFERENTIABLE = [
    name for name in CALLS if name not in (*BOOLEAN, "ranks", "constrained ranks", "hypervolume")
]


def arguments(count=4, n=7):
    """With ties, NaN under the mask, and digits that float32 lacks."""
    sign = np.array([1, -1, 1])
    fronts = oracles.tie_heavy(0, count, n, 3) * sign / 3
    mask = np.random.default_rng(0).random((count, n)) < 0.8
    fronts[~mask] = np.nan
    ref = (4 + np.arange(count))[:, None] * sign / 3
    return fronts, ref, mask, oracles.tie_heavy(1, count, 5, 3) * sign / 3.1


def parts(result):
    return list(result) if isinstance(result, tuple) else [result]


def assert_same(actual, expected):
    assert isinstance(actual, tuple) == isinstance(expected, tuple)
    for ours, theirs in zip(parts(actual), parts(expected), strict=True):
        np.testing.assert_allclose(1.0 * np.asarray(ours), 1.0 * theirs, rtol=1e-14, strict=True)
        assert np.asarray(ours).dtype == theirs.dtype
