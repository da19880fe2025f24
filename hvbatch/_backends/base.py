"""What every backend offers. Coordinates are minimised, and results are flat: (B, ...)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import NamedTuple

import array_api_compat as compat
import numpy as np

from .._core.batch import Batch
from .._core.libraries import Array
from .._lockstep.kinds import Cells, Expectation, Indicator, Selection
from .._lockstep.select import whole_ranks
from . import tuning


def check_table_fits(n: int, k: int) -> None:
    """For the best k of n non-dominated points."""
    if (size := 4 * k * (n - k)) > tuning.BEST_SUBSET_BYTES:
        raise ValueError(
            f'method: "exact" needs a table of {size >> 20:,} MiB for {k:,} of {n:,} non-dominated '
            f'points, and its limit is {tuning.BEST_SUBSET_BYTES >> 20} MiB; use "add"'
        )


class Aim(NamedTuple):
    """When an estimate is good enough. One of the two is 0."""

    rtol: float
    samples: int


class Rays(NamedTuple):
    """The estimator's samples; rays.py explains them."""

    sides: Array  # (b, n, p)
    cumulative: Array  # (b, n)
    shifts: Array  # (b, replicates, p + 1)
    steps: Array  # (p,)
    per_replicate: int


class Backend(ABC):
    name: str
    # Whether it looks for a non-finite ref itself, which saves a wait for the device.
    checks_ref = False
    # Whether archives keep bounds between calls, through `archives`, or use `gains_from`.
    keeps_bounds = True

    def scope(self) -> AbstractContextManager[object]:
        """The context that all work on this backend's arrays needs."""
        return nullcontext()

    @abstractmethod
    def adopt(self, array: Array) -> Array:
        """The array in this backend's library and on its device."""

    @abstractmethod
    def volume(self, batch: Batch) -> Array: ...

    @abstractmethod
    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array: ...

    @abstractmethod
    def contributions(self, batch: Batch) -> Array: ...

    @abstractmethod
    def improvement(self, batch: Batch, candidates: Array) -> Array: ...

    @abstractmethod
    def faces(self, batch: Batch, candidates: Array) -> Array:
        """(B, c, p): how fast the improvement shrinks as each coordinate grows."""

    @abstractmethod
    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        """(B, c, width): the value, then any slopes in `mean` and in `std`; or TooManyCells."""

    @abstractmethod
    def cumulative(self, batch: Batch) -> Array: ...

    @abstractmethod
    def gradient(self, batch: Batch) -> Array: ...

    @abstractmethod
    def pareto_ranks(self, batch: Batch) -> Array: ...

    @abstractmethod
    def select(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        """`sizes` is (B,): how many points each front keeps."""

    def select_by_rank(self, batch: Batch, k: int, method: Selection) -> Array:
        """Whole Pareto ranks while they fit, then a choice within the next; for 0 < k < n."""
        like = batch.points
        sizes = batch.xp.full(like.shape[:1], k, dtype=batch.xp.int64, device=compat.device(like))
        return self.select_each_by_rank(batch, sizes, method)

    def select_each_by_rank(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        """Likewise, for (B,) sizes from 0 to n."""
        ranks = self.pareto_ranks(replace(batch, ref=None, report=None))
        whole, rest, sizes = whole_ranks(ranks, sizes)
        return whole | self.select(replace(batch, mask=rest), sizes, method)

    @abstractmethod
    def cells(self, batch: Batch, kind: Cells, limit: int) -> tuple[Array, Array]:
        """Corners and (B,) counts, or TooManyCells if a front has more than `limit`.

        The corners are (2, B, k, p), lower then upper, or (1, B, k, p) for bounds; padding is ref.
        """

    @abstractmethod
    def archives(self, count: int) -> Callable[[Batch], Array]:
        """Empty archives, as a function that adds a batch's points and returns the (B,) gains.

        It may raise TooManyCells, and be of no more use, once `gains_from` is the quicker.
        """

    @abstractmethod
    def gains_from(self, batch: Batch, first: int) -> Array:
        """The (B,) volumes that the rows from `first` on add to those before."""

    def indicator(self, batch: Batch, targets: Array, kind: Indicator) -> Array | None:
        """(B,) from (B, m, p) targets, absent ones NaN. None leaves it to the array code."""
        return None

    def estimates(self, batch: Batch, seeds: np.ndarray, aim: Aim) -> Array | None:
        """(B, 2) volumes and errors, from (B,) seeds in [0, 1). NaN or None leaves them to rays."""
        return None

    def estimate_contributions(self, batch: Batch, seeds: np.ndarray, rtol: float) -> Array:
        """(B, 2, n) values and errors."""
        exact = self.contributions(batch)
        return batch.xp.stack([exact, batch.xp.zeros_like(exact)], axis=1)

    @abstractmethod
    def mean_shares(self, rays: Rays, batch: Batch) -> Array:
        """(b, replicates) estimates of the union's volume over the boxes' summed volume."""
