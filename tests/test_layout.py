"""The rules of the layout that import-linter cannot see."""

import ast
import re
from pathlib import Path

import pytest

import hvbatch
from hvbatch._routes.operation import OPERATIONS

PACKAGE, KERNEL = Path(hvbatch.__file__).parent, Path(__file__).parents[1] / "kernels" / "cpu"
LAYERS = {
    "support": 0,
    "ranks": 1,
    "gaussian": 2,
    "small": 2,
    "split": 2,
    "walk": 2,
    "methods": 2,
    "functions": 3,
    "python": 4,
}


@pytest.mark.skipif(not KERNEL.exists(), reason="needs the sources")
def test_the_kernel_includes_only_its_own_folder_and_lower_ones():
    assert {path.name for path in KERNEL.iterdir() if path.is_dir()} == set(LAYERS)
    for path in KERNEL.glob("*/*"):
        own = path.parent.name
        for folder in re.findall(r'#include "(\w+)/', path.read_text("utf-8")):
            assert folder == own or LAYERS[folder] < LAYERS[own], path


@pytest.mark.skipif(not KERNEL.exists(), reason="needs the sources")
def test_so_does_the_cuda_source():
    order = ["support", "tables", "walk", "greedy", "methods"]
    for path in KERNEL.with_name("cuda").glob("*/*"):
        for folder in re.findall(r'#include "(\w+)/', path.read_text("utf-8")):
            assert order.index(folder) <= min(order.index(path.parent.name), 3), path


def test_packages_hold_no_logic():
    for path in PACKAGE.rglob("__init__.py"):
        kinds = set(map(type, ast.parse(path.read_text("utf-8")).body))
        assert kinds <= {ast.Expr, ast.ImportFrom, ast.Assign}, path


def test_routes_name_no_function():
    for path in (PACKAGE / "_routes").rglob("*.py"):
        words = re.findall(r"(?<!lax\.)\b\w+", path.read_text("utf-8"))  # JAX has a select too
        assert not set(words) & set(OPERATIONS), path
