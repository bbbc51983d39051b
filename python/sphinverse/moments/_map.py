"""The moment vector of a thin rectangular sample from a map of B_z."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import (
    Array,
    Mask,
    finite_array,
    one_of,
    positive_number,
    real_array,
    require_all,
)
from .._support.diagnostics import progress
from .._support.immutable import Immutable
from ._checks import (
    Interval,
    checked_dampings,
    checked_interval,
    checked_regularisation,
    checked_sigma,
    warn_bound_not_reached,
)
from ._map_field import NANOTESLA
from ._map_findings import HIGHEST_DECADE, LOWEST_DECADE, Findings
from ._map_grid import Support, checked_lines, checked_mask, noise_level, warn_of_geometry
from ._map_operator import Axis, MapOperator
from ._map_plot import Picture
from ._map_results import MapEstimate, amended
from ._map_solver import SMALLEST_DAMPING, MapSolver, Solution, require_solver_memory
from ._results import TradeOff, fixed, listed, signal_power

_BACKGROUNDS = ("auto", "constant", "plane", "none")


class MapEstimator(Immutable):
    """The net moment of a thin rectangular sample, from a map of B_z measured above it.

    Each component of the moment is the product of the map with a function φ, which minimises
    ‖b*φ - e‖² + λ‖φ‖² as in Leblond and Pozzi (2019), here in three dimensions. The sample may be
    magnetized in any way. By default the background, the drift of the lines and stray grains are
    learned from each map, and φ avoids them as it does the noise.

    Parameters
    ----------
    sample : ((float, float), (float, float))
        (x_min, x_max) and (y_min, y_max) of a rectangle that holds the sample, in metres. Unless
        the background is learned, a source outside it spoils the estimate unnoticed.
    x, y : array_like
        The evenly spaced positions of the map's columns and rows, in metres, in either order.
    height : float, optional
        From the sources to the sensor, in metres. When the background is learned, the height is
        estimated if it is missing or if the map contradicts it.
    damping, bound : float or three floats, optional
        λ in 1/m², or the norm M of φ in m². With neither, λ is chosen from each map and its noise.
    mask : array_like of bool, shape (len(y), len(x)), optional
        True where a pixel is left out.
    background : {"auto", "constant", "plane", "none"}
        "auto" learns it from each map, or means "constant" if `damping` or `bound` is given. The
        others name what may be added to a map without changing its estimate. With them φ is kept,
        so that a further map costs only a weighted sum.
    sensor_size : float
        The side, in metres, of the square over which each pixel averages the field.
    tolerance : float
        The iteration stops when the criterion falls by less than this fraction.

    Raises
    ------
    ValueError
        If the geometry is not valid, or if the height is missing and cannot be learned.

    Examples
    --------
    >>> from sphinverse.moments import dipole_map
    >>> x = y = np.linspace(-1e-3, 1e-3, 31)
    >>> b_z = dipole_map([[1e-4, 0]], [[2e-12, 2e-12, 0]], x=x, y=y, height=2e-4)
    >>> estimator = MapEstimator(sample=[(-3e-4, 3e-4), (-3e-4, 3e-4)], x=x, y=y, height=2e-4)
    >>> result = estimator.estimate(b_z + 500, sigma=0.01)
    >>> f"{result.magnitude:.1e} A·m², declination {result.declination:.0f}°"
    '2.8e-12 A·m², declination 45°'
    """

    sample: tuple[Interval, Interval]
    x: Array
    y: Array
    height: float | None
    mask: Mask
    background: str
    sensor_size: float
    _tolerance: float
    _ascending: tuple[slice, slice]
    _support: Support
    _fixed: Solution | None
    _by_decade: dict[int, Solution]

    def __init__(
        self,
        *,
        sample: ArrayLike,
        x: ArrayLike,
        y: ArrayLike,
        height: float | None = None,
        damping: ArrayLike | None = None,
        bound: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        background: str = "auto",
        sensor_size: float = 0.0,
        tolerance: float = 1e-3,
    ) -> None:
        dampings, bounds = checked_regularisation(damping, bound, 3)
        x, y = checked_lines(x, "x"), checked_lines(y, "y")
        if one_of(background, "background", _BACKGROUNDS) == "auto":
            background = "auto" if damping is None and bound is None else "constant"
        self._set(x=x, y=y, sample=_checked_rectangle(sample), background=background)
        self._set(height=None if height is None else positive_number(height, "height"))
        self._set(sensor_size=positive_number(sensor_size, "sensor_size", or_zero=True))
        self._set(_tolerance=positive_number(tolerance, "tolerance"))
        self._set(mask=checked_mask(mask, (len(y), len(x))))
        warn_of_geometry(y, self.sample[1], self.height, "y")
        warn_of_geometry(x, self.sample[0], self.height, "x")
        if height is not None or background != "auto":
            require_solver_memory(*self._axes, int(self.mask.sum()))
        ascending = tuple(slice(None, None, 1 if lines[1] > lines[0] else -1) for lines in (y, x))
        self._set(_ascending=ascending, _by_decade={})
        ignored = "constant" if background == "auto" else background
        self._set(_support=Support(~self.mask[ascending], ignored))
        self._set(_fixed=self._solve(dampings, bounds))

    @property
    def _height(self) -> float:
        if self.height is None:
            raise ValueError(
                "give height=: it is estimated only from a map that is not blank, and only without "
                "damping=, bound= or background="
            )
        return self.height

    @cached_property
    def _axes(self) -> tuple[Axis, Axis]:
        def axis(lines: Array, sample: Interval) -> Axis:
            step, height = np.ptp(lines) / (len(lines) - 1), self._height
            scaled = (sample[0] / height, sample[1] / height)
            return Axis(lines.min() / height, step / height, len(lines), scaled)

        return axis(self.y, self.sample[1]), axis(self.x, self.sample[0])

    @cached_property
    def _trace(self) -> float:
        return self._solver.operator.trace(self._support.used)

    @cached_property
    def _solver(self) -> MapSolver:
        operator = MapOperator(*self._axes, self.sensor_size / self._height)
        return MapSolver(operator, self._support, self._tolerance)

    @property
    def _pixel_area(self) -> float:
        """In heights²."""
        return self._axes[0].step * self._axes[1].step

    def _scaled(self, dampings: ArrayLike, name: str) -> Array:
        smallest = 0.999 * SMALLEST_DAMPING / self._height**2
        return checked_dampings(dampings, smallest, name) * self._height**2

    def _solve(self, dampings: Array | None, bounds: Array | None) -> Solution | None:
        if dampings is not None:
            return self._solver.for_dampings(self._scaled(dampings, "damping"))
        if bounds is None:
            return None
        solution = self._solver.for_bounds(bounds / self._height**2)
        warn_bound_not_reached(bounds, solution.norms * self._height**2)
        return solution

    @property
    def damping(self) -> Array:
        """λ of each component, in 1/m²."""
        return fixed(self._fixed).dampings / self._height**2

    @property
    def norms(self) -> Array:
        """The norm M of each φ over the map, in m²."""
        return fixed(self._fixed).norms * self._height**2

    @property
    def approximation_errors(self) -> Array:
        """‖b*φ - e‖ of each component, in metres; ‖e‖ is the root of the sample's area."""
        return fixed(self._fixed).approximation_errors * self._height

    @property
    def weights(self) -> Array:
        """Shape (3, len(y), len(x)), in A·m² per nT: the moment is the weighted sum of a map."""
        return fixed(self._fixed).functions[:, *self._ascending] * self._weight_unit

    @property
    def _weight_unit(self) -> float:
        return self._height**3 * math.sqrt(self._pixel_area) / NANOTESLA

    def curve(self, dampings: ArrayLike | None = None) -> TradeOff:
        """How the norm M, which scales the noise, trades against the approximation error.

        Parameters
        ----------
        dampings : array_like, optional
            The values of λ to try, in 1/m²; by default those with λ·height² = 1e-9, 1e-8, ... 1e-2.
            Each takes as long as building an estimator.

        Returns
        -------
        TradeOff

        Raises
        ------
        ValueError
            If a damping is out of range.
        """
        given = np.logspace(-9, -2, 8) / self._height**2 if dampings is None else dampings
        scaled = self._scaled(given, "dampings").ravel()
        norms, errors = np.empty((2, len(scaled), 3))
        with progress("Curve", len(scaled)) as advance:
            for row, damping in enumerate(scaled):
                solution = self._solver.for_dampings(np.full(3, damping))
                norms[row], errors[row] = solution.norms, solution.approximation_errors
                advance(1)
        return TradeOff(scaled / self._height**2, norms * self._height**2, errors * self._height)

    def estimate(self, b_z: ArrayLike, *, sigma: ArrayLike | None = None) -> MapEstimate:
        """The moment of one map.

        Parameters
        ----------
        b_z : array_like, shape (len(y), len(x))
            In nT, positive away from the sample. Masked pixels may hold anything.
        sigma : float or array_like, optional
            The standard deviation of the noise in nT, for all pixels or for each. By default it is
            estimated from differences between neighbouring pixels.

        Returns
        -------
        MapEstimate

        Raises
        ------
        ValueError
            If the map has another shape or a pixel that is neither finite nor masked, or if it
            shows too little of the rectangle to learn from.

        Warns
        -----
        SphinverseWarning
            If there are sources outside the rectangle, or if the dipole fit disagrees.
        """
        field = real_array(b_z, "b_z")
        if field.shape != self.mask.shape:
            raise ValueError(
                f"b_z must have shape (len(y), len(x)) = {self.mask.shape}, not {field.shape}"
            )
        rule = "must be finite; build the estimator with a mask= that covers the missing pixels"
        require_all(np.isfinite(field) | self.mask, field, "b_z", rule)
        picture = Picture(self.x, self.y, np.where(self.mask, np.nan, field), np.array(self.sample))
        field = self._support.admissible(field[self._ascending])
        if sigma is None:
            distances = [
                np.abs(lines - np.clip(lines, *ends))
                for lines, ends in zip((self.x, self.y), self.sample, strict=True)
            ]
            beside = distances[1][:, None] + distances[0] > (self.height or 0.0)
            sigma = noise_level(field, self._support.used, beside[self._ascending])
        variances = checked_sigma(sigma, ~self.mask)[self._ascending] ** 2
        if self.background == "auto" and np.nanmax(picture.b_z) > np.nanmin(picture.b_z):
            estimate = self._learned(field, variances, float(np.nanmean(picture.b_z)))
        else:
            estimate = amended(self._weighted_sum(field, variances), height=self.height)
        return amended(estimate, _picture=picture)

    def _learned(self, field: Array, variances: Array, offset: float) -> MapEstimate:
        found = Findings(
            field,
            self._support.used,
            variances,
            x=np.sort(self.x),
            y=np.sort(self.y),
            sample=np.array(self.sample),
            height=self.height,
            sensor_size=self.sensor_size,
        )
        estimate = found.estimate()
        found.warn_about(estimate)
        return amended(
            estimate,
            height=found.height,
            dipole=found.dipole,
            background=found.background[self._ascending] + offset,
            strays=found.strays,
        )

    def _weighted_sum(self, field: Array, variances: Array) -> MapEstimate:
        """For noise that is independent between the pixels."""
        variances = variances.ravel()
        mean_variance = variances.sum() / np.count_nonzero(self._support.used)
        grain_power = signal_power(field, variances) / self._trace
        solution = self._fixed or self._chosen(field.ravel(), mean_variance, grain_power)
        functions, unit = solution.functions.reshape(3, -1), self._weight_unit
        return MapEstimate(
            moment=unit * (functions @ field.ravel()),
            noise_covariance=unit**2 * ((functions * variances) @ functions.T),
            residual_products=self._height**2 * solution.residual_products,
            shortfalls=solution.shortfalls,
            grain_power=grain_power * (unit / self._height) ** 2,
            damping=solution.dampings / self._height**2,
            norms=solution.norms * self._height**2,
            sigma=math.sqrt(mean_variance),
            noise_gains=solution.norms * self._height**2 / NANOTESLA,
            noise_norm=self._height * math.sqrt(self._pixel_area * variances.sum()),
        )

    def _chosen(self, field: Array, variance: float, grain_power: float) -> Solution:
        """The solution of least expected error: λ is the noise's power over the grains'."""
        ratio = variance / grain_power if variance else 0.0
        decade = round(math.log10(np.clip(ratio, 10.0**LOWEST_DECADE, 10.0**HIGHEST_DECADE)))
        while True:
            if decade not in self._by_decade:
                self._by_decade[decade] = self._solver.for_dampings(np.full(3, 10.0**decade))
            solution = self._by_decade[decade]
            # A uniform part shows little in the map, but its bias counts like stronger grains.
            # The 4 is 2/(1 - p) for a criterion that grows as λ^p, with p near 1/2.
            moment = solution.functions.reshape(3, -1) @ field
            uniform_power = 4 * moment**2 @ solution.shortfalls / (3 * solution.sample_area)
            wanted = variance / (grain_power + uniform_power) if variance else 0.0
            if decade == LOWEST_DECADE or wanted >= 10 ** (decade - 0.6):
                return solution
            decade -= 1

    def __repr__(self) -> str:
        damping = listed(self.damping, 3) if self._fixed else "chosen from each map"
        height = "from each map" if self.height is None else f"{self.height:g} m"
        return (
            f"MapEstimator({len(self.y)} × {len(self.x)} pixels, {np.count_nonzero(self.mask)} "
            f"masked, height {height}, damping {damping})"
        )


def _checked_rectangle(sample: ArrayLike) -> tuple[Interval, Interval]:
    ends = finite_array(sample, "sample")
    if ends.shape != (2, 2):
        raise ValueError(
            f"sample must be ((x_min, x_max), (y_min, y_max)); its shape is {ends.shape}"
        )
    return checked_interval(ends[0], "the sample's x"), checked_interval(ends[1], "the sample's y")
