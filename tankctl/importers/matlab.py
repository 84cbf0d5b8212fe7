"""Loading MAT files, v4 to v7 by scipy and v7.3 by h5py, as plain nested values."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat

from tankctl.importers.datafile import DataFile, check_size, damaged_as_input_error
from tankctl.importers.own_raw import read_own_raw
from tankctl.importers.variables import MatlabObject, add_variables

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_KINDS = {*range(1, 8), 9, 12, 13, 16, 17, 18}
# By class: text and numbers have flags, shape, name and values; sparse arrays two indices more.
_PARTS = dict.fromkeys(range(4, 16), 4) | {5: 6}
_COMPLEX = 1 << 11


def read_mat(path: Path) -> DataFile:
    data = DataFile(path)
    with damaged_as_input_error(path, "a MAT file"), warnings.catch_warnings(action="ignore"):
        variables: dict[str, object] = {}
        for content in _split_variables(data):
            variables |= _load(data, content)
        add_variables(data, variables)
    return data


def _load(data: DataFile, content: bytes) -> dict[str, object]:
    source: Any = BytesIO(content)  # scipy's stubs allow only a path
    try:
        loaded = loadmat(source, simplify_cells=True)
    except (TypeError, NotImplementedError) as error:
        data.notes.append(f"A variable of a kind that scipy cannot load was left out: {error}.")
        return {}
    return {
        _object_name(key, value): _with_objects(value)
        for key, value in loaded.items()
        if not key.startswith("__")
    }


def _object_name(key: str, value: Any) -> str:
    """Find an object's name, which scipy before 1.18 keeps inside it under the key 'None'."""
    return _text(value["s0"]) if key == "None" and _fields(value)[:1] == ("s0",) else key


def _with_objects(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_objects(each) for key, each in value.items()}
    field = next((name for name in ("s2", "_Class") if name in _fields(value)), None)
    return MatlabObject(_text(value[field])) if field else value


def _fields(value: Any) -> tuple[str, ...]:
    return (value.dtype.names or ()) if isinstance(value, np.ndarray) else ()


def _text(field: Any) -> str:
    text = np.ravel(field)[0]
    return text.decode("latin-1") if isinstance(text, bytes) else str(text)


def _split_variables(data: DataFile) -> Iterator[bytes]:
    """Yield each whole variable as a file of its own, so that one cannot spoil the others."""
    check_size(data.path, unpacked_bytes=data.path.stat().st_size)
    content = data.path.read_bytes()
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        yield content  # v4, which has neither compression nor objects
        return
    spans = []
    position, unpacked_bytes = _HEADER_BYTES, 0
    while position + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        end = position + 8 + size
        if end > len(content) or not size:
            break
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(content[position + 8 : position + 1024], 8)
            size = struct.unpack(f"{order}II", tag)[1]
        else:
            _check_matrix(memoryview(content)[position + 8 : end], order)
        unpacked_bytes += size
        check_size(data.path, unpacked_bytes=unpacked_bytes)
        spans.append(slice(position, end))
        position = end
    if position < len(content):
        data.notes.append("The file is cut short inside a variable, which was dropped.")
    for span in spans:
        yield content[:_HEADER_BYTES] + content[span]


def _check_matrix(content: memoryview, order: str) -> None:
    """Check the tags of a variable that has no checksum, since scipy crashes on a wrong one."""
    kinds = []
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        if kind >> 16:  # a small element, whose data lies within its tag
            kind, size = kind & 0xFFFF, 0
        if kind == _MATRIX:
            _check_matrix(content[position + 8 : position + 8 + size], order)
        elif kind not in _DATA_KINDS:
            raise ValueError(f"unknown element type {kind}")
        kinds.append(kind)
        position += 8 + size + -size % 8
    if not kinds:
        return
    flags, _, shape_kind, shape_bytes = struct.unpack_from(f"{order}4I", content, 8)
    parts = _PARTS.get(flags & 0xFF)
    is_wrong = parts and (len(kinds) != parts + bool(flags & _COMPLEX) or _MATRIX in kinds)
    if (
        is_wrong
        or (parts and (shape_bytes < 4 or shape_kind >> 16))
        or position >= len(content) + 8
    ):
        raise ValueError("an array's parts do not match its flags")


def read_hdf5(path: Path) -> DataFile:
    data = DataFile(path)
    with damaged_as_input_error(path, "a MAT v7.3 or HDF5 file"), h5py.File(path, "r") as file:
        variables = _Hdf5Loader(path).load(file)
        if "volts_crc32" in file.attrs:
            return read_own_raw(path)
        add_variables(data, variables)
    return data


def _is_array_field(node: Any) -> bool:
    """A struct array's field refers to each element's value and, unlike a cell, has no class."""
    is_references = isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype)
    return bool(is_references) and "MATLAB_class" not in node.attrs


class _Hdf5Loader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0

    def load(self, node: Any) -> Any:
        """Load a group or a dataset. None stands for what is neither numbers nor text."""
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode("ascii") if isinstance(kind, bytes) else str(kind)
        if "MATLAB_object_decode" in node.attrs:
            return MatlabObject(kind)
        if {"MATLAB_empty", "MATLAB_sparse"} & set(node.attrs):
            return None
        if isinstance(node, h5py.Group):
            members = {
                name: node[name]
                for name in node
                if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink)
            }
            fields = {name: self.load(member) for name, member in members.items()}
            if kind == "struct" and members and all(map(_is_array_field, members.values())):
                elements = zip(*fields.values(), strict=True)
                return [dict(zip(fields, element, strict=True)) for element in elements]
            return fields
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return None  # its values would come from other files
        self._values += node.size or 0
        check_size(self._path, self._values, unpacked_bytes=node.nbytes)
        if node.shape is None or (kind == "char" and node.ndim > 2):
            return None
        values = np.asarray(node[()]).T  # MATLAB stores columns first
        if h5py.check_ref_dtype(node.dtype):
            check_size(self._path, channels=values.size)
            return [self.load(node.file[reference]) for reference in values.ravel() if reference]
        if kind == "char":
            rows = ["".join(map(chr, row)) for row in np.atleast_2d(values)]
            return rows[0] if len(rows) == 1 else rows
        return values
