import time

import numpy as np
import pytest
from calls import CALLS, assert_same, parts

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

import hvbatch  # noqa: E402
from hvbatch import instances  # noqa: E402

FRONTS = instances.concave(12, 3, batch_shape=(6, 4), seed=0)


@pytest.mark.parametrize("function", [hvbatch.hypervolume, hvbatch.contributions])
@pytest.mark.parametrize("chunks", [(2, 3, 12, 3), (4, 4, 5, 2)])
def test_lazy_results_equal_eager_ones(function, chunks):
    ref, mask = np.linspace(1, 2, 12).reshape(4, 3) * [1, -1, 1], FRONTS[..., 0] < 0.8
    options = {"maximize": [False, True, False]}
    lazy = function(da.from_array(FRONTS, chunks), ref, mask=da.from_array(mask, 3), **options)
    assert isinstance(lazy, da.Array)
    assert np.array_equal(lazy.compute(), function(FRONTS, ref, mask=mask, **options))
    assert np.array_equal(
        function(da.from_array(FRONTS[0, 0], 5), 1).compute(), function(FRONTS[0, 0], 1)
    )


def test_errors_come_early_or_name_the_whole_arrays_front():
    points = FRONTS.copy()
    points[5, 3, 7, 1] = np.nan
    fronts = da.from_array(points, (2, 2, 12, 3))
    lazy = hvbatch.hypervolume(fronts, 1)
    with pytest.raises(ValueError, match=r"NaN in front \(5, 3\), row 7"):
        lazy.compute(scheduler="synchronous")  # threads would run on into the next test
    with pytest.raises(ValueError, match="ref: expected a scalar or shape"):
        hvbatch.hypervolume(fronts, [1, 1])
    with pytest.raises(TypeError, match="got a Dask array"):
        hvbatch.boxes(fronts, 1)


def test_each_task_uses_one_thread(monkeypatch):
    from hvbatch._backends import native

    seen, volume = [], native.BACKEND.volume
    if native.obstacle:
        pytest.skip(native.obstacle)
    monkeypatch.setattr(
        native.BACKEND, "volume", lambda batch: seen.append(batch.workers) or volume(batch)
    )
    hvbatch.hypervolume(da.from_array(FRONTS, (3, 4, 12, 3)), 1).compute()
    assert seen == [1, 1]


def test_masked_arrays_stay_masked():
    points = np.ma.array([[1, 3], [3, 1], [0, 0]], mask=[[0, 0], [0, 0], [1, 1]])
    for chunks in (-1, 1):
        lazy = da.from_array(points, chunks, asarray=False)
        assert hvbatch.hypervolume(lazy, np.full((2, 2), 4)).compute().tolist() == [5, 5]
        assert hvbatch.contributions(lazy, 4).compute().tolist() == [2, 2, 0]
    assert hvbatch.hypervolume(points, da.full((2, 2), 4, chunks=1)).compute().tolist() == [5, 5]
    with pytest.raises(ValueError, match="candidates: NaN in front 0, row 2"):
        hvbatch.improvement(points, lazy, 4).compute()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("shape", [(4, 0, 3), (0, 5, 3), (1, 1, 3), (0, 3)])
def test_empty_and_single_axes(name, shape):
    fronts, others = np.zeros(shape), (np.array([1, -1, 1]), None, np.zeros((2, 3)))
    lazy = CALLS[name](da.zeros(shape, chunks=(2, -1, 1)[-len(shape) :]), *others)
    for ours, theirs in zip(parts(lazy), parts(CALLS[name](fronts, *others)), strict=True):
        assert_same(ours.compute(), theirs)


def test_lazy_candidates_keep_their_chunks():
    candidates = FRONTS.reshape(-1, 3) * 0.9
    gains = hvbatch.improvement(FRONTS[0], da.from_array(candidates, (100, 2)), 1)
    assert np.array_equal(gains.compute(), hvbatch.improvement(FRONTS[0], candidates, 1))
    assert hvbatch.improvement(FRONTS[0], da.from_array(candidates, 100), 1).numblocks == (1, 3)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_a_generator_gives_the_eager_draws_and_moves_on(bits):
    ours, theirs = np.random.Generator(bits(0)), np.random.Generator(bits(0))
    lazy = hvbatch.estimate_hypervolume(da.from_array(FRONTS, 3), 1, samples=8, seed=ours).value
    expected = hvbatch.estimate_hypervolume(FRONTS, 1, samples=8, seed=theirs).value
    assert ours.random() == theirs.random()
    assert_same(lazy.compute(), expected)
    unseeded = hvbatch.estimate_hypervolume(da.from_array(FRONTS, 3), 1, samples=8).value
    assert_same(unseeded.compute(), unseeded.compute())


def test_the_integration_module_keeps_its_names():
    from hvbatch.integrations.dask import contributions, hypervolume

    lazy = da.from_array(np.array([[1, 3], [3, 1]]))
    assert hypervolume(lazy, 4, progress=True).compute() == 5
    assert contributions(fronts=lazy, ref=4).compute().tolist() == [2, 2]


@pytest.mark.slow
def test_a_cluster_with_too_little_memory_and_a_lost_worker():
    blocks, per_block, limit = 60, 5000, 400e6

    def block(block_id=None):
        return instances.concave(100, 3, batch_shape=per_block, seed=block_id[0])

    fronts = da.map_blocks(
        block, chunks=((per_block,) * blocks, (100,), (3,)), meta=np.empty((0, 0, 0))
    )
    assert fronts.nbytes > 1.5 * limit
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        memory_limit=limit,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        values = client.persist(hvbatch.hypervolume(fronts, 1))
        parts = distributed.futures_of(values)
        finished = distributed.wait(parts, timeout=120, return_when="FIRST_COMPLETED").done
        (holder,) = client.who_has([finished.pop()]).popitem()[1]
        assert not all(part.done() for part in parts)
        next(
            nanny for nanny in cluster.workers.values() if nanny.worker_address == holder
        ).process.process.kill()
        deadline = time.monotonic() + 60
        while holder in client.nthreads():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        result = client.compute(values).result(timeout=240)
    expected = [hvbatch.hypervolume(block((k,)), 1) for k in range(blocks)]
    assert np.array_equal(result, np.concatenate(expected))
