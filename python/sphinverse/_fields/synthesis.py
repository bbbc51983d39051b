"""Harmonics at scattered points, and the transpose. Every caller goes through here."""

from math import isqrt

import numpy as np

from .._core import harmonics
from .._geometry.points import Points
from .._support.arrays import Array
from .functionals import JET_WIDTHS, Functionals

ACCURACY = 1e-11
METHODS = ("quickest", "direct", "rings", "interpolation")

# Interpolating at a point costs about as much as summing this many harmonics there.
_INTERPOLATION_TERMS = 100


class SynthesisPlan:
    """The jets of harmonic series at fixed points. Make it once, and apply it many times.

    Parameters
    ----------
    degree, radius, external
        The series' highest degree, its reference radius in metres, and the side of its sources.
    points : Points
        Where the jets are wanted.
    order, lowest_order : int
        The highest and the lowest derivatives that are wanted. Lower ones count as zero.
    accuracy : float
        The error allowed, from 1e-12 to 0.01, as a fraction of the largest value on the sphere
        through the point nearest to the sources. `adjoint` is the transpose of `forward` to
        rounding error whatever the accuracy.
    method : str
        One of `METHODS`. The attribute holds the one that was chosen.
    """

    def __init__(
        self,
        degree: int,
        radius: float,
        external: bool,
        points: Points,
        order: int,
        *,
        lowest_order: int = 0,
        accuracy: float = ACCURACY,
        method: str = "quickest",
    ) -> None:
        places = points.lon, points.lat, points.radius
        how = METHODS.index(method)
        self._native = harmonics.ScatteredSynthesis(
            degree, radius, external, *places, order, lowest_order, accuracy, how
        )
        self.method = METHODS[self._native.method()]

    def forward(self, flat: Array) -> Array:
        """Jets (points, width) of flat coefficients. Columns of those add a last axis."""
        if flat.ndim == 2:
            return np.stack([self.forward(column) for column in flat.T], axis=-1)
        return self._native.forward(flat, _allow_interrupt)

    def adjoint(self, weights: Array) -> Array:
        """Flat coefficients from weights (points, width) on the jets. A third axis adds columns."""
        if weights.ndim == 3:
            return np.stack([self.adjoint(each) for each in np.moveaxis(weights, 2, 0)], axis=-1)
        return self._native.adjoint(weights, _allow_interrupt)


class FunctionalsPlan:
    """As `SynthesisPlan`, for the flat values of functionals. It skips what they do not need."""

    def __init__(
        self,
        degree: int,
        radius: float,
        external: bool,
        functionals: Functionals,
        *,
        accuracy: float = ACCURACY,
    ) -> None:
        self._functionals = functionals
        points, order, lowest = functionals.points, functionals.order, functionals.lowest_order
        self._jets = SynthesisPlan(
            degree, radius, external, points, order, lowest_order=lowest, accuracy=accuracy
        )

    def forward(self, flat: Array) -> Array:
        """Flat values of flat coefficients, or a column of them for each column."""
        if flat.ndim == 2:
            return np.stack([self.forward(column) for column in flat.T], axis=-1)
        return self._functionals.apply(self._jets.forward(flat))

    def adjoint(self, values: Array) -> Array:
        """The transpose of `forward`."""
        if values.ndim == 2:
            return np.stack([self.adjoint(column) for column in values.T], axis=-1)
        return self._jets.adjoint(self._functionals.combine(values))


def synthesize(flat: Array, radius: float, external: bool, points: Points, order: int) -> Array:
    """The jet at each point, for flat coefficients."""
    return SynthesisPlan(isqrt(len(flat)) - 1, radius, external, points, order).forward(flat)


def synthesize_adjoint(
    degree: int, radius: float, external: bool, points: Points, weights: Array
) -> Array:
    """Flat coefficients, from weights on the jet at each point."""
    order = JET_WIDTHS.index(weights.shape[1])
    return SynthesisPlan(degree, radius, external, points, order).adjoint(weights)


def terms_per_point(degree: int) -> int:
    """The work at each of very many points, by which callers size their blocks of points.

    Large blocks spread the cost of the grids. The core lets Ctrl-C through while it works on one.
    """
    return min((degree + 1) ** 2, _INTERPOLATION_TERMS)


def _allow_interrupt(fraction: float) -> None:
    """Python looks for Ctrl-C whenever the core calls it."""
