"""The derivative of the hypervolume."""

from typing import Any

import numpy as np

from .._core.libraries import Array, to_numpy
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Operation, Result
from .docstrings import documented


def _slopes(call: Call) -> Array:
    xp, slopes = call.batch.xp, call.backend.gradient(call.batch)
    # No slope is positive, so the least one is NaN or infinite if any is.
    if 0 not in slopes.shape and not bool(xp.isfinite(xp.min(slopes))):
        front = np.argwhere(~to_numpy(xp.isfinite(slopes)))[0, 0]
        raise ValueError(
            f"fronts: the gradient of {call.batch.locate(front)} is not finite; "
            "a coordinate is infinite or the volume overflows"
        )
    return call.batch.minimised(slopes)


GRADIENT = Operation("gradient", _slopes, (Result(("n", "p")),), compiled="gradient")


@documented
def gradient(
    fronts: Any,
    ref: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The derivative of the hypervolume in each coordinate, as ``(..., n, p)``.

    Dominated, ignored and masked points get 0. Where coordinates tie there is no derivative; the
    result is then the limit in which the tied point that comes first (by its last objective, then
    the one before, and so on, then by row) is slightly better. The first of duplicates takes all.

    Cost
    ----
    About two hypervolumes up to 8 objectives, and ten or so beyond.

    Source
    ------
    The faces of the boxes of
    {paper}.

    >>> gradient([[1, 3], [3, 1]], ref=[4, 4])
    array([[-1., -2.],
           [-2., -1.]])
    """
    return run(GRADIENT, fronts, ref, (maximize, mask, backend, workers, progress))
