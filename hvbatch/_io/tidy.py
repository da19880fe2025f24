"""Takes out of a text what is neither a row nor a break between fronts. Lines keep their number."""

import re

import numpy as np

LINE_BREAK = "\x1e"  # stands for one inside a cell
GONE = "#\x1e"  # a line that has been taken out
_GONE = GONE.encode()
_HEAD = 1 << 14
_RULE = re.compile(rb"^[ \t|+:]*+(?:--|==)[-=|+: \t]*$|^```\w*$", re.M)
_CELL_OR_COMMENT = re.compile(rb'^#.*|(?<![^,;|\t\n])"(?:[^"]|"")*+"(?![^,;|\t\n])', re.M)
_RECORD = re.compile(rb"^.*\x1e.*$", re.M)


def tidied(data: bytes) -> bytes:
    """A grid's rules go, others and fences are blank lines, and a cell may join its lines."""
    if _RULE.search(data, 0, _HEAD):
        data = _RULE.sub(lambda rule: _GONE * bool(re.search(rb"[|+]", rule[0])), data)
    if b'"' in data and _has_open_quote(data):
        data = _CELL_OR_COMMENT.sub(lambda cell: cell[0].replace(b"\n", b"\x1e"), data)
        data = _RECORD.sub(_with_lines_made_up, data)
    return data


def _with_lines_made_up(record: re.Match[bytes]) -> bytes:
    return record[0] + (b"\n" + _GONE) * (record[0] != _GONE and record[0].count(b"\x1e"))


def _has_open_quote(data: bytes) -> bool:
    text = np.frombuffer(data, np.uint8)
    quotes, ends = (np.flatnonzero(text == ord(mark)) for mark in '"\n')
    return bool((np.searchsorted(quotes, ends) % 2).any())
