"""`hvbatch score` on files that other libraries really write, with their usual options."""

from pathlib import Path

import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch

POINTS = np.array([[1.5, 32], [2.25, 15], [1.75, 21], [0.125, 39]])
VOLUME = float(oracles.volume(POINTS, 40))
NAMES = ["total cost", "mass"]


@pytest.fixture
def score(run):
    def score(*arguments, ref="40"):
        return list(map(float, run("score", *arguments, "-r", ref)[0].split()))

    return score


def needs(kind):
    for library in {"excel": ["openpyxl"], "parquet": ["pyarrow"], "markdown": ["tabulate"]}.get(
        kind, []
    ):
        pytest.importorskip(library)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("csv", {}),
        ("csv", {"index": False}),
        ("csv", {"sep": "\t"}),
        ("csv", {"sep": " "}),
        ("csv", {"sep": ";", "decimal": ","}),
        ("csv", {"index": False, "header": False}),
        ("csv", {"quoting": 1, "encoding": "utf-16"}),
        ("csv", {"float_format": "%.6e", "compression": "gzip"}),
        ("csv", {"compression": "zip"}),
        ("string", {}),
        ("string", {"index": False, "col_space": 12, "header": ["a", "b"]}),
        ("markdown", {}),
        ("markdown", {"index": False}),
        ("markdown", {"tablefmt": "grid"}),
        ("markdown", {"tablefmt": "simple"}),
        *(("json", {"orient": orient}) for orient in ("records", "split", "values")),
        ("json", {"orient": "records", "lines": True}),
        ("json", {"orient": "table", "index": False}),
        ("excel", {}),
        ("excel", {"index": False, "startrow": 3, "startcol": 2}),
        ("parquet", {}),
        ("parquet", {"index": False, "compression": "gzip"}),
    ],
    ids=str,
)
def test_pandas(score, kind, options):
    pd, _ = pytest.importorskip("pandas"), needs(kind)
    frame = pd.DataFrame(POINTS, [17, 4, 9, 120], NAMES).astype({"mass": int})
    name = "a.xlsx" if kind == "excel" else "a"
    getattr(frame, f"to_{kind}")(name, **options)
    assert score(name) == [VOLUME]


def test_a_named_index_in_parquet(run):
    pd, _ = pytest.importorskip("pandas"), needs("parquet")
    pd.DataFrame(POINTS, pd.Index([17, 4, 9, 120], name="design"), NAMES).to_parquet("a")
    assert "column 'design' is pandas' index" in run("score", "a")[1]


def test_pandas_tables_of_runs(score):
    pd, _, _ = pytest.importorskip("pandas"), needs("excel"), needs("parquet")
    frame = pd.DataFrame(np.vstack([POINTS, [[0, 0], [np.nan, 0], [39, 39]]]), columns=NAMES)
    frame = frame.astype("float32").assign(
        run=pd.Categorical([*"aaaaab", "b"]),
        cv=[0, -1, 0, 0, 0.5, 0, 0],
        note=["", "two\nlines", None, 'a "b", c', "", "", ""],
        when=pd.Timestamp("2020-01-01", tz="UTC").tz_localize(None),
        took=pd.Timedelta(5),
    )
    frame.to_csv("a.csv"), frame.to_excel("a.xlsx"), frame.to_parquet("a.parquet")
    frame.to_json("a.json", date_format="iso")
    asked = ["--by", "run", "--columns", ",".join(NAMES), "--violation", "cv", "--skip-failed"]
    for name in ("a.csv", "a.xlsx", "a.parquet", "a.json"):
        assert score(name, *asked) == [VOLUME, 1]


@pytest.mark.parametrize("kind", ["csv", "json", "ndjson", "parquet", "excel"])
def test_polars(score, kind):
    pl, _ = pytest.importorskip("polars"), needs(kind)
    if kind == "excel":
        pytest.importorskip("xlsxwriter")
    frames = [pl.DataFrame(POINTS), pl.DataFrame(POINTS, NAMES).cast({"mass": pl.Int32})]
    if kind not in ("csv", "excel"):
        frames.append(pl.DataFrame({"F": POINTS}))
    for frame in frames:
        getattr(frame, f"write_{kind}")("a.xlsx")
        assert score("a.xlsx") == [VOLUME]


@pytest.mark.parametrize("is_named", [False, True])
def test_optuna(run, score, is_named):
    optuna, _, _ = pytest.importorskip("optuna"), needs("parquet"), needs("excel")
    pytest.importorskip("pandas")
    if is_named and not hasattr(optuna.Trial, "set_constraint"):
        pytest.skip("this Optuna has no named constraints")

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.suggest_categorical("kind", ["a", "b,c"])
        if is_named:
            trial.set_constraint("limit", x - 0.6)
        if trial.number == 2:
            raise optuna.TrialPruned
        return x, (1 - x) ** 2

    limits = None if is_named else lambda trial: [trial.params["x"] - 0.6, -1.0]
    sampler = optuna.samplers.NSGAIISampler(seed=0, constraints_func=limits)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.set_metric_names(["cost", "mass"]) if is_named else None
    study.optimize(objective, 12)
    feasible = [t.values for t in study.trials if t.values and t.params["x"] <= 0.6]
    assert 1 < len(feasible) < 10
    frame = study.trials_dataframe()
    frame.to_csv("a.csv"), frame.to_csv("b.csv", index=False), frame.to_parquet("a.parquet")
    frame.to_excel("a.xlsx")
    frame.to_json("a.json", orient="records", double_precision=15, date_format="iso")
    for name in ("a.csv", "b.csv", "a.parquet", "a.xlsx", "a.json"):
        assert_close(score(name, "--skip-failed", ref="1"), oracles.volumes([feasible], 1))
        assert "infeasible rows of 12" in run("front", name, "--skip-failed")[1]


def test_pymoo(score):
    pytest.importorskip("pymoo")
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    population = minimize(get_problem("tnk"), NSGA2(pop_size=20), ("n_gen", 2), seed=1).pop
    x, f, cv = population.get("X", "F", "CV")
    assert 0 < (cv > 0).sum() < 20
    np.savetxt("f.txt", feasible := f[cv[:, 0] <= 0]), np.save("f.npy", feasible)
    np.savez("all.npz", X=x, F=feasible, CV=cv, seconds=0.5)
    np.savetxt("all.csv", np.hstack([x, f, cv]), delimiter=",", header="x1,x2,f1,f2,cv")
    for arguments in (
        ["f.txt"],
        ["f.npy"],
        ["all.npz", "--variable", "F"],
        ["all.csv", "--columns", "f1,f2", "--violation", "cv"],
    ):
        assert_close(score(*arguments), oracles.volumes([feasible], 40))


@pytest.mark.parametrize("form", ["old", "compressed", "hdf5"])
def test_matlab(run, score, form):
    def save(**variables):
        Path("a.mat").unlink(missing_ok=True)
        if form == "hdf5":
            pytest.importorskip("hdf5storage").savemat(
                "a.mat", variables, store_python_metadata=False
            )
        else:
            pytest.importorskip("scipy.io").savemat(
                "a.mat", variables, do_compression=form != "old"
            )

    save(front=POINTS, seconds=1.5, ref=np.ones(2), name="a run", flags=np.array([True]))
    assert score("a.mat") == [VOLUME]
    save(result={"F": POINTS.astype(np.float32), "X": np.ones((4, 5))})
    assert "'result.F', 'result.X' could hold the points" in run("score", "a.mat", status=1)[1]
    assert "no variable 'F'; the file has" in run("score", "a.mat", "--variable", "F", status=1)[1]
    assert score("a.mat", "--variable", "result.F") == [VOLUME]
    runs = np.empty(3, object)
    runs[:] = POINTS, np.empty((0, 0)), np.array([[39, 38]])
    save(runs=runs)
    assert score("a.mat") == [VOLUME, 0, 2]
    save(runs=np.stack([POINTS] * 3))
    with pytest.warns(UserWarning, match="read as fronts of 4 points in 2 objectives"):
        assert np.array_equal(hvbatch.read_fronts("a.mat"), [POINTS] * 3)
