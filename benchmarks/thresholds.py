"""Each algorithm on the same fronts: the measurements behind kernels/cpu/support/tuning.hpp."""

from collections.abc import Iterator

from hvbatch._arguments.request import Request
from hvbatch._backends import native
from hvbatch._call import open_call

from .timing import Row, agree, timed
from .volumes import make

_SHAPES = [(3, n) for n in (6, 12, 32, 100, 128, 256)] + [
    (p, n) for p in (5, 7, 8, 9, 10, 11, 12) for n in (8, 12, 20, 40, 80)
]


def thresholds() -> Iterator[Row]:
    for p, n in _SHAPES:
        row: Row = {
            "p": p,
            "n": n,
            "chosen": native.ALGORITHMS[native.kernel.chosen_algorithm(n, p)],
        }
        for kind in "CX":
            fronts = make(kind, p, n, max(20_000 // n // 2**p, 1))
            rivals = ["walk", "sweep" if p == 3 and n > 6 else "split"]
            with open_call(
                Request({"fronts": fronts, "ref": 1}, False, "native", 1, False, {})
            ) as call:
                runs = [
                    [timed(lambda a=a: native.BACKEND.volume(call.batch, a)) for a in rivals]
                    for _ in range(7)
                ]
            agree(runs[0][0][1], runs[0][1][1])
            walk, other = (min(turn[k][0] for turn in runs) for k in (0, 1))
            row |= {"other": rivals[1], f"walk / other, {kind}": walk / other}
        yield row
