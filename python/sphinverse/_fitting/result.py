"""What a fit returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import starmap
from typing import Any

import numpy as np

from .._bases.basis import Basis, Operator, points_per_row_block
from .._bases.families import Band
from .._bases.random_field import has_fast_sums
from .._fields.functionals import Functionals
from .._fields.observations import Observations, deviations, measurement_of
from .._fields.quantities import MainField, Measurement
from .._geometry.points import Points
from .._linalg.dense import product
from .._support.arrays import Array, Seed, frozen, one_of, whole_number
from .._support.diagnostics import warn
from .._support.immutable import Immutable
from .._support.runtime import require_memory
from .checks import Check
from .posterior import Posterior
from .report import report
from .roots import Root, as_matrix, mean_squares
from .surveys.errors import SurveyRoot

_STD = "Standard deviation"
# A survey is summed and judged patch by patch, so it wants many points at once.
_POINTS_AT_ONCE, _SURVEY_POINTS = 65_536, 1_000_000


@dataclass(frozen=True, repr=False)
class Curve:
    """How a count or a damping was chosen. The arrays have one entry for each candidate.

    Attributes
    ----------
    parameter : {"count", "damping"}
    criterion : {"gcv", "l-curve", "blocks", "bound", "evidence"}
    values : ndarray
        The candidates.
    score : ndarray
        What the criterion minimises.
    residual_norm : ndarray
        The norm of the residuals divided by their sigma.
    solution_norm : ndarray
        The square root of the penalty.
    chosen : float
        The value that the fit took.
    """

    parameter: str
    criterion: str
    values: Array
    score: Array
    residual_norm: Array
    solution_norm: Array
    chosen: float

    def __repr__(self) -> str:
        return (
            f"Curve({self.parameter} {self.chosen:.4g} by {self.criterion}, "
            f"among {len(self.values)} candidates)"
        )


class Fit(Immutable):
    """A model fitted to data, with its error bars. `fit` makes it.

    Attributes
    ----------
    basis : Basis
    coefficients : ndarray
        Of the basis's first `count` functions.
    count : int
    damping : float
        For a Bayesian fit, the damping that its prior amounts to.
    curves : tuple of Curve
        How the count and the damping were chosen, where they were.
    data_count : int
        The number of values fitted.
    degrees_of_freedom : float
        The effective number of parameters: `count`, less what the damping takes away.
    misfit : float
        Root mean square of the residuals divided by their sigma.
    noise_scale : float or None
        The noise is this many times sigma, in all; without sigma, this is its standard deviation.
        None if a fit by truncation or damping leaves no residuals to tell it.
    noise : Noise, ndarray, tuple of these, or None
        The noise that a Bayesian fit learned or was given; a tuple has one for each data set.
    spectrum : Spectrum, tuple of Spectrum, or None
        The prior that a Bayesian fit learned or was given; a tuple has one for each basis of a sum.
    checks : tuple of Check
        The findings of `report`.
    robust : str or None
        The reweighting scheme.
    passes : int
        Passes over the data after the first, for refinement and reweighting.
    converged : bool
    solver : str or None
        The way taken: "dense" for normal equations in the coefficients, "data space" for
        equations with one unknown for each datum, or "iterative" for conjugate gradients without a
        matrix. None for a fit from a version-1 archive.
    """

    basis: Basis
    coefficients: Array
    damping: float
    curves: tuple[Curve, ...]
    data_count: int
    degrees_of_freedom: float
    misfit: float
    noise_scale: float | None
    robust: str | None
    passes: int
    converged: bool
    solver: str | None
    noise: Any = None
    spectrum: Any = None
    checks: tuple[Check, ...] = ()
    _kind: str | None
    _posterior: Posterior | None = None
    _residuals: Array | tuple[Array, ...] | None = None
    _weights: Array | tuple[Array, ...] | None = None
    _root_source: Root | Callable[[], Root]
    """R with covariance = noise_scale² R Rᵀ, or what computes it."""

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    @property
    def count(self) -> int:
        """The number of the basis's leading functions that the fit uses."""
        return len(self.coefficients)

    @property
    def curve(self) -> Curve | None:
        """How the count was chosen or, if it was not, the damping."""
        return self.curves[0] if self.curves else None

    @cached_property
    def model(self) -> Any:
        """The internal field: a HarmonicModel for harmonic and Slepian bases, or a ModelSeries."""
        return Operator(self.basis).model(self._padded, self._kind)

    @cached_property
    def external_model(self) -> Any:
        """The external field, or None if the basis has none."""
        return Operator(self.basis).external_model(self._padded, self._kind)

    @property
    def residuals(self) -> Array | tuple[Array, ...]:
        """Data minus predictions, in the shape of the values; one array for each of a list."""
        return _kept(self._residuals)

    @property
    def weights(self) -> Array | tuple[Array, ...]:
        """The robust weights, from 1 for a good value down to 0, in the shape of `residuals`."""
        return _kept(self._weights)

    def predict(self, data: Observations) -> Array:
        """What the fitted field, internal and external together, gives for some observations.

        Parameters
        ----------
        data : Observations
            Those that were fitted, or any others. Their values are not used.

        Returns
        -------
        ndarray
            In the shape and the units of `data.values`.

        Raises
        ------
        ValueError
            If a point lies where the basis does not hold.
        """
        basis, measurement = Operator(self.basis), measurement_of(data)
        basis.check(data.points)
        step = _SURVEY_POINTS if has_fast_sums(self.basis) else _POINTS_AT_ONCE
        return measurement.evaluate(partial(_values, basis, self._padded), step, "Predicting")

    @cached_property
    def covariance(self) -> Array:
        """The covariance of `coefficients` that is due to the noise alone; see `std`."""
        require_memory(16.0 * self.count**2, "The covariance", "use std(), or fewer functions")
        root = as_matrix(self._root)
        return frozen(product(root, root.T) * self._known_noise_scale**2)

    def std(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        frame: str = "rtp",
        main_field: MainField = None,
        part: str = "internal",
        time: Any = None,
        rate: bool = False,
    ) -> Array:
        """The standard deviation due to the noise, in the shape of `model.evaluate`.

        It says how much the model would change with another draw of the noise. Far from the data a
        model tends to zero, and so does this; `uncertainty` gives the whole error.

        Parameters
        ----------
        points, quantity, frame, main_field, part, time, rate
            As for `uncertainty`.

        Returns
        -------
        ndarray
            In the units of the quantity.

        Raises
        ------
        ValueError
            If the fit cannot tell its noise, or was saved without its error bars.
        """
        measurement = self._measurement(points, quantity, frame, main_field, part, time, rate)
        scale, basis, root = self._known_noise_scale, Operator(self.basis), self._root
        if isinstance(root, SurveyRoot):
            return _roots(measurement, partial(root.variances, part=part), None, _STD) * scale
        if (factors := basis.factors()) and len(points) > self.count:
            basis, root = (
                Operator(factors[0]),
                product(factors[1][:, : self.count], as_matrix(root)),
            )
        columns = slice(0, len(root))

        def squares(functionals: Functionals) -> Array:
            return mean_squares(basis.part_rows(functionals, columns, part), root)

        return _roots(measurement, squares, len(root) + root.shape[1], _STD) * scale

    def uncertainty(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        frame: str = "rtp",
        main_field: MainField = None,
        part: str = "internal",
        band: tuple[int, int] | None = None,
        time: Any = None,
        rate: bool = False,
    ) -> Array:
        """The whole error of the model, as a standard deviation: noise, and what the data miss.

        Away from the data it grows to the size of the field itself. To predict new measurements,
        add their noise to it in quadrature.

        Parameters
        ----------
        points : Points
        quantity, frame, main_field
            As for `Observations`.
        part : {"internal", "external", "total"}
            The error of `model`, of `external_model`, or of their sum.
        band : (int, int), optional
            The error of these degrees alone, both ends included; by default the basis's own.
            Degrees above the basis's count with the spectrum continued, as the model lacks them.
        time : array_like, optional
            For a basis that changes in time: decimal years or dates, for all points or for each.
        rate : bool
            The error of the change in a year.

        Returns
        -------
        ndarray
            In the units and the shape of `model.evaluate`.

        Raises
        ------
        ValueError
            If the fit was by truncation or damping, which have no prior to tell what they miss.
        """
        measurement = self._measurement(points, quantity, frame, main_field, part, time, rate)
        posterior, degrees = self._known_posterior, _checked_band(band)
        squares = partial(posterior.mean_squares, mean=self.coefficients, part=part, band=degrees)
        is_local = isinstance(posterior.root, SurveyRoot) and degrees is None
        columns = None if is_local else 3 * self.count + posterior.root.shape[1]
        return _roots(measurement, squares, columns, "Uncertainty")

    def sample(self, count: int = 1, rng: Seed = None) -> list[Any]:
        """Random internal fields that the data allow: draws from the posterior.

        Their scatter is the error of anything that you compute from the model.

        Parameters
        ----------
        count : int
        rng : int or numpy.random.Generator, optional

        Returns
        -------
        list of Model
            Of the same kind as `model`.

        Raises
        ------
        ValueError
            If the fit was by truncation or damping.
        """
        posterior, generator = self._known_posterior, np.random.default_rng(rng)
        draws = range(whole_number(count, "count", 1))
        return [posterior.draw(self.coefficients, self._kind, generator) for _ in draws]

    def report(self) -> str:
        """What the fit learned, and whether to believe it.

        Returns
        -------
        str
            Lines to print. Each check that fails in it was also a warning of `fit`.
        """
        return report(self)

    def _measurement(
        self,
        points: Points,
        quantity: str,
        frame: str,
        main_field: MainField,
        part: str,
        time: Any,
        rate: bool,
    ) -> Measurement:
        if rate and not Operator(self.basis).changes:
            raise ValueError("this fit is static and has no rate; fit basis * Splines(...)")
        measurement = Measurement.of(points, quantity, frame, main_field, time)
        measurement = measurement.at(time, int(bool(rate)))
        one_of(part, "part", ("internal", "external", "total"))
        Operator(self.basis).check(points)
        return self._linear(measurement)

    def _linear(self, measurement: Measurement) -> Measurement:
        """An intensity changes as the field's component along itself."""
        return measurement.linearised(partial(_values, Operator(self.basis), self._padded))

    @property
    def _known_posterior(self) -> Posterior:
        if self._posterior is not None:
            return self._posterior
        if self.spectrum is not None:
            _no_covariance()
        raise ValueError(
            "a fit by truncation or damping has no prior to tell what it misses. Use std() for the "
            "noise's share, or fit again without count, damping, bound and criterion"
        )

    @property
    def _padded(self) -> Array:
        return np.pad(self.coefficients, (0, self.basis.size - self.count))

    @property
    def _root(self) -> Root:
        root = self._root_source
        if callable(root):
            root = root()
            self._set(_root_source=root)
        return root

    @property
    def _known_noise_scale(self) -> float:
        if self.noise_scale is None:
            raise ValueError(
                "the fit leaves no residuals from which to estimate the noise; "
                "give the observations a sigma"
            )
        return self.noise_scale

    def __repr__(self) -> str:
        how = {curve.parameter: f" by {curve.criterion}" for curve in self.curves}
        return (
            f"Fit({type(self.basis).__name__}, {self.data_count} values, "
            f"count {self.count}{how.get('count', '')}, "
            f"damping {self.damping:.3g}{how.get('damping', '')}, misfit {self.misfit:.4g}"
            f"{f', {self.robust} weights' if self.robust else ''}"
            f"{'' if self.converged else ', not converged'})"
        )


def _values(basis: Operator, coefficients: Array, functionals: Functionals) -> Array:
    return basis.forward(functionals, coefficients)


def _roots(
    measurement: Measurement,
    squares: Callable[[Functionals], Array],
    columns: int | None,
    label: str,
) -> Array:
    """`columns` is the length of the rows that `squares` makes, if it makes any."""
    components = measurement.quantity.components
    step = _SURVEY_POINTS if columns is None else points_per_row_block(columns, components)
    return np.sqrt(measurement.evaluate(squares, step, label))


def _checked_band(band: Any) -> Band:
    if band is None:
        return None
    if np.shape(band) != (2,):
        raise ValueError(f"band must be (lowest degree, highest degree), not {band!r}")
    low = whole_number(band[0], "the band's lowest degree")
    return low, whole_number(band[1], "the band's highest degree", low, 1_000_000)


@dataclass(frozen=True)
class ScaledRoot:
    make: Callable[[], Root]
    factor: float

    def __call__(self) -> Root:
        return self.make() * self.factor


def attach_residuals(fit: Fit, data: Any, weigh: Callable[[int, Array], Array]) -> None:
    """Give a new fit its `residuals` and `weights`.

    `weigh` takes a chunk's number and its residuals over sigma, one for each independent value.
    """

    def of(number: int, chunk: Observations) -> tuple[Array, Array]:
        residuals, quantity = chunk.values - fit.predict(chunk), measurement_of(chunk).quantity
        errors = np.nan_to_num(quantity.pack(residuals / deviations(chunk)))
        found = weigh(number, errors.ravel())
        weights = np.pad(found, (0, errors.size - len(found))).reshape(errors.shape)
        return frozen(residuals), frozen(quantity.unpack(weights) * ~np.isnan(residuals))

    single = isinstance(data, Observations)
    residuals, weights = of(0, data) if single else zip(*starmap(of, enumerate(data)), strict=True)
    fit._set(_residuals=residuals, _weights=weights)


def attach_checks(fit: Fit, checks: list[Check]) -> None:
    """Give a new fit its `checks`, and warn of those that failed."""
    fit._set(checks=tuple(checks))
    for check in checks:
        if not check.passed:
            warn(check.text)


def has_uncertainty(fit: Fit) -> bool:
    return fit.spectrum is not None


def error_root(fit: Fit) -> Array:
    """R, with R Rᵀ the covariance of the coefficients' whole error."""
    return as_matrix(fit._known_posterior.root)


def hidden_fields(fit: Fit) -> dict[str, Any]:
    """What an archive needs beside the public attributes; `restored_fit` takes it back."""
    has_covariance = fit.noise_scale is not None and fit._root_source is not _no_covariance
    posterior = fit._posterior
    return {
        "kind": fit._kind,
        "residuals": fit._residuals,
        "weights": fit._weights,
        "covariance_root": fit._root if has_covariance else None,
        "variances": posterior and posterior.variances,
        "error_root": posterior and posterior.root,
    }


def restored_fit(
    *,
    kind: str | None,
    residuals: Any,
    weights: Any,
    covariance_root: Root | None,
    posterior: Posterior | None,
    **public: Any,
) -> Fit:
    root = _no_covariance if covariance_root is None else covariance_root
    return Fit(
        **public,
        _kind=kind,
        _residuals=residuals,
        _weights=weights,
        _root_source=root,
        _posterior=posterior,
    )


def without_covariance(fit: Fit) -> Fit:
    return Fit(**fit.__getstate__() | {"_root_source": _no_covariance, "_posterior": None})


def _no_covariance() -> Array:
    raise ValueError("this fit was saved with covariance=False, so it has no error bars; fit again")


def _kept(values: Array | tuple[Array, ...] | None) -> Array | tuple[Array, ...]:
    if values is None:
        raise AttributeError(
            "a fit to files or to an iterator keeps nothing for each datum; "
            "compute chunk.values - fit.predict(chunk) for each chunk"
        )
    return values
