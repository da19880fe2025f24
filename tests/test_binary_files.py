"""Workbooks, MATLAB files and Parquet at their edges: choices, limits, damage and refusals."""

import io
import pickle
import sys
import zipfile

import fuzz_reader
import numpy as np
import pytest

from hvbatch._io import unpack

ONE = [[[1.5, -30.0], [0.1, 2.0]]]


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def old_workbook(rows):
    pytest.importorskip("xlrd")
    sheet = (book := pytest.importorskip("xlwt").Workbook()).add_sheet("a")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def matlab(compressed=True, **variables):
    pytest.importorskip("scipy.io").savemat(
        file := io.BytesIO(), variables, do_compression=compressed
    )
    return file.getvalue()


def hdf5(fill):
    with pytest.importorskip("h5py").File(file := io.BytesIO(), "w") as opened:
        fill(opened)
    return file.getvalue()


def parquet(options=(), **columns):
    pa = pytest.importorskip("pyarrow")
    pytest.importorskip("pyarrow.parquet").write_table(
        pa.table(columns), file := io.BytesIO(), **dict(options)
    )
    return file.getvalue()


WRITERS = {
    "openpyxl": lambda points: workbook(a=points.tolist()),
    "xlrd": lambda points: old_workbook(points.tolist()),
    "scipy.io.matlab": lambda points: matlab(F=points),
    "h5py": lambda points: hdf5(lambda f: f.create_dataset("F", data=points, compression="gzip")),
    "pyarrow.parquet": lambda points: parquet(a=points[:, 0], b=points[:, 1]),
}


def test_sheets(read):
    table = [["Results"], [], ["cost", "mass"], ["kg", "s"], [1.5, -30], ["0.1", 2]]
    assert read(workbook(notes=[["Read me"]], a=table)) == read(old_workbook(table)) == ONE
    assert read(workbook(a=[[1.5, -30], [], [0.1, 2e20]])) == [[[1.5, -30]], [[0.1, 2e20]]]
    both = workbook(a=[[1, 1]], b=table)
    assert read(both, variable="b") == ONE
    for content, options, message in (
        (both, {}, "any sheet of 'a', 'b' could hold the points; name one with --variable"),
        (both, {"variable": "c"}, "no sheet 'c'; the file has 'Sheet', 'a', 'b'"),
        (workbook(), {}, "no sheet has points"),
        (workbook(a=[*table, [1, "#DIV/0!"]]), {}, "data.txt:7: .*'#DIV/0!'; --skip-failed"),
        (workbook(a=[*table, [1, "=A5"]]), {}, "data.txt:7: column 'mass' is empty"),
    ):
        with pytest.raises(ValueError, match=message):
            read(content, **options)


def test_the_arrays_of_an_npz(read):
    np.savez(file := io.BytesIO(), X=np.ones((2, 5)), F=ONE[0], info=np.array([{}]))
    assert read(file.getvalue(), variable="F") == ONE
    with pytest.raises(
        ValueError, match="never unpickled; the file has 'X', 'F', 'info': name one"
    ):
        read(file.getvalue())
    np.savez(file := io.BytesIO(), X=np.ones((2, 5)), F=ONE[0])
    with pytest.warns(UserWarning, match="its arrays differ in their objectives"):
        assert read(file.getvalue())[1:] == ONE


def test_parquet_keeps_every_digit(read):
    narrow = np.float32([0.1, 1 / 3])
    assert read(parquet(a=narrow, b=[5e-324, -np.inf])) == [
        [[narrow[0], 5e-324], [narrow[1], -np.inf]]
    ]
    rare = {"use_dictionary": False, "column_encoding": {"run": "DELTA_BYTE_ARRAY"}}
    assert read(parquet(rare, run=["x", "x"], a=[1.5, 0.1], b=[-30, 2]), by="run") == ONE
    assert read(parquet(a=[2.0**60], b=[2**60])) == [[[2**60, 2**60]]]
    with pytest.raises(ValueError, match=r"data\.txt:2: .* an integer too large"):
        read(parquet(a=[1, 2**53 + 1]))


def test_matlab_objects_are_explained(read):
    solution = pytest.importorskip("scipy.io.matlab").MatlabObject(
        np.zeros(1, [("obj", "O")]), "SOLUTION"
    )
    result = np.empty(2, object)
    result[0], result[1] = 100.0, solution

    def with_object(file):
        file.create_dataset("result", data=np.ones((6, 2), "u4")).attrs["MATLAB_object_decode"] = 3

    for content in (matlab(result=result, metric={"HV": [0.1, 0.2]}), hdf5(with_object)):
        with pytest.raises(ValueError, match=r"'result' holds MATLAB objects.*PlatEMO.*\.objs"):
            read(content)


def test_hdf5_leads_to_no_other_file_and_no_loop(read, tmp_path):
    h5py = pytest.importorskip("h5py")
    (tmp_path / "other").write_bytes(WRITERS["h5py"](np.ones((2, 2))))

    def outward(file):
        file["link"] = h5py.ExternalLink(str(tmp_path / "other"), "F")
        file.create_dataset("raw", (2, 2), "f8", external=[(str(tmp_path / "other"), 0, 32)])

    with pytest.raises(ValueError, match="no variable has points"):
        read(hdf5(outward))
    with pytest.raises(ValueError, match="nested too deep"):
        read(hdf5(lambda file: file.__setitem__("loop", file["/"])))


@pytest.mark.parametrize("library", WRITERS)
def test_a_missing_library_gives_the_command(read, monkeypatch, library):
    content = WRITERS[library](np.array(ONE[0]))
    assert read(content) == ONE
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ValueError, match=f"run `pip install {library.partition('.')[0]}`"):
        read(content)


def test_the_limit_on_size(read, monkeypatch):
    zeros = np.zeros((200_000, 2))
    contents = [WRITERS[name](zeros) for name in list(WRITERS)[2:]]
    contents += [parquet(a=[1.5] * 2000, note=["x" * 2000] * 2000)]
    contents += [workbook(a=[[1, 1]] * 2000 + [[*[None] * 2000, 1]])]
    monkeypatch.setattr(unpack, "UNPACKED_MAX", 1 << 20)
    for content in contents:
        with pytest.raises(ValueError, match="passes the limit of 1 MiB"):
            read(content)


@pytest.mark.parametrize("library", [*WRITERS, "plain"])
def test_damage_gives_fronts_or_a_clear_error(library):
    points, rng = np.array(ONE[0]), np.random.default_rng(0)
    whole = WRITERS.get(library, lambda x: matlab(False, r={"F": x, "s": "a"}))(points)
    for _ in range(40):
        damaged = bytearray(whole[: len(whole) - rng.choice([0, 0, 0, 9])])
        damaged[rng.integers(len(damaged))] = rng.integers(256)
        fuzz_reader.check(b"\0" + damaged)


def test_other_formats_are_named(read):
    def zip_of(*names):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name in names:
                archive.writestr(name, "1 2")
        return file.getvalue()

    for content, message in (
        (pickle.dumps(ONE), "a Python pickle, which is never unpickled"),
        (b"SQLite format 3\0", "a database; from Optuna"),
        (b"ARROW1\0\0", "an Arrow or Feather file"),
        (zip_of("a/data.pkl", "a/version"), "a PyTorch pickle"),
        (zip_of("mimetype", "META-INF/manifest.xml"), "an OpenDocument file; save it as"),
        (zip_of("a.csv", "b.csv"), "a zip of several files"),
    ):
        with pytest.raises(ValueError, match=f"cannot read {message}"):
            read(content)
