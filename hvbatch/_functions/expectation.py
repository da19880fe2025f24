"""What Gaussian candidates would add to a front, in expectation."""

from functools import partial
from typing import Any, NamedTuple

from .._core.libraries import Array
from .._lockstep.kinds import Expectation, TooManyCells
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Count, Derivative, Operation, Result
from .decomposition import MAX_BOXES
from .docstrings import documented


class _WithSlopes(NamedTuple):
    value: Array
    mean: Array
    std: Array


def _answers(call: Call, max_boxes: int, log: bool, slopes: bool) -> Array:
    mean, std = call.gaussians()
    xp, wanted = call.batch.xp, Expectation(min(max_boxes, 2**62), log, slopes)
    if 0 in mean.shape:
        call.batch.loaded()
        return xp.concat([mean[:, :, :1]] * wanted.width(mean.shape[2]), axis=2)
    try:
        return call.ask(partial(call.backend.expectation, wanted=wanted), mean, std)
    except TooManyCells:
        raise ValueError(
            f"max_boxes: a front's decomposition has more than {max_boxes:,} boxes; raise "
            "max_boxes, or pass fewer points"
        ) from None


def _values(log: bool, call: Call, max_boxes: int) -> Array:
    return _answers(call, max_boxes, log, False)[:, :, 0]


def _values_and_slopes(log: bool, call: Call, max_boxes: int) -> _WithSlopes:
    answers, p = _answers(call, max_boxes, log, True), call.sizes.p
    in_mean = call.batch.minimised(answers[:, :, 1 : p + 1])
    return _WithSlopes(answers[:, :, 0], in_mean, answers[:, :, p + 1 :])


def _operations(name: str, log: bool) -> tuple[Operation, Operation]:
    """Without a derivative, and with one."""
    describe = partial(
        Operation,
        queries=("mean", "std"),
        options={"max_boxes": Count(least=0)},
        function="expected_improvement",
    )
    value, slope = Result(("c",)), Result(("c", "p"))
    plain = describe(
        name, partial(_values, log), (value,), has_differentiable_twin=True, compiled=name
    )
    both = describe(
        f"{name}_slopes",
        partial(_values_and_slopes, log),
        (value, slope, slope),
        _WithSlopes,
        compiled=f"{name}_slopes",
    )
    derivative = Derivative(both, lambda _, mean, std: {"mean": mean, "std": std}, has_value=True)
    return plain, plain.twin(derivative)


_VALUE, _LOG = (
    _operations("expected_improvement", False),
    _operations("log_expected_improvement", True),
)


@documented
def expected_improvement(
    fronts: Any,
    mean: Any,
    std: Any,
    ref: Any,
    *,
    log: bool = False,
    differentiable: bool = False,
    max_boxes: int = MAX_BOXES,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The exact EHVI of Gaussian candidates with independent objectives, as ``(..., c)``.

    Parameters
    ----------
    mean
        ``(..., c, p)`` finite means. Batch axes broadcast.
    std
        Standard deviations that broadcast against `mean`. At 0 this is `improvement`.
    log
        Give the logarithm, which stays accurate where the value underflows.
    differentiable
        Let PyTorch and JAX differentiate the result in `mean` and `std`.
    max_boxes
        A front whose non-dominated region has more boxes is refused.

    Cost
    ----
    O(p (n + boxes)) per candidate, and about twice that with derivatives.

    Source
    ------
    The sum over non-dominated boxes of Yang, Emmerich, Deutz et al. (J Glob Optim 75, 2019), on
    the boxes of
    {paper}.

    >>> expected_improvement([[1, 3], [3, 1]], [[2, 2]], 0.0, ref=[4, 4])
    array([1.])
    >>> expected_improvement([[0]], [[100]], 1, ref=1, log=True).round(2)
    array([-5010.13])
    """
    operation = (_LOG if log else _VALUE)[1 if differentiable else 0]
    shared = (maximize, mask, backend, workers, progress)
    return run(operation, fronts, ref, shared, mean=mean, std=std, max_boxes=max_boxes)
