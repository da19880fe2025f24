"""Reads a command's files as fronts with the same objectives."""

from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from .._arguments.shapes import check_fronts_shape
from .._io.reader import read_labelled
from .._io.table import Labelled, Options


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


def _like(first: Labelled, front: Labelled) -> Labelled:
    """One reference point serves all files, so their objectives must line up."""
    p, expected = front.points.shape[1], first.points.shape[1]
    if p != expected:
        line = f":{front.lines[0]}" if len(front.lines) else ""
        raise ValueError(
            f"{front.file}{line}: expected {expected} objectives as in {first.file}, got {p}"
        )
    ours, theirs = front.objectives, first.objectives
    if ours and theirs and ours != theirs and sorted(ours) == sorted(set(theirs)):
        return front._replace(
            points=front.points[:, [ours.index(name) for name in theirs]], objectives=theirs
        )
    return front
