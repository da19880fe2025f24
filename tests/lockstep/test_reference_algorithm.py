"""The paper's algorithm as reference.py states it, and the engine's boxes against it."""

from pathlib import Path

import numpy as np
import oracles
import pytest
from oracles import assert_close

from hvbatch import instances
from hvbatch._lockstep import reference


@pytest.mark.parametrize("p", [1, 2, 3, 4, 6])
def test_the_reference_is_exact_with_ties_and_dominated_points(p):
    for front in oracles.tie_heavy(p, 20, 12, p):
        assert reference.hypervolume(front, np.full(p, 4)) == oracles.volume(front, 4)


def test_the_reference_finds_the_papers_upper_bound_set():
    points = np.random.default_rng(0).permuted(np.tile(np.arange(7), (3, 1)), axis=1).T
    found = [tuple(u) for u, _ in reference.local_upper_bounds(points, np.full(3, 7))]
    assert sorted(found) == oracles.upper_bounds(points, 7)


def test_the_reference_stays_short():
    assert len(Path(reference.__file__).read_text("utf-8").splitlines()) < 100


@pytest.mark.parametrize("p", [2, 3, 4, 5])
def test_every_backend_has_the_references_bounds_and_volume(engine, p):
    front, ref = instances.concave(25, p, seed=p), np.full(p, 1.1)
    expected = sorted(tuple(u) for u, _ in reference.local_upper_bounds(front, ref))
    assert sorted(map(tuple, engine.local_upper_bounds(front, ref).points)) == expected
    assert_close(engine.hypervolume(front, ref), reference.hypervolume(front, ref))
