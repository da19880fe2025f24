"""From a path or a stream to bytes, and from any encoding to UTF-8."""

import codecs
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from typing import Any

from .unpack import DAMAGE, check_size, unpacked

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class NoPoints(ValueError):
    """The file is sound but empty, as a run that failed leaves it."""


def some(names: Collection[str]) -> str:
    return ", ".join(repr(name[:40]) for name in islice(names, 12)) + ", ..." * (len(names) > 12)


class Source(str):
    """A file's name as messages show it."""

    size = 0  # in bytes, before any unpacking

    @staticmethod
    def of(path: Any) -> "Source":
        if hasattr(path, "read"):
            return Source(getattr(path, "name", "<stream>"))
        if not isinstance(path, str | bytes | os.PathLike):
            raise TypeError(f"path: expected a path or an open file, got {type(path).__name__}")
        return Source("<stdin>" if path == "-" else os.fsdecode(path))

    def error(self, cause: str, line: int | None = None, kind: type = ValueError) -> ValueError:
        return kind(f"{self}{'' if line is None else f':{line}'}: {cause}")

    def check_size(self, unpacked_size: int) -> None:
        check_size(unpacked_size, self.size)

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """A library may raise anything on a damaged file."""
        try:
            yield
        except Exception as error:
            raise self.error(
                f"cannot read the {what}: {str(error) or type(error).__name__}"
            ) from None

    def library(self, module: str, purpose: str) -> Any:
        try:
            return import_module(module)
        except ImportError:
            name = module.partition(".")[0]
            raise self.error(
                f"reading {purpose} needs {name}; run `pip install {name}`, or for all formats "
                '`pip install ".[files]"` in hvbatch\'s clone'
            ) from None


def read_bytes(path: Any) -> tuple[Source, bytes]:
    """The content, unpacked."""
    source = Source.of(path)
    if hasattr(path, "read") or path == "-":
        data = (getattr(sys.stdin, "buffer", sys.stdin) if path == "-" else path).read()
    else:
        with open(path, "rb") as file:
            data = file.read()
    source.size = len(data)
    if isinstance(data, str):
        return source, codecs.BOM_UTF8 + data.encode("utf-8", "replace")
    try:
        return source, unpacked(data)
    except DAMAGE as error:
        raise source.error(f"cannot unpack the file: {error}") from None


def as_utf8(source: Source, data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text with plain line ends, and whether its code page is only a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head, is_guess = data[:200], False
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding: unknown name {encoding!r}") from None
        except UnicodeDecodeError as error:
            if encoding:
                line = data[: error.start].decode(encoding, "replace").count("\n") + 1
                raise source.error(f"the text is not valid {encoding}", line) from None
            # Numbers are the same in every code page.
            text, is_guess = data.decode("cp1252", "replace"), True
        data = text.replace("\ufeff", "").encode()
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise source.error("binary data; expected text, NumPy, MATLAB, Excel or Parquet", line)
    if b"\r" in data:
        # Python's csv module writes \r\r\n to a Windows text file.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a"), is_guess
