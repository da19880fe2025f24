"""When two names mean the same column."""

import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any


def composed(text: str) -> str:
    """One form for a letter with an accent, which macOS writes as two characters."""
    return unicodedata.normalize("NFC", text.strip())


def folded(name: Any) -> Any:
    return composed(name).casefold() if isinstance(name, str) else name


def order_of(own: Sequence[Hashable], wanted: Sequence[Hashable]) -> list[int] | None:
    """Where each wanted name stands, if both have the same ones, as spelled or in any case."""
    for ours, theirs in ((own, wanted), (map(folded, own), map(folded, wanted))):
        place = {name: index for index, name in enumerate(ours)}
        order = [place.get(name, -1) for name in theirs]
        if len(place) == len(own) and sorted(order) == list(range(len(own))):
            return order
    return None


def crossing(own: Sequence[Hashable], wanted: Sequence[Hashable]) -> str | None:
    """A warning, if going by position would take a name that both have for another."""
    others = list(map(folded, wanted))
    for name, other in zip(own, wanted, strict=False):
        if (
            isinstance(name, str)
            and own.count(name) == 1
            and folded(other) != folded(name) in others
        ):
            return f"{name!r} is taken for {other!r}, by position, as the other names do not match"
    return None
