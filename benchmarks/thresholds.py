"""Each algorithm on the same fronts: the measurements behind kernels/cpu/support/tuning.hpp."""

from collections.abc import Iterator
from functools import partial

import hvbatch
from hvbatch._backends.native import NativeBackend

from .fronts import make
from .timing import Row, agree, timed

_SHAPES = [(p, n) for p in (4, 6, 7, 8, 10) for n in (12, 30, 100)]


def thresholds() -> Iterator[Row]:
    for p, n in _SHAPES:
        row: Row = {"p": p, "n": n}
        for kind in ("C", "X", "lattice"):
            fronts = make(kind, p, n, max(20_000 // n // 2**p, 1))
            jobs = [
                partial(hvbatch.hypervolume, fronts, 1, backend=NativeBackend(name), workers=1)
                for name in ("walk", "split", "auto")
            ]
            turns = [[timed(job) for job in jobs] for _ in range(7)]
            agree(turns[0][0][1], turns[0][1][1])
            walk, split, chosen = (min(turn[k][0] for turn in turns) for k in range(3))
            row |= {f"{kind}: walk": walk / chosen, f"{kind}: split": split / chosen}
        yield row
