"""The wavelets of a frame, generation by generation: their values and their products."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._core import harmonics
from ..._fields.functionals import Functionals
from ..._fields.model import check_radii
from ..._geometry.points import Points, native_points
from ..._support.arrays import Array, finite_array, frozen, positive_number, require_all
from ..._support.runtime import require_memory
from ..basis import Basis
from ..space import check_sphere
from .layers import Layers
from .layout import Scales
from .products import DegreeWeights, products
from .shell import Shell

# A point this close above a multipole, as a share of the radius, is on it but for rounding.
ROUNDING = 1e-12


class Generations(Basis):
    """A `WaveletFrame` without its priors and its model, which are built on this."""

    order: int
    mesh: str
    largest_scale: float
    ratio: float
    reference_radius: float
    influence: str | float
    generations: tuple[int, ...]
    counts: tuple[int, ...]
    directions: Array
    variances: Array
    factors: Array | None

    def _with(self, **changes: Any) -> Self:
        frame = object.__new__(type(self))
        frame._set(**(self.__getstate__() | changes))
        return frame

    @property
    def size(self) -> int:
        return len(self.directions)

    @property
    def scales(self) -> Array:
        """The scale of each generation, on the sphere of `radius` (eq. 7)."""
        layout = Scales(**{name: vars(self)[name] for name in Scales.__dataclass_fields__})
        return frozen(np.array([layout.scale(generation) for generation in self.generations]))

    @property
    def source_radii(self) -> Array:
        """The distance of each generation's multipoles from the centre, in metres (eq. 10)."""
        return frozen(self.radius * np.exp(-self.scales))

    def filter(self, factors: ArrayLike) -> Self:
        """The frame with each degree multiplied by a factor, for data that were filtered alike.

        Parameters
        ----------
        factors : array_like
            One for each degree from 0, such as those of `gaussian_taper`. Higher degrees are
            removed (Chambodut et al. 2005, section 5.2).

        Returns
        -------
        WaveletFrame

        Raises
        ------
        ValueError
            If `factors` is not a vector, or is all zero.
        """
        factors = finite_array(factors, "factors")
        if factors.ndim != 1 or not factors.any():
            raise ValueError("factors needs one value for each degree from 0, and not all zero")
        if self.factors is not None:
            factors = factors[: len(self.factors)] * self.factors[: len(factors)]
        return self._with(factors=factors)

    def gram_matrix(self, exponent: float = 0) -> Array:
        """The integral ∫ ψ ψ' dσ over the sphere, for each pair of wavelets.

        Parameters
        ----------
        exponent : float
            Degree l is weighted by l^exponent (Chambodut et al. 2005, eq. 15).

        Returns
        -------
        ndarray
            Shape (size, size).

        Raises
        ------
        ValueError
            If `exponent` is negative.
        """
        return self._products(DegreeWeights(positive_number(exponent, "exponent", or_zero=True)))

    def radial_gram_matrix(self, radius: float | None = None) -> Array:
        """The integral ∫ ∂ψ/∂r ∂ψ'/∂r dσ for each pair (Chambodut et al. 2005, eq. 26).

        Parameters
        ----------
        radius : float, optional
            Of the sphere to integrate over, in metres; by default `reference_radius`.

        Returns
        -------
        ndarray
            Shape (size, size).

        Raises
        ------
        ValueError
            If the sphere does not enclose the multipoles.
        """
        sphere = self.reference_radius if radius is None else radius
        sphere = check_sphere(sphere, "radius", self.radius)
        self._check(Points(lon=0, lat=0, radius=sphere))
        polynomial = tuple(weight / sphere**2 for weight in (1, 2, 1))
        return self._products(DegreeWeights(0, polynomial, 2 * np.log(sphere / self.radius)))

    def _products(self, weights: DegreeWeights) -> Array:
        require_memory(
            16.0 * self.size**2,
            f"The products of {self.size} wavelets",
            "use fewer generations, a smaller region, or the default prior",
        )
        return products(self._shells, weights)

    @cached_property
    def _shells(self) -> list[Shell]:
        groups = np.split(self.directions, np.cumsum(self.counts)[:-1])
        return [
            Shell(group, self.radius, float(scale), self.order, self.factors)
            for group, scale in zip(groups, self.scales, strict=True)
        ]

    @property
    def _is_layered(self) -> bool:  # type: ignore[override]
        return self.factors is None

    @cached_property
    def _layers(self) -> Layers:
        lengths = [scale * self.radius * np.exp(-scale) for scale in self.scales if scale < np.inf]
        sets, top = [shell.native for shell in self._shells], float(self.source_radii[-1])
        return Layers(sets, self.counts, top, max(lengths, default=0.0))

    def _spans(self) -> Iterator[tuple[Shell, slice]]:
        first = 0
        for shell, count in zip(self._shells, self.counts, strict=True):
            yield shell, slice(first, first + count)
            first += count

    @property
    def _last_degree(self) -> int:
        """The highest degree of a filtered frame."""
        return int(self._shells[-1].last_degree)

    def _prefers_harmonics(self, points: int) -> bool:
        """A series costs L for each pair of wavelet and point; harmonics cost L² for each one."""
        if self.factors is None:
            return False
        return len(self.factors) * (points + self.size) < 8 * points * self.size

    def _expand(self, coefficients: Array, degree: int) -> Array:
        total = np.zeros((degree + 1) ** 2)
        for shell, span in self._spans():
            total += shell.expand(coefficients[span], degree)
        return total

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        rows = np.empty((functionals.size, columns.stop - columns.start), order="F")
        for shell, span in self._spans():
            start, stop = max(span.start, columns.start), min(span.stop, columns.stop)
            if start < stop and rows.size:
                block = rows[:, start - columns.start : stop - columns.start]
                shell.native.fill_rows(functionals.native, start - span.start, block)
        return rows

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        if not self._prefers_harmonics(len(functionals.points)):
            return np.concatenate(
                [shell.native.adjoint(functionals.native, values) for shell in self._shells]
            )
        weights = np.einsum("icj,ic->ij", functionals.weights, functionals.unflatten(values))
        points = native_points(functionals.points)
        flat = harmonics.synthesize_adjoint(self._last_degree, self.radius, False, points, weights)
        return np.concatenate([shell.project(flat) for shell in self._shells])

    def _check(self, points: Points) -> None:
        check_radii(points, self.radius)
        highest = self.source_radii[-1]
        require_all(
            points.radius > highest * (1 + ROUNDING),
            points.radius,
            "radius",
            f"must lie above the multipoles of generation {self.generations[-1]}, which are at "
            f"{highest:.10g} m: raise the points, drop the finest generations, or lower the "
            "frame's radius",
        )

    def __repr__(self) -> str:
        first, last = self.generations[0], self.generations[-1]
        unbroken = last - first + 1 == len(self.generations) > 1
        details = [
            f"order {self.order}",
            self.mesh,
            f"generations {f'{first} to {last}' if unbroken else list(self.generations)}",
            f"radius {self.radius:.10g}",
            f"below {self.reference_radius:.10g}" if self.reference_radius != self.radius else "",
            "" if self.factors is None else f"filtered to degree {len(self.factors) - 1}",
            f"{self.size} wavelets",
        ]
        return f"WaveletFrame({', '.join(filter(None, details))})"
