"""The options that say how to read a table, a region or a model, and the reading."""

import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._fields.harmonic_model import HarmonicModel
from .._fields.model import Model
from .._fields.observations import Observations
from .._fields.quantities import QUANTITIES
from .._fields.series import ModelSeries
from .._fitting import Fit
from .._geometry.latitudes import LATITUDES
from .._geometry.points import FRAMES
from .._geometry.regions import Cap, Region
from .._io.archives import load
from .._io.archives.container import is_archive
from .._io.models import read_model
from .._io.models.epochs import decimal_year
from .._io.regions import read_region
from .._io.tables.positions import Level
from .._io.tables.reading import read_dated
from .._support.arrays import Array
from .._support.diagnostics import warn
from ..sources import PointSources
from .parsing import Options, condition, in_shell_terms, listed_or_named, number_or_word


def add_position_options(parser: ArgumentParser, title: str) -> Any:
    group = parser.add_argument_group(title)
    add = group.add_argument
    add(
        "--columns",
        action="append",
        metavar="NAMES",
        help="a usual name for each column in order, as lat,lon,_,height_m,values; or, repeatedly, "
        "ROLE=COLUMN for lon, lat, colat, radius, height, xyz, values, sigma, time or track",
    )
    add("--units", action="append", metavar="UNIT", help="such as km, rad or T; or COLUMN=UNIT")
    add("--missing", action="append", metavar="CODE", help="such as 99999; or COLUMN=CODE; or none")
    add(
        "--where",
        action="append",
        type=condition,
        metavar="COLUMN=VALUE",
        help="keep only these rows; also COLUMN=A,B and COLUMN=LOW..HIGH; may be repeated",
    )
    add("--radius", type=float, metavar="METRES", help="distance of all points from the centre")
    add("--height", type=float, metavar="METRES", help="height of all points")
    add(
        "--height-above",
        type=number_or_word,
        metavar="SURFACE",
        help="wgs84 (latitudes are then geodetic), or the radius of a sphere in metres",
    )
    add("--delimiter", metavar="CHARACTER", help="between columns (default: detected)")
    add("--decimal", metavar="CHARACTER", help="'.' or ',' (default: detected)")
    return group


def add_quantity_options(group: Any, default_quantity: str, default_frame: str) -> None:
    add = group.add_argument
    add(
        "--quantity",
        choices=QUANTITIES,
        metavar="NAME",
        help=f"{', '.join(QUANTITIES)} (default: {default_quantity})",
    )
    add("--frame", choices=FRAMES, help=f"of vectors and tensors (default: {default_frame})")
    add("--main-field", metavar="MODEL", help="along which total_field_anomaly is measured")


def add_table_options(parser: ArgumentParser) -> None:
    group = add_position_options(parser, "reading the table")
    add_quantity_options(group, "by the column names", "by the column names")
    add = group.add_argument
    add("--sigma", type=float, help="standard deviation of the noise, in nT, mGal or E")
    add("--subtract", metavar="MODEL", help="a model to remove first, or normal_gravity")
    add("--epoch", help="decimal year or date of all the data (default: the time of each row)")


def add_region_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("region")
    either, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    either("--region", metavar="FILE", help="GeoJSON, a shapefile, KML, WKT, or vertices as text")
    either("--cap", nargs=3, type=float, metavar=("LON", "LAT", "ANGLE"), help="in degrees")
    add("--name", help="of the feature to take from that file, such as a country")
    add(
        "--feature",
        action="append",
        type=condition,
        metavar="ATTRIBUTE=VALUE",
        help="take the features with this attribute; may be repeated",
    )
    add("--buffer", type=float, default=0.0, metavar="DEGREES", help="grow the file's region")
    add(
        "--region-latitude",
        choices=LATITUDES,
        help="its kind (default: geocentric for --cap and plain text, otherwise geodetic)",
    )


def add_model_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the model").add_argument
    add("--epoch", help="decimal year or date, for a model that varies in time")
    add("--min-degree", type=int, metavar="L", help="drop the lower degrees")
    add("--degree", type=int, metavar="L", help="drop the higher degrees")
    add = parser.add_argument_group("what a model file may leave unsaid").add_argument
    add("--kind", choices=("magnetic", "gravity", "potential", "surface"))
    add("--unit", help="of a surface function, such as m for topography")
    add("--reference-radius", type=float, metavar="METRES", help="of the coefficients")
    add("--gm", type=float, help="in m^3/s^2, for Stokes coefficients")
    add("--normalization", choices=("schmidt", "4pi", "orthonormal", "unnormalized"))
    add(
        "--external",
        action="store_true",
        default=None,
        help="the sources lie outside; of a saved fit, take the external field",
    )
    add("--allow-missing", action="store_true", help="take absent coefficients as zero")


def position_arguments(options: Options) -> dict[str, Any]:
    """Those of `read_points`, without the level."""
    named = ("columns", "units", "missing")
    return {
        **{name: listed_or_named(getattr(options, name), f"--{name}") for name in named},
        "where": dict(options.where or ()),
        "delimiter": options.delimiter,
        "decimal": options.decimal,
    }


def observations(path: str, options: Options) -> tuple[Observations, Array | None]:
    """The data, and their times in decimal years if the table has any."""
    subtract = options.subtract
    return read_dated(
        path,
        options.quantity,
        **position_arguments(options),
        frame=options.frame,
        sigma=options.sigma,
        level=Level(options.radius, options.height, options.height_above),
        main_field=_known_field(options.main_field, options),
        subtract=subtract if subtract == "normal_gravity" else _known_field(subtract, options),
    )


def _known_field(path: str | None, options: Options) -> Any:
    """At --epoch, or else for the reader to take at the time of each row."""
    if path is None or not is_archive(path):
        return path if options.epoch is None else other_model(path, options)
    if isinstance(source := load(path), ModelSeries):
        return source if options.epoch is None else source.at(options.epoch)
    return other_model(path, options)


def epoch_of(times: Array | None, options: Options) -> float | None:
    if options.epoch is not None:
        return decimal_year(options.epoch)
    return None if times is None or np.isnan(times).all() else float(np.nanmean(times))


def region(options: Options) -> Region | None:
    if options.region is None:
        if options.name or options.feature or options.buffer:
            raise ValueError("--name, --feature and --buffer apply to a file given by --region")
        if options.cap is None:
            if options.region_latitude:
                raise ValueError("--region-latitude applies to --region or --cap")
            return None
        lon, lat, angle = options.cap
        return Cap(lon=lon, lat=lat, angle=angle, latitude=options.region_latitude or "geocentric")
    with advising({"where": "feature"}):
        where = dict(options.feature or ())
        how = {"buffer": options.buffer, "latitude": options.region_latitude}
        return read_region(options.region, options.name, where=where, **how)


def model_or_fit(options: Options) -> Model | Fit:
    """From a file of coefficients or an archive, cut to the degrees asked for."""
    if is_archive(options.model):
        source = _stored_as_asked(options)
    else:
        with advising({"radius": "reference_radius"}):
            stated = ("kind", "unit", "gm", "normalization", "external", "allow_missing")
            given = {name: getattr(options, name) for name in stated}
            source = read_model(
                options.model, options.epoch, radius=options.reference_radius, **given
            )
    if options.min_degree is None and options.degree is None:
        return source
    return harmonic(source, options).band(options.min_degree or 0, options.degree)


def harmonic(source: Model | Fit, options: Options) -> HarmonicModel:
    """The model's coefficients; other models than harmonic ones are expanded to --degree."""
    model: Any = source.model if isinstance(source, Fit) else source
    if isinstance(model, HarmonicModel):
        return model
    if options.degree is None:
        raise ValueError(f"pass --degree, to which to expand the {type(model).__name__}")
    if not isinstance(model, PointSources):
        return model.to_harmonics(options.degree)
    if options.reference_radius is None:
        raise ValueError("pass --reference-radius, at which to expand the point sources")
    return model.to_harmonics(options.degree, options.reference_radius)


def other_model(path: str | None, options: Options) -> Model | None:
    """A main field or a field to subtract, whose file must describe itself."""
    if path is None:
        return None
    source = _stored(path) if is_archive(path) else read_model(path, options.epoch)
    return source.model if isinstance(source, Fit) else source


def _stored_as_asked(options: Options) -> Model | Fit:
    source = _stored(options.model)
    if options.kind or options.normalization or options.allow_missing:
        raise ValueError("--kind, --normalization and --allow-missing do not apply to a .spv file")
    if not options.external or getattr(source, "external", False):
        return source
    if not isinstance(source, Fit) or source.external_model is None:
        raise ValueError(f"{options.model} holds no fit of an external field; drop --external")
    return source.external_model


def _stored(path: str) -> Model | Fit:
    source = load(path)
    if not isinstance(source, Model | Fit):
        raise ValueError(f"{path} holds a {type(source).__name__}, not a model or a fit")
    return source


@contextmanager
def advising(renamed: dict[str, str]) -> Iterator[None]:
    """Where a keyword of the library has another name in the command, such as `radius`."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(in_shell_terms(str(error), renamed.values(), renamed)) from None
    for warning in caught:
        warn(in_shell_terms(str(warning.message), renamed.values(), renamed))
