"""Weights that take the pull out of outliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import linalg
from .._support.arrays import Array, one_of

size_histogram, robust_deviation = linalg.size_histogram, linalg.robust_deviation


@dataclass(frozen=True)
class Scheme:
    """Beyond 1.5 times the scale, a residual r has the weight (that limit / |r|)^power.

    Divided by `slope`, the weighted residuals act as the noise of an ordinary least-squares problem
    (Huber's pseudo-data). `variance` is that noise's.
    """

    name: str
    power: int
    slope: float
    variance: float

    def weights(self, residuals: Array, scale: float) -> Array:
        flat = linalg.robust_weights(self.power, np.ravel(residuals), scale)
        return flat.reshape(np.shape(residuals))


SCHEMES = {
    name: Scheme(name, power, *linalg.robust_constants(power))
    for name, power in (("huber", 1), ("inverse_residual", 2))
}


def scheme_named(robust: Any) -> Scheme | None:
    if robust is None or isinstance(robust, bool | np.bool_):
        return SCHEMES["huber"] if robust else None
    return SCHEMES[one_of(robust, "robust", SCHEMES)]
