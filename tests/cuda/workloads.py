"""A call of each function that has a kernel, with the file that serves it."""

import numpy as np

import hvbatch as hv
from hvbatch import instances
from hvbatch._backends import tuning
from hvbatch._core.libraries import to_numpy
from hvbatch._routes.dispatch import run
from hvbatch._routes.operation import OPERATIONS


def _half(x):
    return x.shape[-2] // 2


def _shared(maximize=False, mask=None, backend="auto", workers=None):
    return maximize, mask, backend, workers, False


def _faces(x, r, **o):
    return run(OPERATIONS["improvement_slopes"], x, r, _shared(**o), candidates=_rivals(x))


def _expectations(x, r, **o):
    own = {"mean": _rivals(x)[:3], "std": 0.2, "max_boxes": 10**7}
    return run(OPERATIONS["expected_improvement_slopes"], x, r, _shared(**o), **own)


WORKLOADS = {
    "hypervolume": ("volume", hv.hypervolume),
    "contributions": ("contributions", hv.contributions),
    "cumulative_hypervolume": ("history", hv.cumulative_hypervolume),
    "improvement": ("improvement", lambda x, r, **o: hv.improvement(x, _rivals(x), r, **o)),
    "improvement_slopes": ("faces", _faces),
    "expected_improvement": ("expectation", _expectations),
    "gradient": ("gradient", hv.gradient),
    "boxes": ("cells", hv.boxes),
    "local_upper_bounds": ("cells", hv.local_upper_bounds),
    "is_nondominated": ("nondominated", lambda x, _, **o: hv.is_nondominated(x, **o)),
    "pareto_rank": ("pareto_rank", lambda x, _, **o: hv.pareto_rank(x, **o)),
    "add": ("select", lambda x, r, **o: hv.select(x, _half(x), r, **o)),
    "drop": ("select", lambda x, r, **o: hv.select(x, _half(x), r, method="drop", **o)),
    "by_rank": (
        "select",
        lambda x, r, **o: hv.select(x, _half(x), r, method="drop", by_rank=True, **o),
    ),
}

METHODS = [
    *("tables", "small_tables", "small_volume"),
    *("drop", "drop_phases", "antichain", "select_exactly"),
    *dict.fromkeys(method for method, _ in WORKLOADS.values()),
]


def _rivals(x):
    return instances.concave(*x.shape[-2:], seed=1)


def answer(name, *arguments, **options):
    """As a list of NumPy arrays."""
    result = WORKLOADS[name][1](*arguments, **options)
    return [to_numpy(part) for part in (result if isinstance(result, tuple) else [result])]


def assert_as_on_cpu(name, answers, fronts, ref, **options):
    for ours, theirs in zip(answers, answer(name, fronts, ref, **options), strict=True):
        if WORKLOADS[name][0] == "cells" and ours.ndim > 1:  # in any order
            ours, theirs = np.sort(ours, axis=-2), np.sort(theirs, axis=-2)
        slack = 1e-14 if name in ("gradient", "expected_improvement") else 0
        np.testing.assert_allclose(1.0 * ours, 1.0 * theirs, rtol=1e-13, atol=slack, strict=True)


def mixed_fronts(count, n, p):
    """Every other front is rounded, which makes ties, copies, layers and near-ties of value."""
    fronts = instances.concave(n, p, batch_shape=count, seed=0)
    fronts[1::2] = np.round(fronts[1::2] * 7) / 7
    return fronts


def as_for_large_fronts(monkeypatch):
    """Small fronts then take merged runs, coarse masks, and rounds on the whole device."""
    for setting in ("SMALL_TABLES_MAX", "EXACT_MASK_MAX", "SHARED_MAX", "SMALL_SELECTION"):
        monkeypatch.setattr(tuning, f"CUDA_{setting}", 0)
    for setting in ("COARSE_ROWS", "ONE_BLOCK_MAX", "RUN_LENGTH"):
        monkeypatch.setattr(tuning, f"CUDA_{setting}", 16)
