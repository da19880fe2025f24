"""Any input gives fronts or a ValueError that names the file.

With atheris installed: python tests/fuzz_reader.py -max_total_time=300
"""

import io
import itertools
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

SAMPLES = [
    b"# a b\n1.5 -3e1 # best\n\n% next\n1D2 inf\n//NFE=1\nNone\n",
    b'title\nrun;a;b\n;kg;%\n"x";1.234,5;\n%y;1\'200;#N/A\n',
    b'a,b\tc\n"1,200.5",2|3\r\n,\n',
    b",number,values_0,values_1,state\n0,0,1,3,COMPLETE\n1,1,,,FAIL\n",
    b"array([[1., 3.],\n [np.float64(3), nan]], dtype=float32)\n\n(1, 2)\n()",
    b'{"a": [[1, 3]], "b": {"c": [["a", "b"], [2, null]]}, "d": "\\u00e9"}',
    b'[{"run": "x", "a": 1, "b": [2, 3]}, {"a": {"b": 1}}]',
    b'{"a": [1, 3], "b": {"0": 3, "1": 1}}',
    b'{"columns": ["a", "b"], "data": [[1, 3]]}',
    b'| a | b |\n|--|--|\n| 5% | "x\ny" |\n',
    b"   a b   c\nid\n7    1 2.5\n2\n0 1\n9007199254740993 1\n",
    b'values_0,system_attrs_constraints,state\n1,"(1, -1)",COMPLETE\n,,FAIL\n',
]
OPTIONS = [
    dict(zip(("by", "columns", "header", "decimal", "skip_failed"), values, strict=True))
    for values in itertools.product(
        [(), 0, "run"], [(), ["a", "b"], [-1]], [None, True, False], [None, ".", ","], [False, True]
    )
]


def check(data):
    """The first byte chooses the options."""
    from hvbatch import read_fronts

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            fronts = read_fronts(io.BytesIO(data[1:]), **OPTIONS[sum(data[:1]) % len(OPTIONS)])
        except ValueError as error:
            assert str(error).startswith("<stream>"), error
            return
    assert fronts
    assert all(x.ndim == 2 and x.dtype == float and not np.isnan(x).any() for x in fronts)


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["hvbatch._io"]):
        import hvbatch  # noqa: F401
    with tempfile.TemporaryDirectory() as corpus:
        for index, (first, sample) in enumerate(itertools.product(range(0, 162, 7), SAMPLES)):
            Path(corpus, str(index)).write_bytes(bytes([first]) + sample)
        atheris.Setup([*sys.argv, corpus], check)
        atheris.Fuzz()
