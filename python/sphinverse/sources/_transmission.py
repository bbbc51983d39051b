"""From the sensors to the whole sphere (Nicu 2012, chapter 4).

The singular vectors of the harmonics at the sensors are the Slepian functions of that very layout:
orthonormal on the sphere, and orthogonal over the data. Each is damped by how well it is seen.
"""

import numpy as np

from .._linalg.dense import eigenpairs, product
from .._linalg.filters import Diagonalised
from .._support.arrays import Array
from .._support.coefficients import flat_degrees
from .._support.runtime import require_memory
from ._layout import SensorArray

# Before the data are seen, the spectrum is that of sources at this share of the radius.
_TYPICAL_RADIUS = 0.6
# Relative to the largest eigenvalue; below the last, rounding shows.
_DAMPINGS = np.logspace(1, -14, 46)
_SAMPLE = 16
# The prior spectrum has fallen to 1e-4 here.
DEFAULT_DEGREE = 18


class Transmission:
    """A linear map from whitened values to harmonic coefficients of the sliced function."""

    def __init__(self, layout: SensorArray, degree: int) -> None:
        self.degree, self._layout = degree, layout
        degrees = flat_degrees(degree)
        shape = 1 / (2 * degrees + 1) if layout.kind == "monopole" else degrees > 0
        self._prior = shape * _TYPICAL_RADIUS**degrees
        columns = len(degrees)
        require_memory(
            40.0 * columns * min(columns, layout.size),
            f"Transmission to degree {degree}",
            "lower the degree",
        )
        self._few_values = layout.size <= columns
        if self._few_values:
            design = np.vstack([rows for _, rows in layout.harmonic_rows(degree)]) * self._prior
            gram = product(design, design.T)
        else:
            blocks = (product(rows.T, rows) for _, rows in layout.harmonic_rows(degree))
            gram = sum(blocks, np.zeros((columns, columns))) * np.outer(self._prior, self._prior)
        eigenvalues, self._vectors = eigenpairs(gram, overwrite_a=True)
        self._eigenvalues = np.maximum(eigenvalues, 0)
        self._dampings = _DAMPINGS * eigenvalues[-1]
        self._synthesis = product(design.T, self._vectors) if self._few_values else self._vectors

    def __call__(self, values: Array, damping: float | None = None) -> tuple[Array, float]:
        """Coefficients for each column of values, and the damping: by default the most likely."""
        right = values
        if not self._few_values:
            blocks = self._layout.harmonic_rows(self.degree)
            right = self._prior[:, None] * sum(product(rows.T, values[b]) for b, rows in blocks)
        spectrum = product(self._vectors.T, right)
        if damping is None:
            damping = self._most_likely(np.sum(spectrum**2, axis=1), float(np.sum(values**2)))
        filtered = spectrum / (self._eigenvalues + damping)[:, None]
        return self._prior[:, None] * product(self._synthesis, filtered), damping

    def typical_errors(self, damping: float) -> Array:
        """Columns of coefficients: the errors made on a fixed sample of fields from the prior."""
        rng = np.random.default_rng(0)
        fields = self._prior[:, None] * rng.standard_normal((len(self._prior), _SAMPLE))
        blocks = self._layout.harmonic_rows(self.degree)
        values = np.vstack([product(rows, fields) for _, rows in blocks])
        values += np.sqrt(damping) * rng.standard_normal(values.shape)
        return self(values, damping)[0] - fields

    def _most_likely(self, squares: Array, total: float) -> float:
        """Maximise the marginal likelihood, with the scale of the noise left free."""
        if self._few_values:
            problem = Diagonalised.of_data(self._eigenvalues, np.sqrt(squares))
        else:
            problem = Diagonalised(self._eigenvalues, np.sqrt(squares), total)
        floor = 1e-15 * total + float(np.finfo(float).tiny)
        scores, _ = problem.evidence(self._dampings, self._layout.size, floor=floor)
        return float(self._dampings[np.argmin(scores)])
