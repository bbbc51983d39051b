"""The tapers of a region, and how they mix the degrees of a spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.polynomial.legendre import legval, legvander

from .._bases.slepian import SlepianBasis
from .._core import harmonics
from .._fields.harmonic_model import flat_coefficients
from .._geometry.latitudes import as_geocentric
from .._geometry.points import Points, frame_axes
from .._geometry.quadrature import gauss_legendre
from .._geometry.regions import Cap, Region, require_region
from .._support.arrays import Array, whole_number
from .._support.coefficients import degree_of, flat_degrees
from .._support.diagnostics import warn

Places: TypeAlias = Region | Iterable[Cap]

# Shares of a taper's energy within the region: enough to be used unasked, and too little.
_WELL_CONCENTRATED, _LEAKY = 0.99, 0.9


@dataclass(frozen=True)
class Tapers:
    shapes: Array
    """Flat coefficients, a row for each taper, with a mean square of 1. Caps lie at the pole."""
    concentration: Array
    rotations: Array | None = None
    """From the pole to each cap."""
    many: bool = False
    """Whether results have an axis for the caps."""

    @classmethod
    def whole_sphere(cls) -> Self:
        return cls(np.full((1, 1), np.sqrt(4 * np.pi)), np.ones(1))

    @classmethod
    def of(cls, places: Places, bandwidth: int, count: int | None, degree: int) -> Self:
        bandwidth = whole_number(bandwidth, "bandwidth")
        if 2 * bandwidth > degree:
            raise ValueError(
                f"bandwidth={bandwidth} leaves no degree to trust: a local spectrum holds from the "
                f"bandwidth to the model's degree, {degree}, less the bandwidth. Use at most "
                f"{degree // 2}"
            )
        many = not isinstance(places, Region)
        listed = places if isinstance(places, Iterable) else [places]
        regions = [require_region(place) for place in listed]
        caps = [region for region in regions if isinstance(region, Cap)]
        sizes = {(cap.angle, cap.inner_angle) for cap in caps}
        if many and (len(caps) < len(regions) or len(sizes) != 1):
            raise ValueError(
                "a list of regions must hold caps, all of one angle; give other regions one by one"
            )
        region, rotations = regions[0], None
        if caps:
            region = Cap(lon=0, lat=90, angle=caps[0].angle, inner_angle=caps[0].inner_angle)
            lat = [as_geocentric(cap.lat, cap.latitude) for cap in caps]
            centres = Points(lon=[cap.lon for cap in caps], lat=lat, radius=1)
            # Columns of south, east and up, from rows of x, y and z in up, south and east.
            rotations = frame_axes(centres, "xyz")[:, :, [1, 2, 0]]
        basis = SlepianBasis(region, bandwidth)
        count = _checked_count(basis, count)
        shapes = [flat_coefficients(basis.function(i)) for i in range(min(count + 1, basis.size))]
        kept = _sines_first(np.array(shapes)) if caps else np.array(shapes)
        return cls(kept[:count] * np.sqrt(4 * np.pi), basis.eigenvalues[:count], rotations, many)

    @property
    def bandwidth(self) -> int:
        return degree_of(self.shapes[0])

    @property
    def places(self) -> int:
        return 1 if self.rotations is None else len(self.rotations)

    def at(self, places: slice) -> Array:
        """The tapers of these places, one after another."""
        if self.rotations is None:
            return self.shapes
        turns = self.rotations[places]
        return np.array([harmonics.rotate(shape, turn) for turn in turns for shape in self.shapes])

    def coupling(self, degree: int) -> Array:
        """The matrix that turns a global spectrum up to `degree` into the expected local one."""
        squares = (self.shapes**2).mean(axis=0) / (4 * np.pi)
        power = np.bincount(flat_degrees(self.bandwidth), squares)
        # (2l + 1) Σ_p power[p] (l l' p; 0 0 0)², where the squared symbol is ½ ∫ P_l P_l' P_p.
        nodes, weights = gauss_legendre(degree + 1)
        legendre, rows = legvander(nodes, degree), np.arange(degree - self.bandwidth + 1)
        sums = np.dot(legendre.T[rows] * weights * legval(nodes, power), legendre)
        # Rounding beyond the band would swamp a steep spectrum.
        return (rows[:, None] + 0.5) * np.triu(np.tril(sums, self.bandwidth), -self.bandwidth)


def _checked_count(basis: SlepianBasis, count: int | None) -> int:
    shares = basis.eigenvalues
    if count is None:
        count = max(1, int(np.count_nonzero(shares >= _WELL_CONCENTRATED)))
    count = whole_number(count, "count", 1, basis.size)
    if shares[count - 1] < _LEAKY:
        good = np.count_nonzero(shares >= _LEAKY)
        advice = f"use count={good} or less" if good else "enlarge the region"
        warn(
            f"taper {count} has only {shares[count - 1]:.0%} of its energy in the region, so the "
            f"spectrum is partly that of other places; {advice}, or raise the bandwidth"
        )
    return count


def _sines_first(shapes: Array) -> Array:
    """The order of SHTOOLS within each pair of a cap's tapers, which matters if count splits it."""
    largest = np.abs(shapes).argmax(axis=1)
    degrees = flat_degrees(degree_of(shapes[0]))[largest]
    orders = largest - degrees * (degrees + 1)
    pairs = np.flatnonzero((orders[:-1] > 0) & (orders[1:] == -orders[:-1]))
    shapes[pairs], shapes[pairs + 1] = shapes[pairs + 1], shapes[pairs]
    return shapes
