import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hvbatch


@pytest.mark.parametrize("ref", [["--ref", "4 4"], ["-r", "4,4"], ["-r", "4"], ["--ref=4, 4"]])
def test_score(run, ref):
    assert run("score", "a.txt", *ref) == ("5.0\n4.0\n", "")
    assert run("score", *ref, "-u", "a.txt", "a.txt") == ("6.0\n6.0\n", "")


def test_rtol(run):
    front = hvbatch.instances.concave(30, 9, seed=0)
    np.savetxt("many.txt", front)
    np.savetxt("half.txt", front[:15])
    exact, shares = hvbatch.hypervolume(front, 1.1), hvbatch.contributions(front, 1.1)

    def table(*arguments):
        rows = json.loads(run(*arguments, "-r", "1.1", "--rtol", "0.01", "--format", "json")[0])
        return np.array([list(row.values())[-2:] for row in rows]).T, list(rows[0])[-2:]

    for arguments, name, truth in (
        (["score", "many.txt"], "hypervolume", exact),
        (["contributions", "many.txt"], "contribution", shares),
        (["score", "many.txt", "--ideal", "0"], "hypervolume_ratio", exact / 1.1**9),
        (
            ["score", "half.txt", "--best", "many.txt"],
            "hypervolume_ratio",
            hvbatch.hypervolume(front[:15], 1.1) / exact,
        ),
    ):
        (values, errors), names = table(*arguments)
        assert names == [name, "standard_error"]
        assert (errors <= 0.01 * values).all()
        assert (abs(values - truth) <= 4 * errors).all()
        plain = run(*arguments, "-r", "1.1", "--rtol", "0.01")[0]
        assert list(map(float, plain.split())) == values.tolist()
    assert run("select", "many.txt", "-k", "3", "-r", "1.1", "--rtol", "0.05")[0].count("\n") == 3
    assert "--rtol" in run("score", "a.txt", "--rtol", "0", status=2)[1]
    assert "is 0" in run("score", "a.txt", "-r", "4", "--ideal", "5", "--rtol", "1", status=1)[1]


def test_maximize_and_negative_references(run):
    assert run("score", "a.txt", "-r", "-1 -1", "--maximize")[0] == "12.0\n9.0\n"
    assert run("score", "--maximize", "all", "a.txt", "-r", "-1")[0] == "12.0\n9.0\n"
    for objective in ("mass", "2"):
        assert (
            run("score", "b.csv", "--by", "run", "-r", "4,0", "--maximize", objective)[0]
            == "9.0\n4.0\n"
        )


def test_the_default_reference_and_points_that_miss_it(run):
    out, err = run("score", "a.txt", "--maximize", "2")
    assert err == "hvbatch: reference point: 3.2 0.8\n"
    assert out == run("score", "a.txt", "--maximize", "2", "-r", "3.2 0.8")[0]
    out, err = run("score", "a.txt", "-r", "3 9")
    assert out == "12.0\n7.0\n"
    assert "warning: 1 of 3 points" in err
    assert err.endswith("a.txt:2\n")


def test_labelled_formats(run):
    options = ("score", "b.csv", "--by", "run", "-r", "4", "--format")
    assert json.loads(run(*options, "json")[0]) == [
        {"file": "b.csv", "run": "=1+1", "points": 2, "hypervolume": 5},
        {"file": "b.csv", "run": "007", "points": 1, "hypervolume": 4},
    ]
    assert list(csv.reader(io.StringIO(run(*options, "csv")[0]))) == [
        ["file", "run", "points", "hypervolume"],
        ["b.csv", "'=1+1", "2", "5.0"],
        ["b.csv", "'007", "1", "4.0"],
    ]
    Path("c.txt").write_text("-inf 1\n")
    assert (
        json.loads(run("score", "c.txt", "-r", "4", "--format", "json")[0])[0]["hypervolume"]
        == "inf"
    )


def test_files_whose_columns_come_in_another_order(run):
    Path("c.csv").write_text("mass,run,cost\n3,x,1\n")
    assert run("score", "b.csv", "c.csv", "--by", "run", "-r", "5,4")[0] == "8.0\n6.0\n4.0\n"


def test_per_point_commands(run):
    assert run("contributions", "a.txt", "-r", "4")[0] == "2.0\n2.0\n\n4.0\n"
    assert run("history", "a.txt", "-r", "4", "-u")[0] == "3.0\n5.0\n6.0\n"
    assert run("select", "a.txt", "-r", "4", "-u", "-k", "1")[0] == "2.0 2.0\n"
    chosen = run(
        "select",
        "b.csv",
        "--columns",
        "cost,mass",
        "-r",
        "4",
        "-k",
        "2",
        "--method",
        "drop",
        "--format",
        "csv",
    )
    assert chosen[0] == "file,front,line,cost,mass\nb.csv,1,3,2.0,2.0\nb.csv,1,4,3.0,1.0\n"
    assert run("boxes", "a.txt", "-r", "4")[0].endswith("\n\n2.0 2.0 4.0 4.0\n")


def test_a_constant_objective_and_a_single_point_score(run):
    Path("c.txt").write_text("1 3 7\n11 3 7\n")
    assert run("score", "c.txt") == ("11.0\n", "hvbatch: reference point: 12.0 4.0 8.0\n")
    Path("c.txt").write_text("5 5\n")
    assert run("score", "c.txt", "--maximize")[0] == "1.0\n"


def test_the_merged_front_and_its_ranks(run):
    Path("c.txt").write_text("2 2\n3 3\n\n0 9\n")
    assert run("front", "a.txt", "c.txt") == ("1.0 3.0\n3.0 1.0\n2.0 2.0\n0.0 9.0\n", "")
    assert run("front", "a.txt", "c.txt", "--ranks")[0] == "0\n0\n\n0\n\n0\n1\n\n0\n"
    out = run("front", "a.txt", "c.txt", "--maximize", "2", "--format", "csv")[0]
    assert out == "file,front,line,f1,f2\nc.txt,2,4,0.0,9.0\n"


@pytest.mark.parametrize("style", ["plain", "table", "csv", "json"])
@pytest.mark.parametrize("columns", [[], ["--columns", "mass,cost"], ["--columns", "3,2"]])
def test_what_front_prints_is_read(run, style, columns):
    Path("b.csv").write_text("run,cost,mass\nx,1,3\ny,2,2\nx,3,0\ny,3,3\n")
    ref, options = "4 5" if columns else "5 4", ["b.csv", "--by", "run", *columns]
    Path("best").write_text(run("front", *options, "--format", style)[0])
    assert run("score", "best", "-r", ref)[0] == "11.0\n"
    assert run("score", *options, "-r", ref, "--best", "best")[0] == f"{10 / 11}\n{6 / 11}\n"


def test_ratios(run):
    assert run("score", "a.txt", "-r", "4", "--ideal", "0 2")[0] == "0.625\n0.5\n"
    out = run("score", "a.txt", "-r", "0", "--ideal", "4", "--maximize", "--format", "csv")[0]
    assert out.splitlines()[:2] == ["file,front,points,hypervolume_ratio", "a.txt,1,2,0.3125"]
    Path("c.csv").write_text("mass,run,cost\n0,x,2\n")
    for best, whole in (("b.csv", 9), ("c.csv", 12)):
        out = run("score", "b.csv", "--by", "run", "-r", "5 4", "--best", best)[0]
        assert out == f"{8 / whole}\n{6 / whole}\n"
    Path("c.txt").write_text("0 2\n")
    error = run("score", "a.txt", "--columns", "2,1", "-r", "4", "--best", "c.txt")[1]
    assert "c.txt: its columns are taken in their own order" in error


def test_selection_by_rank_and_exactly(run):
    Path("c.txt").write_text("1 6\n3 3\n6 1\n")
    assert (
        run("select", "c.txt", "-r", "12", "-k", "2", "--method", "exact")[0]
        == "1.0 6.0\n6.0 1.0\n"
    )
    Path("c.txt").write_text("1 1\n3 3\n2 2\n")
    assert run("select", "c.txt", "-r", "4", "-k", "2", "--by-rank")[0] == "1.0 1.0\n2.0 2.0\n"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("score -r 4", "0.0\n4.0\n"),
        ("score -r 4 --best c.txt", "0.0\n1.0\n"),
        ("front", "2.0 2.0\n"),
        ("contributions -r 4", "\n4.0\n"),
        ("history -r 4", "\n4.0\n"),
        ("select -r 4 -k 1", "\n2.0 2.0\n"),
        ("boxes -r 4", "\n2.0 2.0 4.0 4.0\n"),
    ],
)
def test_every_command_can_skip_failed_rows(run, command, expected):
    Path("c.txt").write_text("nan 1\n\n2 2\n1 None\n")
    assert "--skip-failed" in run(*command.split(), "c.txt", status=1)[1]
    warning = "hvbatch: warning: c.txt: left out 2 failed rows of 3\n"
    assert run(*command.split(), "c.txt", "--skip-failed") == (expected, warning)


def test_generate_round_trips(run):
    out = run("generate", "C", "-n", "5", "-p", "3", "--fronts", "2", "--seed", "1")[0]
    assert np.array_equal(
        hvbatch.read_fronts(io.StringIO(out)),
        hvbatch.instances.concave(5, 3, batch_shape=2, seed=1),
    )
    assert run("generate", "hard", "-n", "1", "-p", "2")[0] == "0.5 0.5\n"


def test_plots(run):
    pytest.importorskip("matplotlib")
    Path("c.txt").write_text("1 2 3\n3 1 2\n")
    run("history", "b.csv", "--by", "run", "--plot", "history.svg")
    assert "007" in Path("history.svg").read_text()
    Path("d$.txt").write_text("1 1\n")
    assert run("score", "a.txt", "d$.txt", "-r", "4", "--plot", "box.svg")[0] == "5.0\n4.0\n9.0\n"
    assert all(text in Path("box.svg").read_text() for text in ("a.txt", "n = 2", "n = 1"))
    Path("d.txt").write_text("-inf 1\n")
    assert "infinite" in run("score", "d.txt", "-r", "4", "--plot", "box.svg", status=1)[1]
    for name in ("a.txt", "c.txt"):
        run("boxes", name, "-u", "--region", "nondominated", "--plot", f"{name}.png")
        assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_info(run):
    out = run("info")[0]
    for name in ("cuda", "native", "array"):
        assert (
            f"backend {name}: "
            f"{'available' if name in hvbatch.available_backends() else 'missing: '}" in out
        )
    assert "threads: " in out


def test_info_checks_the_backends(run, monkeypatch):
    out = run("info", "--check")[0]
    assert all(f"check {name}: ok" in out for name in hvbatch.available_backends())
    monkeypatch.setattr("hvbatch._lockstep.eager.volume.volume", lambda fronts: fronts.ref[:, 0])
    out, error = run("info", "--check", status=1)[:2]
    assert "check array: hypervolume is wrong in 3 objectives" in out
    assert "6 of the checks failed" in error


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("score missing.txt -r 4", 1, "missing.txt: No such file"),
        ("score b.csv -r 4", 1, "b.csv:2: expected a number in column 'run'"),
        ("score a.txt wide.txt -r 4", 1, "wide.txt:1: expected 2 objectives as in a.txt, got 40"),
        ("score wide.txt -r 4", 1, "transposed"),
        ("score a.txt -r 1,2,3", 2, "expected 1 or 2 numbers"),
        ("score a.txt -r nan", 2, "expected finite numbers"),
        ("score a.txt -r 4 --maximize 3", 2, "no column '3'"),
        ("score a.txt --frobnicate", 2, "--frobnicate"),
        ("score a.txt -r 4 --best a.txt --ideal 0", 2, "not both"),
        ("score a.txt -r 4 --ideal 0,0,0", 2, "--ideal: expected 1 or 2 numbers"),
        ("score a.txt -r 4 --ideal 4", 1, "--ideal: its hypervolume is 0"),
        ("score a.txt -r 4 --best wide.txt", 1, "wide.txt:1: expected 2 objectives"),
        ("score", 2, "Missing argument"),
        ("boxes a.txt -r 4 --plot x.png", 1, "one front in 2 or 3 objectives"),
        ("generate H -n 4 -p 3", 1, "even number"),
    ],
)
def test_errors_are_one_line(run, arguments, status, message):
    Path("wide.txt").write_text("1 " * 40)
    out, err = run(*arguments.split(), status=status)
    assert message in err
    assert (out, err.count("\n")) == ("", 1)


COMMAND = [sys.executable, "-m", "hvbatch"]


def test_standard_input_at_full_precision():
    done = subprocess.run(
        [*COMMAND, "score", "-", "-r", "1"], input=b"0.1 0.7\n", capture_output=True
    )
    assert float(done.stdout) == (1 - 0.1) * (1 - 0.7)


def test_a_closed_pipe_is_quiet():
    arguments = [*COMMAND, "generate", "C", "-n", "100", "-p", "3", "--fronts", "9999"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("code_page", ["cp1252", "ascii"])
def test_redirected_output_is_utf8(run, code_page):
    Path("greek.csv").write_text("run,a,b\nε-MOEA,1,2\n", "utf-8")
    arguments = [*COMMAND, "score", "greek.csv", "--by", "run", "-r", "3", "--format", "csv"]
    environment = {**os.environ, "PYTHONIOENCODING": code_page}
    done = subprocess.run(arguments, env=environment, capture_output=True, check=True)
    assert done.stdout.decode("utf-8").splitlines()[1] == "greek.csv,ε-MOEA,1,2.0"


def test_running_out_of_memory_is_one_line(run, monkeypatch):
    def fail(*_):
        raise MemoryError("std::bad_alloc")

    monkeypatch.setattr("hvbatch._backends.array.backend.ArrayBackend.volume", fail)
    _, err = run("score", "a.txt", "-r", "4", "--backend", "array", status=1)
    assert err.startswith("hvbatch: error: hypervolume ran out of memory on points of shape (")
    assert err.count("\n") == 1


def test_a_terminal_gets_a_table_and_progress(run):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    code = "import hvbatch._cli as c; c.study.WHEN_LONG = True; c.main()"
    subprocess.run(
        [sys.executable, "-c", code, "score", "a.txt", "-r", "4"], stdout=terminal, stderr=terminal
    )
    os.close(terminal)
    shown = b""
    while not shown.endswith(b"1       4\r\n"):
        shown += os.read(screen, 4096)
    os.close(screen)
    assert b"2/2" in shown
    assert b"file   front  points  hypervolume" in shown
