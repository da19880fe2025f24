"""Exact hypervolume for batches of Pareto fronts."""

from . import instances
from ._archive import Archive
from ._backends.choice import available_backends
from ._contributions import contributions
from ._decomposition import boxes, local_upper_bounds
from ._dominance import is_nondominated, pareto_rank
from ._estimate import estimate_hypervolume
from ._expectation import expected_improvement
from ._gradient import gradient
from ._improvement import improvement
from ._io.reader import read_fronts
from ._progress import SlowWarning
from ._ratio import hypervolume_ratio
from ._reference import reference_point
from ._selection import select
from ._volume import cumulative_hypervolume, hypervolume

__version__ = "0.1.0"
__all__ = [
    "Archive",
    "SlowWarning",
    "available_backends",
    "boxes",
    "contributions",
    "cumulative_hypervolume",
    "estimate_hypervolume",
    "expected_improvement",
    "gradient",
    "hypervolume",
    "hypervolume_ratio",
    "improvement",
    "instances",
    "is_nondominated",
    "local_upper_bounds",
    "pareto_rank",
    "read_fronts",
    "reference_point",
    "select",
]
