"""The contract on arguments, which every function shares."""

import tracemalloc
from fractions import Fraction

import numpy as np
import oracles
import pytest
from calls import CALLS, parts
from oracles import assert_close

import hvbatch
from hvbatch import hypervolume, instances

FRONT = np.array([[1.0, 3.0], [3.0, 1.0]])
FUNCTIONS = {
    "hypervolume": lambda e, x, r, **o: e.hypervolume(x, r, **o),
    "cumulative": lambda e, x, r, **o: e.cumulative_hypervolume(x, r, **o),
    "contributions": lambda e, x, r, **o: e.contributions(x, r, **o),
    "undominated contributions": lambda e, x, r, **o: e.contributions(
        x, r, ignore_dominated=True, **o
    ),
    "select": lambda e, x, r, **o: e.select(x, 2, r, **o),
    "by rank": lambda e, x, r, **o: e.select(x, 2, r, by_rank=True, **o),
    "ranks": lambda e, x, r, **o: e.pareto_rank(x, **o),
    "gradient": lambda e, x, r, **o: np.abs(e.gradient(x, r, **o)),
    "nondominated": lambda e, x, r, **o: e.is_nondominated(x, **o),
    "boxes": lambda e, x, r, **o: e.boxes(x, r, **o).count,
    "bounds": lambda e, x, r, **o: e.local_upper_bounds(x, r, **o).count,
    "improvement": lambda e, x, r, **o: e.improvement(x, np.zeros((2, x.shape[-1])), r, **o),
    "ehvi": lambda e, x, r, **o: e.expected_improvement(x, np.zeros((2, x.shape[-1])), 1.0, r, **o),
    "estimate": lambda e, x, r, **o: e.estimate_hypervolume(x, r, samples=64, seed=0, **o).value,
}
PER_POINT = (
    "cumulative",
    "contributions",
    "undominated contributions",
    "select",
    "by rank",
    "ranks",
    "gradient",
    "nondominated",
)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_signs_masks_and_batch_axes(engine, name):
    function, points = FUNCTIONS[name], oracles.tie_heavy(0, 6, 9, 3)
    expected = function(engine, points[:, :7], 4.0)

    sign = np.array([1, -1, -1])
    disguised = (points * sign).reshape(2, 3, 9, 3)
    disguised[..., 7, :], disguised[..., 8, :] = np.nan, -9 * sign
    actual = function(
        engine, disguised, 4.0 * sign, maximize=[False, True, True], mask=np.arange(9) < 7
    )
    actual = actual.reshape(6, *actual.shape[2:])
    assert_close(1.0 * (actual[:, :7] if name in PER_POINT else actual), 1.0 * expected)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_empty_batches_and_fronts(engine, name):
    function = FUNCTIONS[name]
    assert function(engine, np.empty((0, 5, 3)), 1.0).shape[0] == 0
    nothing, outside = (
        function(engine, np.empty((2, 0, 3)), 1.0),
        function(engine, np.full((2, 1, 3), 5.0), 1.0),
    )
    if name in PER_POINT:
        assert nothing.shape[:2] == (2, 0)
    else:
        assert_close(1.0 * nothing, 1.0 * outside)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_nan_names_the_first_front_and_row(engine, name):
    points = np.ones((2, 3, 4, 3))
    points[1, 2, 0, 0] = points[1, 0, 2, 1] = np.nan
    points[1, 0, 2, 0] = 99  # NaN is an error even in a point that would be ignored
    with pytest.raises(ValueError, match=r"NaN in front \(1, 0\), row 2"):
        FUNCTIONS[name](engine, points, 2.0)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fronts": [1, 2]}, ValueError, r"fronts: expected shape \(..., n, p\).*got \(2,\)"),
        ({"fronts": 3.0}, ValueError, "fronts: expected shape"),
        ({"fronts": None}, TypeError, "fronts: expected real numbers, got None"),
        ({"fronts": np.empty((3, 0))}, ValueError, "at least one objective"),
        ({"fronts": np.zeros((3, 33))}, ValueError, "transposed.*estimate_hypervolume"),
        ({"fronts": FRONT + 0j}, TypeError, "fronts: expected real numbers, got complex128"),
        ({"fronts": [["1", "2"]]}, TypeError, "got text"),
        ({"fronts": [[1, None]]}, TypeError, "got None"),
        ({"fronts": [[1, 2], [1]]}, ValueError, "fronts: expected rows of equal length"),
        ({"fronts": [FRONT, np.ones((2, 3))]}, ValueError, r"fronts\[1\]: expected shape \(n, 2\)"),
        ({"fronts": np.array([[1, np.nan]])}, ValueError, "NaN in front 0, row 0"),
        ({"fronts": [[2**60 + 1, 0]], "ref": [2**61, 1]}, ValueError, "too large for float64"),
        ({"ref": [4, 4, 4]}, ValueError, r"ref: expected .*\(..., 2\).*got \(3,\)"),
        ({"ref": np.array([4.0])}, ValueError, "ref: expected a scalar or shape"),
        ({"ref": [4, np.inf]}, ValueError, "ref: expected finite numbers, got inf"),
        ({"fronts": FRONT[None], "ref": np.inf}, ValueError, "ref: expected finite"),
        ({"fronts": FRONT[None], "ref": [4]}, ValueError, "ref: expected a scalar or shape"),
        ({"fronts": np.zeros((2, 3, 33))}, ValueError, "transposed"),
        ({"fronts": np.array([FRONT, FRONT * np.nan])}, ValueError, "NaN in front 1, row 0"),
        ({"ref": np.nan}, ValueError, "ref: expected finite"),
        ({"ref": None}, TypeError, "ref: expected real numbers"),
        ({"ref": "4"}, TypeError, "ref: expected real numbers"),
        (
            {"fronts": np.ones((3, 2, 2)), "ref": np.ones((2, 2))},
            ValueError,
            r"\(3,\) in fronts, \(2,\) in ref",
        ),
        ({"mask": [1, 0]}, TypeError, "mask: expected booleans"),
        ({"mask": [True]}, ValueError, r"mask: expected shape \(..., 2\)"),
        ({"maximize": [True]}, ValueError, "maximize: expected one bool or 2"),
        ({"maximize": "yes"}, TypeError, "maximize: expected a bool"),
        ({"maximize": [1, -1]}, TypeError, "maximize: expected a bool"),
        ({"backend": "gpu"}, ValueError, "backend: expected one of 'auto'"),
        ({"workers": 0}, ValueError, "workers: expected at least 1"),
        ({"workers": 1.5}, TypeError, "workers: expected an integer"),
    ],
)
def test_bad_input_names_its_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        hypervolume(**{"fronts": FRONT, "ref": 4, **arguments})


@pytest.mark.parametrize("dtype", ["g", ">f8", ">i4", np.dtype("f8").newbyteorder("<")], ids=repr)
def test_a_numpy_ref_of_a_type_that_other_libraries_lack(engine, dtype):
    ref = np.array([4, 5]).astype(dtype)
    assert float(hypervolume(engine.convert(FRONT), ref, backend=engine.backend)) == 8


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "g", "i1", "u2", ">i4", "i8", "u8", "O"])
def test_any_real_dtype(fast_engine, dtype):
    fronts = oracles.tie_heavy(0, 3, 12, 4)
    values = hypervolume((4 - fronts).astype(dtype), 0, maximize=True, backend=fast_engine.backend)
    assert values.dtype == np.float64
    assert values.tolist() == oracles.volumes(fronts, 4)


def test_large_integers_that_are_exact_or_ignored(fast_engine):
    points = np.array([[2**60, 0], [2**63 - 1, 2**63 - 1]])
    assert fast_engine.hypervolume(points, [2**61, 1]) == 2**60


def test_any_layout(fast_engine, tmp_path):
    fronts = instances.concave(20, 3, batch_shape=(4, 2), seed=0)
    expected = hypervolume(fronts, 1, backend=fast_engine.backend)
    np.save(tmp_path / "fronts.npy", fronts)
    unaligned = np.zeros(fronts.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(fronts.shape)
    unaligned[...] = fronts
    for view in (
        np.asfortranarray(fronts),
        np.repeat(fronts, 2, axis=-1)[..., ::2],
        fronts[:, :, ::-1],
        unaligned,
        np.load(tmp_path / "fronts.npy", mmap_mode="r"),
    ):
        assert_close(hypervolume(view, 1, backend=fast_engine.backend), expected)
        assert_close(hypervolume(view[0, 0], 1, backend=fast_engine.backend), expected[0, 0])


def test_ref_broadcasts_both_ways(engine):
    refs = np.array([[4.0, 4.0], [5.0, 5.0], [2.0, 4.0]])
    assert engine.hypervolume(FRONT, refs).tolist() == [5, 12, 1]
    assert engine.hypervolume(np.stack([FRONT, FRONT - 1])[:, None], refs).tolist() == [
        [5, 12, 1],
        [12, 21, 4],
    ]


def test_python_containers():
    assert isinstance(hypervolume(FRONT.tolist(), 4), float)
    assert hypervolume([[Fraction(1, 2), 1]], (1, 3)) == 1
    assert hypervolume([FRONT, [], np.empty((0, 2)), [[2, 2]]], 4).tolist() == [5, 0, 0, 4]
    assert hypervolume([], [4, 4]).shape == (0,)
    assert hypervolume([FRONT, FRONT[:1]], 4, mask=[False, True]).tolist() == [3, 0]
    assert hvbatch.contributions([FRONT[:1], FRONT], 4).tolist() == [[3, 0], [2, 2]]


def test_masked_arrays_are_not_read_through_their_mask():
    assert hypervolume(np.ma.array(FRONT, mask=[[1, 1], [0, 0]]), 4) == 3
    with pytest.raises(ValueError, match="NaN in front 0, row 0"):
        hypervolume(np.ma.array(FRONT, mask=[[1, 0], [0, 0]]), 4)


def test_one_long_front_does_not_pad_the_others():
    long_front, volume = oracles.lattice(200_000, 2)
    fronts = [FRONT] * 50_000 + [long_front, FRONT[:1]]  # padded, this would take 160 GB
    refs = np.full((len(fronts), 2), 4.0)
    refs[-2] = 200_001
    assert hypervolume(fronts, refs).tolist() == [5] * 50_000 + [volume, 3]
    fronts[-1] = np.array([[np.nan, 0]])
    with pytest.raises(ValueError, match="front 50001, row 0"):
        hypervolume(fronts, refs)


@pytest.mark.parametrize("name", CALLS)
def test_memory_for_unequal_fronts_follows_the_input_and_the_result(name):
    fronts = [np.full((1, 3), 0.5)] * 400 + [instances.concave(3000, 3, seed=0)]
    tracemalloc.start()
    result = CALLS[name](fronts, np.array([1, 0, 1]), None, np.full((2, 3), 0.5))
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert used < 1.2 * sum(part.nbytes for part in parts(result)) + 8e6  # padding takes 29 MB


def test_unequal_fronts_under_more_batch_axes():
    fronts = [FRONT] * 600 + [np.full((600, 2), 3.0)]
    curves = hvbatch.cumulative_hypervolume(fronts, [[[4, 4]], [[5, 5]]])
    assert curves.shape == (2, 601, 600)
    assert curves[:, [0, -1], -1].tolist() == [[5, 1], [12, 4]]
    candidates = np.zeros((601, 1, 2))
    candidates[600] = np.nan
    with pytest.raises(ValueError, match="candidates: NaN in front 600, row 0"):
        hvbatch.improvement(fronts, candidates, 4)


@pytest.mark.parametrize("filler", [None, "failed", 1j, 10**400, 2**53 + 1])
def test_masked_rows_may_hold_anything(fast_engine, filler):
    rows, mask = [*FRONT.tolist(), [filler, 0]], [True, True, False]
    options = {"mask": mask, "backend": fast_engine.backend}
    assert hypervolume(rows, 2**54, **options) == fast_engine.hypervolume(FRONT, 2**54)
    assert hypervolume([rows, rows[:1]], 4, **options).tolist() == [5, 3]
    assert hvbatch.Archive(4).add(rows, mask) == 5
    hidden = np.ma.array(np.array(rows, object), mask=[[0, 0], [0, 0], [1, 1]])
    assert hypervolume(hidden, 4) == hypervolume([hidden, FRONT], 4)[0] == 5
    assert hvbatch.Archive(4).add(hidden) == 5


def test_an_unmasked_row_may_not():
    with pytest.raises(TypeError, match="got None in front 1, row 0"):
        hypervolume([FRONT, [[None, 0]]], 4, mask=[True, False])


def test_a_masked_flag_marks_an_absent_row():
    assert hypervolume(FRONT, 4, mask=np.ma.array([True, True], mask=[True, False])) == 3


ODD = 2**53 + 1


@pytest.mark.parametrize(
    "fronts",
    [
        [[ODD, 0.5]],
        np.array([[ODD, 0]], ">i8"),
        np.array([[ODD, 0]], object),
        np.ma.array([[ODD, 0], [0, 0]], mask=[[0, 0], [1, 1]]),
        [np.array([[ODD, 0]]), FRONT],
        [np.array([[ODD, 0]], np.uint64), np.array([[1, 1]])],
        [[2**70 + 1, 0]],
        np.array([[2**63 - 1, 0]]),
    ],
)
def test_no_integer_is_silently_rounded(fronts):
    with pytest.raises(ValueError, match=r"integer too large.* front 0, row 0"):
        hypervolume(fronts, [2.0**71, 1])
    assert np.ravel(hypervolume(fronts, 4))[0] == 0  # beyond ref, it does not matter


def test_no_integer_query_is_silently_rounded(fast_engine):
    for candidates in (np.array([[0, 0], [ODD, 0]]), [[0, 0.5], [ODD, 0.5]]):
        with pytest.raises(ValueError, match=r"candidates: an integer too large.* row 1"):
            fast_engine.improvement(FRONT, candidates, [2**54, 4])
        assert fast_engine.improvement(FRONT, candidates, 4)[1] == 0
        with pytest.raises(ValueError, match="mean: an integer too large"):
            fast_engine.expected_improvement(FRONT, candidates, 1.0, 4)


def test_tensors_of_unlike_types_keep_their_integers():
    torch = pytest.importorskip("torch")
    fronts, ref = [torch.tensor([[2**24 + 1, 0]]), torch.zeros(1, 2)], [2**24 + 2, 1]
    assert hypervolume(fronts, ref)[0] == 1
    for result in (
        hvbatch.Archive(ref, batch_shape=2).add(fronts),
        hvbatch.boxes(fronts, ref).count,
    ):
        assert isinstance(result, torch.Tensor)
        assert result[0] == 1


def test_progress_goes_to_standard_error(fast_engine, capsys):
    fast_engine.hypervolume(np.ones((7, 2, 2)), 4, progress=True)
    captured = capsys.readouterr()
    assert "7/7" in captured.err
    assert not captured.out
