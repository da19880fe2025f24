import copy
import pickle
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracles
import pytest
from engines import converter, on_host
from oracles import assert_close

import hvbatch
from hvbatch import Archive, instances


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5])
def test_every_insertion_equals_recomputation(engine, p):
    stream = oracles.tie_heavy(p, 3, 20, p)
    archive, before = Archive(4, batch_shape=3, backend=engine.backend), np.zeros(3)
    for i in range(20):
        gain = on_host(archive.add(engine.convert(stream[:, i])))
        now = oracles.volumes(stream[:, : i + 1], 4)
        assert on_host(archive.hypervolume).tolist() == (before + gain).tolist() == now
        before = np.array(now)

    (points, count), (bounds, k) = on_host(archive.front), on_host(archive.local_upper_bounds)
    gains = on_host(archive.improvement(stream[0] - 1))
    for b, rows in enumerate(stream):
        assert np.array_equal(
            points[b, : count[b]], rows[oracles.nondominated(rows) & (rows < 4).all(1)]
        )
        assert sorted(map(tuple, bounds[b, : k[b]].tolist())) == oracles.upper_bounds(rows, 4)
        assert gains[b].tolist() == oracles.improvements(rows, stream[0] - 1, 4)


@pytest.mark.parametrize("p", [2, 3, 5])
def test_large_archives_that_turn_over(fast_engine, moocore, p):
    archive, seen = Archive(2, backend=fast_engine.backend), np.empty((0, p))
    for step, radius in enumerate([1.2, 1.15, 1.0, 0.2]):
        points = np.round(radius * instances.concave(150, p, seed=step) * 256) / 256
        archive.add(points)
        seen = np.vstack([seen, points])
        assert_close(archive.hypervolume, moocore.hypervolume(seen, ref=2))
    assert archive.front.count == oracles.nondominated(seen).sum()


def test_no_drift_after_100_000_insertions(kernel, moocore):
    stream = instances.concave(100_000, 3, seed=0) * np.linspace(1.5, 1, 100_000)[:, None]
    archive = Archive(2)
    for points in np.split(stream, 2000):
        archive.add(points)
    expected = moocore.hypervolume(stream, ref=2)
    assert_close(archive.hypervolume, expected, 1e-14)
    assert_close(hvbatch.cumulative_hypervolume(stream, 2)[-1], expected, 1e-14)
    assert len(pickle.dumps(archive)) < 25 * archive.front.count + 1000


def test_masks_signs_and_infinities(engine):
    archive = Archive(
        [[0, 4], [0, 5]], batch_shape=(2,), maximize=[True, False], backend=engine.backend
    )
    assert on_host(archive.hypervolume).tolist() == [0, 0]
    assert on_host(archive.improvement([[1, 1]])).tolist() == [[3], [4]]
    assert archive.add([[2, 2], [np.nan, 0]], mask=[True, False]).tolist() == [4, 0]
    assert archive.add([[[np.inf, 3], [3, 1]], [[1, 1]]]).tolist() == [np.inf, 4]
    assert archive.add([[4, 1], [1, 1]]).tolist() == [2, 0]
    assert archive.hypervolume.tolist() == [np.inf, 4]
    assert archive.front.points.tolist() == [[[np.inf, 3], [4, 1]], [[1, 1], [0, 5]]]


@pytest.mark.parametrize(
    ("points", "mask", "message"),
    [
        ([[0, 0], [np.nan, 0]], None, "NaN in front 0, row 1"),
        ([0, 0, 0], None, r"points: expected shape \(2\) or \(m, 2\)"),
        ([[[0, 0]]], None, "points: expected shape"),
        ([[0, 0]], [True, True], "mask: expected shape"),
        ([[0, 0]], [[True], [True]], "mask: expected shape"),
    ],
)
def test_a_rejected_add_changes_nothing(fast_engine, points, mask, message):
    archive = Archive(4, backend=fast_engine.backend)
    archive.add([1, 3])
    with pytest.raises(ValueError, match=message):
        archive.add(points, mask)
    assert archive.add([3, 1]) == 2
    assert archive.front.points.tolist() == [[1, 3], [3, 1]]


def test_it_shares_no_memory_with_the_caller():
    archive, point = Archive(4), np.array([1.0, 3.0])
    archive.add(point)
    point[:] = archive.front.points[:] = 0
    assert archive.front.points.tolist() == [[1, 3]]


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))]
)
def test_copies_are_independent(engine, duplicate):
    archive = Archive(0, maximize=True, backend=engine.backend)
    assert duplicate(archive).hypervolume == 0
    archive.add(engine.convert(np.array([[1.0, 3.0], [1.0, 1.0]])))
    twin = duplicate(archive)
    assert (twin.add([3, 1]), twin.hypervolume) == (2, 5)
    assert (archive.add([2, 2]), archive.hypervolume) == (2, 5)


def test_format_1_checkpoints_open():
    state = {
        "format": 1,
        "points": np.array([[[1.0, 3.0], [3.0, 1.0]], [[2.0, 2.0], [4.0, 4.0]]]),
        "ref": np.array(4.0),
        "batch_shape": (2,),
        "maximize": False,
        "backend": "cuda",
        "workers": None,
    }
    archive = Archive.__new__(Archive)
    archive.__setstate__(state)
    assert archive.hypervolume.tolist() == [5, 4]
    assert archive.__getstate__().keys() == state.keys()
    assert pickle.dumps(archive).count(b"hvbatch") == 1
    assert b"_archive" not in pickle.dumps(archive)
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        archive.__setstate__({**state, "format": 2})


@pytest.mark.parametrize("backend", ["auto", "array"])
def test_results_follow_the_last_points(backend):
    archive, tensor = Archive(4, backend=backend), converter("torch")(np.array([3.0, 1.0]))
    archive.add([1, 3])
    assert type(archive.add(tensor)) is type(archive.front.points) is type(tensor)
    assert float(archive.hypervolume) == 5


def test_threads_take_turns(fast_engine):
    points, archive = instances.concave(400, 3, seed=0), Archive(1, backend=fast_engine.backend)

    def add_and_look(rows):
        return sum(archive.add(row) for row in rows), archive.front, copy.copy(archive)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            gains = [result[0] for result in pool.map(add_and_look, np.split(points, 40))]
    finally:
        sys.setswitchinterval(interval)
    assert archive.front.count == 400
    assert_close([archive.hypervolume, sum(gains)], [hvbatch.hypervolume(points, 1)] * 2)


@pytest.mark.parametrize("backend", ["auto", "array"])
def test_a_refused_add_from_another_library_changes_nothing(backend):
    archive = Archive(4, backend=backend)
    archive.add([1, 3])
    with pytest.raises(ValueError, match="NaN"):
        archive.add(converter("strict")(np.array([np.nan, 0])))
    assert archive.front.points.tolist() == [[1, 3]]
    assert isinstance(archive.hypervolume, float)
    assert archive.add([3, 1]) == 2


def test_it_keeps_no_hold_on_the_points():
    archive, points = Archive(4), np.ones((3, 2))
    archive.add(points)
    watch = weakref.ref(points)
    del points
    assert watch() is None


def test_bad_settings_fail_at_once():
    for settings, message in (
        ({"ref": np.nan}, "finite"),
        ({"ref": np.ones((3, 2))}, "batch_shape"),
        ({"ref": [1, 1], "maximize": [True]}, "maximize"),
    ):
        with pytest.raises(ValueError, match=message):
            Archive(**settings)
