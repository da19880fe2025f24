"""Compressed files, told by their content rather than their names."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

# A file may unpack to the first size, or else to the factor times its own. Numbers shrink to about
# a third, so only a huge file of endless repeats passes both.
UNPACKED_MAX, UNPACKED_FACTOR = 1 << 30, 100
_BYTES_AT_ONCE = 1 << 20
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    lzma.LZMAError,
    zlib.error,
    zipfile.BadZipFile,
)
ZIP = b"PK\x03\x04"
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"BZh": bz2.open,
}


def unpacked(packed: bytes) -> bytes:
    """Raises one of DAMAGE. An .npz stays as it is."""
    data, size = packed, len(packed)
    for magic, opener in _OPENERS.items():
        if packed.startswith(magic):
            with opener(io.BytesIO(packed)) as file:
                data = _read(file, size)
    return _unzipped(data, size) if data.startswith(ZIP) else data


def _check(size: int, packed_size: int) -> None:
    if size > max(UNPACKED_MAX, UNPACKED_FACTOR * packed_size):
        raise ValueError(
            f"it passes the limit of {UNPACKED_MAX >> 20:,} MiB, or {UNPACKED_FACTOR} times its "
            "packed size; if that is intended, unpack it first"
        )


def _read(file: IO[bytes], packed_size: int) -> bytes:
    """What swells suspiciously is measured first, so that a refusal takes little memory."""
    parts, size, roomy = [], 0, UNPACKED_FACTOR * packed_size + _BYTES_AT_ONCE
    while part := file.read(_BYTES_AT_ONCE):
        _check(size := size + len(part), packed_size)
        if size <= roomy:
            parts.append(part)
    if size <= roomy:
        return b"".join(parts)
    file.seek(0)
    return file.read()


def _unzipped(data: bytes, packed_size: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check(sum(member.file_size for member in archive.infolist()), packed_size)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if all(name.endswith(".npy") for name in names):
            return data
        if len(names) > 1:
            raise ValueError("it is a workbook or holds several files; save one table as CSV")
        with archive.open(names[0]) as file:
            return _read(file, packed_size)
