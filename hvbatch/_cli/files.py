"""Reads a command's files as fronts with the same objectives."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from .._arguments.shapes import check_fronts_shape
from .._core.names import crossing, folded, order_of
from .._io.reader import parse, read_labelled
from .._io.source import NoPoints, Source, read_bytes
from .._io.table import Labelled, Options

_EMPTY_HINT = "; --skip-failed takes it for an empty front"


def read_files(files: Sequence[str], options: Options, union: bool) -> list[Labelled]:
    found: list[tuple[str, list[Labelled] | NoPoints]] = []
    for file in tqdm(files, unit="file", delay=1, leave=False, disable=None):
        try:
            found.append((file, read_labelled(file, options)))
        except NoPoints as error:
            if not options.skip_failed:
                raise NoPoints(f"{error}{_EMPTY_HINT * (len(files) > 1)}") from None
            found.append((file, error))
    first = next((own[0] for _, own in found if isinstance(own, list)), None)
    if first is None:
        raise ValueError(str(found[0][1]))
    fronts: list[Labelled] = []
    for file, own in found:
        if isinstance(own, NoPoints):
            warnings.warn(f"{own}; it counts as an empty front", stacklevel=1)
            group = ("",) * len(options.by) or ("1",)
            own = [first.only(np.empty(0, int))._replace(file=Source.of(file), group=group)]
        own = _like(first, own)
        fronts += [_joined(own)] if union else own
    try:
        check_fronts_shape(fronts[0].points.shape)
    except ValueError as error:
        raise ValueError(f"{fronts[0].file}: {str(error).removeprefix('fronts: ')}") from None
    return fronts


def _joined(fronts: list[Labelled]) -> Labelled:
    points, lines = (np.concatenate([front[part] for front in fronts]) for part in (0, 1))
    if whole := fronts[0].whole:
        whole = whole._replace(cells=np.concatenate([f.whole.cells for f in fronts if f.whole]))
    return fronts[0]._replace(points=points, lines=lines, group=(), whole=whole)


def read_best(file: str, scored: list[Labelled], options: Options) -> np.ndarray:
    """All points of a file that holds only the objectives, or else is laid out like the others."""
    source, first = Source.of(file), scored[0]
    found = [front for front in scored if front.file == source]
    if not found:
        source, data = read_bytes(file)
        found = (
            _bare(source, data, options, first)
            or (options.variable and _bare(source, data, options._replace(variable=None), first))
            or parse(source, data, options)
        )
    return np.concatenate([front.points for front in _like(first, found)])


def _bare(source: Source, data: bytes, options: Options, first: Labelled) -> list[Labelled] | None:
    """The file as `front` prints one, whatever the options say about the other files."""
    if options.header and not re.match(rb"\s*[^\s,;]*[.a-z]", data):
        return None  # its header is numbers too
    decimal = options.decimal if options.decimal == "." else None
    header = False if options.header is False and not first.objectives else None
    plainly = Options(
        (), (), header, decimal, options.encoding, options.skip_failed, options.variable
    )
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            found = parse(source, data, plainly)
        except ValueError:
            return None
    names, p = found[0].objectives, first.points.shape[1]
    is_other = (
        options.columns
        and names
        and {*map(folded, names)} != {*map(folded, first.objectives or names)}
    )
    if is_other or any(front.points.shape[1] != p for front in found):
        return None
    for warning in said:
        warnings.warn(warning.message, stacklevel=1)
    in_order = tuple(str(j + 1) for j in range(p))
    if not names and options.columns != in_order and set(options.columns) == set(in_order):
        warnings.warn(f"{source}: its columns are taken in their own order", stacklevel=1)
    return found


def _like(first: Labelled, fronts: list[Labelled]) -> list[Labelled]:
    """One reference point serves all files, so the objectives of each must line up."""
    for front in fronts:
        if (p := front.points.shape[1]) != (expected := first.points.shape[1]):
            line = f":{front.lines[0]}" if len(front.lines) else ""
            raise ValueError(
                f"{front.file}{line}: expected {expected} objectives as in {first.file}, got {p}"
            )
    ours, theirs = fronts[0].objectives, first.objectives
    if not ours or not theirs or ours == theirs:
        return fronts
    if (order := order_of(ours, theirs)) is not None:
        return [f._replace(points=f.points[:, order], objectives=theirs) for f in fronts]
    if doubt := crossing(ours, theirs):
        warnings.warn(f"{fronts[0].file}: beside {first.file}, the column {doubt}", stacklevel=1)
    return fronts
