"""`sphinverse evaluate`."""

from argparse import ArgumentParser
from typing import Any

import numpy as np

from .. import plot
from .._fitting import Fit
from .._geometry.points import WGS84, Points
from .._geometry.regions import Region
from .._io.exports import grid
from .._io.exports.subject import Subject, components
from .._io.tables import read_points
from .._support.arrays import Array
from . import inputs, outputs
from .parsing import Options

SUMMARY = "Compute a model's field at points, on a grid or as a map."
EXAMPLES = """examples:
  sphinverse evaluate IGRF14.shc --epoch 2025 --at -3.2 55.9 --height 0 --height-above wgs84 \\
      --frame ned
  sphinverse evaluate fit.spv stations.csv --std -o predicted.csv
  sphinverse evaluate EGM2008.gfc --min-degree 10 --degree 360 -o grid.nc -o map.png
"""


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", help="a file of coefficients, or a model or fit in a .spv file")
    add("table", nargs="?", help="a table of positions")
    add(
        "--at",
        nargs=2,
        type=float,
        action="append",
        metavar=("LON", "LAT"),
        help="a point in degrees, instead of a table; may be repeated",
    )
    outputs.add_option(
        parser,
        ".csv for points (default: printed); without points, .nc for a grid or .png, .pdf or "
        ".svg for a map",
    )
    inputs.add_quantity_options(parser, "the usual one for the model", "rtp: up, south, east")
    add("--std", action="store_true", help="add a fit's standard deviation due to the noise")
    add("--uncertainty", action="store_true", help="add a Bayesian fit's whole error")
    add = parser.add_argument_group("grids and maps").add_argument
    add("--spacing", type=float, default=1.0, metavar="DEGREES", help="of a grid (default: 1)")
    add("--bounds", nargs=4, type=float, metavar=("W", "E", "S", "N"), help="in degrees")
    add("--component", help="to map, such as r (the default), north, magnitude or rr")
    inputs.add_region_options(parser)
    inputs.add_position_options(parser, "positions (by default on the model's reference sphere)")
    inputs.add_model_options(parser)


def run(options: Options) -> None:
    has_points = options.table is not None or options.at is not None
    if options.table is not None and options.at is not None:
        raise ValueError("give a table of positions or --at, not both")
    if not has_points and not options.output:
        raise ValueError("say where: give a table of positions, --at LON LAT, or -o grid.nc")
    roles = ("table",) if has_points else ("grid", "map")
    plan = outputs.planned(options.output or (), roles, options)
    source, region = inputs.model_or_fit(options), inputs.region(options)
    if (options.std or options.uncertainty) and not isinstance(source, Fit):
        flag = "--std" if options.std else "--uncertainty"
        raise ValueError(f"{flag} needs a fit in a .spv file, with all its internal degrees")
    subject = Subject.of(source, options.quantity, region)
    main_field = inputs.other_model(options.main_field, options)
    if has_points:
        columns = _columns(subject, _points(subject, region, options), main_field, options)
        for target in plan or [None]:
            outputs.write_table(columns, target)
    else:
        shared = {"region": region, "bounds": options.bounds, "main_field": main_field}
        shared |= _level(options)
        for path, role in plan.items():
            (_write_grid if role == "grid" else _write_map)(source, path, shared, options)
    for path in plan:
        print(f"wrote {path}")


def _points(subject: Subject, region: Region | None, options: Options) -> Points:
    level = {name: getattr(options, name) for name in ("radius", "height", "height_above")}
    if options.table is not None:
        points = read_points(options.table, **inputs.position_arguments(options), **level)
    else:
        given = _level(options)
        surface = subject.surface(given.get("radius"), given.get("height"))
        points = surface.points(*np.transpose(options.at))
    if region is not None and not len(points := points[region.contains(points)]):
        raise ValueError("none of the points lies in the region")
    return points


def _level(options: Options) -> dict[str, Any]:
    """The radius of a sphere (None for the model's own), or a height above WGS84."""
    surface = options.height_above
    if options.height is None and surface is None:
        return {"radius": options.radius}
    if options.radius is not None:
        raise ValueError("pass either --radius, or --height and --height-above, not both")
    if options.height is not None and isinstance(surface, float):
        return {"radius": surface + options.height}
    if options.height is None or str(surface).casefold() != "wgs84":
        raise ValueError(
            "pass --height with --height-above: wgs84 (latitudes are then geodetic), or the radius "
            "of a sphere in metres"
        )
    return {"height": options.height}


def _columns(
    subject: Subject, points: Points, main_field: Any, options: Options
) -> dict[str, Array]:
    """Named so that `read_observations` reads them back."""
    frame, name = options.frame or "rtp", subject.quantity.name
    results: dict[str, Any] = {"": subject.model.evaluate}
    if options.std and subject.fit:
        results["sigma_"] = subject.fit.std
    if options.uncertainty and subject.fit:
        results["uncertainty_"] = subject.fit.uncertainty
    columns = _positions(points)
    for prefix, function in results.items():
        values = function(points, name, frame=frame, main_field=main_field)
        for component, index in components(subject.quantity, frame).items():
            title = f"{prefix}{name}_{component}".rstrip("_")
            columns[outputs.titled(title, subject.units)] = values.T[index]
    return columns


def _positions(points: Points) -> dict[str, Array]:
    if points.geodetic_lat is None:
        return {"lon": points.lon, "lat": points.lat, "radius [m]": points.radius}
    major, flattening = WGS84
    normal = np.radians(points.geodetic_lat)
    surface = major * np.hypot(np.cos(normal), (1 - flattening) * np.sin(normal))
    height = points.radius * np.cos(normal - np.radians(points.lat)) - surface
    # To a micrometre, so that a height of zero comes back as zero.
    height = height.round(6) + 0.0
    return {"lon": points.lon, "geodetic_lat": points.geodetic_lat, "geodetic_height [m]": height}


def _write_grid(source: Any, path: str, shared: dict[str, Any], options: Options) -> None:
    layout = {"spacing": options.spacing, "frame": options.frame or "rtp", "std": options.std}
    layout["uncertainty"] = options.uncertainty
    outputs.write_grid(grid(source, options.quantity, **shared, **layout), path)


def _write_map(source: Any, path: str, shared: dict[str, Any], options: Options) -> None:
    maps = (plot.field_map, plot.uncertainty_map)[: 1 + (options.std or options.uncertainty)]
    for draw, ax in zip(maps, outputs.new_axes(len(maps)), strict=True):
        draw(source, options.quantity, component=options.component, ax=ax, **shared)
    outputs.write_figure(ax, path)
