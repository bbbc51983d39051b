"""The container: a ZIP file of header.json and the NumPy arrays that it names."""

import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ... import _core
from ..._support.atomic import PathLike, replacing
from ..._support.runtime import require_memory
from .. import packing

VERSION = 2

_HEADER = "header.json"
_FORMAT = "sphinverse"
_REAL, _WHOLE = np.dtype("<f8"), np.dtype("<i8")
_BYTES_PER_HEADER_BYTE = 50


class NewerVersionError(Exception):
    """The file is sound, but needs a later release."""


def write(path: PathLike, tree: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    """Members carry no date, so the same object gives the same bytes."""
    header = {"format": _FORMAT, "version": VERSION, "writer": _core.version, "object": tree}
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            stored = array.astype(_REAL if array.dtype.kind == "f" else _WHOLE, copy=False)
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                npy.write_array(member, stored, version=(1, 0), allow_pickle=False)


def is_archive(path: PathLike) -> bool:
    """Whether a file is an archive. Its first member tells, even if the rest is cut off."""
    if not Path(path).expanduser().is_file():
        return False
    with Path(path).expanduser().open("rb") as file:
        start = file.read(30 + len(_HEADER))
    return start.startswith(b"PK\x03\x04") and start.endswith(_HEADER.encode())


def read_tree(archive: zipfile.ZipFile) -> Any:
    size, packed = archive.getinfo(_HEADER).file_size, packing.packed_size(archive)
    packing.require_within_limit(sum(member.file_size for member in archive.infolist()), packed)
    require_memory(_BYTES_PER_HEADER_BYTE * size, "The archive's header", "check the file")
    with packing.open_member(archive, _HEADER) as member:
        header = json.loads(packing.read_within_limits(member, packed, _HEADER))
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise ValueError("its header is another program's")
    version = header.get("version")
    if type(version) is not int or version < 1:
        raise ValueError("its header gives no version")
    if version > VERSION:
        raise NewerVersionError(
            f"it has format version {version}, and this release reads {VERSION}"
        )
    return header.get("object")


def read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """The shape is checked against the member's size before anything is allocated."""
    size = archive.getinfo(name).file_size
    with packing.open_member(archive, name) as member:
        if npy.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not in NPY format 1.0")
        shape, _, dtype = npy.read_array_header_1_0(member)
        if dtype not in (_REAL, _WHOLE) or member.tell() + 8 * math.prod(shape) != size:
            raise ValueError(f"{name} does not hold {shape} numbers of 8 bytes")
        require_memory(2.0 * size, f"Loading an array of shape {shape}", "free some memory")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)
