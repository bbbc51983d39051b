"""`sphinverse moment`."""

from argparse import ArgumentParser

import numpy as np

from .._support.arrays import Array
from ..moments import DipoleFit, MapEstimate, MapEstimator, MicroscopeMap, read_map
from . import outputs
from .parsing import Options

SUMMARY = "Estimate the net magnetic moment of a sample from a microscope map."
EXAMPLES = """examples:
  sphinverse moment Bz_uc0.mat --box 148 268 91 211
  sphinverse moment Bz_uc0.mat --sample 7e-4 1.25e-3 4e-4 1e-3 -o moment.csv -o moment.png

Without --sample or --box, the rectangle is the map less a tenth on each side. Declination runs from
+y (rising rows) towards +x (rising columns), and inclination is positive away from the sensor.
"""

_MARGIN = 0.1


def add_options(parser: ArgumentParser) -> None:
    add, ends = parser.add_argument, ("X_MIN", "X_MAX", "Y_MIN", "Y_MAX")
    # Under this name, an output may not overwrite it.
    add("map", help="a MATLAB file of a quantum diamond microscope")
    outputs.add_option(parser, ".csv for the numbers; .png, .pdf or .svg for a picture")
    rectangle = parser.add_mutually_exclusive_group().add_argument
    about = "the rectangle that holds the sample"
    rectangle("--sample", type=float, nargs=4, metavar=ends, help=f"{about}, in metres")
    rectangle("--box", type=float, nargs=4, metavar=ends, help=f"{about}, in pixels from 1")
    add("--height", type=float, metavar="METRES", help="above the sources (default: estimated)")
    add("--step", type=float, metavar="METRES", help="between pixels (default: the file's)")
    add("--sigma", type=float, metavar="NT", help="the noise of a pixel (default: estimated)")
    add("--sensor-size", type=float, default=0.0, metavar="METRES", help="default: a point")


def run(options: Options) -> None:
    plan = outputs.planned(options.output or (), ("table", "map"), options)
    scan = read_map(options.map, step=options.step)
    sample = _rectangle(scan, options)
    estimator = MapEstimator(
        sample=sample,
        x=scan.x,
        y=scan.y,
        height=options.height,
        mask=scan.mask,
        sensor_size=options.sensor_size,
    )
    result = estimator.estimate(scan.b_z, sigma=options.sigma)
    if result.dipole is None or result.background is None:
        raise ValueError(f"{options.map} is blank: all its pixels are equal")
    for path, role in plan.items():
        if role == "table":
            outputs.write_table(_columns(result, result.dipole), path)
        else:
            left, right = outputs.new_axes(2)
            result.plot(ax=left)
            outputs.write_figure(result.plot("background", ax=right), path)
    dipole, (x, y) = result.dipole, sample
    outputs.report(
        {
            "map": f"{len(scan.y)} × {len(scan.x)} pixels, {scan.mask.sum()} missing",
            "sample": f"x from {x[0]:.4g} to {x[1]:.4g} m, y from {y[0]:.4g} to {y[1]:.4g} m",
            "moment": f"{result.magnitude:.4g} ± {result.magnitude_uncertainty:.2g} A·m²",
            "declination": f"{result.declination:.1f} ± {result.declination_uncertainty:.1f}°",
            "inclination": f"{result.inclination:.1f} ± {result.inclination_uncertainty:.1f}°",
            "height": f"{result.height:.3g} m",
            "dipole fit": f"{dipole.magnitude:.4g} A·m², declination {dipole.declination:.1f}°, "
            f"inclination {dipole.inclination:.1f}°, height {dipole.height:.3g} m",
            "dipolarity": f"{dipole.dipolarity:.2f}",
            "noise": f"{result.sigma:.3g} nT",
            "background": f"{result.background.std():.3g} nT about its mean",
            "stray grains": len(result.strays),
            "wrote": ", ".join(plan),
        }
    )


def _rectangle(scan: MicroscopeMap, options: Options) -> Array:
    extent = np.array([[scan.x[-1]], [scan.y[-1]]])
    if options.sample:
        sample = np.reshape(options.sample, (2, 2))
    elif options.box:
        sample = (np.reshape(options.box, (2, 2)) - 1) * scan.x[1]
    else:
        return extent * [_MARGIN, 1 - _MARGIN]
    if (sample[:, :1] > extent).any() or (sample[:, 1] < 0).any():
        raise ValueError(
            f"the rectangle misses the map of {len(scan.x)} columns and {len(scan.y)} rows, which "
            f"is {scan.x[-1]:g} by {scan.y[-1]:g} m; --sample takes metres, and --box pixels"
        )
    return sample


def _columns(result: MapEstimate, dipole: DipoleFit) -> dict[str, Array]:
    columns: dict[str, float] = {}
    for axis, moment, spread in zip("xyz", result.moment, result.uncertainty, strict=True):
        columns |= {f"m{axis} [A m2]": moment, f"sigma_m{axis} [A m2]": spread}
    for name, units in (("magnitude", "A m2"), ("declination", "deg"), ("inclination", "deg")):
        columns[f"{name} [{units}]"] = getattr(result, name)
        columns[f"sigma_{name} [{units}]"] = getattr(result, f"{name}_uncertainty")
        columns[f"dipole_{name} [{units}]"] = getattr(dipole, name)
    columns |= {"height [m]": result.height, "dipole_height [m]": dipole.height}
    columns["dipolarity"] = dipole.dipolarity
    return {name: np.atleast_1d(value) for name, value in columns.items()}
