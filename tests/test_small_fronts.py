"""The kernel's methods for small fronts, and its sorts."""

import numpy as np
import oracles
import pytest
from engines import forced
from oracles import assert_close

from hvbatch import instances
from hvbatch._backends import native
from hvbatch._core.batch import Batch

SIZES = [1, 2, 3, 5, 8, 9, 15, 16, 17, 31, 32, 33, 48, 63, 64, 65, 100, 127, 128, 129]


def awkward(n, p):
    """Plain, tied, nearly tied, on a curve, partly outside, all alike, and with one far point."""
    rng = np.random.default_rng(n)
    front, cloud, rising = instances.concave(n, p, seed=n), rng.random((n, p)), rng.random((n, 1))
    tied = np.round(cloud * 5) / 6
    far = np.vstack([np.full((1, p), 0.99), front[1:]])
    far[0, -1] = -1e9
    return np.stack(
        [
            front,
            cloud,
            tied,
            tied + 1e-15 * rng.integers(0, 4, (n, p)),
            np.round(front, 1) * 0.9 + 1e-7 * cloud,
            np.where(np.arange(p) == 1, 1 - rising, rising),
            cloud * 2,
            np.full((n, p), 0.25),
            far,
        ]
    )


@pytest.mark.parametrize("p", [2, 3, 4])
def test_volumes_at_every_size(kernel, p):
    for n in SIZES if p < 4 else range(1, 19):
        fronts = awkward(n, p)
        expected = oracles.volumes(fronts, 1) if n <= 17 else forced("walk").hypervolume(fronts, 1)
        assert_close(kernel.hypervolume(fronts, 1), expected, 1e-14)
        narrow = fronts.astype(np.float32)
        assert np.array_equal(
            kernel.hypervolume(narrow, 1), kernel.hypervolume(narrow.astype(float), 1)
        )


@pytest.mark.parametrize("p", [2, 3])
def test_volumes_against_moocore(kernel, moocore, p):
    for n in SIZES:
        fronts = awkward(n, p)
        assert_close(kernel.hypervolume(fronts, 1), [moocore.hypervolume(x, ref=1) for x in fronts])


@pytest.mark.parametrize("p", [2, 3, 4])
@pytest.mark.parametrize("n", [7, 16, 40, 100, 200])
def test_neighbours_and_padding_change_no_bit(kernel, n, p):
    fronts, rng = np.tile(awkward(n, p), (9, 1, 1)), np.random.default_rng(0)
    mask = rng.random(fronts.shape[:2]) < rng.random((len(fronts), 1))
    alone = [kernel.hypervolume(x[kept], 1) for x, kept in zip(fronts, mask, strict=True)]
    assert kernel.hypervolume(fronts, 1, mask=mask).tolist() == alone
    assert kernel.hypervolume(-fronts, -1, mask=mask, maximize=True).tolist() == alone
    for outside in (1.0, np.inf):
        assert kernel.hypervolume(np.where(mask[..., None], fronts, outside), 1).tolist() == alone


@pytest.mark.parametrize(("n", "p"), [(6, 2), (30, 2), (6, 3), (30, 3), (6, 4)])
def test_fronts_at_any_scale_share_a_batch(kernel, n, p):
    front = instances.concave(n, p, seed=0)
    powers = np.array([0, 149, 151, -140, -151, 500, -500, 1000, -1000])[:, None]
    scales = np.ldexp(1.0, powers * np.array([1, -1, 0, 0])[:p])
    volumes = kernel.hypervolume(front * scales[:, None], scales)
    assert_close(volumes, np.full(len(scales), float(oracles.volume(front, 1))))
    unbounded = np.stack([front, front, front])
    unbounded[1, 2, 0] = -np.inf
    assert np.isinf(kernel.hypervolume(unbounded, 1)).tolist() == [False, True, False]


@pytest.mark.parametrize("p", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_dominance_at_every_size(kernel, count, p):
    for n in (1, 2, 6, 7, 12, 13, 16, 17, 24, 25, 32, 33, 36, 37, 48, 49, 63, 64, 65):
        fronts = oracles.tie_heavy(n, count, n, p) - 1
        fronts[fronts == 3], fronts[:, ::2] = np.inf, fronts[:, ::2] * -1.0
        mask = np.random.default_rng(n).random((count, n)) < 0.9
        given = {
            "fronts": np.where(mask[..., None], -fronts, np.nan),
            "mask": mask,
            "maximize": True,
        }
        ranks = kernel.pareto_rank(**given)
        flags = [kernel.is_nondominated(**given, keep_duplicates=keep) for keep in (False, True)]
        assert (ranks[~mask] == -1).all() and not np.any(flags & ~mask)
        for k, (front, kept) in enumerate(zip(fronts, mask, strict=True)):
            assert ranks[k, kept].tolist() == oracles.ranks(front[kept]).tolist()
            for keep in (False, True):
                expected = oracles.nondominated(front[kept], keep)
                assert flags[keep][k, kept].tolist() == expected.tolist()


def test_the_backends_filter_leaves_out_what_misses_a_reference(kernel):
    batch = Batch(np.array([[[0.0, 9], [1, 1], [2, 2]]]), np.full((1, 2), 4.0), None, None, (1,), 1)
    assert native.BACKEND.nondominated(batch, False).tolist() == [[False, True, False]]
    assert native.BACKEND.pareto_ranks(batch).tolist() == [[-1, 0, 1]]


def test_a_chain_fills_every_bit(kernel):
    chain = np.broadcast_to(np.arange(64.0)[::-1, None], (4, 64, 3))
    assert np.array_equal(kernel.pareto_rank(chain), chain[..., 0])


@pytest.mark.parametrize(("n", "p"), [(5, 2), (40, 2), (5, 3), (40, 3), (5, 4)])
def test_a_nan_is_found_in_any_lane(kernel, n, p):
    for front in range(6):
        fronts = instances.concave(n, p, batch_shape=6, seed=0)
        fronts[front, 3, 0], fronts[front, 3, 1] = 7, np.nan
        for call in (
            kernel.pareto_rank,
            kernel.is_nondominated,
            lambda x: kernel.hypervolume(x, 1),
        ):
            with pytest.raises(ValueError, match=f"NaN in front {front}, row 3"):
                call(fronts)


@pytest.mark.parametrize("n", [4, 30, 64, 65, 512, 513, 1024, 1025, 4096, 4097, 20_000])
def test_sorts_are_exact_and_stable(kernel, n):
    rng = np.random.default_rng(n)
    for values in (
        rng.integers(0, 5, n) + 1e-13 * rng.integers(0, 5, n),
        np.exp(-700 * rng.random(n)),
        np.where(np.arange(n) % 3, rng.integers(0, n, n), np.inf),
    ):
        _, firsts, levels = np.unique(values, return_index=True, return_inverse=True)
        engine = forced("sweep")
        assert np.array_equal(engine.pareto_rank(np.column_stack([values, values])), levels)
        flags = engine.is_nondominated(np.column_stack([-values, values]))
        assert np.flatnonzero(flags).tolist() == sorted(firsts)
