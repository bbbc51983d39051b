"""The basis that the options of `sphinverse fit` ask for, with defaults from the data."""

from argparse import ArgumentParser

import numpy as np

from .._bases import Basis, GradientSlepianBasis, HarmonicBasis, SlepianBasis
from .._bases.multipoles import WaveletFrame
from .._fields.observations import Observations, measurement_of
from .._geometry.points import WGS84
from .._geometry.regions import Region
from .._support.constants import GEOMAGNETIC_RADIUS, NEAR_EARTH
from .parsing import Options

_SITES_PER_FUNCTION = 1.5
_HIGHEST_DEFAULT_DEGREE = 60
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
        help=f"the highest (default: what the data resolve, up to {_HIGHEST_DEFAULT_DEGREE})",
    )
    add("--min-degree", type=int, metavar="L", help="default: 1 for magnetic data, otherwise 0")
    add("--external-degree", type=int, default=0, metavar="L", help="fit an external field too")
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


def is_near_earth(data: Observations) -> bool:
    return bool(NEAR_EARTH[0] < data.points.radius.min() < NEAR_EARTH[1])


def build(data: Observations, region: Region | None, options: Options) -> Basis:
    name = options.basis or ("harmonics" if region is None else "slepian")
    if name != "wavelets" and (options.order or options.generations or options.max_size):
        raise ValueError("--order, --generations and --max-size need --basis wavelets")
    return _BUILDERS[name](data, region, options)


def _harmonics(data: Observations, region: Region | None, options: Options) -> Basis:
    return HarmonicBasis(
        _degree(data, None, options),
        _min_degree(data, options),
        _radius(data, options),
        options.external_degree,
    )


def _slepian(data: Observations, region: Region | None, options: Options) -> Basis:
    if region is None:
        raise ValueError("Slepian functions need a region; pass --region FILE or --cap")
    degree, min_degree = _degree(data, region, options), _min_degree(data, options)
    radii = {"radius": _radius(data, options), "data_radius": float(data.points.radius.mean())}
    if data.values.ndim == 1 and not min_degree and not options.external_degree:
        return SlepianBasis(region, degree, radii["radius"], data_radius=radii["data_radius"])
    return GradientSlepianBasis(
        region,
        degree,
        radii["radius"],
        radii["data_radius"],
        options.external_degree,
        min_degree=min_degree,
    )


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


def _is_magnetic(data: Observations) -> bool:
    return measurement_of(data).quantity.kind == "magnetic"


def _radius(data: Observations, options: Options) -> float:
    if options.reference_radius is not None:
        return options.reference_radius
    if is_near_earth(data):
        return GEOMAGNETIC_RADIUS if _is_magnetic(data) else WGS84[0]
    return float(data.points.radius.min())


def _min_degree(data: Observations, options: Options) -> int:
    return int(_is_magnetic(data)) if options.min_degree is None else options.min_degree


def _degree(data: Observations, region: Region | None, options: Options) -> int:
    """By default, the degree whose Shannon number is two thirds of the number of distinct sites."""
    if options.degree is not None:
        return options.degree
    sites = len(np.unique(data.points.lon + 1j * data.points.lat))
    share = 1.0 if region is None else region.area / (4 * np.pi)
    resolved = int(np.sqrt(sites / _SITES_PER_FUNCTION / share)) - 1
    return max(min(resolved, _HIGHEST_DEFAULT_DEGREE), _min_degree(data, options), 1)


_BUILDERS = {"slepian": _slepian, "wavelets": _wavelets, "harmonics": _harmonics}
