import io
import warnings

import numpy as np
import pytest
from calls import BOOLEAN, CALLS, NOT_DIFFERENTIABLE, arguments, assert_same, parts
from oracles import assert_close

import hvbatch
from hvbatch import instances

FRONTS = instances.concave(6, 3, batch_shape=2, seed=0)
TWO = [[1.0, 3.0], [3.0, 1.0]]
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore:.*trace"
)


@pytest.mark.parametrize("backend", ["auto", pytest.param("array", marks=pytest.mark.slow)])
def test_gradcheck(torch, backend):
    points = torch.tensor(FRONTS, requires_grad=True)
    ref = torch.tensor([1.1, -0.1, 1.3], dtype=torch.float64, requires_grad=True)
    options = {"maximize": [False, True, False], "mask": np.arange(6) != 2, "backend": backend}
    assert torch.autograd.gradcheck(
        lambda x, r: hvbatch.hypervolume(x, r, **options), (points, ref), check_forward_ad=True
    )


def test_scalar_ref_ragged_lists_and_float32(torch):
    fronts = [torch.tensor([[1.0, 3], [3, 1]], requires_grad=True), torch.tensor([[2.0, 2]])]
    ref = torch.tensor(4.0, requires_grad=True)
    hvbatch.hypervolume(fronts, ref).sum().backward()
    assert fronts[0].grad.tolist() == [[-1, -2], [-2, -1]]
    assert ref.grad == 10


def test_func_transforms(torch):
    slopes = torch.func.vmap(torch.func.grad(lambda x: hvbatch.hypervolume(x, 1.1)))(
        torch.tensor(FRONTS)
    )
    assert_close(slopes.numpy(), hvbatch.gradient(FRONTS, 1.1))


@pytest.mark.slow
def test_compile(torch):
    score = torch.compile(lambda x: hvbatch.hypervolume(2 * x, [2.2] * 3).sum(), fullgraph=True)
    points = torch.tensor(FRONTS, requires_grad=True)
    (value := score(points)).backward()
    assert_close(value.item(), 8 * hvbatch.hypervolume(FRONTS, 1.1).sum())
    assert_close(points.grad.numpy(), 8 * hvbatch.gradient(FRONTS, 1.1))


def test_second_derivatives_are_refused(torch):
    with pytest.raises(NotImplementedError, match="only once"):
        torch.autograd.functional.hessian(
            lambda x: hvbatch.hypervolume(x, 1.1), torch.tensor(FRONTS[0])
        )


def volume(points):
    return hvbatch.hypervolume(points, 4)


def compiled(torch, function, **options):
    return torch.compile(function, **{"backend": "aot_eager", "fullgraph": True, **options})


@pytest.mark.slow
def test_every_mode_of_differentiation_under_compile(torch):
    points, slopes = torch.tensor(TWO, dtype=torch.float64), [[-1, -2], [-2, -1]]
    forward = compiled(torch, lambda x: torch.func.jvp(volume, (x,), (torch.ones_like(x),))[1])
    assert forward(points) == -6
    assert compiled(torch, torch.func.grad(volume))(points).tolist() == slopes
    assert torch.func.jacfwd(volume)(points).tolist() == slopes
    compiled(torch, volume)(points.requires_grad_()).backward()
    assert points.grad.tolist() == slopes


def test_recorded_graphs_can_be_saved_and_differentiated(torch):
    class Score(torch.nn.Module):
        def forward(self, points):
            return volume(points)

    example, saved = torch.tensor([TWO]), io.BytesIO()
    torch.jit.save(torch.jit.trace(volume, example), saved)
    saved.seek(0)
    for graph in (torch.jit.load(saved), torch.export.export(Score(), (example,)).module()):
        points = (example - 1).requires_grad_()
        (value := graph(points)).backward()
        assert (value.tolist(), points.grad.tolist()) == ([12], [[[-2, -2], [-2, -2]]])
    assert torch.jit.trace(volume, example)(torch.zeros(3, 5, 2)).tolist() == [16] * 3


def test_operators_take_what_the_first_release_exported(torch):
    points, ref, mask = torch.tensor(TWO), torch.tensor([0.0, 4]), torch.tensor([True, True])
    volume(points.clone().requires_grad_())
    assert torch.ops.hvbatch.hypervolume(points, ref, mask, [True, False], "auto", None, False) == 9


def test_lists_of_tensors_keep_their_derivatives(torch):
    a, b = (torch.tensor(x, requires_grad=True) for x in (1.0, 4.0))
    hvbatch.hypervolume([[a, 3], [3, 1]], [b, 4.1]).backward()
    assert_close([a.grad, b.grad], [-1.1, 3.1], 1e-6)


@pytest.mark.parametrize("name", NOT_DIFFERENTIABLE)
def test_a_missing_derivative_is_an_error_except_in_plain_autograd(torch, name):
    fronts, *others = map(torch.tensor, arguments())

    def total(x):
        return parts(CALLS[name](x, *others))[0].sum()

    for differentiate in (torch.func.grad, lambda f: lambda x: torch.func.jvp(f, (x,), (x,))):
        with pytest.raises(TypeError, match="is not differentiable"):
            differentiate(total)(fronts)
    with pytest.raises(TypeError, match="is not differentiable"):
        torch.func.grad(lambda x: torch.vmap(total)(x).sum())(fronts[None])
    assert torch.func.grad(lambda x: total(x.detach()) * x[0, 0, 0])(fronts)[0, 0, 0] == total(
        fronts
    )
    fronts.requires_grad_()
    assert not total(fronts).requires_grad
    assert not torch.vmap(total)(fronts[None]).requires_grad


def test_a_missing_derivative_under_compile(torch):
    def total(x):
        return hvbatch.contributions(x, 4).sum()

    with pytest.raises(Exception, match="contributions is not differentiable"):
        compiled(torch, torch.func.grad(total))(torch.tensor(TWO))
    assert not compiled(torch, total)(torch.tensor(TWO, requires_grad=True)).requires_grad


@pytest.mark.parametrize("name", BOOLEAN)
def test_flags_pass_through_differentiation(torch, name):
    fronts, *others = map(torch.tensor, arguments())

    def total(x):
        return torch.where(CALLS[name](x, *others)[..., None], x, 0).sum()

    for differentiate in (torch.func.grad, torch.func.jacfwd):
        assert_same(differentiate(total)(fronts)[..., 0] == 1, CALLS[name](*arguments()))


def test_constants_inside_a_derivative(torch):
    front = torch.tensor(TWO)
    total = torch.func.grad(lambda w: w * (hvbatch.contributions(front, 4).sum() + volume(front)))
    assert total(torch.tensor(2.0)) == 9


def test_vmap_over_one_argument_and_nested(torch):
    points, refs = torch.tensor([TWO, TWO]), torch.tensor([4.0, 5, 6])
    by_ref = torch.vmap(lambda x, r: hvbatch.hypervolume(x, r), (None, 0))
    assert by_ref(points, refs).tolist() == [[5, 5], [12, 12], [21, 21]]
    assert torch.vmap(by_ref, (0, None))(points, refs).tolist() == [[5, 12, 21]] * 2
    by_sign = torch.vmap(lambda m: hvbatch.hypervolume(TWO, [0, 4], maximize=m))
    assert by_sign(torch.tensor([[True, False], [False, False]])).tolist() == [9, 0]


def test_compiled_calls_follow_their_settings(torch):
    flags, points = np.array([False, False]), torch.tensor(FRONTS[..., :2])

    def survivors(x, k, ref):
        return hvbatch.select(x, k, ref, maximize=flags), hvbatch.hypervolume(x, ref)

    fast = compiled(torch, survivors)
    for k in range(12):  # more than torch.compile would specialise for
        flags[0], ref = k % 2, np.array([0.6, 1 + k / 10])
        assert all(map(torch.equal, fast(points, k, ref), survivors(points, k, ref)))


def test_labels_break_the_graph_instead_of_being_ignored(torch):
    pd = pytest.importorskip("pandas")
    ref, flags = pd.Series({"a": 0, "b": 4}), pd.Series({"b": False, "a": True})
    score = compiled(torch, lambda x: hvbatch.hypervolume(x, ref, maximize=flags), fullgraph=False)
    assert score(torch.tensor(TWO)) == 9


def test_random_numbers_are_not_frozen(torch):
    points = torch.tensor(instances.concave(30, 10, batch_shape=2, seed=0))
    estimate = compiled(torch, lambda x: hvbatch.estimate_hypervolume(x, 1, samples=8).value)
    assert not torch.equal(estimate(points), estimate(points))
    generator = np.random.default_rng(0)
    with pytest.raises(TypeError, match="cannot advance a Generator"):
        torch.vmap(lambda x: hvbatch.estimate_hypervolume(x, 1, seed=generator))(points)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda x: hvbatch.boxes(x, 4).lower, "depends on the data"),
        (lambda x: hvbatch.local_upper_bounds(x, 4).points, "depends on the data"),
        (lambda x: hvbatch.Archive(4).add(x), "keeps its points"),
    ],
)
@pytest.mark.slow
def test_what_cannot_be_traced_says_why(torch, call, reason):
    from torch.fx.experimental.proxy_tensor import make_fx

    points = torch.tensor(TWO)
    for trace in (make_fx(call), lambda x: torch.vmap(call)(x[None])):
        with pytest.raises(TypeError, match=reason):
            trace(points)
    with pytest.raises(Exception, match=r"cannot be traced|disable"):
        compiled(torch, call)(points)
    assert torch.equal(compiled(torch, call, fullgraph=False)(points), call(points))


@pytest.mark.slow
def test_compiling_warns_of_nothing(torch):
    def everything(fronts, *others):
        ref = hvbatch.reference_point(fronts, mask=others[1])
        return ref, [call(fronts, *others) for call in CALLS.values()]

    data = arguments()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        ref, _ = compiled(torch, everything, backend="eager")(*map(torch.tensor, data))
    assert [str(warning.message) for warning in said] == []
    assert_same(ref, hvbatch.reference_point(data[0], mask=data[2]))


@pytest.mark.slow
def test_a_compiled_graph_puts_no_float64_on_a_device_without_it(torch, monkeypatch):
    monkeypatch.setattr("hvbatch._routes.torch.devices.WITHOUT_FLOAT64", ("meta",))
    seen, ref = set(), np.array([4.0, 4.0])

    def inspect(graph, _):
        values = (node.meta.get("example_value") for node in graph.graph.nodes)
        seen.update((x.device.type, x.dtype) for x in values if torch.is_tensor(x))
        return graph

    score = compiled(torch, lambda x: (hvbatch.hypervolume(x, ref), volume(x)), backend=inspect)
    for result in score(torch.empty(2, 2, device="meta")):
        assert (result.device.type, result.dtype) == ("meta", torch.float32)
    assert seen == {("meta", torch.float32), ("cpu", torch.float64)}
