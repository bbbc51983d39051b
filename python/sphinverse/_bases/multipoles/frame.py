"""Frames of Poisson multipole wavelets (Chambodut et al. 2005)."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..basis import Basis
from ..prior import Prior
from ..space import check_sphere
from ..._core import harmonics
from ..._fields.functionals import Functionals
from ..._fields.model import check_radii
from ..._geometry.points import Points
from ..._geometry.regions import Region, require_region
from ..._support.arrays import Array, finite_array, frozen, positive_number, require_all
from ..._support.runtime import require_memory
from . import defaults
from .layout import Layout
from .likelihood import likeliest_variances
from .model import WaveletModel
from .priors import frame_penalty, power_law_variances
from .products import DegreeWeights, products
from .shell import Shell
from .sites import Data

# A point this close above a multipole, as a share of the radius, is on it but for rounding.
ROUNDING = 1e-12
_KAULA = 4.0


class WaveletFrame(Basis):
    """Poisson multipole wavelets on nested meshes, for irregular or regional data.

    A wavelet of order n and scale a about the axis e is N Σ (a l)^n exp(-a l) (2l + 1) P_l(e·x) on
    the sphere, where its square integrates to one. Outside, it is the potential of multipoles at
    the radius `radius` · exp(-a). `for_data` chooses the arguments from the data.

    Parameters
    ----------
    order : int
        n, from 1 to 50. A higher order has a narrower spectrum and more side lobes.
    mesh : {"icosahedron", "cube"}
        Generation j has 10 · 4^(j-1) + 2 or 6 · 4^(j-1) wavelets over the sphere.
    largest_scale : float
        The scale of generation 1. Generation j peaks near the degree n / scale.
    generations : iterable of int, optional
        By default from 1, for as long as there are at most 4,000 wavelets. Generation 0 is the
        constant on the sphere, which the wavelets lack.
    radius : float
        Of the sphere, in metres.
    region : Region, optional
        Keep only the wavelets whose radius of influence reaches it.
    ratio : float
        Of each scale to the one before.
    reference_radius : float, optional
        The multipoles approach this radius as they get finer: 3485e3 for the Earth's core. By
        default `radius`.
    influence : {"variance", "decay"} or float
        The radius of influence: the root of a wavelet's spherical variance, the distance beyond
        which it stays under a tenth of its peak, or this many scales. It is never less than the
        spacing of the mesh.
    slope : float
        Sets the default prior, under which the coefficients are independent and make harmonics of
        variance l^-slope at `reference_radius`. Kaula's rule is 4.

    `fit` also takes as its `prior` a spectrum of the potential, "kaula" (eqs. 22 and 30),
    "kaula_anomaly" (eqs. 22 and 20), `SpectralWeighting` (eq. 15) and `RadialFieldNorm` (eq. 26).

    Attributes
    ----------
    generations, counts : tuple of int
        In ascending order, and the number of wavelets in each.
    directions : ndarray
        The axis of each wavelet, shape (size, 3), one generation after another.
    variances : ndarray
        Of a coefficient of each generation under the default prior, up to a common factor.
    factors : ndarray or None
        Of `filter`.

    Examples
    --------
    >>> frame = WaveletFrame(order=3, generations=range(2, 5))
    >>> frame.size, (frame.source_radii / 1e3).round()
    (846, array([1423., 3013., 4384.]))
    """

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

    def __init__(
        self,
        order: int = 3,
        mesh: str = "icosahedron",
        largest_scale: float = 3.0,
        generations: Iterable[int] | None = None,
        radius: float = 6378.1e3,
        region: Region | None = None,
        *,
        ratio: float = 0.5,
        reference_radius: float | None = None,
        influence: str | float = "variance",
        slope: float = _KAULA,
    ) -> None:
        layout = Layout.checked(
            order, mesh, largest_scale, ratio, radius, reference_radius, influence
        )
        region = None if region is None else require_region(region)
        self._fill(layout, layout.nodes(generations, region), region, slope)

    def _fill(
        self, layout: Layout, nodes: Mapping[int, Array], region: Region | None, slope: float
    ) -> Self:
        self._set(**vars(layout), region=region, factors=None)
        self._set(
            generations=tuple(nodes),
            counts=tuple(map(len, nodes.values())),
            directions=np.concatenate(list(nodes.values())),
        )
        self._set(
            variances=power_law_variances(self, positive_number(slope, "slope", or_zero=True))
        )
        return self

    @classmethod
    def for_data(
        cls,
        data: Data,
        *,
        order: int = 3,
        mesh: str = "icosahedron",
        largest_scale: float | None = None,
        generations: Iterable[int] | None = None,
        radius: float | None = None,
        region: Region | None = None,
        reference_radius: float | None = None,
        slope: float | None = None,
        max_size: int | None = None,
    ) -> Self:
        """A frame to suit the data: whatever is left at None is chosen from them.

        The generations run from the data's extent down to their spacing, or to what their altitude
        lets them resolve. Wavelets are kept near the data, or near `region` if one is given.

        Parameters
        ----------
        data : Observations, Points, or a list of them
        order, mesh, generations, region, reference_radius
            As for the constructor.
        largest_scale : float, optional
            By default the order.
        radius : float, optional
            By default 6371.2 km for satellites of the Earth, and otherwise the level of the data.
        slope : float, optional
            By default no power law is imposed: each generation gets the variance that makes a
            sample of the data most likely.
        max_size : int, optional
            Leave out the generations that would make the frame larger than this. The default is
            no limit up to 20,000 values, and 8,000 wavelets beyond.
        """
        plan = defaults.plan(
            data,
            order,
            mesh,
            largest_scale,
            generations,
            radius,
            region,
            reference_radius,
            max_size,
        )
        frame = object.__new__(cls)._fill(*plan, slope=_KAULA if slope is None else slope)
        return frame._with(variances=likeliest_variances(frame, data)) if slope is None else frame

    def _with(self, **changes: Any) -> Self:
        frame = object.__new__(type(self))
        frame._set(**(self.__getstate__() | changes))
        return frame

    @property
    def size(self) -> int:
        return len(self.directions)

    @property
    def scales(self) -> Array:
        """Of each generation, on the sphere of `radius` (eq. 7)."""
        layout = Layout(**{name: vars(self)[name] for name in Layout.__dataclass_fields__})
        return frozen(np.array([layout.scale(generation) for generation in self.generations]))

    @property
    def source_radii(self) -> Array:
        """The distance of each generation's multipoles from the centre, in metres (eq. 10)."""
        return frozen(self.radius * np.exp(-self.scales))

    def filter(self, factors: ArrayLike) -> Self:
        """The frame with each degree from 0 multiplied by its factor, and higher degrees removed.

        Use it for data that were filtered in the same way (section 5.2); see `gaussian_taper`.
        """
        factors = finite_array(factors, "factors")
        if factors.ndim != 1 or not factors.any():
            raise ValueError("factors needs one value for each degree from 0, and not all zero")
        if self.factors is not None:
            factors = factors[: len(self.factors)] * self.factors[: len(factors)]
        return self._with(factors=factors)

    def gram_matrix(self, exponent: float = 0) -> Array:
        """∫ ψ ψ' dσ over the sphere for each pair, degree l weighted by l^exponent (eq. 15)."""
        return self._products(DegreeWeights(positive_number(exponent, "exponent", or_zero=True)))

    def radial_gram_matrix(self, radius: float | None = None) -> Array:
        """∫ ∂ψ/∂r ∂ψ'/∂r dσ over a sphere, by default that of `reference_radius` (eq. 26)."""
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

    def _spans(self) -> Iterator[tuple[Shell, slice]]:
        first = 0
        for shell, count in zip(self._shells, self.counts, strict=True):
            yield shell, slice(first, first + count)
            first += count

    @property
    def _last_degree(self) -> int:
        """Of a filtered frame."""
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

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        model = self._model(coefficients, None)
        return functionals.apply(model._jets(functionals.points, functionals.order))

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        if not self._prefers_harmonics(len(functionals.points)):
            return np.concatenate(
                [shell.native.adjoint(functionals.native, values) for shell in self._shells]
            )
        weights = np.einsum("icj,ic->ij", functionals.weights, functionals.unflatten(values))
        points = functionals.points._native
        flat = harmonics.synthesize_adjoint(self._last_degree, self.radius, False, points, weights)
        return np.concatenate([shell.project(flat) for shell in self._shells])

    def _model(self, coefficients: Array, kind: str | None) -> WaveletModel:
        return WaveletModel(self, coefficients, kind)

    def _penalty(self, prior: Prior) -> Array:
        return frame_penalty(self, prior)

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
