"""MATLAB's files, old and HDF5. A matrix is a front, and so is each matrix of a cell array."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.warnings import warn_caller
from ..source import Source, some
from ..table import Labelled, Options
from ..unpack import inflated
from .arrays import fronts_of_arrays
from .choice import chosen

_DEPTH_MAX, _ITEMS_MAX = 20, 1_000_000
# The variable, with any fields after dots; the place in its cell arrays; its numbers, or None for
# an object of a class.
_Found = tuple[str, tuple[int, ...], np.ndarray | None]


def read_matlab(source: Source, data: bytes, options: Options) -> list[Labelled]:
    matlab = source.library("scipy.io.matlab", "a MATLAB file")

    def within(value: Any, name: str, place: tuple[int, ...]) -> Iterator[_Found]:
        if isinstance(value, matlab.MatlabOpaque | matlab.MatlabObject):
            yield name, place, None
        elif type(value) is np.ndarray and value.dtype.kind in "fiu":
            yield name, place, value
        elif type(value) is np.ndarray and value.dtype.hasobject:
            for k, item in enumerate(value.ravel("F"), 1):
                own = (*place, k) if value.size > 1 else place
                for field in value.dtype.names or ():
                    yield from within(item[field], f"{name}.{field}", own)
                if not value.dtype.names:
                    yield from within(item, name, own)

    with source.reading("MATLAB file"), warnings.catch_warnings(action="ignore"):
        _Elements(source, "<" if data[126:128] == b"IM" else ">").check(memoryview(data)[128:])
        loaded = matlab.loadmat(io.BytesIO(data))
        found = [x for n, v in loaded.items() if not n.startswith("__") for x in within(v, n, ())]
    return _fronts(source, found, options)


class _Elements:
    """SciPy trusts the old format's sizes and type codes, and a wrong one can crash it."""

    _MATRIX, _COMPRESSED, _OBJECT, _SPARSE, _CLASSDEF = 14, 15, 3, 5, 17
    _PLAIN = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))

    def __init__(self, source: Source, order: str) -> None:
        self._source, self._order, self._size = source, order, 0

    def check(self, data: memoryview, depth: int = 0) -> None:
        for kind, content in self._split(data):
            if kind == self._COMPRESSED and depth == 0:
                for part in inflated(zlib.decompressobj(), content):
                    self._size += len(part)
                    self._source.check_size(self._size)
                self.check(memoryview(zlib.decompress(content)), 1)
            elif kind == self._MATRIX and depth < _DEPTH_MAX:
                self._check_matrix(content, depth)
            elif kind not in self._PLAIN:
                raise ValueError("it is damaged, or nested too deep")

    def _check_matrix(self, content: memoryview, depth: int) -> None:
        if parts := list(self._split(content)):
            (flags,) = struct.unpack_from(f"{self._order}I", parts[0][1])
            kind, plain = flags & 0xFF, [code in self._PLAIN for code, _ in parts]
            is_whole = len(parts[0][1]) == 8
            if kind != self._CLASSDEF:
                count = math.prod(np.frombuffer(parts[1][1], f"{self._order}u4").tolist())
                is_whole &= kind == self._SPARSE or count <= len(content)
            if self._OBJECT < kind < 16:  # text and numbers, with any imaginary part
                is_whole &= all(plain) and len(plain) == 4 + 2 * (kind == self._SPARSE) + bool(
                    flags & 0x800
                )
            if not is_whole:
                raise ValueError("it is damaged")
        self.check(content, depth + 1)

    def _split(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            start = at + 8
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
            if start + size > len(data):
                raise ValueError("it is cut short")
            yield kind, data[start : start + size]
            at = start + size if kind == self._COMPRESSED else at + (start - at + size + 7) // 8 * 8


def read_hdf5(source: Source, data: bytes, options: Options) -> list[Labelled]:
    """Also those of other programs, whose arrays are not transposed."""
    h5py, is_matlab = source.library("h5py", "an HDF5 file"), data.startswith(b"MATLAB")
    size = items = 0

    def within(node: Any, name: str, place: tuple[int, ...], depth: int) -> Iterator[_Found]:
        nonlocal size, items
        if depth > _DEPTH_MAX or (items := items + 1) > _ITEMS_MAX:
            raise ValueError("its arrays are too many, or nested too deep")
        if "MATLAB_object_decode" in node.attrs:
            yield name, place, None
        elif isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
            for key in node:
                # Other links, like external and virtual arrays, could lead to other files.
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from within(node[key], f"{name}.{key}".lstrip("."), place, depth + 1)
        elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return
        elif "MATLAB_empty" in node.attrs:
            yield name, place, np.empty((0, 0))
        elif node.attrs.get("MATLAB_class") not in (b"char", b"logical") and node.shape:
            is_cell = h5py.check_ref_dtype(node.dtype) is h5py.Reference
            if is_cell or node.dtype.kind in "fiu":
                source.check_size(size := size + 8 * max(node.size, math.prod(node.chunks or ())))
                values = node[()]
                if not is_cell:
                    yield name, place, values.T if is_matlab else values
                for k, link in enumerate(values.flat if is_cell else (), 1):
                    own = (*place, k) if values.size > 1 else place
                    yield from within(node.file[link], name, own, depth + 1)

    with source.reading("HDF5 file"), h5py.File(io.BytesIO(data), "r") as file:
        found = list(within(file, "", (), 0))
    return _fronts(source, found, options, is_matlab)


def _fronts(
    source: Source, found: list[_Found], options: Options, is_matlab: bool = True
) -> list[Labelled]:
    variables: dict[str, dict[str, np.ndarray]] = {}
    for name, place, array in found:
        if array is not None:
            variables.setdefault(name, {})[" ".join([name, *map(str, place)])] = array
    objects = dict.fromkeys(name for name, _, array in found if array is None)
    likely = [
        n
        for n, own in variables.items()
        if any(sum(s > 1 for s in a.shape) > 1 for a in own.values())
    ]
    if objects and (options.variable in objects or not (likely or options.variable)):
        raise source.error(
            f"{some(objects)} holds MATLAB objects, such as PlatEMO's solutions or a table, which "
            "only MATLAB can open; there, save a plain matrix, as with "
            "F = result{end}.objs; save('front.mat', 'F'), or use writetable"
        )
    likely = likely or [n for n, own in variables.items() if any(a.size > 1 for a in own.values())]
    arrays = variables[chosen(source, "variable", variables, likely, options.variable)]
    width = max(array.shape[-1] for array in arrays.values())
    for name, array in arrays.items():
        if array.shape == (0, 0):
            arrays[name] = np.empty((0, width))
        if array.ndim > 2 and is_matlab:
            warn_caller(
                f"{source}: {name!r} is read as fronts of {array.shape[-2]} points in "
                f"{array.shape[-1]} objectives; if its last axis counts the runs, save "
                "permute(F, [3 1 2])",
                UserWarning,
            )
    return fronts_of_arrays(source, arrays, options)
