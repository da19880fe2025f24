"""Whole jobs: reading files, a pymoo run, building a BoTorch acquisition function."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hvbatch

from .timing import Row, agree, compare


def write_million_rows(table: Path) -> None:
    points = hvbatch.instances.concave(10**6, 4, seed=0)
    rows = np.column_stack([np.arange(10**6) // 100, points])
    np.savetxt(table, rows, ["%d"] + ["%.6f"] * 4, ",", header="run,a,b,c,d", comments="")


def _reading() -> Iterator[Row]:
    points = hvbatch.instances.concave(10**6, 4, seed=0)
    with tempfile.TemporaryDirectory() as folder:
        text, table = Path(folder, "fronts.txt"), Path(folder, "fronts.csv")
        with text.open("w") as file:
            for front in np.split(points, 10_000):
                np.savetxt(file, front, "%.15g", footer=" ", comments="")
        write_million_rows(table)
        cases = {
            "read a million rows, text, 15 digits": (
                partial(hvbatch.read_fronts, text),
                partial(np.loadtxt, text),
            ),
            "read a million rows, CSV by run, 6 digits": (
                partial(hvbatch.read_fronts, table, by="run"),
                partial(np.loadtxt, table, delimiter=",", skiprows=1),
            ),
        }
        for case, (ours, theirs) in cases.items():
            yield compare(
                case,
                ours,
                {"numpy.loadtxt": theirs},
                0.5,
                check=lambda a, b: agree(np.concatenate(a), b[:, -4:]),
            )


def _sms_emoa() -> Row:
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    from hvbatch.integrations.pymoo import LeastHypervolumeContributionSurvival

    def run(**options: Any) -> float:
        result = minimize(
            get_problem("dtlz2", n_var=14, n_obj=5), SMSEMOA(50, **options), ("n_gen", 50), seed=0
        )
        return float(hvbatch.hypervolume(result.F, 1.1))

    qualities = []

    def as_good(ours: float, theirs: float) -> None:
        assert ours > 0.99 * theirs
        qualities.extend([ours, theirs])

    ours = partial(run, survival=LeastHypervolumeContributionSurvival(workers=1))
    row = compare(
        "SMS-EMOA, DTLZ2, p=5, 50 individuals, 50 generations",
        ours,
        {"pymoo": run},
        5,
        rounds=1,
        check=as_good,
    )
    row["case"] += ": hypervolume {:.4f} against {:.4f}".format(*qualities)
    return row


def _acquisition() -> Row:
    import torch
    from botorch.acquisition.multi_objective import logei
    from botorch.models import SingleTaskGP
    from botorch.sampling import SobolQMCNormalSampler

    from hvbatch.integrations import botorch

    torch.manual_seed(0)
    inputs = torch.rand(40, 4, dtype=torch.float64)
    model = SingleTaskGP(inputs, inputs / inputs.norm(dim=1, keepdim=True))

    def build(module: Any) -> np.ndarray:
        sampler = SobolQMCNormalSampler(torch.Size([128]), seed=0)
        made = module.qLogNoisyExpectedHypervolumeImprovement(model, [0.0] * 4, inputs, sampler)
        return (
            (made.cell_upper_bounds.clamp(max=9) - made.cell_lower_bounds).prod(-1).sum(-1).numpy()
        )

    case = "build qLogNEHVI, p=4, 40 points, 128 samples"
    return compare(case, partial(build, botorch), {"BoTorch": partial(build, logei)}, 50, rounds=2)


def workflows() -> Iterator[Row]:
    yield from _reading()
    yield _sms_emoa()
    yield _acquisition()
