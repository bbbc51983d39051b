"""netCDF files, through xarray."""

import inspect
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..._support.diagnostics import optional_import
from .arrays import library_errors
from .datasets import DatasetTable
from .table import Table

_CLASSIC = (b"CDF\x01", b"CDF\x02")
_HDF = b"\x89HDF"
MAGIC = (*_CLASSIC, b"CDF\x05", _HDF)


def open_netcdf(file: Path, path: str, magic: bytes) -> Table:
    """`path` is the user's name for `file`."""
    xarray = optional_import("xarray", "xarray", "Reading netCDF")
    if magic not in _CLASSIC and not (magic == _HDF and find_spec("h5netcdf")):
        optional_import("netCDF4", "netCDF4", "Reading netCDF-4")
    with library_errors(path, "netCDF"):
        if magic in _CLASSIC:
            _require_whole(file)
        dataset = _open(xarray, file)
        try:
            table = DatasetTable(dataset, path, in_file=True)
        except BaseException:
            dataset.close()
            raise
    table.format = "netCDF"
    table.on_close(dataset.close)
    return table


def _require_whole(file: Path) -> None:
    """The netCDF library would give zeros for the part of a classic file that is cut off."""
    from scipy.io import netcdf_file

    with warnings.catch_warnings(), file.open("rb") as stream:
        warnings.simplefilter("ignore", RuntimeWarning)
        netcdf_file(stream, mmap=True).close()


def _open(xarray: Any, file: Path) -> Any:
    options = {"cache": False, "decode_timedelta": False}
    # An index would load its axis, whether or not that is used.
    if "create_default_indexes" in inspect.signature(xarray.open_dataset).parameters:
        options["create_default_indexes"] = False
    try:
        return xarray.open_dataset(file, **options)
    except (ValueError, OverflowError):
        # xarray refuses some units of time that CF allows, such as months.
        return xarray.open_dataset(file, decode_times=False, **options)
