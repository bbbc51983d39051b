"""What a fit returns."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._bases.basis import Basis, points_per_row_block
from .._fields.model import require_finite
from .._fields.observations import Observations, measurement_of
from .._fields.quantities import MainField, Measurement
from .._geometry.points import Points
from .._linalg.dense import product
from .._support.arrays import Array, blocks, frozen, one_of
from .._support.diagnostics import progress
from .._support.immutable import Immutable
from .._support.runtime import require_memory
from .selection import Curve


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
    _kind: str | None
    _residuals: Array | tuple[Array, ...] | None
    _weights: Array | tuple[Array, ...] | None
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
        return self.basis._model(self._padded, self._kind)

    @cached_property
    def external_model(self) -> Any:
        """The external field, or None if the basis has none."""
        return self.basis._external_model(self._padded, self._kind)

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
        self.basis._check(data.points)
        measurement = measurement_of(data)
        values = np.empty((len(data), measurement.quantity.components))
        for block in blocks(len(data), 65536):
            functionals = measurement.functionals(block)
            values[block] = functionals.unflatten(self.basis._forward(functionals, self._padded))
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
        self.basis._check(points)
        scale = self._known_noise_scale
        basis, root = self.basis, self._root
        if (factors := basis._factors()) and len(points) > self.count:
            basis, root = factors[0], product(factors[1][:, : self.count], root)
        columns, components = slice(0, len(root)), measurement.quantity.components
        variances = np.empty((len(points), components))
        with progress("Standard deviation", len(points)) as advance:
            for block in blocks(len(points), points_per_row_block(2 * len(root), components)):
                functionals = measurement.functionals(block)
                if part == "total":
                    rows = basis._rows(functionals, columns)
                else:
                    rows = basis._part_rows(functionals, columns, external=part == "external")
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


def _kept(values: Array | tuple[Array, ...] | None) -> Array | tuple[Array, ...]:
    if values is None:
        raise AttributeError(
            "a fit to files or to an iterator keeps nothing for each datum; "
            "compute chunk.values - fit.predict(chunk) for each chunk"
        )
    return values
