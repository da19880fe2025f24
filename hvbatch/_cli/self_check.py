"""`info --check`: every backend against closed forms."""

from collections.abc import Callable, Iterator
from itertools import product
from math import comb, pi, sqrt
from typing import Any

import click
import numpy as np

import hvbatch

from .._backends.choice import NAMES, obstacle
from .._backends.cuda import devices

_SIDES = {2: 9, 3: 5, 5: 3}  # by objectives

Check = tuple[str, Callable[[], Any], Any]  # the function, a call of it, and the right answer


def run() -> None:
    failures = 0
    for backend in NAMES:
        if (reason := obstacle(backend)) is None:
            problems = list(_problems(backend))
        elif backend == "cuda" and devices.find(None).exists:
            problems = [reason]
        else:
            continue
        for problem in problems or ["ok"]:
            click.echo(f"check {backend}: {problem}")
        failures += len(problems)
    if failures:
        raise RuntimeError(f"{failures} of the checks failed")


def _problems(backend: str) -> Iterator[str]:
    for p, side in _SIDES.items():
        for name, call, expected in _on_lattice(p, side, backend):
            try:
                np.testing.assert_allclose(
                    1.0 * np.asarray(call()), 1.0 * np.asarray(expected), rtol=1e-12
                )
            except AssertionError:
                yield f"{name} is wrong in {p} objectives"
            except Exception as error:
                yield f"{name} failed in {p} objectives ({error})"


def _on_lattice(p: int, side: int, backend: str) -> Iterator[Check]:
    """The whole-number points with a given sum. Each alone covers one unit cell."""
    points = np.array([x for x in product(range(side + 1), repeat=p) if sum(x) == side], float)
    n, ref, rows = len(points), side + 1, np.arange(len(points))
    free = comb(side - 1 + p, p)  # the unit cells that no point covers
    volume, layers = ref**p - free, np.vstack([points, points + 1])

    def hv(name: str, *arguments: Any, **options: Any) -> Any:
        return getattr(hvbatch, name)(*arguments, backend=backend, **options)

    def tiled() -> float:
        lower, upper, _ = hv("boxes", points, ref)
        return (upper - lower).prod(axis=1).sum()

    def dropped() -> np.ndarray:
        return np.flatnonzero(~hv("select", layers, n - 1, ref, method="drop", by_rank=True)[:n])

    # Moving all points up one axis loses the face that they cover at its end: all of it.
    yield "gradient", lambda: hv("gradient", points, ref).sum(axis=0), [-(ref ** (p - 1))] * p
    yield "hypervolume", lambda: hv("hypervolume", points, ref), volume
    yield (
        "hypervolume_ratio",
        lambda: hv("hypervolume_ratio", points, ref, [0] * p),
        volume / ref**p,
    )
    yield "reference_point", lambda: hv("reference_point", points, margin=1), [2 * side] * p
    yield "igd", lambda: hv("igd", points[:1], points[:1] + 1), sqrt(p)
    yield "igd_plus", lambda: hv("igd_plus", points, points + 1), 0
    yield "epsilon", lambda: hv("epsilon", points + 1, points), 1
    yield "contributions", lambda: hv("contributions", points, ref), np.ones(n)
    yield "improvement", lambda: hv("improvement", points, np.zeros((1, p)), ref), [free]
    yield (
        "cumulative_hypervolume",
        lambda: hv("cumulative_hypervolume", points, ref)[[0, -2, -1]],
        [ref ** (p - 1), volume - 1, volume],
    )
    yield "is_nondominated", lambda: hv("is_nondominated", layers), np.repeat([True, False], n)
    yield "pareto_rank", lambda: hv("pareto_rank", layers), np.repeat([0, 1], n)
    yield "select", lambda: hv("select", points, 1, ref), rows == (ref - points).prod(1).argmax()
    yield "select", dropped, [0]
    yield "boxes", tiled, volume
    yield (
        "local_upper_bounds",
        lambda: hv("local_upper_bounds", points, ref).count,
        comb(side + p - 2, p - 1) + p,
    )
    yield "Archive", lambda: hv("Archive", ref).add(points), volume
    yield (
        "expected_improvement",
        lambda: hv("expected_improvement", points[:0], [[0] * p], 1, 0),
        [sqrt(2 * pi) ** -p],
    )
    yield (
        "estimate_hypervolume",
        lambda: hv("estimate_hypervolume", points[:1], ref, samples=64).value,
        ref ** (p - 1),
    )
