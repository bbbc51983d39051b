"""What the estimators return."""

import math
from typing import TypeVar

import numpy as np

from .._support.arrays import Array, positive_number
from .._support.immutable import Immutable

_Solution = TypeVar("_Solution")


def fixed(solution: _Solution | None) -> _Solution:
    if solution is None:
        raise AttributeError(
            "this estimator chooses its damping from the data; see the result of estimate(), or "
            "build it with damping= or bound="
        )
    return solution


def listed(values: Array, digits: int = 4) -> str:
    return f"({', '.join(f'{value:.{digits}g}' for value in values)})"


def _uniform_bias(moment: Array, shortfalls: Array) -> Array:
    """What an estimator misses of a uniform magnetization, of which it loses these fractions."""
    return moment * shortfalls / np.maximum(1 - shortfalls, 1e-2)


def signal_power(values: Array, noise_variances: Array) -> float:
    """The sum of squares beyond the noise, and no less than what the noise could hide."""
    hidden = math.sqrt(2 * np.vdot(noise_variances, noise_variances))
    return max(float(np.vdot(values, values) - noise_variances.sum()), hidden)


class TradeOff(Immutable):
    """The curve of the norm M against the approximation error, as the damping λ varies.

    Attributes
    ----------
    dampings : ndarray, shape (n,)
    norms, approximation_errors : ndarray, shape (n, k)
        M and ‖b*φ - e‖, with a column for each moment.
    """

    dampings: Array
    norms: Array
    approximation_errors: Array

    def __init__(self, dampings: Array, norms: Array, approximation_errors: Array) -> None:
        self._set(dampings=dampings, norms=norms, approximation_errors=approximation_errors)

    def __repr__(self) -> str:
        return f"TradeOff({len(self.dampings)} dampings, {self.norms.shape[1]} moments)"


class MomentEstimate(Immutable):
    """Moments with their errors, as `ProfileEstimator.estimate` returns them.

    Attributes
    ----------
    moment : ndarray, shape (k,)
    std : ndarray, shape (k,)
        The standard deviation from noise that is independent from one value to the next.
    uncertainty : ndarray, shape (k,)
        The standard deviation from the noise and the approximation error together. It takes the
        magnetization for a uniform part and random grains, both as strong as the data show.
    covariance : ndarray, shape (k, k)
        The covariance that goes with `uncertainty`.
    approximation_errors : ndarray, shape (k,)
        ‖b*φ - e‖ for the positions that were measured.
    damping, norms : ndarray, shape (k,)
        The λ and M that were used.
    sigma : float
        The root-mean-square noise level, as given or as estimated from the data.
    """

    moment: Array
    std: Array
    uncertainty: Array
    covariance: Array
    approximation_errors: Array
    damping: Array
    norms: Array
    sigma: float
    _noise_gains: Array
    _noise_norm: float

    def __init__(
        self,
        *,
        moment: Array,
        noise_covariance: Array,
        residual_products: Array,
        shortfalls: Array,
        grain_power: float,
        damping: Array,
        norms: Array,
        sigma: float,
        noise_gains: Array,
        noise_norm: float,
    ) -> None:
        bias = _uniform_bias(moment, shortfalls)
        covariance = noise_covariance + grain_power * residual_products + np.outer(bias, bias)
        self._set(moment=moment, damping=damping, norms=norms, sigma=sigma, covariance=covariance)
        self._set(std=np.sqrt(np.diag(noise_covariance)), uncertainty=np.sqrt(np.diag(covariance)))
        self._set(approximation_errors=np.sqrt(np.diag(residual_products)))
        self._set(_noise_gains=noise_gains, _noise_norm=noise_norm)

    def error_bound(self, magnetization_norm: float, *, noise_norm: float | None = None) -> Array:
        """The worst error of each moment: ‖m‖ ‖b*φ - e‖ + ‖η‖ ‖φ‖ (Leblond and Pozzi, 4.1.2).

        Parameters
        ----------
        magnetization_norm : float
            An upper limit of the L² norm of m over the sample, which no data can supply.
        noise_norm : float, optional
            The L² norm of the noise η over the profile or map, in the unit of the data. By default
            it is the norm that `sigma` implies.

        Returns
        -------
        ndarray, shape (k,)
            In the unit of `moment`.

        Raises
        ------
        ValueError
            If a norm is negative.
        """
        size = positive_number(magnetization_norm, "magnetization_norm", or_zero=True)
        noise = self._noise_norm if noise_norm is None else noise_norm
        noise = positive_number(noise, "noise_norm", or_zero=True)
        return size * self.approximation_errors + noise * self._noise_gains

    def __repr__(self) -> str:
        return f"MomentEstimate({listed(self.moment, 6)} ± {listed(self.uncertainty, 2)})"
