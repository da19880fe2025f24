"""Reads a command's files as fronts with the same objectives."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from .._arguments.shapes import check_fronts_shape
from .._io.reader import parse, read_labelled
from .._io.source import Source, read_bytes
from .._io.table import Labelled, Options, composed


def read_files(files: Sequence[str], options: Options, union: bool) -> list[Labelled]:
    fronts: list[Labelled] = []
    for file in tqdm(files, unit="file", delay=1, leave=False, disable=None):
        found = read_labelled(file, options)
        first = (fronts or found)[0]
        found = [_like(first, front) for front in found]
        if union:
            points, lines = (np.concatenate([front[part] for front in found]) for part in (0, 1))
            found = [found[0]._replace(points=points, lines=lines, group=())]
        fronts += found
    try:
        check_fronts_shape(fronts[0].points.shape)
    except ValueError as error:
        raise ValueError(f"{fronts[0].file}: {str(error).removeprefix('fronts: ')}") from None
    return fronts


def read_best(file: str, scored: list[Labelled], options: Options) -> np.ndarray:
    """All points of a file that holds only the objectives, or else is laid out like the others."""
    source, first = Source.of(file), scored[0]
    found = [front for front in scored if front.file == source]
    if not found:
        data = read_bytes(file)
        found = _bare(source, data, options, first) or parse(source, data, options)
    return np.concatenate([_like(first, front).points for front in found])


def _bare(source: Source, data: bytes, options: Options, first: Labelled) -> list[Labelled] | None:
    """The file as `front` prints one, whatever the options say about the other files."""
    if options.header and not re.match(rb"\s*[^\s,;]*[.a-z]", data):
        return None  # its header is numbers too
    decimal = options.decimal if options.decimal == "." else None
    header = False if options.header is False and not first.objectives else None
    plainly = Options((), (), header, decimal, options.encoding, options.skip_failed)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            found = parse(source, data, plainly)
        except ValueError:
            return None
    names, p = found[0].objectives, first.points.shape[1]
    is_other = options.columns and names and set(names) != set(first.objectives or names)
    if is_other or any(front.points.shape[1] != p for front in found):
        return None
    for warning in said:
        warnings.warn(warning.message, stacklevel=1)
    in_order = tuple(str(j + 1) for j in range(p))
    if not names and options.columns != in_order and set(options.columns) == set(in_order):
        warnings.warn(f"{source}: its columns are taken in their own order", stacklevel=1)
    return found


def _like(first: Labelled, front: Labelled) -> Labelled:
    """One reference point serves all files, so their objectives must line up."""
    p, expected = front.points.shape[1], first.points.shape[1]
    if p != expected:
        line = f":{front.lines[0]}" if len(front.lines) else ""
        raise ValueError(
            f"{front.file}{line}: expected {expected} objectives as in {first.file}, got {p}"
        )
    ours, theirs = ([composed(name) for name in f.objectives or ()] for f in (front, first))
    if ours and theirs and ours != theirs and sorted(ours) == sorted(set(theirs)):
        return front._replace(
            points=front.points[:, [ours.index(name) for name in theirs]],
            objectives=first.objectives,
        )
    return front
