"""The syntax of JSON, and of lists and arrays as Python prints them. Nothing is evaluated."""

import csv
import io
import json
import re
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from .source import Source
from .spelling import MISSING, as_number

DEPTH_MAX = 100  # NumPy allows 64 axes

_WRAPPER = (
    r"(?:(?:np|numpy|jnp|torch)\.)?"
    r"(?:[aA]rray|tensor|matrix|list|tuple|str_|float\d*|u?int\d*|longdouble)"
)
_TEXT = r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'"""
_FLAT = r"""[^][(){}"'#%/=:]*+"""
_TOKEN = re.compile(
    r"(?P<gap>[\s,]++)|(?P<comment>(?:#|//|%)[^\n]*+)"
    rf"|(?P<row>\[{_FLAT}\]|\({_FLAT}\))"
    r"|(?P<open>[\[{]|(?:[A-Za-z_][\w.]*+)?\()|(?P<close>[])}])|(?P<colon>:)"
    rf"""|(?P<keyword>\w++=)|(?P<text>{_TEXT})|(?P<word>[^][(){{}}\s,:"']++)|(?P<stray>.)"""
)
_START = re.compile(rf"\s*+(?:{_WRAPPER}\(|[\[({{])")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_SHORTENED = (
    "the print is shortened with ...; print it whole, as with "
    "numpy.set_printoptions(threshold=sys.maxsize), or use numpy.save"
)


class Cell(NamedTuple):
    text: str
    line: int


class Row(NamedTuple):
    text: str  # its cells, as a line of CSV
    line: int


class Group(NamedTuple):
    items: list["Node"]
    line: int


class Record(NamedTuple):
    fields: dict[str, "Node"]
    line: int


Node: TypeAlias = Cell | Row | Group | Record


def is_printed(lines: list[str]) -> bool:
    """From a text's first two lines. A title, a header or a label may start with a bracket too."""
    if not lines or (first := _glance(lines[0])) is None:
        return False
    if first.numbers > 1 and 2 * first.numbers >= first.words:
        return True
    if first.numbers < first.words and not first.has_text:
        return False
    if first.is_open or len(lines) < 2:
        return True
    second = _glance(lines[1])
    return second is not None and (second.numbers > 0 or second.words == 0)


class _Glance(NamedTuple):
    words: int
    numbers: int  # among the words
    has_text: bool  # in quotes
    is_open: bool


def _glance(line: str) -> _Glance | None:
    """None if the line has anything outside brackets."""
    if not _START.match(line):
        return None
    depth, words, has_text = 0, [], False
    for token in _TOKEN.finditer(line, 0, 2000):
        kind = token.lastgroup
        if kind in ("word", "text", "colon", "stray", "keyword") and depth <= 0:
            return None
        if kind in ("keyword", "stray"):
            break
        depth += (kind == "open") - (kind == "close")
        has_text |= kind == "text"
        if kind in ("row", "word"):
            words += token[0].strip("[]()").replace(",", " ").split()
    numbers = sum(as_number(w, ".") is not None or bool(MISSING.fullmatch(w)) for w in words)
    return _Glance(len(words), numbers, has_text, depth > 0)


def as_csv(cells: list[str]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="").writerow(cells)
    return line.getvalue()


@dataclass
class _Open:
    opener: str  # with any name before it
    line: int
    is_ignored: bool  # from a keyword such as dtype= on
    items: list[Node] = field(default_factory=list)
    keys: dict[int, str] = field(default_factory=dict)  # by the place of their values


def parse_brackets(source: Source, text: str) -> list[list[Node]]:
    """The values at the top level, in runs that blank and comment lines separate."""
    stack, line = [_Open("", 1, False)], 1
    runs = [stack[0].items]
    for token in _TOKEN.finditer(text):
        kind, piece, inner = token.lastgroup, token[0], stack[-1]
        node: Node | None = None
        if kind in ("row", "word") and ("..." in piece or "\u2026" in piece):
            raise source.error(_SHORTENED, line)
        if kind in ("row", "open") and len(stack) > DEPTH_MAX:
            raise source.error(f"brackets are nested more than {DEPTH_MAX} deep", line)
        if kind == "row":
            node = _flat(piece[1:-1], line)
        elif kind in ("gap", "comment"):
            is_break = piece.count("\n") > 1 or text[token.start() - 1] == "\n"
            if len(stack) == 1 and is_break and inner.items:
                runs.append([])
                inner.items = runs[-1]
        elif kind in ("word", "text"):
            node = Cell(_unquoted(piece) if kind == "text" else piece, line)
        elif kind == "open":
            stack.append(_Open(piece, line, inner.is_ignored))
        elif kind == "close" and piece == _CLOSERS.get(inner.opener[-1:]):
            stack.pop()
            node = None if stack[-1].is_ignored else _closed(source, inner)
        elif kind == "keyword" and len(inner.opener) > 1:
            inner.is_ignored = True
        elif kind == "colon" and inner.opener == "{" and _ends_in_key(inner):
            key = inner.items.pop()
            inner.keys[len(inner.items)] = str(key[0])
        elif kind == "stray" or not inner.is_ignored:
            raise source.error(f"{piece[:40]!r} is out of place among the brackets", line)
        if node is not None and not stack[-1].is_ignored:
            stack[-1].items.append(node)
        line += piece.count("\n")
    if len(stack) > 1:
        raise source.error("a bracket is never closed; is the file cut short?", stack[-1].line)
    return runs


def _ends_in_key(braces: _Open) -> bool:
    return len(braces.items) == len(braces.keys) + 1 and isinstance(braces.items[-1], Cell)


def _flat(inside: str, line: int) -> Node:
    words = inside.split()
    text = " ".join(words).removesuffix(",") if "," in inside else ",".join(words)
    return Row(text, line) if words else Group([], line)


def _unquoted(literal: str) -> str:
    try:
        text = json.loads(literal) if "\\" in literal else literal[1:-1]
    except ValueError:
        text = literal[1:-1]
    return re.sub(r"[\0-\x1f\ud800-\udfff]", " ", text).strip()


def _closed(source: Source, done: _Open) -> Node:
    items, name = done.items, done.opener[:-1]
    if name:
        if not re.fullmatch(_WRAPPER, name) or len(items) != 1:
            raise source.error(f"expected numbers, got the call {name[:40]}(...)", done.line)
        return items[0]
    is_flat = bool(items) and all(isinstance(item, Cell) for item in items)
    if done.keys or (done.opener == "{" and is_flat):
        fields = dict(zip(done.keys.values(), items, strict=False))
        if list(done.keys) != list(range(len(items))) or len(fields) < len(items):
            raise source.error("each value in braces needs a key of its own", done.line)
        return Record(fields, done.line)
    return (
        Row(as_csv([str(c[0]) for c in items]), done.line) if is_flat else Group(items, done.line)
    )
