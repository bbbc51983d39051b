"""`sphinverse mass`."""

from argparse import ArgumentParser
from pathlib import Path

from .. import mass, plot
from .._io.text import FileFormatError, read_text
from ..mass._grace import numeric_rows
from . import inputs, outputs
from .parsing import Options

SUMMARY = "Find the mass of an ice sheet or a basin through time, from monthly gravity fields."
EXAMPLES = """examples:
  sphinverse mass months/ --region greenland.geojson --degree-one TN-13.txt \\
      --low-degrees TN-14.txt --rebound gia.txt -o mass.csv -o mass.png
  sphinverse mass GSM-2_*.gz --region amazon.txt --method slepian --buffer 0.5 --stop 2017

Masses are in Gt, less their mean over all months.
"""


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("months", nargs="+", help="a file for each month, or their folder")
    outputs.add_option(parser, ".csv for the series; .png, .pdf or .svg for it and a map")
    add(
        "--method",
        choices=("bayesian", "slepian"),
        default="bayesian",
        help="the default corrects for leakage; slepian is the published recipe, with --buffer",
    )
    add("--degree", type=int, metavar="L", help="the highest to use (default: all; slepian: 60)")
    add("--radius", type=float, metavar="METRES", help="of the water (default: the ellipsoid's)")
    add("--start", help="of the trend, as a decimal year or a date")
    add("--stop", help="of the trend; 2022 ends it with December 2021")
    add = parser.add_argument_group("corrections").add_argument
    add("--degree-one", metavar="FILE", help="Technical Note 13, the geocentre")
    add("--low-degrees", metavar="FILE", help="Technical Note 14, C20 and C30")
    add("--rebound", metavar="FILE", help="a grid of water a year, or yearly Stokes coefficients")
    add("--love", metavar="FILE", help="rows of a degree from 0 and its load Love number k")
    inputs.add_region_options(parser)


def run(options: Options) -> None:
    plan = outputs.planned(options.output or (), ("table", "map"), options)
    read = [*options.months, options.degree_one, options.low_degrees, options.rebound, options.love]
    sources = {Path(path).expanduser().resolve() for path in read if path}
    for path in plan:
        if Path(path).expanduser().resolve() in sources:
            raise ValueError(f"{path} is an input; give the output another name")
    # The basin takes the buffer itself, for a cap too, and refuses it where it does harm.
    region = inputs.region(Options(**vars(options) | {"buffer": 0.0}))
    if region is None:
        raise ValueError("a basin needs an outline; pass --region FILE or --cap")
    love = options.love and _love_numbers(options.love)
    notes = {"degree_one": options.degree_one, "low_degrees": options.low_degrees}
    given = {
        key: getattr(options, key) for key in ("rebound", "method", "buffer", "degree", "radius")
    }
    basin = mass.basin(mass.read_grace(options.months, **notes), region, love=love, **given)
    trend = basin.trend(options.start, options.stop)
    for path, role in plan.items():
        if role == "table":
            series = {"mass": basin.mass, "sigma": basin.uncertainty}
            leakage = {"leakage_out": basin.leakage_out, "leakage_in": basin.leakage_in}
            columns = {f"{k} [Gt]": v for k, v in (series | leakage).items() if v is not None}
            outputs.write_table({"year": basin.times} | columns, path)
        else:
            left, right = outputs.new_axes(2)
            plot.mass_series(basin, trend, ax=left)
            outputs.write_figure(plot.mass_trend(trend, ax=right), path)
    print(basin.report(trend))
    if plan:
        print(f"{'wrote':9} {', '.join(plan)}")


def _love_numbers(path: str) -> list[float]:
    numbers: list[float] = []
    for line, row in numeric_rows(path, read_text(path)):
        if len(row) != 2 or row[0] != len(numbers):
            raise FileFormatError(path, f"expected the degree {len(numbers)} and its k", line)
        numbers.append(row[1])
    return numbers
