"""What earlier releases pickled still opens."""

import pickle
from pathlib import Path

from oracles import assert_close

import hvbatch

TWO = [[1, 3], [3, 1]]


def saved_by(release):
    return pickle.loads((Path(__file__).parent / "data" / f"release_{release}.pickle").read_bytes())


def test_a_pickle_from_the_first_release_opens():
    saved = saved_by("0.1.0")
    archive = saved["archive"]
    assert archive.hypervolume.tolist() == [19, 9]
    assert archive.front.points.tolist() == saved["front"].points.tolist()
    assert archive.add([[4, 0, 0], [1, 3, 3]]).tolist() == [64 - 19, 0]
    assert saved["empty"].add([1, 3]) == 3
    assert (saved["boxes"].count, type(saved["boxes"]).__name__) == (2, "Boxes")
    again = hvbatch.estimate_hypervolume([[1, 3], [3, 1]], 4, samples=64, seed=0, backend="array")
    assert_close(saved["estimate"].value, again.value)
    assert_close(saved["estimate"].standard_error, again.standard_error, 0.01)


def test_results_and_labels_from_the_second_release_open():
    saved = saved_by("f53b95a")
    assert saved["archive"].hypervolume == 8
    assert saved["archive"].__getstate__()["labels"] == ["cost", "mass"]
    assert type(saved["bounds"]) is type(hvbatch.local_upper_bounds(TWO, 4))
    assert sorted(saved["bounds"].points.tolist()) == [[1, 4], [3, 3], [4, 1]]
    assert type(saved["boxes"]) is type(hvbatch.boxes(TWO, 4))
    assert (saved["boxes"].upper - saved["boxes"].lower).prod(axis=1).sum() == 5
    assert type(saved["estimate"]) is type(hvbatch.estimate_hypervolume(TWO, 4, samples=64))
    assert_close(saved["estimate"].value, 3)


def test_so_do_its_functions_and_errors():
    """An optimiser's checkpoint holds the function that it scores with."""
    saved = saved_by("f53b95a")
    assert len(saved["functions"]) == 18
    assert saved["functions"] == {name: getattr(hvbatch, name) for name in saved["functions"]}
    message = "fronts: NaN in front 0, row 0; mask= leaves out padding and failed rows"
    assert str(saved["error"]) == message
