"""Exact hypervolume for batches of Pareto fronts."""

from . import _former_paths as _former_paths
from . import instances
from ._archive import Archive
from ._backends.choice import available_backends
from ._core.progress import SlowWarning
from ._functions.contributions import contributions
from ._functions.decomposition import boxes, local_upper_bounds
from ._functions.dominance import is_nondominated, pareto_rank
from ._functions.estimate import estimate_contributions, estimate_hypervolume
from ._functions.expectation import expected_improvement
from ._functions.gradient import gradient
from ._functions.improvement import improvement
from ._functions.indicators import epsilon, igd, igd_plus
from ._functions.ratio import hypervolume_ratio
from ._functions.reference import reference_point
from ._functions.selection import select
from ._functions.volume import cumulative_hypervolume, hypervolume
from ._io.reader import read_fronts

__version__ = "0.1.0"
__all__ = [
    "Archive",
    "SlowWarning",
    "available_backends",
    "boxes",
    "contributions",
    "cumulative_hypervolume",
    "epsilon",
    "estimate_contributions",
    "estimate_hypervolume",
    "expected_improvement",
    "gradient",
    "hypervolume",
    "hypervolume_ratio",
    "igd",
    "igd_plus",
    "improvement",
    "instances",
    "is_nondominated",
    "local_upper_bounds",
    "pareto_rank",
    "read_fronts",
    "reference_point",
    "select",
]
