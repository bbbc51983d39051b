"""How much local spectra scatter among Gaussian fields of one global spectrum.

A local power is a quadratic form uᵀQu, so its variance is twice the mean square of uᵀQv for
independent fields u and v. A few simulated fields give many such pairs. Unlike the closed form
for a white spectrum, this holds for a steep one, which makes the tapers' estimates alike.
"""

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import progress
from .._support.runtime import require_memory
from ._tapers import Tapers
from ._windowing import Window

# Their 496 pairs give a standard deviation to about 3 %.
_FIELDS = 32


def relative_deviations(tapers: Tapers, variances: Array) -> Array:
    """D, where D Dᵀ is the covariance of the local powers, each over its expected value.

    `variances` are those of a coefficient of each degree.
    """
    size, top = len(variances), len(variances) - 1 - tapers.bandwidth
    require_memory(48.0 * _FIELDS * size**2, "The uncertainty", "lower the degree with band")
    rng, sizes = np.random.default_rng(0), np.sqrt(variances / (variances.max() or 1))[:, None]
    windows = [Window(rng.standard_normal((2, size, size)) * sizes, top) for _ in range(_FIELDS)]
    products = np.zeros((top + 1, _FIELDS, _FIELDS))
    with progress("Uncertainty", len(tapers.shapes)) as advance:
        for shape in tapers.shapes:
            tapered = np.concatenate([window.apply(shape[None]) for window in windows])
            for l in range(top + 1):
                part = tapered[:, l * l : (l + 1) ** 2]
                products[l] += part @ part.T
            advance(1)
    u, v = np.triu_indices(_FIELDS, 1)
    scale = np.sqrt((products[:, u, u] * products[:, v, v]).sum(axis=1, keepdims=True) / 2)
    return products[:, u, v] / np.where(scale > 0, scale, 1)


def freedom(tapers: Tapers, variances: Array) -> Array:
    """How many independent coefficients the power of each degree is worth."""
    if not tapers.bandwidth:
        return 2 * np.arange(len(variances), dtype=float) + 1
    spread = (relative_deviations(tapers, variances) ** 2).sum(axis=1)
    return 2 / np.where(spread > 0, spread, 2)
