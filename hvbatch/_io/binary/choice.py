"""The choice among a file's arrays or sheets."""

from collections.abc import Collection

from ..source import NoPoints, Source, some

HINT = "name one with --variable (variable=)"


def chosen(
    source: Source, noun: str, names: Collection[str], likely: Collection[str], asked: str | None
) -> str:
    """The one that was asked for, or else the only likely one."""
    if asked is not None and asked not in names:
        raise source.error(f"no {noun} {asked!r}; the file has {some(names) or 'none'}")
    if asked is None and not likely:
        raise source.error(f"no {noun} has points", kind=NoPoints)
    if asked is None and len(likely) > 1:
        raise source.error(f"any {noun} of {some(likely)} could hold the points; {HINT}")
    return next(iter(likely)) if asked is None else asked
