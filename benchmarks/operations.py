"""Everything built on the decomposition."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import moocore
import numpy as np
import pygmo

import hvbatch
from hvbatch import instances

from .timing import ONE_CORE, Row, agree, agree_as_differences, compare, race


def _boxes() -> Row:
    import torch
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

    front = instances.concave(100, 4, seed=0)

    def theirs() -> np.ndarray:
        ref = torch.full((4,), -1.0, dtype=torch.float64)
        return (
            -FastNondominatedPartitioning(ref, torch.tensor(-front)).get_hypercell_bounds().numpy()
        )

    def same_region(ours: Any, cells: np.ndarray) -> None:
        assert ours.count <= cells.shape[1]
        agree(
            (ours.upper - ours.lower.clip(0)).prod(1).sum(),
            (cells[0] - cells[1].clip(0)).prod(1).sum(),
        )

    ours = partial(hvbatch.boxes, front, 1.0, region="nondominated", workers=1)
    case = f"non-dominated boxes, p=4, n=100: {ours().count} cells against {theirs().shape[1]}"
    return compare(case, ours, {"BoTorch": theirs}, 1000, check=same_region)


def decomposition() -> Iterator[Row]:
    yield _boxes()
    front, candidates, ref = (
        instances.concave(100, 4, seed=0),
        instances.concave(10_000, 4, seed=1),
        np.ones(4),
    )

    def one_by_one() -> np.ndarray:
        extended, values = np.vstack([front, ref]), []
        for extended[-1] in candidates:
            values.append(moocore.hypervolume(extended, ref=ref))
        return np.array(values) - moocore.hypervolume(front, ref=ref)

    ours = partial(hvbatch.improvement, front, candidates, ref, backend="native", workers=1)
    yield compare(
        "10,000 improvements, p=4, n=100",
        ours,
        {"moocore": one_by_one},
        20,
        check=agree_as_differences,
    )

    stream = instances.concave(1000, 4, seed=0)
    prefixes = {
        "moocore": lambda: [moocore.hypervolume(stream[: i + 1], ref=ref) for i in range(1000)]
    }
    ours = partial(hvbatch.cumulative_hypervolume, stream, ref, workers=1)
    yield compare("cumulative curve, p=4, n=1000", ours, prefixes, 30)

    yield compare(_ONE_BY_ONE, partial(_archive_curve, stream), prefixes, 5)


_ONE_BY_ONE = "Archive.add point by point, p=4, n=1000"


def _archive_curve(stream: np.ndarray) -> np.ndarray:
    archive = hvbatch.Archive(1.0, workers=1)
    return np.cumsum([archive.add(point) for point in stream])


def archives() -> Iterator[Row]:
    """A suite of its own, because the peer needs several minutes."""
    from moarchiving import get_mo_archive as make

    stream = instances.concave(1000, 4, seed=0)

    def theirs() -> list[float]:
        # Its default is exact fractions; floats are its fastest setting.
        make.hypervolume_final_float_type = make.hypervolume_computation_float_type = float
        archive, curve = make(reference_point=[1.0] * 4, n_obj=4), []
        for point in stream.tolist():
            archive.add(point)
            curve.append(archive.hypervolume)
        return curve

    yield compare(
        _ONE_BY_ONE, partial(_archive_curve, stream), {"moarchiving": theirs}, None, rounds=1
    )


def contributions() -> Iterator[Row]:
    for p, count, target in ((2, 1000, 3), (3, 500, 2), (4, 30, 10), (5, 10, 10), (6, 3, 15)):
        fronts, ref = instances.concave(100, p, batch_shape=count, seed=0), np.ones(p)
        peers = {
            "moocore": lambda x=fronts, r=ref: [
                moocore.hv_contributions(front, ref=r) for front in x
            ],
            "pygmo": lambda x=fronts, r=ref: [
                pygmo.hypervolume(front).contributions(r) for front in x
            ],
        }
        ours = partial(hvbatch.contributions, fronts, ref, backend="native", workers=1)
        yield compare(
            f"contributions, p={p}, n=100",
            ours,
            peers,
            target,
            per=count,
            check=agree_as_differences,
        )

    front = instances.concave(200, 5, seed=0)

    def drop_one_by_one() -> np.ndarray:
        kept = np.arange(200)
        while len(kept) > 100:
            kept = np.delete(kept, moocore.hv_contributions(front[kept], ref=1).argmin())
        return np.isin(np.arange(200), kept)

    ours = partial(hvbatch.select, front, 100, 1.0, method="drop", workers=1)
    yield compare(
        "drop 200 points to 100, p=5",
        ours,
        {"moocore": drop_one_by_one},
        50,
        rounds=2,
        check=np.testing.assert_array_equal,
    )


def gradient() -> Iterator[Row]:
    for p, count in ((2, 2000), (3, 1000), (4, 500), (5, 200), (6, 50), (8, 4)):
        fronts = instances.concave(100, p, batch_shape=count, seed=0)
        value = partial(hvbatch.hypervolume, fronts, 1.0, backend="native", workers=1)
        slopes = partial(hvbatch.gradient, fronts, 1.0, workers=1)
        best, answers = race({"value": value, "both": lambda f=value, g=slopes: (f(), g())})
        agree((answers["both"][1] * (fronts - 1)).sum(axis=(1, 2)) / p, answers["value"])  # Euler
        times = {"value (s)": best["value"] / count, "value and gradient (s)": best["both"] / count}
        yield {"case": f"p={p}, n=100", **times, "ratio": best["both"] / best["value"], "limit": 3}


def indicators() -> Iterator[Row]:
    names = {"igd": "igd", "igd_plus": "igd_plus", "epsilon": "epsilon_additive"}
    for p, n, m, count, target in (
        (4, 100, 2000, 200, 4),
        (2, 100, 1000, 200, None),
        (10, 200, 5000, 10, None),
        (3, 100, 100, 1, 1 / 0.7),
    ):
        best = instances.concave(m, p, seed=0)
        fronts = instances.concave(n, p, batch_shape=count, seed=1)
        fronts *= 1 + 0.05 * np.random.default_rng(0).random((count, n, 1))
        for name, theirs in names.items():
            ours = partial(getattr(hvbatch, name), fronts, best, **ONE_CORE)
            peer = partial(getattr(moocore, theirs), ref=best)
            peers = {"moocore": lambda f=peer, x=fronts: [f(front) for front in x]}
            case = f"{name}, {count} of p={p}, n={n}, m={m}"
            yield compare(case, ours, peers, target, per=count)
