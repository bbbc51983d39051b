"""What a fit returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._bases.basis import Basis, Operator, points_per_row_block
from .._fields.model import require_finite
from .._fields.observations import Observations, deviations, measurement_of
from .._fields.quantities import MainField, Measurement
from .._geometry.points import Points
from .._linalg.dense import product
from .._support.arrays import Array, blocks, frozen, one_of
from .._support.diagnostics import progress
from .._support.immutable import Immutable
from .._support.runtime import require_memory


@dataclass(frozen=True, repr=False)
class Curve:
    """How a count or a damping was chosen: the candidates `values`, and for each its figures."""

    parameter: str
    """"count" or "damping"."""
    criterion: str
    """"gcv", "l-curve", "blocks" or "bound"."""
    values: Array
    score: Array
    """What the criterion minimises."""
    residual_norm: Array
    """Of the residuals divided by their sigma."""
    solution_norm: Array
    """The square root of the penalty."""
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
    curves : tuple of Curve
        How the count and the damping were chosen, where they were.
    data_count : int
        The number of values fitted.
    degrees_of_freedom : float
        The effective number of parameters: `count`, less what the damping takes away.
    misfit : float
        Root mean square of the residuals divided by their sigma.
    noise_scale : float or None
        The error bars are those of noise this many times sigma. It is about 1 where sigma was
        given. Otherwise it is the noise that the residuals show, and None if the fit leaves none.
    robust : str or None
        The reweighting scheme.
    passes : int
        Passes over the data after the first, for refinement and reweighting.
    converged : bool
    solver : str or None
        The way taken: "dense" for normal equations in the coefficients, or "data space" for
        equations with one unknown for each datum. None for a fit from a version-1 archive.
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
    _kind: str | None
    _residuals: Array | tuple[Array, ...] | None = None
    _weights: Array | tuple[Array, ...] | None = None
    _root_source: Array | Callable[[], Array]
    """R with covariance = noise_scale² R Rᵀ, or what computes it."""

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    @property
    def count(self) -> int:
        return len(self.coefficients)

    @property
    def curve(self) -> Curve | None:
        """How the count was chosen or, if it was not, the damping."""
        return self.curves[0] if self.curves else None

    @cached_property
    def model(self) -> Any:
        """The internal field: a HarmonicModel for harmonic and Slepian bases."""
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
        """The whole fitted field, internal and external, in the shape of `data.values`."""
        basis = Operator(self.basis)
        basis.check(data.points)
        measurement = measurement_of(data)
        values = np.empty((len(data), measurement.quantity.components))
        for block in blocks(len(data), 65536):
            functionals = measurement.functionals(block)
            values[block] = functionals.unflatten(basis.forward(functionals, self._padded))
        require_finite(values)
        return measurement.quantity.unpack(values)

    @cached_property
    def covariance(self) -> Array:
        """Of `coefficients`, due to the noise. It leaves out the bias of truncation and damping."""
        require_memory(16.0 * self.count**2, "The covariance", "use std(), or fewer functions")
        return frozen(product(self._root, self._root.T) * self._known_noise_scale**2)

    def std(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        frame: str = "rtp",
        main_field: MainField = None,
        part: str = "internal",
    ) -> Array:
        """The standard deviation due to the noise, in the shape of `model.evaluate`.

        `part` is "internal" for `model`, "external" for `external_model`, or "total" for their sum.
        Far from the data a regularised model tends to zero, and so does this; the error there is
        bias, which `ErrorAnalysis` predicts.
        """
        measurement = Measurement.of(points, quantity, frame, main_field)
        one_of(part, "part", ("internal", "external", "total"))
        Operator(self.basis).check(points)
        scale = self._known_noise_scale
        basis, root = Operator(self.basis), self._root
        if (factors := basis.factors()) and len(points) > self.count:
            basis, root = Operator(factors[0]), product(factors[1][:, : self.count], root)
        columns, components = slice(0, len(root)), measurement.quantity.components
        variances = np.empty((len(points), components))
        with progress("Standard deviation", len(points)) as advance:
            for block in blocks(len(points), points_per_row_block(2 * len(root), components)):
                functionals = measurement.functionals(block)
                if part == "total":
                    rows = basis.rows(functionals, columns)
                else:
                    rows = basis.part_rows(functionals, columns, external=part == "external")
                spread = product(rows, root)
                variances[block] = functionals.unflatten(np.einsum("ij,ij->i", spread, spread))
                advance(block.stop - block.start)
        require_finite(variances)
        return measurement.quantity.unpack(np.sqrt(variances) * scale)

    @property
    def _padded(self) -> Array:
        return np.pad(self.coefficients, (0, self.basis.size - self.count))

    @property
    def _root(self) -> Array:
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


def attach_residuals(fit: Fit, data: Any, weigh: Callable[[Array], Array]) -> None:
    """Give a new fit its `residuals` and `weights`; `weigh` takes flat residuals over sigma."""

    def of(chunk: Observations) -> tuple[Array, Array]:
        residuals = chunk.values - fit.predict(chunk)
        weights = weigh(np.nan_to_num(residuals / deviations(chunk)).ravel())
        return frozen(residuals), frozen(weights.reshape(residuals.shape) * ~np.isnan(residuals))

    single = isinstance(data, Observations)
    residuals, weights = of(data) if single else zip(*map(of, data), strict=True)
    fit._set(_residuals=residuals, _weights=weights)


def hidden_fields(fit: Fit) -> dict[str, Any]:
    """What an archive needs beside the public attributes; `restored_fit` takes it back."""
    has_covariance = fit.noise_scale is not None and fit._root_source is not _no_covariance
    return {
        "kind": fit._kind,
        "residuals": fit._residuals,
        "weights": fit._weights,
        "covariance_root": fit._root if has_covariance else None,
    }


def restored_fit(
    *, kind: str | None, residuals: Any, weights: Any, covariance_root: Array | None, **public: Any
) -> Fit:
    root = _no_covariance if covariance_root is None else covariance_root
    return Fit(**public, _kind=kind, _residuals=residuals, _weights=weights, _root_source=root)


def without_covariance(fit: Fit) -> Fit:
    return Fit(**fit.__getstate__() | {"_root_source": _no_covariance})


def _no_covariance() -> Array:
    raise ValueError("this fit was saved with covariance=False, so it has no error bars; fit again")


def _kept(values: Array | tuple[Array, ...] | None) -> Array | tuple[Array, ...]:
    if values is None:
        raise AttributeError(
            "a fit to files or to an iterator keeps nothing for each datum; "
            "compute chunk.values - fit.predict(chunk) for each chunk"
        )
    return values
