"""The text of the arguments that functions share."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Documented = TypeVar("Documented", bound=Callable[..., Any])

_SHARED = {
    "fronts": "``(..., n, p)`` points in any array library, or a list of ``(n_i, p)`` arrays.",
    "ref": "The reference point: a scalar, ``(p,)``, or ``(..., p)`` broadcast against the batch\n"
    "axes. A point that is not strictly better in every objective adds nothing.",
    "best": "The true or best known front, finite: ``(m, p)``, ``(..., m, p)`` or a list of\n"
    "``(m_i, p)`` arrays.",
    "maximize": "One bool, or one per objective. Coordinates keep your signs.",
    "mask": "``(..., n)`` bool. False rows are absent and may hold anything.",
    "violation": "``(..., n)`` numbers, at most 0 for feasible points. Those come first, and\n"
    "the others follow by rising violation, with their objectives unread.",
    "backend": '``"auto"``, ``"native"``, ``"cuda"`` or ``"array"``. Only ``"auto"`` falls back.',
    "workers": "CPU threads; by default the usable cores, capped by ``OMP_NUM_THREADS``.",
    "progress": "Show a progress bar on standard error.",
    "max_boxes": "A result of more boxes, padding included, is refused before it is allocated.\n"
    "A box takes 16 p bytes.",
    "n": "The number of points.",
    "p": "The number of objectives.",
    "batch_shape": "The batch axes: an integer or a tuple.",
    "seed": "Anything that ``numpy.random.default_rng`` takes.",
}
_PAPER = (
    "Lacour, Klamroth and Fonseca, A Box Decomposition Algorithm to Compute the Hypervolume\n"
    "Indicator (arXiv:1510.01963)"
)
_PARAMETERS = re.compile(r"(?:Parameters\n-+\n((?:.+\n)+)\n)?(?=Cost\n-+\n)")


def documented(function: Documented) -> Documented:
    """Completes the list of parameters, which stands before "Cost", and spells out {paper}."""
    if function.__doc__ is None:  # under python -OO
        return function
    text = inspect.cleandoc(function.__doc__).replace("{paper}", _PAPER)

    def completed(section: re.Match[str]) -> str:
        own = dict(re.findall(r"^(\w+)\n((?: .*\n)+)", section[1] or "", re.M))
        entries = [
            f"{name}\n" + (own.get(name) or re.sub("(?m)^", "    ", _SHARED[name]) + "\n")
            for name in inspect.signature(function).parameters
        ]
        return f"Parameters\n----------\n{''.join(entries)}\n"

    function.__doc__ = _PARAMETERS.sub(completed, text, count=1)
    return function
