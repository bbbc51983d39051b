"""The basis that the options of `sphinverse fit` ask for, with defaults from the data."""

from argparse import ArgumentParser
from typing import Any

import numpy as np

from .._bases import Basis, GradientSlepianBasis, HarmonicBasis, SlepianBasis
from .._bases.multipoles import WaveletFrame
from .._fields.observations import Observations, measurement_of
from .._fields.time_functions import HIGHEST_ORDER, Splines
from .._geometry.regions import Region
from .._support.arrays import positive_number, whole_number
from .._support.constants import NEAR_EARTH
from .._support.epochs import decimal_years
from .parsing import Options

_USUAL_ORDER = 3


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("basis").add_argument
    add(
        "--basis",
        choices=_BUILDERS,
        help="default: slepian with a region, harmonics without",
    )
    add(
        "--degree",
        type=int,
        metavar="L",
        help="the highest (default: what the data sense)",
    )
    add("--min-degree", type=int, metavar="L", help="default: 1 for magnetic data, otherwise 0")
    add("--external-degree", type=int, metavar="L", help="default: what the data show")
    add(
        "--reference-radius",
        type=float,
        metavar="METRES",
        help="default: the Earth's for data near it, otherwise that of the lowest datum",
    )
    add = parser.add_argument_group(
        "wavelets", "Here --degree is that to which coefficient files expand the model."
    ).add_argument
    add("--order", type=int, help=f"of the multipoles (default: {_USUAL_ORDER})")
    add("--generations", nargs=2, type=int, metavar=("FIRST", "LAST"), help="default: by the data")
    add("--max-size", type=int, metavar="COUNT", help="leave out the generations beyond this many")
    add = parser.add_argument_group(
        "time", "Either option fits B-splines from the first time of the data to the last."
    ).add_argument
    add("--time-order", type=int, metavar="ORDER", help="2 is linear (default: 4, cubic)")
    add("--knot-spacing", type=float, metavar="YEARS", help="default: one interval")


def is_near_earth(data: Observations) -> bool:
    return bool(NEAR_EARTH[0] < data.points.radius.min() < NEAR_EARTH[1])


def build(data: Observations, region: Region | None, options: Options) -> Basis:
    name = options.basis or ("harmonics" if region is None else "slepian")
    if name != "wavelets" and (options.order or options.generations or options.max_size):
        raise ValueError("--order, --generations and --max-size need --basis wavelets")
    splines = _splines(data, options) if changes(options) else None
    basis = _BUILDERS[name](data, region, options)
    return basis if splines is None else basis * splines


def changes(options: Options) -> bool:
    return (options.time_order, options.knot_spacing) != (None, None)


def _splines(data: Observations, options: Options) -> Splines:
    if options.epoch is not None:
        raise ValueError("--epoch gives all the data one time; leave it out to fit in time")
    if data.time is None or np.ptp(years := decimal_years(data.time)) == 0:
        raise ValueError("a fit in time needs a time in every row of the table, and not all equal")
    order, spacing = options.time_order, options.knot_spacing
    return Splines(
        start=years.min(),
        stop=years.max(),
        order=4 if order is None else whole_number(order, "--time-order", 1, HIGHEST_ORDER),
        spacing=None if spacing is None else positive_number(spacing, "--knot-spacing"),
    )


def _harmonics(data: Observations, region: Region | None, options: Options) -> Basis:
    return HarmonicBasis.for_data(data, **_given(options), external_degree=_external(options))


def _slepian(data: Observations, region: Region | None, options: Options) -> Basis:
    if region is None:
        raise ValueError("Slepian functions need a region; pass --region FILE or --cap")
    is_magnetic = measurement_of(data).quantity.kind == "magnetic"
    has_mean = not is_magnetic if options.min_degree is None else options.min_degree == 0
    if data.values.ndim == 1 and has_mean and not options.external_degree:
        return SlepianBasis.for_data(data, region, **_given(options))
    return GradientSlepianBasis.for_data(
        data, region, **_given(options), external_degree=_external(options)
    )


def _given(options: Options) -> dict[str, Any]:
    radius = options.reference_radius
    return {"degree": options.degree, "min_degree": options.min_degree, "radius": radius}


def _external(options: Options) -> int | None:
    """Only a prior keeps in check an external field that nobody asked for."""
    is_damped = (options.count, options.damping) != (None, None)
    is_bayesian = options.criterion in (None, "evidence") and not is_damped
    return options.external_degree if is_bayesian else options.external_degree or 0


def _wavelets(data: Observations, region: Region | None, options: Options) -> Basis:
    if options.external_degree or options.min_degree is not None:
        raise ValueError("--min-degree and --external-degree do not apply to wavelets")
    span = options.generations
    return WaveletFrame.for_data(
        data,
        order=_USUAL_ORDER if options.order is None else options.order,
        generations=span and range(span[0], span[1] + 1),
        radius=options.reference_radius,
        region=region,
        max_size=options.max_size,
    )


_BUILDERS = {"slepian": _slepian, "wavelets": _wavelets, "harmonics": _harmonics}
