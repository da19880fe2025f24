"""Small fronts in batches, and one small front a call."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import moocore
import numpy as np

import hvbatch
from hvbatch import instances

from .timing import ONE_CORE, Job, Row, agree, agree_as_differences, compare, race
from .volumes import against_peers

_CALLS = 200  # in a turn, so that the clock costs nothing


def small_batches() -> Iterator[Row]:
    for p, n in ((2, 10), (2, 50), (3, 16), (3, 32), (3, 50), (4, 16)):
        fronts = instances.concave(n, p, batch_shape=2000, seed=0)
        yield against_peers(f"hypervolume, p={p}, n={n}", fronts, "native", None)
    for name, (p, n) in product(("is_nondominated", "pareto_rank"), ((3, 16), (3, 50), (8, 32))):
        clouds = np.random.default_rng(0).random((2000, n, p))
        ours, theirs = partial(getattr(hvbatch, name), clouds, **ONE_CORE), getattr(moocore, name)
        peers = {"moocore": lambda f=theirs, x=clouds: [f(cloud) for cloud in x]}
        yield compare(f"{name}, p={p}, n={n}", ours, peers, None, per=len(clouds))


def _repeated(function: Callable[..., Any], *arguments: Any) -> Job:
    return lambda: [function(*arguments) for _ in range(_CALLS)][-1]


def small_calls() -> Iterator[Row]:
    import torch

    for p in (2, 3):
        front, ref = instances.concave(100, p, seed=0), np.full(p, 1.1)
        cloud = np.random.default_rng(0).random((100, p))
        for name, theirs, points, rest in (
            ("hypervolume", moocore.hypervolume, front, [ref]),
            ("contributions", moocore.hv_contributions, front, [ref]),
            ("is_nondominated", moocore.is_nondominated, cloud, []),
            ("pareto_rank", moocore.pareto_rank, cloud, []),
        ):
            forms = {
                "hvbatch": points,
                "float32": points.astype("f4"),
                "tensor": torch.tensor(points),
            }
            jobs = {form: _repeated(getattr(hvbatch, name), x, *rest) for form, x in forms.items()}
            best, answers = race(jobs | {"moocore": _repeated(theirs, points, *rest)})
            agree_as_differences(answers["hvbatch"] * 1.0, answers["moocore"] * 1.0)
            agree(answers["tensor"].numpy(), answers["hvbatch"])
            np.testing.assert_allclose(answers["float32"], answers["hvbatch"], atol=1e-6)
            yield {
                "case": f"{name}, p={p}, n=100",
                **{f"{form} (s)": seconds / _CALLS for form, seconds in best.items()},
                "times faster": best["moocore"] / best["hvbatch"],
                "target": 1 / 0.7,
            }


def scan() -> Iterator[Row]:
    import jax

    def all_pairs(front: Any) -> Any:
        return ~((front[:, None] <= front).all(-1) & (front[:, None] < front).any(-1)).any(0)

    def each_step(step: Callable[[Any], Any], fronts: Any) -> Job:
        compiled = jax.jit(partial(jax.lax.map, step))
        return lambda: compiled(fronts).block_until_ready()

    for n, p in ((16, 2), (51, 2), (51, 3), (400, 2)):
        clouds = jax.numpy.asarray(np.random.default_rng(0).random((300, n, p)))
        ours = each_step(partial(hvbatch.is_nondominated, keep_duplicates=True), clouds)
        peers = {"all pairs in JAX": each_step(all_pairs, clouds)}
        yield compare(f"is_nondominated, p={p}, n={n}", ours, peers, 0.5, per=len(clouds))
