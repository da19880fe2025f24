"""The eager forms on both sides of each choice, and what they ask of a device."""

from functools import partial

import numpy as np
import oracles
import pytest
from engines import Engine, converter
from oracles import assert_close

import hvbatch
from hvbatch import instances
from hvbatch._lockstep import reference, tuning
from hvbatch._lockstep.forms import Form, Task, choose_form, fronts_with_pairs

CPU_MAX, MOST = tuning.CPU_LOOP_FREE_POINTS_MAX, tuning.LOOP_FREE_POINTS_MAX


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.mark.parametrize(
    ("shape", "on_cpu", "expected"),
    [
        ((1, 10**6, 2), True, Form.LOOP_FREE),
        ((1000, CPU_MAX, 3), True, Form.LOOP_FREE),
        ((1000, CPU_MAX + 1, 3), True, Form.GROWING_POOL),
        ((1, CPU_MAX + 1, 3), True, Form.LOOP_FREE),
        ((1000, MOST, 3), False, Form.LOOP_FREE),
        ((1, MOST + 1, 3), False, Form.GROWING_POOL),
        ((1, 10, 4), False, Form.GROWING_POOL),
    ],
)
def test_the_form_follows_the_shape_and_the_device(torch, shape, on_cpu, expected):
    assert choose_form(Task.BOXES, torch.empty(shape, device="meta"), on_cpu) is expected
    assert on_cpu or shape[1] > MOST or fronts_with_pairs(*shape[1:], on_cpu) >= 1


@pytest.mark.parametrize("library", ["torch", "strict"])
@pytest.mark.parametrize("is_loop_free", [True, False])
def test_both_forms_of_three_objectives_are_exact(monkeypatch, library, is_loop_free):
    monkeypatch.setattr(tuning, "LOOP_FREE_POINTS_MAX", 11 if is_loop_free else 10)
    engine, fronts = Engine("array", converter(library)), oracles.tie_heavy(0, 12, 11, 3, top=5)
    fronts[::2, :, 2] = np.clip(6 - fronts[::2, :, :2].sum(axis=2), 0, 5)  # fewer are dominated
    assert engine.hypervolume(fronts, 5).tolist() == oracles.volumes(fronts, 5)
    assert engine.contributions(fronts, 5).tolist() == [oracles.contributions(f, 5) for f in fronts]
    assert np.array_equal(engine.gradient(fronts, 5), hvbatch.gradient(fronts, 5))
    assert np.array_equal(engine.pareto_rank(fronts), list(map(oracles.ranks, fronts)))
    assert np.array_equal(engine.is_nondominated(fronts), list(map(oracles.nondominated, fronts)))
    curves = [[oracles.volume(f[: i + 1, :2], 5) for i in range(11)] for f in fronts]
    assert engine.cumulative_hypervolume(fronts[..., :2], 5).tolist() == curves
    expected = [oracles.greedy(front, 3, 5, "drop") for front in fronts]
    assert np.array_equal(engine.select(fronts, 3, 5, method="drop"), expected)


@pytest.mark.parametrize("k", [1, 5, 20, 30])
def test_dropping_goes_on_among_fewer_rows_in_ragged_batches(torch, k):
    fronts = instances.concave(40, 3, batch_shape=6, seed=k)
    fronts[1] = np.round(8 * fronts[1]) / 8
    mask = np.arange(40) < np.array([40, 40, 31, 12, 3, 0])[:, None]
    chosen = Engine("array", converter("torch")).select(fronts, k, 1.1, mask=mask, method="drop")
    assert np.array_equal(chosen, hvbatch.select(fronts, k, 1.1, mask=mask, method="drop"))


@pytest.mark.parametrize("n", [MOST, MOST + 1])
@pytest.mark.slow
def test_the_largest_front_without_a_loop(monkeypatch, torch, moocore, n):
    monkeypatch.setattr(tuning, "CPU_LOOP_FREE_POINTS_MAX", n)  # to choose as a GPU would
    front, engine = instances.concave(n, 3, seed=n), Engine("array", converter("torch"))
    assert_close(engine.hypervolume(front, 1.1), moocore.hypervolume(front, ref=1.1))
    assert_close(engine.contributions(front, 1.1), hvbatch.contributions(front, 1.1))


@pytest.mark.parametrize(("count", "n"), [(1, 10), (256, 100), (4, 500)])
def test_three_objectives_take_few_operations_and_waits(torch, count, n):
    """Views count too, although they launch nothing."""
    from operation_counts import counted

    fronts = instances.concave(n, 3, batch_shape=count, seed=0)
    for function in (
        partial(hvbatch.hypervolume, ref=1.1),
        partial(hvbatch.contributions, ref=1.1),
        hvbatch.is_nondominated,
    ):
        tensor = torch.tensor(fronts, dtype=torch.float32)
        result, counts = counted(partial(function, tensor, backend="array"))
        assert_close(1.0 * result.numpy(), 1.0 * function(tensor.numpy()))
        assert counts.operations <= 150, counts.names
        assert counts.waits <= 2


@pytest.mark.parametrize("count", [1, 64])
def test_dropping_half_takes_few_operations_and_waits(torch, count):
    from operation_counts import counted

    fronts = instances.concave(120, 3, batch_shape=count, seed=0)
    drop = partial(hvbatch.select, k=60, ref=1.1, method="drop")
    chosen, counts = counted(partial(drop, torch.tensor(fronts), backend="array"))
    assert np.array_equal(chosen, drop(fronts))
    assert counts.operations <= 3000 and counts.waits <= 30


def test_the_counts_see_the_waits_of_the_pool(torch):
    from operation_counts import counted

    front = instances.concave(30, 4, seed=0)
    volume, counts = counted(partial(hvbatch.hypervolume, torch.tensor(front), 1, backend="array"))
    assert_close(volume.numpy(), reference.hypervolume(front, np.ones(4)))
    assert counts.waits > 10
