"""`sphinverse info`."""

from argparse import ArgumentParser
from contextlib import suppress

import numpy as np

from .._fitting import Fit
from .._io.archives import load
from .._io.archives.container import is_archive
from .._io.exports.extent import bounds_of_region
from .._io.models import bshc, model_info
from .._io.models.reading import recognised_format
from .._io.models.source import Source
from .._io.regions import read_region, shapefiles
from .._io.regions.features import attribute_names
from .._io.regions.reading import is_outline, read_features
from .._io.tables.files import open_table
from .._io.tables.names import POSITION_NAMES
from .._io.text import FileFormatError, decode, read_bytes
from . import inputs, outputs, reports
from .parsing import Options

SUMMARY = "Check a model, a table, a region or a saved fit, and say what it holds."
EXAMPLES = """examples:
  sphinverse info CHAOS-8.1_core.shc
  sphinverse info swarm.dat --missing 99999
  sphinverse info countries.shp
"""

_OUTLINE_COLUMNS = 2


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file")
    add("--as", dest="role", choices=_READERS, help="read it as this (default: by its content)")
    add("--allow-missing", action="store_true", help="take absent coefficients as zero")
    inputs.add_table_options(parser)


def run(options: Options) -> None:
    _READERS[options.role or _role(options)](options)


def _role(options: Options) -> str:
    path = options.file
    if is_archive(path):
        return "archive"
    if outputs.suffix_of(path) in (*shapefiles.PARTS, ".kmz") or shapefiles.read_zipped(path):
        return "region"
    if options.columns or options.quantity:
        return "table"
    content = read_bytes(path)
    if bshc.recognises(content):
        return "model"
    try:
        text = decode(content, path)
    except FileFormatError:
        return "region" if content.startswith(shapefiles.MAGIC) else "table"
    if is_outline(text):
        return "region"
    format = recognised_format(Source(path, content))
    # Bare rows of numbers could be any of the three.
    if format in (None, "shtools"):
        with suppress(FileFormatError):
            columns = open_table(path, delimiter=options.delimiter, decimal=options.decimal).columns
            if len(columns) == _OUTLINE_COLUMNS:
                return "region"
            if any(column.key in names for column in columns for names in POSITION_NAMES["lon"]):
                return "table"
    return "table" if format is None else "model"


def _archive(options: Options) -> None:
    item = load(options.file)
    outputs.report(reports.of_fit(item) if isinstance(item, Fit) else {"holds": repr(item)})


def _model(options: Options) -> None:
    with inputs.advising({"kind": "kind", "gm": "gm", "radius": "reference_radius"}):
        print(model_info(options.file, allow_missing=options.allow_missing))


def _table(options: Options) -> None:
    outputs.report(reports.of_data(*inputs.observations(options.file, options)))


def _region(options: Options) -> None:
    _, format, features = read_features(options.file)
    region = read_region(options.file)
    box = bounds_of_region(region)
    outputs.report(
        {
            "format": f"region, {format}",
            "features": len(features),
            "attributes": ", ".join(attribute_names(features)),
            "area": f"{region.area:.5g} sr, {region.area / (4 * np.pi):.3%} of the sphere",
            "longitude": f"{box.west:.5g} to {box.east:.5g}",
            "latitude": f"{box.south:.5g} to {box.north:.5g}, {region.latitude}",
        }
    )


_READERS = {"model": _model, "table": _table, "region": _region, "archive": _archive}
