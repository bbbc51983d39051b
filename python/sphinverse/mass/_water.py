"""Between a change of gravity and the layer of water that would cause it (Wahr et al. 1998)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel, flat_coefficients, model_from_flat
from .._fields.series import ModelSeries
from .._geometry.regions import Region
from .._support.arrays import Array, finite_array, require_all, whole_number
from .._support.constants import GRAVITATIONAL_CONSTANT

WATER_DENSITY, GIGATONNE = 1000.0, 1e12
EARTH_RADIUS, EARTH_GM = 6378136.3, 3.986004415e14
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}

# Han and Wahr (1995) for PREM. Degree 1 is the value that goes with the geocentre of TN-13.
_LOVE = {
    0: 0.0,
    1: 0.021,
    2: -0.303,
    3: -0.194,
    4: -0.132,
    5: -0.104,
    6: -0.089,
    7: -0.081,
    8: -0.076,
    9: -0.072,
    10: -0.069,
    12: -0.064,
    15: -0.058,
    20: -0.051,
    30: -0.040,
    40: -0.033,
    50: -0.027,
    70: -0.020,
    100: -0.014,
    150: -0.010,
    200: -0.007,
}


def love_numbers(degree: int) -> Array:
    """The Earth's load Love numbers k, from Han and Wahr (1995).

    They are interpolated between the published degrees, and fall as 1/l beyond 200. Degree 1 has
    the 0.021 that GRACE's Technical Note 13 asks for.

    Parameters
    ----------
    degree : int

    Returns
    -------
    ndarray
        A value for each degree from 0.

    Examples
    --------
    >>> love_numbers(3).tolist()
    [0.0, 0.021, -0.303, -0.194]
    """
    degrees, last = np.arange(whole_number(degree, "degree", 0, 10**6) + 1), max(_LOVE)
    return np.interp(degrees, list(_LOVE), list(_LOVE.values())) * (
        last / np.maximum(degrees, last)
    )


def water_per_potential(degree: int, radius: float, love: ArrayLike | None) -> Array:
    """By degree, the metres of water on a sphere that make 1 m²/s² there."""
    k = (
        love_numbers(degree)
        if love is None
        else np.atleast_1d(finite_array(love, "love").squeeze())
    )
    if k.ndim != 1 or len(k) <= degree:
        raise ValueError(
            f"love needs one number k for each degree from 0 to {degree}; its shape is {k.shape}"
        )
    k = k[: degree + 1]
    rule = "must lie above -1 and below 1: give k, with degree 1 in the frame of the Earth's figure"
    require_all(np.abs(k) < 1, k, "love", rule)
    strength = 4 * np.pi * GRAVITATIONAL_CONSTANT * radius * WATER_DENSITY
    return (2 * np.arange(degree + 1) + 1) / (strength * (1 + k))


def water_model(vector: Array, radius: float, unit: str = "m", **details: Any) -> HarmonicModel:
    return model_from_flat(vector, radius, kind="surface", unit=unit, **details)


def require_gravity(model: object) -> HarmonicModel:
    if (
        not isinstance(model, HarmonicModel)
        or model.external
        or model.kind not in (None, "gravity")
    ):
        raise TypeError(f"expected the harmonics of a gravity field, not {model!r}")
    return model


def in_metres(water: object) -> HarmonicModel:
    """A surface function of water, or of its change in a year."""
    if not isinstance(water, HarmonicModel) or water.kind != "surface":
        raise TypeError(
            f"expected a height of water, with kind='surface', not {water!r}; water_height makes "
            "one from gravity"
        )
    length = water.unit.split("/")[0] or "m"
    if length not in METRES:
        raise ValueError(f"a height of water must be in m, cm or mm, not in {water.unit!r}")
    radius = EARTH_RADIUS if water.radius == 1 else water.radius
    vector = flat_coefficients(water) * METRES[length]
    return water_model(vector, radius, epoch=water.epoch, name=water.name)


def water_height(change: Any, *, love: ArrayLike | None = None) -> Any:
    """The layer of water on the reference sphere that would cause a change of gravity.

    Parameters
    ----------
    change : HarmonicModel or ModelSeries
        Such as `months - months.mean()`, or `months.trend()`.
    love : array_like, optional
        Load Love numbers k for each degree from 0; by default `love_numbers`.

    Returns
    -------
    HarmonicModel or ModelSeries
        A surface function, in metres.

    Raises
    ------
    ValueError
        If there are too few Love numbers.
    """
    if isinstance(change, ModelSeries):
        return change.map(lambda model: water_height(model, love=love))
    model = require_gravity(change)
    water = model.filter(water_per_potential(model.degree, model.radius, love))
    return water_model(flat_coefficients(water), model.radius, epoch=model.epoch, name=model.name)


def load_potential(water: HarmonicModel, *, love: ArrayLike | None = None) -> HarmonicModel:
    """The change of the Earth's gravity under a layer of water: the inverse of `water_height`.

    Parameters
    ----------
    water : HarmonicModel
        A surface function in m, cm or mm. It lies at its radius, or else at the Earth's.
    love : array_like, optional
        As for `water_height`.

    Returns
    -------
    HarmonicModel

    Raises
    ------
    ValueError
        If the unit is another, or there are too few Love numbers.
    """
    water = in_metres(water)
    potential = water.filter(1 / water_per_potential(water.degree, water.radius, love))
    details = {"kind": "gravity", "gm": EARTH_GM, "epoch": water.epoch, "name": water.name}
    return model_from_flat(flat_coefficients(potential), water.radius, **details)


def gigatonnes(water: HarmonicModel, region: Region) -> float:
    """The mass of a layer of water within a region, with no correction for leakage.

    Parameters
    ----------
    water : HarmonicModel
        As for `load_potential`.
    region : Region

    Returns
    -------
    float
        In Gt, or 10¹² kg.

    Examples
    --------
    >>> from sphinverse import Belt
    >>> globe = Belt(lat_min=-90, lat_max=90)
    >>> round(gigatonnes(HarmonicModel(globe.indicator(0), kind="surface", unit="mm"), globe))
    511
    """
    return in_metres(water).integrate(region) * WATER_DENSITY / GIGATONNE
