"""pandas objects are matched by name where they have the same labels, and otherwise by position."""

import pickle

import numpy as np
import pytest

import hvbatch
from hvbatch import hypervolume

pd = pytest.importorskip("pandas")

FRAME = pd.DataFrame({"cost": [2, 5], "delay": [90.0, 50.0]}, index=["a", "b"])
SWAPPED = FRAME[["delay", "cost"]]
REF = pd.Series({"delay": 100.0, "cost": 10.0})


def test_data_frames():
    frame = pd.DataFrame({"cost": [1, 3], "mass": [3.0, 1.0]})
    assert hypervolume(frame, frame.max() + 1) == hypervolume(frame.convert_dtypes(), 4) == 5
    assert hypervolume([frame, frame[:1]], 4).tolist() == [5, 3]
    with pytest.raises(TypeError, match="got 'a'"):
        hypervolume(frame.assign(name="a"), 4)


def test_objectives_follow_the_first_front():
    assert hypervolume(FRAME, REF) == hypervolume(SWAPPED, REF) == 280
    assert hypervolume([FRAME, SWAPPED], [10, 100]).tolist() == [280, 280]
    assert hypervolume([FRAME.loc["a"], SWAPPED.loc["b"]], REF) == 280
    assert hypervolume(FRAME, pd.DataFrame([REF, REF + 1])).tolist() == [280, 339]
    assert hvbatch.gradient(FRAME, REF)[0].tolist() == [-10, -3]
    assert hvbatch.boxes(FRAME, REF).upper.max(axis=0).tolist() == [10, 100]
    flags = pd.Series({"delay": False, "cost": True})
    assert hypervolume(FRAME, [0, 100], maximize=flags) == 250
    boxed = np.empty(2, object)
    boxed[0], boxed[1] = FRAME, SWAPPED
    assert hypervolume(boxed, [10, 100]).tolist() == [280, 280]


def test_queries_and_masks_are_matched_too():
    mean, std = SWAPPED - 1, pd.DataFrame({"delay": [1, 2], "cost": [3, 4]}, index=["b", "a"])
    plain = FRAME.to_numpy()
    assert np.array_equal(
        hvbatch.expected_improvement(FRAME, mean, std, REF),
        hvbatch.expected_improvement(plain, plain - 1, [[4, 2], [3, 1]], [10, 100]),
    )
    mask = pd.Series({"b": True, "a": False})
    assert hypervolume(FRAME, REF, mask=mask) == 250
    for masks in (mask, [mask, mask]):
        assert hypervolume([FRAME, FRAME[::-1]], REF, mask=masks).tolist() == [250, 250]


@pytest.mark.parametrize("labels", [["cost", "price"], [0, 1], ["cost", "cost"]])
def test_other_labels_go_by_position(labels, recwarn):
    assert hypervolume(FRAME, pd.Series([10, 100], labels)) == 280
    assert not recwarn


def test_labels_match_in_any_case_and_warn_if_they_cross():
    assert hypervolume(FRAME, REF.rename({"delay": " Delay"})) == 280
    cased = FRAME.set_axis(["x", "X"], axis=1)
    assert hypervolume(cased, pd.Series({"X": 100, "x": 10})) == 280
    with pytest.warns(UserWarning, match="the label 'delay' is taken for 'cost', by position"):
        assert hypervolume(FRAME, pd.Series([10, 100], ["delay", "price"])) == 280


def test_an_archive_remembers_its_labels():
    for archive in (hvbatch.Archive(REF), hvbatch.Archive([100, 10])):
        assert archive.add(SWAPPED.loc["a"]) == 80
        archive = pickle.loads(pickle.dumps(archive))
        assert archive.improvement(FRAME).tolist() == [0, 200]
        assert archive.add(FRAME) == 200


def test_missing_values_and_large_integers_in_frames():
    frame = pd.DataFrame({"time": pd.array([2**53 + 1, None, 1]), "loss": [0.5, 0.5, 0.5]})
    assert hypervolume(frame, [3, 1], mask=[True, False, True]) == 1
    for rows in (frame[:1], frame[:1].astype({"time": "int64"})):
        with pytest.raises(ValueError, match="integer too large"):
            hypervolume(rows, [2**54, 1])
