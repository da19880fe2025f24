"""How far fronts are from the best known one: IGD, IGD+ and the additive epsilon."""

from functools import partial
from typing import Any

from .._core.libraries import Array
from .._lockstep.eager.indicators import indicator
from .._lockstep.kinds import Indicator
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Operation
from .docstrings import documented


def _values(kind: Indicator, call: Call) -> Array:
    targets = call.targets()
    values = call.backend.indicator(call.batch, targets, kind)
    return indicator(call.batch, targets, kind) if values is None else values


IGD, IGD_PLUS, EPSILON = (
    Operation(
        kind.name.lower(),
        partial(_values, kind),
        queries=("best", "counted"),
        has_ref=False,
        exact=False,
        direct=f"direct_{kind.name.lower()}",
        compiled=kind.name.lower(),
    )
    for kind in Indicator
)


@documented
def igd(
    fronts: Any,
    best: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The mean distance from a point of `best` to the nearest point of each front, as ``(...)``.

    Lower is better, and an empty front gets infinity. Distances are Euclidean, so scale the
    objectives alike first. Dominated points count.

    Cost
    ----
    O(n m p) per front.

    Source
    ------
    The inverted generational distance, with the plain mean, as moocore has it.

    >>> igd([[[1, 3], [4, 1]], [[4, 7]]], best=[[1, 3], [4, 3]])
    array([1. , 4.5])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(IGD, fronts, None, shared, best=best, counted=[True])


@documented
def igd_plus(
    fronts: Any,
    best: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """As `igd`, but a distance has only the objectives in which the front's point is worse.

    Unlike `igd`, it never prefers a front to one that dominates it.

    Cost
    ----
    O(n m p) per front.

    Source
    ------
    The IGD+ of Ishibuchi, Masuda, Tanigaki and Nojima.

    >>> igd_plus([[[1, 3], [4, 1]], [[4, 7]]], best=[[1, 3], [4, 3]])
    array([0. , 4.5])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(IGD_PLUS, fronts, None, shared, best=best, counted=[True])


@documented
def epsilon(
    fronts: Any,
    best: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The least step in all objectives that lets each front cover `best`, as ``(...)``.

    After it, every point of `best` is weakly dominated. Lower is better: it is negative for a front
    that beats `best` everywhere, and infinite for an empty one.

    Cost
    ----
    O(n m p) per front.

    Source
    ------
    The additive epsilon indicator of Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca.

    >>> epsilon([[[1, 3], [4, 1]], [[4, 7]]], best=[[1, 3], [4, 3]])
    array([0., 4.])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(EPSILON, fronts, None, shared, best=best, counted=[True])
