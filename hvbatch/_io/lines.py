"""A text's lines, without a Python object for each: a million of those take longer than parsing."""

from collections.abc import Iterator, Mapping
from itertools import chain, compress, pairwise

import numpy as np

from .layout import COMMENT

_NOTHING = ' \t,;|"\xa0\f\v\n'
_IS_FILLER, _IS_CONTENT = np.zeros((2, 256), bool)
_IS_FILLER[list(b' \t,;|"')] = True
_IS_CONTENT[36:127] = ~_IS_FILLER[36:127]  # printable, and after #
_IS_CONTENT[list(b"%/")] = False  # these may start a comment too
_BYTES_AT_ONCE = 1 << 18


def has_content(line: str) -> bool:
    """Whether it is more than separators or a comment."""
    return bool(line.strip(_NOTHING)) and not COMMENT.match(line)


class Lines:
    def __init__(self, data: bytes) -> None:
        """`data` is UTF-8 with plain line ends."""
        self.data = data if data.endswith(b"\n") else data + b"\n"
        self._bytes = np.frombuffer(self.data, np.uint8)
        ends = [
            np.flatnonzero(self._bytes[at : at + _BYTES_AT_ONCE] == ord("\n")) + (at + 1)
            for at in range(0, len(self.data), _BYTES_AT_ONCE)
        ]
        self.starts = np.concatenate([[0], *ends])

    def __getitem__(self, index: int) -> str:
        return self.data[self.starts[index] : self.starts[index + 1] - 1].decode()

    def have_content(self) -> np.ndarray:
        first = self._bytes[self.starts[:-1]]
        indented = np.flatnonzero(_IS_FILLER[first])
        for depth in range(1, 32):
            first[indented] = self._bytes[self.starts[indented] + depth]
            indented = indented[_IS_FILLER[first[indented]]]
        flags = _IS_CONTENT[first]
        for index in np.flatnonzero(~flags & (first != ord("\n"))).tolist():
            flags[index] = has_content(self[index])
        return flags

    def starting_with(self, marks: tuple[str, ...], among: np.ndarray) -> list[int]:
        filled = np.flatnonzero(among & (np.diff(self.starts) > 1)).tolist()
        return [index for index in filled if self[index].lstrip().startswith(marks)]

    def repeats_of(self, index: int) -> list[int]:
        start, length = self.starts[index], self.starts[index + 1] - self.starts[index]
        alike = (np.diff(self.starts) == length) & (
            self._bytes[self.starts[:-1]] == self._bytes[start]
        )
        return [other for other in np.flatnonzero(alike).tolist() if self[other] == self[index]]

    def chosen(self, flags: np.ndarray, changes: Mapping[str, str]) -> Iterator[str]:
        """The flagged lines, with some characters replaced."""

        def run(first: int, end: int) -> Iterator[str]:
            text = self.data[self.starts[first] : self.starts[end]].decode()
            for old, new in changes.items():
                text = text.replace(old, new)
            rows, wanted = text.split("\n"), flags[first:end]
            rows.pop()  # what follows the last line end
            return iter(rows) if wanted.all() else compress(rows, wanted.tolist())

        cuts = np.searchsorted(self.starts, range(0, len(self.data), _BYTES_AT_ONCE))
        return chain.from_iterable(run(*edges) for edges in pairwise([*cuts, len(flags)]))
