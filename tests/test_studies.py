"""From a study's files to its table of results, on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest


def write(**files):
    for name, text in files.items():
        Path(name).write_text(text)


def test_indicators(run):
    write(best="1 3\n2 1\n")
    asked = ["--indicator", "igd", "--indicator", "epsilon", "--indicator", "igd-plus"]
    assert run("score", "a.txt", "--best", "best", *asked) == (
        f"0.5 1.0 0.5\n{(2**0.5 + 1) / 2} 1.0 1.0\n",
        "",
    )
    both = ["--indicator", "hypervolume", *asked[2:], "-r", "0", "--maximize", "all"]
    rows = json.loads(run("score", "a.txt", "--best", "best", *both, "--format", "json")[0])
    assert list(rows[1].items())[3:] == [
        ("hypervolume_ratio", 1),
        ("epsilon", 1),
        ("igd_plus", 0.5),
    ]
    assert "--indicator igd needs --best" in run("score", "a.txt", *asked, status=2)[1]
    write(best="1 inf\n")
    assert (
        "--best best: NaN or an inf" in run("score", "a.txt", "--best", "best", *asked, status=1)[1]
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_penalty_and_the_nadir(run, sign):
    np.savetxt(
        "runs",
        [[1, 1, 3], [1, 3, 1], [2, 2, 4], [2, 4, 2], [2, 1e30, 1e30]] * np.array([1, sign, sign]),
    )
    command = ["score", "runs", "--by", "1", *["--maximize", "all"] * (sign < 0)]
    assert f"warning: runs:5: {sign * 1e30} lies far beyond" in run(*command)[1]
    out, err = run(*command, "--ref", "nadir")
    assert err.startswith(f"hvbatch: reference point: {sign * 4.3} {sign * 4.3}\n")
    np.testing.assert_allclose(list(map(float, out.split())), [6.89, 1.29])


def test_a_penalty_that_nothing_dominates(run):
    write(a="1 3\n3 1\n1e9 0\n", b="1 3\n3 1\n900 0\n")
    assert "a:3: 1e+09 lies far beyond" in run("score", "a", "-r", "nadir")[1]
    assert "warning" not in run("score", "b")[1]


def test_columns_are_lined_up_or_warned_of(run):
    write(a="cost,mass\n1,30\n3,10\n", b="Mass, COST\n30,1\n10,3\n", c="mass,price\n30,1\n")
    assert run("front", "a", "b") == ("1.0 30.0\n3.0 10.0\n", "")
    assert "c: beside a, the column 'mass' is taken for 'cost'" in run("front", "a", "c")[1]


@pytest.mark.parametrize("text", ["", "run,cost,mass\n", "[]", "# nothing yet\n"])
def test_a_run_that_left_no_points(run, text):
    write(empty=text)
    command = ["score", "empty", "b.csv", "--by", "run", "-r", "4"]
    assert "--skip-failed takes it for an empty front" in run(*command, status=1)[1]
    out, err = run(*command, "--skip-failed")
    assert out == "0.0\n5.0\n4.0\n" and "it counts as an empty front" in err
    assert "empty" in run("score", "empty", "--skip-failed", status=1)[1]


def test_whole_rows(run):
    write(
        a='id;x;f;g;cv\n007;"two\nlines";1,0;3;0\n8;;0;0;1\n9;z;3;1;-1\n10;w;3;3;0\n',
        b="G,F,cv,extra\n2,2,0,e\n",
    )
    chosen = ["--columns", "f,g", "--violation", "cv", "--rows"]
    assert run("front", "a", *chosen)[0] == 'id;x;f;g;cv\n007;"two\nlines";1,0;3;0\n9;z;3;1;-1\n'
    assert run("front", "a", "b", *chosen)[0].splitlines()[::4] == [
        "id;x;f;g;cv;extra",
        ";;2;2;0;e",
    ]
    rows = json.loads(run("select", "a", "-k", "1", "-r", "9 4", *chosen, "--format", "json")[0])
    assert rows == [{"id": 9, "x": "z", "f": 3, "g": 1, "cv": -1}]
    assert run("select", "a.txt", "-k", "1", "-r", "4", "--rows")[0] == "1 3\n\n2 2\n"
    assert run("select", "a.txt", "-uk", "1", "-r", "4", "--rows")[0] == "2 2\n"
    np.savez("r.npz", T=[[7, 1, 3], [8, 2, 4]], seconds=1)
    assert run("front", "r.npz", "--variable", "T", "--columns", "2,3", "--rows")[0] == "7 1 3\n"
    write(c="f,g\n1,1\n")
    assert "needs a header in every file" in run("front", "a.txt", "c", "--rows", status=1)[1]


def test_the_best_file_may_have_the_same_variables_or_just_one(run):
    np.savez("r.npz", X=[[0, 0]], F=[[2, 2]])
    np.savez("same.npz", X=[[0, 0]], F=[[0, 2]]), np.savez("other.npz", PF=[[0, 2]])
    for best in ("same.npz", "other.npz"):
        assert run("score", "r.npz", "--variable", "F", "--best", best, "-r", "4")[0] == "0.5\n"


def test_one_objective_takes_one_number(run):
    write(a="1\n2\n")
    assert "expected 1 number for a, got 2" in run("score", "a", "-r", "4 5", status=2)[1]
