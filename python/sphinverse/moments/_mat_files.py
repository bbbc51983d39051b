"""Real arrays from MATLAB files. SciPy's reader trusts the sizes and types that a file states."""

import io
import math
import struct
import zlib
from collections.abc import Collection, Iterator

import numpy as np

from .._io.text import FileFormatError, read_bytes
from .._support.arrays import Array
from .._support.atomic import PathLike
from .._support.diagnostics import optional_import
from .._support.runtime import require_memory

_HEADER = 128
_VERSION_5, _VERSION_HDF5 = 0x100, 0x200
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_NUMERIC_CLASSES, _COMPLEX = range(6, 16), 0x800
# Enough for the tag, the flags, the shape and the name of a matrix.
_DESCRIPTION = 512


def read_arrays(path: PathLike, wanted: Collection[str]) -> dict[str, Array | None]:
    """Every variable by name: an array if it is wanted and holds real numbers, or else None."""
    content = read_bytes(path)
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER - 2 : _HEADER])
    version = order and struct.unpack_from(order + "H", content, _HEADER - 4)[0]
    if order is None or version not in (_VERSION_5, _VERSION_HDF5):
        raise FileFormatError(
            path, "this is no MATLAB file of version 5 or later; save it with -v7"
        )
    try:
        if version == _VERSION_HDF5:
            return _from_hdf5(content, wanted)
        return dict(_variables(memoryview(content)[_HEADER:], order, wanted))
    except (ValueError, KeyError, OSError, RuntimeError, struct.error, zlib.error) as error:
        raise FileFormatError(path, "the file is damaged or cut short; copy it again") from error


def _element(content: memoryview, order: str) -> tuple[int, memoryview, memoryview]:
    """The type and the bytes of the first element, and what follows it."""
    kind, size = struct.unpack_from(order + "II", content)
    if kind >> 16:
        return kind & 0xFFFF, content[4:8][: kind >> 16], content[8:]
    padding = 0 if kind == _COMPRESSED else -size % 8
    return kind, content[8 : 8 + size], content[8 + size + padding :]


def _variables(
    content: memoryview, order: str, wanted: Collection[str]
) -> Iterator[tuple[str, Array | None]]:
    while len(content):
        if struct.unpack_from(order + "II", content)[1] > len(content) - 8:
            raise ValueError("an element ends after the file")
        kind, body, content = _element(content, order)
        packed = body if kind == _COMPRESSED else None
        if packed is not None:
            start = zlib.decompressobj().decompress(packed, _DESCRIPTION)
            kind, body, _ = _element(memoryview(start), order)
        if kind != _MATRIX:
            raise ValueError("an element is no variable")
        name, shape, _ = _described(body, order)
        if name not in wanted or shape is None:
            yield name, None
            continue
        size = 8 * math.prod(shape)
        _require_room(size, name)
        if packed is not None:
            stream = zlib.decompressobj()
            body = memoryview(stream.decompress(packed, size + _DESCRIPTION))[8:]
            if not stream.eof:
                raise ValueError("a variable lacks its checksum")
        kind, numbers, _ = _element(_described(body, order)[2], order)
        yield (
            name,
            np.frombuffer(numbers, order + _TYPES[kind]).reshape(shape, order="F").astype(float),
        )


def _described(body: memoryview, order: str) -> tuple[str, list[int] | None, memoryview]:
    """The name of a variable, its shape if it holds real numbers, and the rest of its bytes."""
    _, flags, body = _element(body, order)
    _, sizes, body = _element(body, order)
    _, name, body = _element(body, order)
    (bits,) = struct.unpack_from(order + "I", flags)
    real = bits & 0xFF in _NUMERIC_CLASSES and not bits & _COMPLEX
    shape = np.frombuffer(sizes, order + "u4").tolist() if real else None
    return bytes(name).decode("latin-1"), shape, body


def _from_hdf5(content: bytes, wanted: Collection[str]) -> dict[str, Array | None]:
    h5py = optional_import("h5py", "h5py", "A MATLAB file of version 7.3")
    with h5py.File(io.BytesIO(content), "r") as file:
        arrays: dict[str, Array | None] = dict.fromkeys(file)
        for name in set(wanted) & set(arrays):
            item = file[name]
            if isinstance(item, h5py.Dataset) and item.dtype.kind == "f":
                _require_room(8 * item.size, name)
                arrays[name] = np.array(item, float).T
    return arrays


def _require_room(size: int, name: str) -> None:
    require_memory(3.0 * min(size, 10**30), f"The variable {name}", "check that the file is sound")
