"""The examples, and the snippets in the README and docs/, run as written."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hvbatch

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    return [
        pytest.param(code, id=f"{page.name}-{index}")
        for page in PAGES
        for index, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
        )
    ]


def example(name, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("code", snippets("pycon"))
def test_python_snippets(code):
    for module in re.findall(r">>> (?:import|from) (\w+)", code):
        pytest.importorskip(module)
    test = doctest.DocTestParser().get_doctest(code, {"hvbatch": hvbatch}, "snippet", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.skipif(sys.platform == "win32", reason="the snippets are for a POSIX shell")
@pytest.mark.parametrize("session", snippets("console"))
@pytest.mark.slow
def test_shell_snippets(session, tmp_path):
    if "--plot" in session:
        pytest.importorskip("matplotlib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", session, re.M):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), (
            done.stdout
        )


@pytest.mark.skipif(sys.platform == "win32", reason="the command is for a POSIX shell")
def test_the_readmes_first_command(tmp_path):
    found = re.search(
        r"pip install \. && (.*?)\n.*?```text\n(.*?)```", PAGES[0].read_text("utf-8"), re.S
    )
    command = f"{found[1]} --format table".replace("hvbatch ", f"'{sys.executable}' -m hvbatch ")
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (found[2], "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([\w./]*)#([^)]+)\)", page.read_text("utf-8")):
        headings = re.findall(
            r"^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8"), re.M
        )
        assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


PUBLIC = [getattr(hvbatch, name) for name in hvbatch.__all__]
PUBLIC += [getattr(hvbatch.instances, name) for name in hvbatch.instances.__all__]


@pytest.mark.parametrize(
    "function", [hvbatch.Archive, *(f for f in PUBLIC if inspect.isfunction(f))]
)
def test_docstrings_list_parameters_cost_and_source(function):
    parameters = list(inspect.signature(function).parameters)
    lines = inspect.getdoc(function).splitlines()
    wanted = ["Parameters", *parameters, "Cost", "Source"] if parameters else []
    assert [line for line in lines if line in wanted] == wanted
    assert not any("{paper}" in line for line in lines)


@pytest.mark.parametrize(
    "library",
    [
        "numpy",
        pytest.param("torch", marks=pytest.mark.slow),
        pytest.param("cupy", marks=pytest.mark.gpu),
    ],
)
def test_batched_evolution(library):
    pytest.importorskip(library)
    start, end = map(float, re.findall(r"\d\.\d+", example("batched_evolution.py", library)))
    assert start < 6.5 < 7.1 < end < 8 - 3.14 / 6  # the whole front covers 8 - pi / 6


@pytest.mark.slow
def test_jit_evolution():
    pytest.importorskip("jax")
    start, end = map(float, re.findall(r"\d\.\d+", example("jit_evolution.py")))
    assert start < 6.5 < 7.1 < end < 8 - 3.14 / 6


@pytest.mark.slow
def test_compiled_sms_emoa():
    pytest.importorskip("jax")
    output = example("compiled_sms_emoa.py")
    start, end = map(float, re.findall(r"\d\.\d+", output))
    assert start < 6.5 < 7.3 < end < 8 - 3.14 / 6
    assert "agrees on all 1,600" in output


@pytest.mark.slow
def test_evox_workflow():
    pytest.importorskip("evox")
    start, end = map(float, re.findall(r"\d\.\d+", example("evox_workflow.py", "aot_eager")))
    assert start < 6.5 < 7.3 < end < 8 - 3.14 / 6


@pytest.mark.slow
def test_qdax_mome():
    pytest.importorskip("qdax")
    start, end = map(float, re.findall(r"\d\.\d+", example("qdax_mome.py")))
    assert start < 1 < 3 < end < 8


@pytest.mark.slow
def test_gradient_ascent(tmp_path):
    pytest.importorskip("torch")
    pytest.importorskip("matplotlib")
    start, end = map(
        float, re.findall(r"\d\.\d+", example("gradient_ascent.py", tmp_path / "a.png"))
    )
    assert start < 1.3 < 1.7 < end < 1.6**2 - 3.14 / 4


@pytest.mark.slow
def test_bayesian_loop():
    pytest.importorskip("torch")
    start, end, chance = map(float, re.findall(r"\d\.\d+", example("bayesian_loop.py")))
    assert start < chance < 1.7 < end < 1.6**2 - 3.14 / 4


@pytest.mark.slow
def test_making_populations(tmp_path):
    pytest.importorskip("pymoo")
    example("make_populations.py", tmp_path / "runs.gz", "1")
    assert [front.shape for front in hvbatch.read_fronts(tmp_path / "runs.gz")] == [(100, 4)]
