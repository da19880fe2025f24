"""Compressed files, told by their content rather than their names."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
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
    struct.error,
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
    """Raises one of DAMAGE. An .npz, or a zip of several files, stays as it is."""
    data, size = packed, len(packed)
    for magic, opener in _OPENERS.items():
        if packed.startswith(magic):
            with opener(io.BytesIO(packed)) as file:
                data = _read(file, size)
    return _unzipped(data, size) if data.startswith(ZIP) else data


def check_size(size: int, packed_size: int) -> None:
    if size > max(UNPACKED_MAX, UNPACKED_FACTOR * packed_size):
        raise ValueError(
            f"it passes the limit of {UNPACKED_MAX >> 20:,} MiB, or {UNPACKED_FACTOR} times its "
            "packed size; if that is intended, unpack it first"
        )


def _read(file: IO[bytes], packed_size: int) -> bytes:
    """What swells suspiciously is measured first, so that a refusal takes little memory."""
    parts, size, roomy = [], 0, UNPACKED_FACTOR * packed_size + _BYTES_AT_ONCE
    while part := file.read(_BYTES_AT_ONCE):
        check_size(size := size + len(part), packed_size)
        if size <= roomy:
            parts.append(part)
    if size <= roomy:
        return b"".join(parts)
    file.seek(0)
    return file.read()


def inflated(decompressor: Any, packed: Any) -> Iterator[bytes]:
    """In parts of a bounded size."""
    for at in range(0, len(packed), _BYTES_AT_ONCE):
        data = packed[at : at + _BYTES_AT_ONCE]
        while not decompressor.eof and (part := decompressor.decompress(data, _BYTES_AT_ONCE)):
            yield part
            data = getattr(decompressor, "unconsumed_tail", b"")


def _check_member(data: bytes, member: zipfile.ZipInfo) -> None:
    """zipfile cuts a member to the size that it declares only after unpacking it."""
    start = (
        member.header_offset + 30 + sum(struct.unpack_from("<HH", data, member.header_offset + 26))
    )
    packed: Any = memoryview(data)[start : start + member.compress_size]
    decompressor: Any = zlib.decompressobj(-15)
    if member.compress_type == zipfile.ZIP_BZIP2:
        decompressor = bz2.BZ2Decompressor()
    elif member.compress_type == zipfile.ZIP_LZMA:  # its settings, then a size of "unknown"
        decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
        packed = b"".join([packed[4:9], b"\xff" * 8, packed[9:]])
    elif member.compress_type != zipfile.ZIP_DEFLATED:
        raise ValueError("its method of compression is not known; unpack it first")
    size = 0
    for part in inflated(decompressor, packed):
        if (size := size + len(part)) > member.file_size + _BYTES_AT_ONCE:
            raise ValueError("a member passes the limit of the size that it declares")


def _unzipped(data: bytes, packed_size: int, may_open: bool = True) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), packed_size)
        for member in archive.infolist():
            if (
                member.compress_type != zipfile.ZIP_STORED and not member.flag_bits & 1
            ):  # a password
                _check_member(data, member)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) != 1 or names[0].endswith(".npy") or not may_open:
            return data
        with archive.open(names[0]) as file:
            inner = _read(file, packed_size)
    # A workbook or an .npz is a zip itself, whose members need the same checks.
    return _unzipped(inner, packed_size, False) if inner.startswith(ZIP) else inner
