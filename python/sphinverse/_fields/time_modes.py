"""Functions of time, recombined into modes that a prior can take to be independent."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh, null_space

from .._support.arrays import Array, Indices
from .._support.runtime import require_memory
from .time_functions import Splines, Trend

# Rounding hides a mode with less than this share of the variance of the smoothest curve.
_FAINTEST = 1e-13


@dataclass(frozen=True)
class Modes:
    """Column k of `mixing` holds the factors of the functions in mode k.

    The modes of one band share a spectrum. The first band is the constant, and the second the rate.
    """

    mixing: Array
    bands: Indices

    @classmethod
    def of(cls, functions: Splines | Trend) -> Self:
        """A trend's modes are its functions, with a band for each power and each period."""
        if isinstance(functions, Splines):
            return cls._of_splines(functions)
        seasons = np.arange(2 * len(functions.periods)) // 2 + functions.order
        bands = np.concatenate([np.arange(functions.order), seasons])
        return cls(np.eye(functions.count), bands)

    @classmethod
    def _of_splines(cls, splines: Splines) -> Self:
        """The mean, the steady rate, and then ever faster curves, which share the third band.

        The curves are the principal components of a random walk of the rate, whose generalised
        covariance is |s - t|³. Their sizes fall as the square of the frequency.
        """
        count, span = splines.count, splines.stop - splines.start
        require_memory(64.0 * count**2, f"The modes of {count} splines", "raise spacing=")
        years, weights = splines.quadrature(splines.start, splines.stop)
        rows = splines.rows(years)
        products = (rows.T @ rows.multiply(weights[:, None] / span)).toarray()
        # With the means of their inner knots as factors, splines add up to the time itself.
        inner = splines.knots[1:-1] if splines.order > 1 else splines.knots
        places = sliding_window_view(inner, len(inner) + 1 - count).mean(axis=1)
        places = places - products.sum(axis=0) @ places
        line = np.column_stack([np.ones(count), places])[:, :count]
        if count <= 2:
            return cls(line, np.arange(count))
        curves = null_space(line.T @ products)
        seen = products @ curves
        covariance = seen.T @ np.abs(places[:, None] - places) ** 3 @ seen
        variances, vectors = eigh(covariance, curves.T @ seen)
        variances = np.maximum(variances[::-1] / variances[-1], _FAINTEST)
        curves = curves @ vectors[:, ::-1] * np.sqrt(variances)
        return cls(np.hstack([line, curves]), np.minimum(np.arange(count), 2))
