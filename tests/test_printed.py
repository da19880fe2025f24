"""Points as programs print them."""

import json
import pprint

import numpy as np
import pytest

from hvbatch._io.brackets import DEPTH_MAX

ONE = [[[1.5, -30.0], [0.25, 2.0]]]
TWO = [[[1.5, -30.0]], [[0.25, 2.0]]]
BATCH = np.random.default_rng(0).integers(-999, 999, (2, 3, 20)) / 8
PRINTS = {
    "str": str,
    "repr": repr,
    "float32": lambda x: repr(x.astype(np.float32)),
    "JSON": lambda x: json.dumps(x.tolist(), indent=2),
    "pprint": lambda x: pprint.pformat(x.tolist()),
    "arrays in a list": lambda x: str(list(x)),
    "scalars in tuples": lambda x: str([tuple(row) for row in x]),
    "a line each": lambda x: "\n".join(map(str, x)),
    "tensor": lambda x: repr(pytest.importorskip("torch").tensor(x, requires_grad=True) * 1),
}


@pytest.mark.parametrize("printed", PRINTS)
def test_real_prints(read, printed):
    assert read(PRINTS[printed](BATCH[0])) == BATCH[:1].tolist()
    assert read(PRINTS[printed](BATCH)) == BATCH.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "# the front\n[\n  [1.5, -3e1],  // best\n  [.25, 2,],\n]\n",
        "[1.5, -30], [0.25, 2]",
        "{(1.5, -30), (0.25, 2)}",
        '[["a", "b"], ["1.5", "-30"], [0.25, 2]]',
        '[{"a": 1.5, "b": -30}, {"b": 2, "a": 0.25}]',
        "{'a': 1.5, 'b': -30}\n{'a': 0.25, 'b': 2}\n",
        '{"front": [[1.5, -30], [0.25, 2]]}',
        "Array([[1.5, -30], [0.25, 2]], dtype=float32, weak_type=True)",
        "tensor([[1.5, -30], [0.25, 2]], device='cuda:0')",
    ],
)
def test_spellings_of_one_front(read, text):
    assert read(text) == ONE


def test_sets_and_columns(read):
    assert read("[1.5, -30]\n\n[0.25, 2]") == read("(1.5, -30)\n# next\n(0.25, 2)") == TWO
    assert read('{"a": [[1.5, -30]], "b": {"c": [[0.25, 2]]}}') == TWO
    assert read("[[], [[Infinity, -inf]]]") == [[], [[np.inf, -np.inf]]]
    assert read("[1.5]\n[2]") == read("[(1.5,), (2,)]") == [[[1.5], [2]]]
    assert read("[('x, \"1\"', 1.5, -30), ('y', 0.25, 2)]", by=0) == TWO
    assert read('[{"k": "\\u00e9", "f": [1.5, -30]}, {"k": "é", "f": [0.25, 2]}]', by="k") == ONE
    for text in (
        '{"b": [-30, 2], "a": [1.5, 0.25], "note": "x"}',
        '{"a": {"0": 1.5, "1": 0.25}, "b": {"1": 2, "0": -30}}',
        '{"0": {"a": 1.5, "b": -30}, "1": {"a": 0.25, "b": 2}}',
    ):
        assert read(text, columns=["a", "b"]) == ONE
    with pytest.warns(UserWarning, match="no sets of points are read from 'ref', 'seed'"):
        assert read('{"seed": 1, "ref": [4, 4], "F": [[1.5, -30], [0.25, 2]]}') == ONE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (str(np.zeros((2000, 2))), ":4: the print is shortened"),
        (repr(np.zeros((2, 2000))), ":1: the print is shortened"),
        ("[[1, 3],\n [3, 1]", ":1: a bracket is never closed"),
        ("[[1, 3],\n [3, 1)]", r":2: '\)' is out of place"),
        ("[[1, 3],\n [3]]", ":2: expected 2 values"),
        ("[[1, 3],\n 3, 1]", ":2: expected a point like those beside it"),
        ("[1, 3]\n3, 1\n", ":2: expected a list of points, got '3'"),
        ("[[1, 3],\n [1,5 2,5]]", ":2: expected 2 values"),
        ("[[1, 3],\n [1/3, 2]]", ":2: expected a number in column 1, got '1/3'"),
        ("[[1, 3],\n [np.log(2), 1]]", r":2: expected numbers, got the call np\.log"),
        ("[[1, 3],\n [__import__('os').getpid(), 1]]", ":2: expected numbers, got the call"),
        ("[[1, 3],\n [-np.float64(2), 1]]", ":2: expected a point like"),
        ("[[1, 3]] * 2", "data.txt:1: "),
        ("[[1, 3],\n {3, 1}]", ":2: each value in braces needs a key"),
        ('{"a": 1, "a": 3}', ":1: each value in braces needs a key of its own"),
        ('{"a": [1, 3], "b": [3, 1]}', "could name objectives or points; pass --columns"),
        ('[{"x": [1], "f": [3, 1]}]', "which of 'x_0', 'f_0', 'f_1' are objectives. Pass --col"),
        ("[]", "no points"),
        ("[" * 10**6, f"nested more than {DEPTH_MAX} deep"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_line_and_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_limit_on_nesting(read):
    text = "[" * DEPTH_MAX + "1, 2" + "]" * DEPTH_MAX
    assert read(text) == [[[1, 2]]]
    with pytest.raises(ValueError, match="nested"):
        read(f"[{text}]")
