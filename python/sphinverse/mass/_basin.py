"""From months of gravity to the mass of a basin."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel, flat_coefficients
from .._fields.series import ModelSeries
from .._geometry.points import WGS84
from .._geometry.regions import Region, require_region
from .._io.regions.buffering import buffered
from .._support.arrays import Array, one_of, positive_number, whole_number
from .._support.coefficients import flat_degrees, to_flat
from .._support.diagnostics import warn
from .._support.runtime import require_memory
from ._estimates import affordable_degree, learned, truncated
from ._grace import FROM_LASER, epochs_of
from ._rebound import rebound_rate
from ._results import Basin
from ._water import GIGATONNE, WATER_DENSITY, require_gravity, water_per_potential

_FEWEST_MONTHS = {"bayesian": 12, "slepian": 4}
_PUBLISHED_DEGREE = 60


def basin(
    months: ModelSeries,
    region: Region,
    *,
    rebound: Any = None,
    method: str = "bayesian",
    buffer: float = 0.0,
    degree: int | None = None,
    love: ArrayLike | None = None,
    radius: float | None = None,
    rebound_uncertainty: float = 0.2,
) -> Basin:
    """The mass of water or ice in a region through time, with its errors.

    Parameters
    ----------
    months : ModelSeries
        Monthly gravity fields, as `read_grace` gives them.
    region : Region
        The true outline of the basin or ice sheet.
    rebound : path or HarmonicModel, optional
        The solid Earth's change in a year, to take out. A file holds Stokes coefficients, or a
        global grid as rows of longitude, latitude and water, in mm unless its header says cm/yr
        or m/yr. A model is a gravity field, or a surface function of water.
    method : {"bayesian", "slepian"}
        The default learns the variances of the loads in and around the basin, and of the noise,
        and corrects for leakage. "slepian" is the recipe of Harig and Simons (2012), whose error
        bars hold only the noise.
    buffer : float
        Degrees of arc by which "slepian" grows the region, to catch what leaks out.
    degree : int, optional
        The highest to use. By default 60 for "slepian", and else all that the months have, or
        fewer for a region much larger than Antarctica.
    love : array_like, optional
        Load Love numbers k for each degree from 0; by default `love_numbers`.
    radius : float, optional
        How far the water is from the Earth's centre, in metres. By default the radius of the
        ellipsoid in the region; for "slepian", the months' reference radius.
    rebound_uncertainty : float
        The standard deviation of the rebound's correction, as a share of it.

    Returns
    -------
    Basin

    Raises
    ------
    ValueError
        If there are fewer than 12 months (4 for "slepian"), they do not change, or a buffer is
        given to the default method.

    Warns
    -----
    SphinverseWarning
        If the region is smaller than the months can resolve.
    """
    times, models = epochs_of(months), [require_gravity(model) for model in months.models]
    is_recipe = one_of(method, "method", _FEWEST_MONTHS) == "slepian"
    if len(times) < _FEWEST_MONTHS[method]:
        raise ValueError(
            f"method={method!r} learns the noise from at least {_FEWEST_MONTHS[method]} months, "
            f"not {len(times)}; for fewer, see water_height and gigatonnes"
        )
    if buffer and not is_recipe:
        raise ValueError(
            "the default method corrects for leakage itself; drop buffer=, or pass method='slepian'"
        )
    region = buffered(require_region(region), buffer)
    if not region.area:
        raise ValueError("the region is empty")
    highest = min(model.degree for model in models)
    if degree is None:
        degree = (
            min(highest, _PUBLISHED_DEGREE) if is_recipe else affordable_degree(region, highest)
        )
    degree = whole_number(degree, "degree", 3, highest)
    if (degree + 1) ** 2 * region.area < 4 * np.pi:
        warn(
            f"the region is smaller than degree {degree} resolves, so its mass is mostly a guess "
            "from that of its surroundings; take a larger one"
        )
    reference = models[0].radius
    if radius is None:
        radius = reference if is_recipe else reference * _flattened(region)
    radius = positive_number(radius, "radius")
    share = positive_number(rebound_uncertainty, "rebound_uncertainty", or_zero=True)
    require_memory(48.0 * len(times) * (degree + 1) ** 2, "The months", "lower the degree")
    factors = water_per_potential(degree, radius, love)[flat_degrees(degree)]

    def as_water(model: HarmonicModel) -> Array:
        return flat_coefficients(model.band(0, degree).with_radius(radius)) * factors

    water = np.array([as_water(model) for model in models])
    water -= water[0].copy()
    if not water.any():
        raise ValueError("the months are all the same, so there is no change of mass to find")
    water -= water.mean(axis=0)
    lacking = {
        "degree 1 is missing (TN-13)": not water[:, 1:4].any(),
        "C20 and C30 are not replaced (TN-14)": FROM_LASER not in months.name,
        "rebound is not taken out": rebound is None,
    }
    rising = 0 * factors if rebound is None else as_water(rebound_rate(rebound, love, degree))
    elapsed = times - times.mean()
    water -= np.outer(elapsed, rising)
    estimate = (truncated if is_recipe else learned)(times, water, region, degree)

    scale, centred = radius**2 * WATER_DENSITY / GIGATONNE, np.eye(len(times)) - 1 / len(times)
    correction = scale * float(estimate.kernel @ rising)
    covariance = scale**2 * centred @ estimate.covariance @ centred
    covariance += np.outer(elapsed, elapsed) * (share * correction) ** 2
    leakage = (None, None) if estimate.leakage is None else scale * (centred @ estimate.leakage).T
    return Basin(
        times=times,
        mass=scale * centred @ estimate.mass,
        covariance=covariance,
        leakage_out=leakage[0],
        leakage_in=leakage[1],
        rebound=correction,
        region=region,
        method=method,
        degree=degree,
        radius=radius,
        omissions=tuple(text for text, applies in lacking.items() if applies),
        _functions=estimate.functions,
        _water=estimate.water,
    )


def _flattened(region: Region) -> float:
    """The ellipsoid's mean radius in the region, as a share of the equator's."""
    legendre = to_flat(region.indicator(2))[6] * np.sqrt(4 * np.pi / 5) / region.area
    return 1 - WGS84[1] * (1 + 2 * legendre) / 3
