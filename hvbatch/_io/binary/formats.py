"""Tells a binary format by its first bytes, or says what the file is and how to export it."""

import io
import zipfile
from collections.abc import Callable

from ..source import Source
from ..table import Labelled, Options
from ..unpack import ZIP
from .arrays import read_numpy
from .matlab import read_hdf5, read_matlab
from .parquet import read_parquet
from .workbook import read_old_workbook, read_workbook

Reader = Callable[[Source, bytes, Options], list[Labelled]]

_SAVE = "load it there, and save the objectives with numpy.save"
_BY_START: dict[bytes, Reader | str] = {
    b"\x93NUMPY": read_numpy,
    b"MATLAB 5.0 MAT": read_matlab,
    b"MATLAB 7.3 MAT": read_hdf5,
    b"\x89HDF\r\n": read_hdf5,
    b"PAR1\x15": read_parquet,
    b"\xd0\xcf\x11\xe0\xa1\xb1": read_old_workbook,
    b"ARROW1\0": "an Arrow or Feather file; write the table as Parquet or CSV",
    b"SQLite format 3\0": "a database; from Optuna, export study.trials_dataframe().to_csv(...)",
    **{
        bytes([0x80, k]): f"a Python pickle, which is never unpickled; {_SAVE}"
        for k in (2, 3, 4, 5)
    },
}
# A zip, by how the name of a member ends.
_BY_MEMBER: dict[str, Reader | str] = {
    "xl/workbook.xml": read_workbook,
    "xl/workbook.bin": "a binary workbook; save it as .xlsx or CSV",
    "META-INF/manifest.xml": "an OpenDocument file; save it as .xlsx or CSV",
    "data.pkl": f"a PyTorch pickle, which is never unpickled; {_SAVE}",
}


def reader_for(source: Source, data: bytes) -> Reader | None:
    found = next((how for start, how in _BY_START.items() if data.startswith(start)), None)
    if data.startswith(ZIP):
        with source.reading("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
        found = "a zip of several files; unpack it, and name them"
        if all(name.endswith(".npy") or "__MACOSX" in name for name in names):
            found = read_numpy
        for ending, how in _BY_MEMBER.items():
            found = how if any(name.endswith(ending) for name in names) else found
    if isinstance(found, str):
        raise source.error(f"cannot read {found}")
    return found
