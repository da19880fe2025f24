"""The CUDA source, as the compiler gets it."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

# Fused multiply-adds would spoil the compensated sums.
COMPILER_OPTIONS = ("--std=c++17", "--fmad=false")


@cache
def source(method: str) -> str:
    """One text with all its includes, because CuPy's cache would not notice a changed header."""
    checkout = Path(__file__).parents[3] / "kernels" / "cuda"
    folder = checkout if checkout.is_dir() else files("hvbatch") / "_cuda_sources"
    seen = set()

    def expanded(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = folder.joinpath(*name.split("/")).read_text(encoding="utf-8")
        text = text.replace("#pragma once\n", "")
        return re.sub(r'#include "(.*)"', lambda found: expanded(found[1]), text)

    return expanded(f"methods/{method}.cu")
