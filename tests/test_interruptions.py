"""Ctrl-C at every step of an archive's work leaves the state before it, or the state after."""

import contextvars
import itertools
import pickle
import sys

import numpy as np
import oracles
import pytest
from engines import converter, on_host

from hvbatch import Archive

FIRST = np.array([[[1.0, 3.0], [2.0, 3.0], [3.0, 3.0]], [[2.0, 2.0], [3.0, 3.0], [9.0, 9.0]]])
SECOND = np.array([[[3.0, 1.0]], [[1.0, 1.0]]])
LAST = np.array([[[0.0, 2.0]], [[0.0, 3.0]]])

# An interruption can leave a generator's `with` block open until it is collected.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def ran_through(action, moment):
    """Raises at one step: an instruction of the archive's code, or the end of a call from it.

    Deeper code holds no state of the archive but the bounds, so there each function is interrupted
    once as it starts and once as it returns.
    """
    steps, seen = itertools.count(), set()

    def trace(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if not module.startswith("hvbatch."):
            return None
        frame.f_trace = trace  # or newer Pythons ignore the request for instructions
        frame.f_trace_lines, frame.f_trace_opcodes = False, module.startswith("hvbatch._archive")
        if frame.f_trace_opcodes or (frame.f_code, event) not in seen:
            seen.add((frame.f_code, event))
            if next(steps) == moment:
                raise KeyboardInterrupt
        return trace

    previous, sys._getframe().f_trace_opcodes = sys.gettrace(), True  # Python 3.12 asks for this
    sys.settrace(trace)
    try:
        contextvars.copy_context().run(action)  # which keeps a half-left np.errstate to itself
    except KeyboardInterrupt:
        return False
    finally:
        sys.settrace(previous)
    return next(steps) <= moment  # Python drops an exception from a generator that it closes


def state_of(rows):
    kept = [front[oracles.nondominated(front) & (front < 4).all(1)].tolist() for front in rows]
    return oracles.volumes(rows, 4), kept


def observed(archive):
    volumes, (points, count) = on_host(archive.hypervolume), on_host(archive.front)
    return volumes.tolist(), [front[:k].tolist() for front, k in zip(points, count, strict=True)]


def check_every_step(backend, before, action, after):
    """`before` is added first, and `action` leads to the rows `after`."""
    outcomes, allowed = set(), [state_of(before), state_of(after)]
    final = [oracles.volumes(np.concatenate([rows, LAST], axis=1), 4) for rows in (before, after)]
    for moment in itertools.count():
        archive = Archive(4, batch_shape=2, backend=backend)
        if before.size:
            archive.add(before)
        is_done = ran_through(lambda archive=archive: action(archive), moment)
        state = observed(archive)
        assert state in allowed, moment
        outcomes.add(outcome := allowed.index(state))
        saved = archive.__getstate__()["points"]
        assert state_of(before if saved is None else saved) == state, moment
        # Bounds that were left half updated would show in the next gain.
        gains = on_host(archive.add(LAST))
        assert (state[0] + gains).tolist() == final[outcome], moment
        if is_done:
            assert state == allowed[1]
            assert moment > 100
            assert outcomes == {0, allowed.index(state)}
            return


@pytest.mark.parametrize("case", ["first", "plain", "masked and pruning"])
def test_an_add_is_all_or_nothing(fast_engine, monkeypatch, case):
    before, mask = FIRST[:, :0] if case == "first" else FIRST, None
    if case == "masked and pruning":
        monkeypatch.setattr("hvbatch._archive.store._FEWEST_TO_PRUNE", 1)
        mask = [True]
    points, after = fast_engine.convert(SECOND), np.concatenate([before, SECOND], axis=1)
    check_every_step(fast_engine.backend, before, lambda archive: archive.add(points, mask), after)


@pytest.mark.parametrize("backend", ["auto", "array"])
@pytest.mark.parametrize("library", ["strict", "torch"])
@pytest.mark.slow
def test_so_is_an_add_from_another_library(backend, library):
    points, after = converter(library)(SECOND), np.concatenate([FIRST, SECOND], axis=1)
    check_every_step(backend, FIRST, lambda archive: archive.add(points), after)


@pytest.mark.slow
def test_so_is_an_add_on_the_cuda_harness(emulate):
    emulate()
    after = np.concatenate([FIRST, SECOND], axis=1)
    check_every_step("cuda", FIRST, lambda archive: archive.add(SECOND), after)


@pytest.mark.parametrize(
    "read", [lambda archive: archive.front, pickle.dumps], ids=["front", "dump"]
)
def test_reading_evicts_dominated_rows_at_once(read):
    check_every_step("auto", FIRST, read, FIRST)
