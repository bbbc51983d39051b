"""How high a degree the sources' depth calls for (Nicu 2012, section 4.4)."""

import bisect
import math

from ..._support.arrays import positive_number, whole_number


def truncation_bound(degree: int, *, source_radius: float, radius: float = 1.0) -> float:
    """A bound on the energy that a model loses by stopping at a degree.

    Parameters
    ----------
    degree : int
        The highest degree kept.
    source_radius : float
        Of a sphere that encloses all the sources, in the units of `radius`.
    radius : float
        Of the sphere on which the potential is wanted.

    Returns
    -------
    float
        A share of the potential's energy on the sphere of the sources: Σ (2l + 1) γ^(2l) over l >
        degree, with γ the ratio of the two radii.

    Raises
    ------
    ValueError
        If `source_radius` is not below `radius`.
    """
    return _bound(whole_number(degree, "degree"), _ratio(source_radius, radius))


def advised_degree(*, source_radius: float, radius: float = 1.0, tolerance: float = 1e-6) -> int:
    """The lowest degree whose `truncation_bound` is at most `tolerance`.

    Parameters
    ----------
    source_radius, radius : float
        As for `truncation_bound`.
    tolerance : float
        A share of the energy, so the default of 1e-6 stands for a thousandth in amplitude.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If `source_radius` is not below `radius`.

    Examples
    --------
    >>> advised_degree(source_radius=0.5)
    12
    """
    ratio, tolerance = _ratio(source_radius, radius), positive_number(tolerance, "tolerance")
    return bisect.bisect(range(2**62), False, key=lambda l: _bound(l, ratio) <= tolerance)


def _ratio(source_radius: float, radius: float) -> float:
    ratio = positive_number(source_radius, "source_radius") / positive_number(radius, "radius")
    if ratio >= 1:
        raise ValueError(
            f"source_radius = {source_radius:g} must be below radius = {radius:g}: give both as "
            "distances from the centre, in the same units"
        )
    return ratio


def _bound(degree: int, ratio: float) -> float:
    gap = (1 - ratio) * (1 + ratio)
    return math.pow(ratio, 2 * degree + 2) * (2 + (2 * degree + 1) * gap) / gap**2
