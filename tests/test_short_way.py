"""Plain host arrays skip the routes, and must get just what the routes would give."""

import numpy as np
import pytest
from calls import CALLS, arguments, parts
from engines import converter, on_host

import hvbatch as hv
from hvbatch._backends import native, tuning
from hvbatch._core import host
from hvbatch._routes import dispatch, short

X = hv.instances.concave(9, 3, batch_shape=2, seed=0)
EVERY_CALL = CALLS | {
    "boxes": lambda x, r, m, q: hv.boxes(x, r, mask=m, maximize=[False, True, False]),
    "reference": lambda x, r, m, q: hv.reference_point(x, mask=m, per_front=True),
}


def outcome(call):
    try:
        return [(type(x), on_host(x).dtype, on_host(x).tolist()) for x in parts(call())]
    except (TypeError, ValueError) as error:
        return type(error), str(error)


@pytest.fixture
def both_ways(kernel, monkeypatch):
    """Checks that they agree, and returns whether the short way answered."""

    def compare(call):
        with monkeypatch.context() as patch:
            patch.setattr(short, "attempt", lambda *_: None)
            expected = outcome(call)
        with monkeypatch.context() as patch:
            routed, request = [], dispatch.Request
            patch.setattr(dispatch, "Request", lambda *given: routed.append(1) or request(*given))
            assert outcome(call) == expected
        return not routed

    return compare


@pytest.mark.parametrize("library", ["numpy", "torch", "jax"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_every_function_takes_it(both_ways, library, dtype):
    fronts, ref, mask, queries = arguments()
    batch = [fronts.astype(dtype), ref.astype(dtype), mask, queries.astype(dtype)]
    for given in (batch, [x[1] for x in batch], [x.reshape(2, 2, *x.shape[1:]) for x in batch]):
        moved = list(map(converter(library), given))
        for name, call in EVERY_CALL.items():
            assert both_ways(lambda call=call, moved=moved: call(*moved)), name


def test_any_layout_takes_it(both_ways, tmp_path):
    np.save(tmp_path / "x.npy", X)
    unaligned = np.frombuffer(b"." + X.tobytes(), offset=1).reshape(X.shape)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    spread = np.broadcast_to(X[0], (3, 9, 3))
    for fronts in (X[::-1, ::2, ::-1], np.asfortranarray(X), unaligned, mapped, X.data, spread):
        for function in (hv.hypervolume, hv.contributions, hv.gradient):
            assert both_ways(lambda f=function, x=fronts: f(x, [1, 1.5, 2]))
        assert both_ways(lambda x=fronts: hv.pareto_rank(x))


WITH_NAN = np.where(np.arange(9)[:, None] == 4, np.nan, X)
ODD = {
    "fronts": [WITH_NAN, WITH_NAN[1], X[0, 0], X[:, :0], X[:0], X[..., :0], X.astype(">f8"),
               X.astype(complex), X.astype("f2"), X.astype("g"), X.astype("M8[s]"), np.array(1.0),
               np.zeros((2, 40)), np.zeros(500), np.tile(WITH_NAN, (1, 200, 1)), X.astype(object)],
    "ref": [None, np.nan, [1, np.inf, 1], [1.0], np.ones((2, 1)), np.ones((1, 3)), np.ones((5, 3)),
            np.ones((4, 1, 3)), "1", 1j, True, 10**400, [2**64, 1, 1], np.float32(1), np.array(2),
            [], np.ones(3, bool), np.ones(3, ">f8")],
    "mask": [np.ones(9), np.ones(1, bool), np.ones((2, 1), bool), np.ones((3, 9), bool), True,
             np.ones((3, 1, 9), bool), [True] * 9, np.array(True), np.zeros(9, bool)],
    "maximize": [1, None, [True], [1, 0, 1], np.True_, np.ones(2, bool), np.ones((1, 3), bool),
                 [False] * 3, "yes", np.array(True)],
    "workers": [0, -1, 1.0, True, "2", np.int64(2), 10**30],
    "backend": ["cpu", None, np.array(["auto"] * 2)],
    "candidates": [WITH_NAN[0], X[0, 0], X[0, :, :2], X[0, :0], X[:, None], X[0] - np.inf, None,
                   X[0].tolist(), np.array([[2**53 + 1, 0, 0]])],
}  # fmt: skip


@pytest.mark.parametrize("name", ODD)
@pytest.mark.parametrize("maximize", [False, True])
def test_odd_arguments_get_the_same_answer_or_error(both_ways, name, maximize):
    for value in ODD[name]:
        given = {"fronts": X, "ref": 1.0, "maximize": maximize, "candidates": X[0], name: value}
        both_ways(lambda given=given: hv.improvement(**given))
        del given["candidates"]
        for function in (hv.hypervolume, hv.contributions, hv.gradient):
            both_ways(lambda f=function, given=given: f(**given))
        del given["ref"]
        both_ways(lambda given=given: hv.is_nondominated(**given))


def test_odd_options_do_too(both_ways):
    for value in (1, "no", None, -1, 2.5, np.True_):
        both_ways(lambda value=value: hv.is_nondominated(X[[0, 0]], keep_duplicates=value))
        both_ways(lambda value=value: hv.contributions(X, 1, ignore_dominated=value))
        both_ways(lambda value=value: hv.select(WITH_NAN, value, 1, method="exact"))


@pytest.mark.parametrize("p", [2, 4])
def test_both_sides_of_a_brief_call(both_ways, p):
    for extra in (0, 1):
        front = hv.instances.concave(tuning.brief_call_max(p) // p + extra, p, seed=0)
        assert both_ways(lambda x=front: hv.contributions(x, 1.0))
        assert both_ways(lambda x=front: hv.improvement(x, x[:3] / 2, 1.0))
        count = native.kernel.thresholds()["direct_queries"] // p + extra
        candidates = hv.instances.linear(count, p, seed=0)
        assert both_ways(lambda x=front, c=candidates: hv.improvement(x[:20], c, 1.0))


def test_tensors_that_pytorch_watches_go_the_long_way(both_ways):
    torch = pytest.importorskip("torch")
    tensor, ref = torch.tensor(X), torch.ones(3, requires_grad=True)
    assert not both_ways(lambda: hv.hypervolume(tensor.clone().requires_grad_(), 1.0))
    assert not both_ways(lambda: hv.hypervolume(tensor, ref))
    assert not both_ways(lambda: hv.hypervolume(tensor.bfloat16(), 1.0))
    assert not both_ways(lambda: hv.hypervolume(torch._neg_view(-tensor), 1.0))
    with torch.autograd.forward_ad.dual_level():
        assert not both_ways(lambda: hv.hypervolume(tensor, 1.0))


def test_pytorch_may_lose_a_private_name(both_ways, monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setattr(short, "lender_for", host.lender_for.__wrapped__)
    monkeypatch.delattr(torch._C, "_is_torch_function_mode_enabled", raising=False)
    assert not both_ways(lambda: hv.pareto_rank(torch.tensor(X)))
