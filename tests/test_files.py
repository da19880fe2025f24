"""Files as people really save them."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import fuzz_reader
import numpy as np
import pytest

from hvbatch import read_fronts
from hvbatch._io import unpack

ONE = [[[1.5, -30.0], [0.25, 2.0]]]
TWO = [[[1.5, -30.0]], [[0.25, 2.0]]]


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
        "mass,cost\nkg,EUR\n1.5,-30\n0.25,2\n",
        "mass;share\nkg/m\xb2;%\n1,5;-30\n0,25;2\n",
        "share,cost\n%,$\n1.5,-30\n0.25,2\n",
        "a,b\nkg,kg\n1.5,-30\n0.25,2\n",
        "a,b\nms,\n1.5,-30\n0.25,2\n",
        "a b\n[widgets] [-]\n1.5 -30\n0.25 2\n",
        "1.5 -30 // best\n0.25 2 % the other\n",
        "[Results]\n1.5 -30\n0.25 2\n",
        "[2026-01-02]\n(draft)\n1.5 -30\n0.25 2\n",
        "number,value\n1.5,-30\n0.25,2\n",
        "(2026)\n1.5 -30\n0.25 2\n",
        "[cost],[mass]\n1.5,-30\n0.25,2\n",
        "cost|mass\n1.5|-30\n0.25|2\n",
        "cost  mass\n----  ----\n 1.5   -30\n0.25     2\n====  ====\n",
        '"total\ncost",mass\n1.5,-30\n0.25,2\n',
        "```csv\n1.5,-30\n0.25,2\n```\n",
        "2\n1.5 -30\n0.25 2\n",
        "cost,error\n1.5,-30%\n0.25,2%\n",
        "a;b\n1,5 %;-30 %\n0,25 %;2 %\n",
        "1.5%,-30%\n0.25%,2%\n",
        "25%,50%\n1.5,-30\n0.25,2\n",
        "   My results\n\n1.5 -30\n0.25 2\n",
    ],
)
def test_spellings_of_one_front(read, text):
    assert read(text) == ONE


@pytest.mark.parametrize(
    "between", ["\n", "#\n", " \t\n\n# next\n", "%\n", "//NFE=200\n", "% 1 2\n", "-----\n"]
)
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
        ("a;b\n1.234;2\n3,5;4\n", "data.txt:3: '3,5' has a comma, and '1.234' a point; pass --dec"),
        ("a;b\n0.25;2\n3,5;4\n", "data.txt:3: '3,5' has a decimal comma, but the file also"),
        ("a;b\n0.25;2\n1,200;4\n", "data.txt:3: the comma in '1,200' could mark"),
        ('a,b\n1,"1,200"\n', "data.txt:2: the comma in '1,200' could mark .* --decimal"),
        ('a,b\n0.5,"12,00.5"\n', "data.txt:2: '12,00.5' has a decimal comma"),
        ("a,b\napples,pears\n1,2\n", "pass --header if this row holds units"),
        ("Front:\n[1, 3]\n[3, 1]\n", "brackets are read only if"),
        ("a\tb\n1,234\t2\n3\t4\n", "data.txt:2: the comma in '1,234' could mark"),
        ("0,1\n0.5,0.25\n", "data.txt:1: this row could be a point or the column numbers"),
        ('a,b\n1,2\n"3,4\n5,6\n', "data.txt:3: a quotation mark"),
        ("3\n1 2\n3 4\n", "data.txt:2: expected 1 values like the first row"),
        ("a,b\n1,0.5\n2,50%\n", "data.txt:3: .* only if a whole column has them"),
        ('a,b\n0.5,"[8, 3]"\n', "data.txt:2: .* the objectives with --columns"),
        ('a,b\n"1\n2",3\n', "data.txt:2: expected a number in column 'a'"),
        ("1 2\n9007199254740993 1\n", "data.txt:2: 9007199254740993 in column 1 is an integer too"),
        ("a;b\n0,5;-9.007.199.254.740.993\n", "data.txt:2: .* in column 'b' is an integer too"),
        ("[[1, 2],\n [1, 9007199254740993]]", "data.txt:2: .* an integer too large"),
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


def test_large_numbers_that_lose_no_digit(read):
    text = "9007199254740992 1e30\n9007199254740993.0 -18014398509481984\n"
    assert read(text) == [[[2**53, 1e30], [2**53, -(2**54)]]]
    with pytest.raises(ValueError, match="an integer too large"):
        read("nan 1\n9007199254740993 1\n", skip_failed=True)


@pytest.mark.parametrize("above", ["    Title here", "cost mass"])
def test_a_title_that_could_be_a_header_beside_an_index(read, recwarn, above):
    assert read(f"{above}\n1 2 3\n4 5 6\n", columns=[1, 2]) == [[[2, 3], [5, 6]]]
    assert read(f"{above}\n1.5 2 3\n") == [[[1.5, 2, 3]]]
    assert not recwarn
    with pytest.warns(UserWarning, match="3 cells under a header of 2; it is taken for a title"):
        assert read(f"{above}\n1 2 3\n4 5 6\n") == [[[1, 2, 3], [4, 5, 6]]]


def test_labels_that_differ_only_in_case(read):
    with pytest.warns(UserWarning, match="data.txt:2: 'ga' and 'GA' differ only in case"):
        assert read("ga 1.5 -30\nGA 0.25 2\n", by=0) == TWO


def test_counts_above_sets(read):
    assert read("1\n1.5 -30\n1\n0.25 2\n") == TWO
    assert read("2\n1\n3\n") == [[[2], [1], [3]]]


def test_cells_that_span_lines_keep_the_numbers_of_later_ones(read):
    text = '# a 5" disk\na,note,b\n1.5,"x\n\n# 3,4,5\n""y""",-30\n0.25,,2\n'
    assert read(text, columns=["a", "b"]) == ONE
    with pytest.raises(ValueError, match=r"data\.txt:8: expected a number"):
        read(f"{text}oops,,1\n", columns=["a", "b"])


def test_a_first_row_that_may_be_column_numbers(read, recwarn):
    assert read("0 1\n0.5 0.5\n1 0\n") == [[[0, 1], [0.5, 0.5], [1, 0]]]
    assert not recwarn
    for text in ("0,1\n1.5,32\n", "0,1\n3,32\n", "0\t1\n1.5\t3.5\n"):
        with pytest.warns(UserWarning, match="could be a point or the column numbers"):
            assert read(text)[0][0] == [0, 1]
        assert len(read(text, header=True)[0]) == 1


def test_infeasible_rows_are_left_out(read):
    text = "run,a,b,g,h\nx,1.5,-30,0,-1\nx,,,-1,1e-9\ny,0.25,2,-2,-inf\nz,0,0,3,\n"
    assert read(text, by="run", violation=["g", "h"]) == [*TWO, []]
    assert read("a;b;g\n1,5;-30;-0,5\n0;0;0,5\n0,25;2;0\n", violation="g") == ONE
    assert read('a,b,g\n1.5,-30,[]\n0,0,"(-1, np.float64(2))"\n0.25,2,[-1 0]\n', violation=2) == ONE
    np.save(saved := io.BytesIO(), [[[1.5, 0, -30], [np.nan, 1, 0]], [[0, 2, 0], [0.25, -1, 2]]])
    assert read(saved.getvalue(), violation=1) == TWO
    for row, message in (
        ("1,1,", "column 'g' has no value; --skip-failed"),
        ("1,,0", "column 'b' is empty; --skip-failed"),
        ("1,1,(1)", "expected a number in column 'g'"),
        ("1,1,True", "expected a number in column 'g'"),
    ):
        with pytest.raises(ValueError, match=f"data.txt:3: {message}"):
            read(f"a,b,g\n2,2,0\n{row}\n", violation="g")
    with pytest.warns(UserWarning, match="left out 1 failed row of 3"):
        assert read("1.5 -30 0\n1 1 nan\n1 1 1\n0.25 2 0\n", violation=2, skip_failed=True) == ONE
    with pytest.warns(UserWarning, match="column 'CV' is read as an objective; see --violation"):
        read("a,CV\n1,0\n")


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


@pytest.mark.parametrize("mark", ["#", "%", "//"])
def test_a_comment_is_a_header_only_if_it_names_columns(read, mark):
    rows = "1.5 -30 7\n0.25 2 8\n"
    for comment in (" gen = 1", " run 2 1", "gen: 1 2", " 2 1 0"):
        assert read(f"{mark}{comment}\n{rows}", columns=["1", "2"]) == ONE
    for comment in (" a b run", "a b run", " a 2020 run"):
        assert read(f"{mark}{comment}\n{rows}", by="run") == TWO
    assert read(f"{mark} a,b,c\n{rows.replace(' ', ',')}", columns=["a", "b"]) == ONE
    with pytest.raises(ValueError, match="without names"):
        read(f"{mark} front of A\n{rows}", columns=["x"])
    assert read(f"{mark} run a, late\n1.5,-30\n{mark} run b, late\n0.25,2\n") == TWO


def test_names_and_labels_may_start_like_comments(read):
    assert read("% yield,cost\n1.5,-30\n0.25,2\n", columns=["% yield", "cost"]) == ONE
    assert read("% a\tb\n1.5\t-30\n0.25\t2\n", columns=["% a", "b"]) == ONE
    assert read("%a b\n1.5 -30\n0.25 2\n", columns=["%a", "b"]) == ONE
    assert read("% a;b\n1.5;-30\n0.25;2\n", header=True) == ONE
    assert read("% a,b\ncost,mass\n1.5,-30\n0.25,2\n", columns=["cost", "mass"]) == ONE
    assert read("# k a b\n%5 1.5 -30\n%7 0.25 2\n", columns=["a", "b"]) == ONE
    assert read("# k a b\n%5 1.5 -30\nx 0.25 2\n", columns=["a", "b"]) == ONE
    for text in (
        "//x/1,1.5,-30\n//x/2,0.25,2\n",
        "%5 1.5 -30\n% note 1\nb 0.25 2\n",
        "run,a,b\nx,1.5,-30\n%5,0.25,2\n",
        "(1) 1.5 -30\n(2) 0.25 2\n",
        "[a],1.5,-30\n[b],0.25,2\n",
    ):
        assert read(text, by=0) == TWO


def test_units_in_joined_files_and_unknown_ones(read):
    part = "run,a,b\n,kg,s\n"
    assert read(f"{part}x,1.5,-30\n{part}y,0.25,2\n", by="run") == TWO
    assert read("a,b\napples,pears\n-30,1.5\n2,0.25\n", header=True, columns=["b", "a"]) == ONE
    with pytest.raises(ValueError, match=r"data\.txt:2: expected a number"):
        read("run,a,b\nA,lost,gone\nB,1,2\n", by="run")


@pytest.mark.parametrize(
    ("text", "options", "row"),
    [
        ('a,b\n1,"1,200.5"', {}, [1, 1200.5]),
        ('a,b\n0.5,"-1,200"', {}, [0.5, -1200]),
        ('a,b\n"1,200","1,200,300"', {}, [1200, 1200300]),
        ('a,b\n1,"1,20,300"', {}, [1, 120300]),
        ('a,b\n1,"1,200"', {"decimal": "."}, [1, 1200]),
        ("a;b\n1.200;1.234,5", {}, [1200, 1234.5]),
        ("a;b\n1.200;0,5", {"decimal": ","}, [1200, 0.5]),
        ("a;b\n1\u202f200,5;1'200", {}, [1200.5, 1200]),
    ],
)
def test_thousands_separators(read, text, options, row):
    assert read(text, **options) == [[row]]


def test_two_unicode_forms_are_one_label_or_name(read):
    text = "e\u0301te\u0301,a,b\ncaf\xe9,1.5,-30\ncafe\u0301,0.25,2\n"
    assert read(text, by="\xe9t\xe9") == ONE


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",cost,mass\n0,1.5,-30\n1,0.25,2\n", "cost, mass"),
        ("    cost  mass\n4   1.50   -30\n17  0.25     2\n", "cost, mass"),
        ('"cost" "mass"\n"1" 1.5 -30\n"2" 0.25 2\n', "cost, mass"),
        (" cost mass\n17 1.5 -30\n4 0.25 2\n", "cost, mass"),
        ("    all cost  mass\nid\n17      1.50   -30\n4       0.25     2\n", "all cost, mass"),
        ("|   | a | b |\n|---|---|--:|\n| 7 | 1.5 | -30 |\n| 9 | 0.25 | 2 |\n", "a, b"),
        (",Unnamed: 0.1,Unnamed: 0,a,b\n0,7,7,1.5,-30\n1,4,4,0.25,2\n", "a, b"),
        (",0,1\n0,1.5,-30\n1,0.25,2\n", "0, 1"),
        ("number,values_a,values_b,params_x\n0,1.5,-30,u\n1,0.25,2,v\n", "values_a, values_b"),
        ("file,front,line,a,b\nx,1,1,1.5,-30\ny,1,9,0.25,2\n", "a, b"),
    ],
)
def test_columns_that_the_reader_picks_are_named(read, text, names):
    with pytest.warns(UserWarning, match=f"data.txt: the objectives are {names};"):
        assert read(text) == ONE


@pytest.mark.filterwarnings("ignore:.*the objectives are")
def test_trials_that_are_not_complete_are_failed_rows(read):
    text = "number,value,state\n0,1.5,COMPLETE\n1,0.1,PRUNED\n2,0.25,COMPLETE\n"
    with pytest.raises(ValueError, match=r"data\.txt:3: the trial's state is 'PRUNED'.*--skip-f"):
        read(text)
    with pytest.warns(UserWarning, match="left out 1 failed row of 3"):
        assert read(text, skip_failed=True) == [[[1.5], [0.25]]]


def test_a_column_that_counts_the_rows(read, recwarn):
    read("1 3\n2 2\n3 1\n\n0 1\n1 0\n")
    read("0 3\n1 2\n2 1\n", columns=[1])
    assert not recwarn
    from_one = "".join(f"{k},0.5\n" for k in range(1, 11))
    for text, name in (("0 3\n1 2\n2 1\n\n" * 2, "1"), (f"k,a\n{from_one}", "'k'")):
        with pytest.warns(UserWarning, match=f"column {name} only counts the rows"):
            read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -30\nnan 1\n0.25 2\n",
        "None\n1.5 -30\n0.25 2\n",
        "1,\n1.5,-30\n0.25,2\n",
        "a,b\n,1\n1.5,-30\n0.25,2\n",
        "a,b\n1.5,-30\nNone,None\n0.25,2\n",
        "a;b\n1,5;-30\n0,25;2\n#N/A;3\n",
        "[[1.5, -30], [null, 1], [0.25, 2]]",
        "[None, (1.5, -30), (0.25, 2)]",
        "None\n[1.5, -30]\n[0.25, 2]",
        "(1.5, -30)\n()\n(0.25, 2)",
        '[{"f": [1.5, -30]}, {"f": null}, {"f": [0.25, 2]}]',
    ],
)
def test_failed_rows(read, text):
    with pytest.raises(ValueError, match=r"data\.txt:\d: .*--skip-failed"):
        read(text)
    with pytest.warns(UserWarning, match="left out 1 failed row of 3"):
        assert read(text, skip_failed=True) == ONE


def test_skipping_keeps_the_fronts_apart_and_other_errors(read):
    np.save(saved := io.BytesIO(), [[[1, np.nan]], [[np.nan, 1]], [[1, 2]]])
    for content, options, expected in (
        ("nan 1\nnan 2\n\n1 2\n", {}, [[], [[1, 2]]]),
        ("run,a,b\nx,,\n,,\ny,1,2\n", {"by": "run"}, [[], [[1, 2]]]),
        ("a,b\n,\n1,2\n,\n", {}, [[[1, 2]]]),
        (saved.getvalue(), {}, [[], [], [[1, 2]]]),
    ):
        with pytest.warns(UserWarning, match="left out 2 failed rows of 3"):
            assert read(content, skip_failed=True, **options) == expected
    with pytest.raises(ValueError, match="got 'oops'"):
        read("1 2\noops 1\n", skip_failed=True)


def zipped(data, name="inside.txt", method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
@pytest.mark.parametrize("name", ["inside.txt", "a.npy", "xl/workbook.xml"])
def test_a_zip_member_that_understates_its_size(read, method, name):
    assert read(zipped(b"1.5 -30\n0.25 2\n#".ljust(3 << 20), method=method)) == ONE
    packed = bytearray(zipped(b" " * (3 << 20), name, method))
    struct.pack_into("<I", packed, packed.rindex(b"PK\1\2") + 24, 20)
    for content in (bytes(packed), zipped(packed, "inner.zip")):
        with pytest.raises(ValueError, match="passes the limit of the size that it declares"):
            read(content)


def test_the_limit_on_unpacked_size(read, monkeypatch):
    text = b"1.5 -30\n0.25 2\n#".ljust(1 << 21)
    monkeypatch.setattr(unpack, "UNPACKED_MAX", len(text))
    for pack in (gzip.compress, lzma.compress, bz2.compress, zipped):
        assert read(pack(text)) == ONE
        with pytest.raises(
            ValueError, match="cannot unpack the file: it passes the limit of 2 MiB"
        ):
            read(pack(text + b" "))
    with pytest.raises(ValueError, match="passes the limit"):
        read(gzip.compress(zipped(text + b" ", "a.npy")))
    monkeypatch.setattr(unpack, "UNPACKED_MAX", 0)  # ordinary data passes by its ratio
    assert read(gzip.compress(b"1.5 -30\n0.25 2\n")) == ONE


@pytest.mark.parametrize("shape", [(10**15, 2), (10**12, 0, 2), (0, 10**12), (2**62, 2**62)])
def test_an_array_header_that_claims_too_much(read, shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    with pytest.raises(ValueError, match=r"data\.txt: "):
        read(file.getvalue())


@pytest.mark.parametrize("sample", fuzz_reader.SAMPLES, ids=range(len(fuzz_reader.SAMPLES)))
def test_spliced_files_give_fronts_or_a_clear_error(sample):
    rng, others = np.random.default_rng(0), b"".join(fuzz_reader.SAMPLES)
    for options in range(len(fuzz_reader.OPTIONS)):
        at, start, cut, length = rng.integers([len(sample), len(others), 6, 6])
        spliced = sample[:at] + others[start : start + length] + sample[at + cut :]
        fuzz_reader.check(bytes([options]) + spliced)
