import numpy as np
import oracles
import pytest

torch = pytest.importorskip("torch")

import hvbatch  # noqa: E402
from hvbatch.integrations.evox import hv, non_dominate_rank, survivors  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")
NAN = float("nan")
F = torch.tensor([[0, 9], [NAN, NAN], [4, 5], [5, 4.5], [9, 0], [9, 9], [0, 0], [1, 1]])
CV = torch.tensor([0, NAN, 0, 0, -1, 0, torch.inf, 2])


def test_padding_comes_after_the_infeasible():
    assert non_dominate_rank(F).tolist() == [1, 4, 2, 2, 1, 3, 0, 1]
    for cv in (CV, torch.stack([CV / 2, CV / 2], dim=1)):
        assert non_dominate_rank(F, cv).tolist() == [0, 4, 0, 0, 0, 1, 3, 2]
    assert survivors(F, 3, CV).tolist() == [0, 2, 4]
    assert survivors(F, 6, CV).tolist() == [0, 2, 3, 4, 5, 7]
    assert survivors(F, 2, torch.arange(8.0) + 1).tolist() == [0, 2]
    with pytest.raises(ValueError, match="k: expected at most the 8 rows"):
        survivors(F, 9)


def test_hv_is_exact():
    volume = hv(F[:6], torch.tensor([10.0, 10.0]), 10)
    assert (volume.dtype, volume.item()) == (F.dtype, oracles.volume(F[[0, 2, 3, 4]].numpy(), 10))


@pytest.mark.slow
def test_mapped_and_compiled():
    def all_three(f, cv):
        return non_dominate_rank(f, cv), hv(f, torch.full((2,), 10.0)), survivors(f, 3, cv)

    fs, cvs = torch.stack([F, F.flip(0)]), torch.stack([CV, CV.flip(0)])
    expected = [torch.stack(part) for part in zip(*map(all_three, fs, cvs), strict=True)]
    compiled = torch.compile(torch.vmap(all_three), fullgraph=True, backend="aot_eager")
    for function in (all_three, torch.vmap(all_three), compiled):
        assert all(map(torch.equal, function(fs, cvs), expected))


@pytest.mark.slow
def test_evoxs_own_ranks():
    theirs = pytest.importorskip("evox.operators.selection").non_dominate_rank
    f = torch.tensor(oracles.tie_heavy(0, 1, 200, 3, top=9)[0], dtype=torch.float32)
    torch.testing.assert_close(non_dominate_rank(f), theirs(f))


@pytest.mark.slow
def test_tuning_with_repeats():
    """EvoX's mean over repeats leaves a mapped axis of length 1."""
    pytest.importorskip("evox")
    from evox.algorithms import NSGA2
    from evox.problems.hpo_wrapper import HPOFitnessMonitor, HPOProblemWrapper
    from evox.problems.numerical import DTLZ2
    from evox.workflows import StdWorkflow

    def score(metric):
        torch.manual_seed(0)
        monitor = HPOFitnessMonitor(multi_obj_metric=metric)
        flow = StdWorkflow(NSGA2(20, 3, torch.zeros(12), torch.ones(12)), DTLZ2(d=12, m=3), monitor)
        problem = HPOProblemWrapper(iterations=3, num_instances=4, workflow=flow, num_repeats=2)
        return problem.evaluate(problem.get_init_params())

    ours = score(lambda f: -hvbatch.hypervolume(f[:1], 9))
    np.testing.assert_allclose(ours, score(lambda f: -(9 - f[0]).prod()), rtol=1e-6)
