"""`sphinverse fit`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from .._fields.observations import Observations, measurement_of
from .._fields.series import ModelSeries
from .._fitting import Fit, fit
from .._fitting.fit import CRITERIA
from .._fitting.result import has_uncertainty
from .._geometry.regions import Region
from .._io.archives import save
from .._io.exports import grid
from .._io.exports.surface import Surface
from .._io.models import write_model
from .._support.arrays import positive_number
from .._support.diagnostics import warn
from ..plot._maps import colours
from . import bases, inputs, levels, outputs, reports
from .parsing import Options

SUMMARY = "Fit a model to a table of measurements; write it, map it and report on it."
EXAMPLES = """examples:
  sphinverse fit swarm.dat --missing 99999 --where time=2015 --degree 13 -o core.shc
  sphinverse fit swarm.dat --missing 99999 --degree 13 --knot-spacing 2 -o changing.shc
  sphinverse fit residuals.csv --region countries.shp --name Australia --buffer 3 \\
      --degree 80 -o crust.shc -o crust.png -o fit.spv
  sphinverse fit stations.csv --basis wavelets --max-size 5000 -o gravity.nc
"""

_EARTH_GM = 3.986004418e14
_ROLES = ("coefficients", "archive", "grid", "map")
_GRID_NODES, _ERROR_PIXELS = 360, 45
_SPACINGS = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0])


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("table", help="delimited text, CDF or netCDF, perhaps compressed")
    outputs.add_option(
        parser,
        ".shc, .gfc or .sh for the internal field's coefficients; .spv for the whole fit with "
        "its error bars; .nc for a grid; .png, .pdf or .svg for a map",
    )
    add("--gm", type=float, help="in m^3/s^2, for Stokes coefficients (default: the Earth's)")
    add("--uncertainty", action="store_true", help="add the whole error to a grid; maps have it")
    inputs.add_region_options(parser)
    bases.add_options(parser)
    add = parser.add_argument_group("regularisation (by default chosen from the data)").add_argument
    add("--count", type=int, help="the number of leading functions to keep")
    add("--damping", type=float, help="the weight of the penalty; 0 for none")
    add(
        "--criterion",
        choices=CRITERIA,
        help="default: evidence, which is Bayesian; gcv with --count or --damping",
    )
    add("--white-noise", action="store_true", help="learn no correlation along the tracks")
    add("--no-robust", dest="robust", action="store_false", help="give outliers their full weight")
    inputs.add_table_options(parser)


def run(options: Options) -> None:
    plan = outputs.planned(options.output or (), _ROLES, options)
    if bases.changes(options):
        _require_room_for_time(plan)
    region = inputs.region(options)
    data, times = inputs.observations(options.table, options)
    if region is not None:
        inside = region.contains(data.points)
        if not inside.any():
            raise ValueError(f"none of the {len(data)} points of {options.table} is in the region")
        if not inside.all():
            warn(f"left out {np.sum(~inside)} of {len(data)} points, which lie outside the region")
        data, times = data[inside], None if times is None else times[inside]
    gms = {path: _gm(path, data, options) for path in plan if plan[path] == "coefficients"}
    if gms and options.basis == "wavelets" and options.degree is None:
        raise ValueError(f"pass --degree, to which to expand the wavelets for {next(iter(gms))}")
    epoch = inputs.epoch_of(times, options)
    basis = bases.build(data, region, options)
    settings = {
        name: getattr(options, name) for name in ("count", "damping", "robust", "criterion")
    }
    result = fit(basis, data, noise="white" if options.white_noise else None, **settings)
    region = region or result.basis.region
    surface, name = levels.surface_for(result, data), Path(options.table).stem
    for path, role in plan.items():
        if role == "coefficients" and bases.changes(options):
            series = result.model.map(lambda model: inputs.harmonic(model, options))
            write_model(ModelSeries(series.functions, series.models, name=name), path)
        elif role == "coefficients":
            model = inputs.harmonic(result, options)
            model = model.with_details(name=name, epoch=epoch)
            write_model(model, path, gm=gms[path])
        elif role == "archive":
            save(result, path)
        elif role == "grid":
            layout: dict[str, Any] = {surface.option: surface.metres, "spacing": _spacing(region)}
            layout["uncertainty"] = options.uncertainty
            outputs.write_grid(grid(result, _shown(data), region=region, **layout), path)
        else:
            _write_map(result, data, region, surface, path)
    if {"grid", "map"} & set(plan.values()):
        levels.warn_if_unsteady(result, data, _shown(data), surface)
    residuals, weights = np.asarray(result.residuals), np.asarray(result.weights)
    doubted = np.mean(weights[~np.isnan(residuals)] < 0.5)
    outputs.report(
        {
            **reports.of_data(data, times),
            **reports.of_fit(result),
            "residual rms": reports.by_component(reports.rms, residuals, data),
            "median size": reports.by_component(np.nanmedian, np.abs(residuals), data),
            "outliers": result.robust and f"{doubted:.1%} of the values have under half weight",
            "wrote": ", ".join(plan),
        }
    )


def _require_room_for_time(plan: dict[str, str]) -> None:
    for path, role in plan.items():
        if role != "archive" and outputs.suffix_of(path) != ".shc":
            raise ValueError(
                f"{path} cannot hold a field that changes. Write .spv, or .shc for a magnetic "
                "field, which `sphinverse evaluate` maps and grids at any --epoch"
            )


def _gm(path: str, data: Observations, options: Options) -> float | None:
    """GM for this file, if it needs one. A format that cannot hold the field is refused now."""
    kind, suffix = measurement_of(data).quantity.kind, outputs.suffix_of(path)
    if (kind, suffix) in (("gravity", ".shc"), ("magnetic", ".gfc")):
        other = ".gfc" if kind == "gravity" else ".shc"
        raise ValueError(f"{path} cannot hold a {kind} field; end its name in {other} or .sh")
    if kind != "gravity" and suffix != ".gfc":
        return None
    if options.gm is None and not bases.is_near_earth(data):
        raise ValueError(f"{path} holds Stokes coefficients, which need the body's GM; pass --gm")
    return _EARTH_GM if options.gm is None else positive_number(options.gm, "--gm")


def _shown(data: Observations) -> str:
    return (
        "magnetic_field"
        if data.quantity in ("total_field_anomaly", "magnetic_intensity")
        else data.quantity
    )


def _spacing(region: Region | None) -> float:
    width = 360 if region is None else 2 * region.enclosing_cap.angle
    return float(_SPACINGS[width / _GRID_NODES <= _SPACINGS][0])


def _write_map(
    result: Fit, data: Observations, region: Region | None, surface: Surface, path: str
) -> None:
    field, residuals, *errors = outputs.new_axes(2 + has_uncertainty(result))
    # Far from the data a model can be wild, so its values beneath the data set the colours.
    style = colours(levels.at_sites(result, data, _shown(data), surface), {})
    style[surface.option] = surface.metres
    plot.field_map(result, _shown(data), region=region, ax=field, **style)
    field.set_title(f"model {surface}")
    plot.residual_map(result, data, region=region, ax=residuals)
    residuals.set_title("data minus model")
    for ax in errors:
        level: dict[str, Any] = {surface.option: surface.metres, "resolution": _ERROR_PIXELS}
        plot.uncertainty_map(result, _shown(data), region=region, ax=ax, **level)
        ax.set_title("uncertainty of the model")
    outputs.write_figure(field, path)
