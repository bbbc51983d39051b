"""Outlines that come as several files in a zip archive: shapefiles and KMZ."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .. import packing
from ..text import read_member, unpacking


def members(path: str) -> dict[str, Callable[[], bytes]]:
    """What unpacks each member, by its name in lower case; nothing unless the file is a zip.

    The members that are unpacked share the limits of one file.
    """
    file = Path(path).expanduser()
    if not file.is_file() or not zipfile.is_zipfile(file):
        return {}
    packing.require_room(file.stat().st_size, path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.read_bytes()))
    except packing.UNPACKING_ERRORS:
        return {}
    unpacked = 0

    def content(name: str) -> bytes:
        nonlocal unpacked
        unpacked += archive.getinfo(name).file_size
        with unpacking(path):
            packing.require_within_limit(unpacked, packing.packed_size(archive))
        return read_member(archive, name, path)

    names = (name for name in archive.namelist() if "__MACOSX/" not in name)
    return {name.lower(): partial(content, name) for name in names}
