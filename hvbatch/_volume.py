"""The hypervolume of fronts, and of their prefixes."""

from typing import Any

import numpy as np

from . import _arguments as arguments
from . import _autodiff
from ._backends import native, tuning
from ._batch import BadRow
from ._call import open_call
from ._libraries import Array, is_lazy, namespace, take_rows


def hypervolume(
    fronts: Any,
    ref: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The exact volume that each front dominates, up to the reference point.

    Ties, duplicates and dominated points are fine; a point that is not strictly better than `ref`
    in every objective is ignored. Differentiable in `fronts` and `ref` under PyTorch and JAX, and
    lazy for a Dask array. O(n log n) up to three objectives; beyond that the cost follows the
    number of local upper bounds, at worst O(n^floor(p/2)) (Lacour, Klamroth and Fonseca).

    Parameters
    ----------
    fronts
        ``(..., n, p)`` points in any array library, or a list of ``(n_i, p)`` arrays.
    ref
        A scalar, ``(p,)``, or ``(..., p)`` broadcast against the batch axes.
    maximize
        One bool, or one per objective.
    mask
        ``(..., n)`` bool. False rows are absent and may hold anything.
    backend
        ``"auto"``, ``"native"``, ``"cuda"`` or ``"array"``. Only ``"auto"`` falls back.
    workers
        CPU threads; by default the usable cores, capped by ``OMP_NUM_THREADS``.
    progress
        Show a progress bar on standard error.

    Returns
    -------
    ``(...)`` volumes in the input's library and on its device, float64 where those have it.

    >>> float(hypervolume([[1, 3], [3, 1]], ref=[4, 4]))
    5.0
    >>> hypervolume([[[1, 3], [3, 1]], [[2, 2]]], ref=4)
    array([5., 4.])
    """
    if (
        type(fronts) is np.ndarray
        and maximize is False
        and mask is None
        and progress is False
        and backend in ("auto", "native")
        and (value := _directly(fronts, ref, backend, workers)) is not None
    ):
        return value

    if is_lazy(fronts):
        from .integrations import dask

        return dask.hypervolume(
            fronts,
            ref,
            maximize=maximize,
            mask=mask,
            backend=backend,
            workers=workers,
            progress=progress,
        )
    tables = arguments.list_of_fronts(fronts)
    fronts = tables or fronts
    if library := _autodiff.library_tracing(*(tables or [fronts]), ref, mask):
        return library.hypervolume(fronts, ref, maximize, mask, backend, workers, progress)
    if tables and mask is None and _is_mostly_padding(tables):
        return _by_length(tables, ref, maximize, backend, workers, progress)
    with open_call(
        fronts, ref, maximize, mask, backend, workers, progress, may_offload=True
    ) as call:
        return call.result(call.backend.volume(call.batch))


def _directly(fronts: np.ndarray, ref: Any, backend: str, workers: int | None) -> Array | None:
    """Plain float64 input, for which the general path could cost more than the answer.

    None sends anything else that way, which also words the errors.
    """
    if fronts.ndim not in (2, 3) or fronts.dtype != np.float64 or native.kernel is None:
        return None
    if type(ref) in (list, tuple, float, int):
        ref = arguments.as_array(ref, "ref")
    if type(ref) is not np.ndarray or ref.dtype.kind not in "fi":
        return None
    is_tiny = fronts.ndim == 2 and fronts.size <= tuning.TINY_CALL_MAX
    if not is_tiny and backend == "auto" and tuning.repays_the_copy(*(1, *fronts.shape)[-3:]):
        return None
    threads = 1 if is_tiny and workers is None else arguments.as_workers(workers)
    return native.plain_volume(fronts, ref.astype(np.float64, copy=False), threads)


def _is_mostly_padding(tables: list[Array]) -> bool:
    lengths = [table.shape[0] for table in tables]
    return len(lengths) * max(lengths) > max(tuning.PADDING_MAX, 4 * sum(lengths))


def _by_length(
    tables: list[Array], ref: Any, maximize: Any, backend: str, workers: int | None, progress: bool
) -> Array:
    """Scores fronts of like length together, so that one long front does not pad all others."""

    def score(members: list[Array], own_ref: Array) -> Array:
        with open_call(members, own_ref, maximize, None, backend, workers, progress) as call:
            return call.result(call.backend.volume(call.batch))

    ref = arguments.as_numbers(ref, "ref")
    shape = arguments.common_batch_shape({"fronts": (len(tables),), "ref": ref.shape[:-1]})
    if shape != (len(tables),):
        return score(tables, ref)
    sizes = np.array([table.shape[0].bit_length() for table in tables])
    groups, values = [np.flatnonzero(sizes == size) for size in np.unique(sizes)], []
    for group in groups:
        own_ref = take_rows(ref, group) if ref.ndim == 2 and ref.shape[0] > 1 else ref
        try:
            values.append(score([tables[index] for index in group], own_ref))
        except BadRow as error:
            raise BadRow(error.cause, int(group[error.front]), error.row, shape) from None
    return take_rows(namespace(values[0]).concat(values), np.argsort(np.concatenate(groups)))


def cumulative_hypervolume(
    fronts: Any,
    ref: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The hypervolume of the first 1, 2, ... n rows of each front, as ``(..., n)``.

    Each row adds its own exclusive volume, so the whole curve costs a few hypervolumes. Other
    arguments are those of `hypervolume`.

    >>> cumulative_hypervolume([[1, 3], [3, 3], [3, 1]], ref=[4, 4])
    array([3., 3., 5.])
    """
    with open_call(
        fronts, ref, maximize, mask, backend, workers, progress, may_offload=True
    ) as call:
        return call.result(call.backend.cumulative(call.batch))
