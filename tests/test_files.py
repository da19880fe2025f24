"""Files as people really save them."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest

from hvbatch import read_fronts

ONE = [[[1.5, -30.0], [0.25, 2.0]]]
TWO = [[[1.5, -30.0]], [[0.25, 2.0]]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [front.tolist() for front in read_fronts(path, **options)]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -30\n0.25 2",
        "\n# a comment\n  \t1.5\t\t-3e1 \t\n+.25   2.\n\n\n",
        "1.5 -30 # best\n0.25 2\n",
        "1.5 -30\r\n0.25 2\r\n",
        "1.5 -30\r0.25 2\r",
        "a,b\r\r\n1.5,-30\r\r\n0.25,2\r\r\n",
        "1.5D+00 -3.0d1\n2.5D-01 2\n",
        "0.015+002 -30\n0.25 2\n",
        "1.5\xa0\u221230\n0.25 2\n",
        "1,5 -30\n0,25 2\n",
        "1.5,-30\n0.25,2\n",
        "1.5, -30\n0.25, 2\n",
        "1.5,-30,\n0.25,2,\n",
        "1.5,-30,\n0.25,2\n,,\n",
        '"1.5","-30"\n"0.25","2"\n',
        '"1,5",-30\n"0,25",2\n',
        "1,5;-30\n0,25;2\n",
        "sep=;\ncost;mass;\n1.5;-30;\n0.25;2;\n",
        "total cost\tdry mass\n1,5\t-30\n0,25\t2\n",
        "Results of run 3\n\ncost mass\n1.5 -30\n0.25 2\n",
        "Results,\nExported 2026-01-02,\n,\ncost,mass\n1.5,-30\n0.25,2\n",
        '"cost, total","mass"\n1.5,-30\n0.25,2\n',
        ",cost,mass\n0,1.5,-30\n1,0.25,2\n",
        ",0,1\n0,1.5,-30\n1,0.25,2\n",
        "cost|mass\n1.5|-30\n0.25|2\n",
    ],
)
def test_spellings_of_one_front(read, text):
    assert read(text) == ONE


@pytest.mark.parametrize("between", ["\n", "#\n", " \t\n\n# next\n"])
def test_blank_and_comment_lines_separate_fronts(read, between):
    assert read(f"1.5 -30\n{between}0.25 2\n") == read(f"1.5,-30\n{between}0.25,2\n") == TWO
    assert read(f"cost mass\n1.5 -30\n{between}cost mass\n0.25 2\n") == TWO


def test_a_table_stays_one_front_and_says_so(read):
    with pytest.warns(UserWarning, match="data.txt:3: a table is one front"):
        assert read("a,b\n1.5,-30\n\n0.25,2\n") == ONE


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read("coût;größe\r\n1,5;-30\r\n0,25;2\r\n".encode(encoding)) == ONE


def test_compression_is_told_by_content(read):
    text, archive = b"1.5 -30\n\n0.25 2\n", io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("inside.txt", text)
    for packed in (
        gzip.compress(text),
        lzma.compress(text),
        bz2.compress(text),
        archive.getvalue(),
    ):
        assert read(packed) == TWO
        with pytest.raises(ValueError, match=r"data\.txt: cannot unpack"):
            read(packed[:-12])


@pytest.mark.parametrize(
    "text",
    [
        "algo,run,note,a,b\nx,1,,1,2\ny,1,ok,3,4\nx,1,,5,6\nx,2,,7,8\n",
        'algo;run;note;a;b\n"x;1";1;;1,0;2\nx,1;1;;3;4\n"x;1";1;;5;6\n"x;1";2;;7;8\n',
        "algo\trun\tnote\ta\tb\nmy x\t1\t\t1\t2\n#2\t1\t\t3\t4\n my x \t1\t\t5\t6\n\nmy "
        "x\t2\t\t7\t8\n",
        "# algo run note a b\nx 1 - 1 2\ny 1 - 3 4\nx 1 - 5 6\nx 2 - 7 8\n",
        "algo,run,a,b,note\nx,1,1,2,\ny,1,3,4,\nalgo,run,a,b,note\nx,1,5,6,\nx,2,7,8,late\n",
    ],
)
def test_grouping_and_choosing_columns(read, text):
    expected = [[[2, 1], [6, 5]], [[4, 3]], [[8, 7]]]
    assert read(text, by=["algo", "run"], columns=["b", "a"]) == expected


def test_columns_by_position(read):
    assert read("1.5 -30 7\n0.25 2 8\n", by=-1) == read("1.5 -30 7\n0.25 2 8\n", by="3") == TWO
    with pytest.warns(UserWarning, match="column 'run' is read as an objective"):
        assert read("run,a\n1.5,-30\n0.25,2\n") == ONE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "data.txt: no points"),
        ("# nothing\n", "data.txt: no points"),
        ("a,b\n", "data.txt:1: no numbers"),
        ("1 2\n3 4\n5\n", "data.txt:3: expected 2 values like the first row, got 1"),
        ("1 2\n3 4 5\n6 7 8\n", "data.txt:2: expected 2 values"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "data.txt:3: expected 2 values like the header, got 3"),
        ("a,b\n1,2,\n3,4,5\n", "data.txt:3: expected 2 values like the header, got 3"),
        ("a,b\n0,5,0,7\n0,1,0,9\n", "data.txt:2: 4 cells under a header of 2"),
        ("1 2\n\n3 oops\n", "data.txt:3: expected a number in column 2, got 'oops'"),
        ("oops 2\n3 4\n", "data.txt:1: expected a number in column 1, got 'oops'"),
        ("1 2\nfailed run\n3 4\n", "data.txt:2: expected a number"),
        ("failed failed\n3 4\n", "data.txt:1: expected a number"),
        ("a,b\nlost,gone\n3,4\n", "data.txt:2: expected a number in column 'a'"),
        ("a b\nlost gone\n3 4\n", "data.txt:2: expected a number in column 'a'"),
        ("a,b\nfailed\n3,4\n", "data.txt:2: expected 2 values"),
        ("NA NA\n3 4\n", "data.txt:1: expected a number"),
        ("a,b\n1,2\n#N/A,4\n", "data.txt:3: expected a number in column 'a', got '#N/A'"),
        ("a,b,c\n1,2,3\n4,,6\n", "data.txt:3: column 'b' is empty"),
        ("1,2,3\n4,5,\n7,8,9\n", "data.txt:2: column 3 is empty"),
        ("a\tb\n1\t2\n\t4\n", "data.txt:3: column 'a' is empty"),
        ("1 2\nnan 4\n", "data.txt:2: expected a number in column 1, got NaN"),
        ("1 2\n1_0 4\n", "data.txt:2: expected a number"),
        ("a;b\n1.234,5;2\n3;4\n", "data.txt:2: '1.234,5' has a comma"),
        ("a\tb\n1,234\t2\n3\t4\n", "data.txt:2: the comma in '1,234' could mark"),
        ("0,1\n0.5,0.25\n", "data.txt:1: this row could be a point or the column numbers"),
        ('a,b\n1,2\n"3,4\n5,6\n', "data.txt:3: a quotation mark"),
        ("1 2\n3 \0\n", "data.txt:2: binary data"),
    ],
)
def test_ambiguous_files_name_line_and_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_options_settle_what_is_ambiguous(read):
    assert read("a\tb\n1,234\t2\n", decimal=",") == [[[1.234, 2]]]
    assert read("0,1\n0.5,0.25\n", header=True) == [[[0.5, 0.25]]]
    assert read("0,1\n0.5,0.25\n", header=False) == [[[0, 1], [0.5, 0.25]]]
    labelled = "run,a\né,1\nè,2\n".encode("cp1252")
    assert read(labelled, by="run", encoding="cp1252") == [[[1]], [[2]]]
    for text, options, message in (
        (labelled, {"by": "run"}, "data.txt:2: the label 'é' is not UTF-8"),
        ("run,a\n1,1\n,2\n", {"by": "run"}, "data.txt:3: column 'run' is empty"),
        ("run,a\n1,1\n", {"by": "seed"}, "no column 'seed'; the columns are run, a"),
        ("a,a,b\n1,1,1\n", {"columns": ["a"]}, "2 columns are named 'a'"),
    ):
        with pytest.raises(ValueError, match=message):
            read(text, **options)


def test_irregularities_far_into_a_file(read):
    assert read("1 2\n" * 500 + "1D1 inf\n")[0][-1] == [10, np.inf]
    assert read("a;b\n" + "1;2\n" * 500 + "0,5;2\n")[0][-1] == [0.5, 2]
    with pytest.raises(ValueError, match=r"data\.txt:501: expected 2 values"):
        read("1 2\n" * 500 + "1 2 3\n")


def test_numpy_files(read):
    def saved(save, *arrays, **named):
        save(file := io.BytesIO(), *arrays, **named)
        return file.getvalue()

    assert read(saved(np.save, ONE[0])) == ONE
    assert read(gzip.compress(saved(np.save, np.array(TWO, ">f4")))) == TWO
    assert read(saved(np.savez_compressed, a=ONE[0], b=TWO)) == ONE + TWO
    assert read(saved(np.save, [[7, 1.5, -30], [8, 0.25, 2]]), by=0) == TWO
    for content, message in (
        (saved(np.save, np.array([{}], object)), "never unpickled"),
        (saved(np.savez, a=np.array([{}], object)), "never unpickled"),
        (saved(np.savez, a=ONE[0], ref=[1, 1]), r"array 'ref': expected real numbers shaped"),
        (saved(np.save, [[1, 1], [np.nan, 1]]), "NaN in front 1, row 2"),
        (saved(np.save, ONE[0])[:-3], "cannot read the array"),
    ):
        with pytest.raises(ValueError, match=message):
            read(content)


def test_long_labels_far_into_a_file_that_spans_many_reads(read):
    labels = ["a"] * 60_000 + ["a long label, one", "a long label, two"]
    text = "run\tx\ty\n" + "".join(f"{label}\t{k}\t1\n" for k, label in enumerate(labels))
    fronts = read(text, by="run", columns=["y", "x"])
    assert fronts == [[[1, k] for k in range(60_000)], [[1, 60_000]], [[1, 60_001]]]


def test_rounding_an_integer_array_is_reported(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[1, 1], [2**53 + 1, 0]]))
    with pytest.warns(RuntimeWarning, match="rounded an integer .* row 2"):
        assert read_fronts(tmp_path / "a.npy")[0].tolist() == [[1, 1], [2**53, 0]]
