"""The operators of Leblond and Pozzi (2019), section 3, from a sample to a profile and back."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arrays import Array, blocks, finite_array, positive_number
from ._piecewise import Piecewise, checked_piecewise

Complex: TypeAlias = NDArray[np.complex128]

_BLOCK_VALUES = 1 << 18


def analytic_kernel(x: Array, height: float) -> Complex:
    """P + iQ."""
    return np.divide(1j / np.pi, x + 1j * height)


def analytic_slope(x: Array, height: float) -> Complex:
    """P' + iQ': at x = (sample position) - (profile position), the kernel of b₂ and of b₂*."""
    return np.divide(-1j / np.pi, (x + 1j * height) ** 2)


def _kernel(x: ArrayLike, height: float, derivative: bool) -> Complex:
    kernel = analytic_slope if derivative else analytic_kernel
    return kernel(finite_array(x, "x"), positive_number(height, "height"))


def poisson_kernel(x: ArrayLike, *, height: float, derivative: bool = False) -> Array:
    """The Poisson kernel of the half plane, P(x) = height / (π (x² + height²)).

    Parameters
    ----------
    x : array_like
        Distances along the profile.
    height : float
        Positive, in the unit of `x`.
    derivative : bool
        Give the derivative in x instead.

    Returns
    -------
    ndarray
        In the shape of `x`.

    Examples
    --------
    >>> poisson_kernel([0, 1], height=1) * np.pi
    array([1. , 0.5])
    """
    return _kernel(x, height, derivative).real


def conjugate_kernel(x: ArrayLike, *, height: float, derivative: bool = False) -> Array:
    """The conjugate kernel Q(x) = x / (π (x² + height²)), which is the Hilbert transform of P.

    Parameters
    ----------
    x, height, derivative
        As for `poisson_kernel`.

    Returns
    -------
    ndarray
        In the shape of `x`.

    Examples
    --------
    >>> conjugate_kernel([0, 1], height=1) * np.pi
    array([0. , 0.5])
    """
    return _kernel(x, height, derivative).imag


def _in_blocks(rows: Callable[[Array], Complex], x: Array, width: int) -> Complex:
    result, column = np.empty(x.size, complex), x.reshape(-1, 1)
    for block in blocks(x.size, _BLOCK_VALUES // width):
        result[block] = rows(column[block])
    return result.reshape(x.shape)


def profile_field(magnetization: Piecewise, x: ArrayLike, *, height: float) -> Array:
    """The field of a magnetized strip along a profile above it: b₂[m] = -P'∗m₁ + Q'∗m₂.

    Parameters
    ----------
    magnetization : Piecewise
        With two components, in A (moment per area).
    x : array_like
        Positions on the profile, in metres.
    height : float
        Of the profile above the sample, in metres.

    Returns
    -------
    ndarray
        In the shape of `x`: 2B/μ₀ in A/m, where B is the component away from the sample. One A/m is
        200π nT.

    Raises
    ------
    ValueError
        If the height is not positive, or the magnetization has only one component.

    Examples
    --------
    >>> upward = Piecewise.constant([-1, 1], [[0, 1]])
    >>> (np.pi * profile_field(upward, [0], height=1)).round(12)
    array([1.])
    """
    height = positive_number(height, "height")
    panels = checked_piecewise(magnetization, "magnetization", 2)._panels(height)
    sources = panels.weights * (magnetization(panels.nodes) @ [1, -1j])

    def rows(column: Array) -> Complex:
        return analytic_slope(panels.nodes - column, height) @ sources

    return _in_blocks(rows, finite_array(x, "x"), len(sources)).real.copy()


def profile_adjoint(function: Piecewise, x: ArrayLike, *, height: float) -> Array:
    """The adjoint of `profile_field`: b₂*[φ] = (P'∗φ, Q'∗φ).

    If the field is multiplied by φ and integrated along the profile, this is the weight that the
    magnetization at `x` has in the result.

    Parameters
    ----------
    function : Piecewise
        φ on the profile, with one component.
    x : array_like
        Positions on the sample, in metres.
    height : float
        Of the profile above the sample, in metres.

    Returns
    -------
    ndarray
        The shape of `x`, followed by an axis for the two components.

    Raises
    ------
    ValueError
        If the height is not positive, or the function has two components.

    Examples
    --------
    >>> (np.pi * profile_adjoint(Piecewise.constant([0, 1], [1]), [0], height=1)).round(12)
    array([[0.5, 0.5]])
    """
    height = positive_number(height, "height")
    panels = checked_piecewise(function, "function", 1)._panels(height)
    sources = panels.weights * function(panels.nodes)

    def rows(column: Array) -> Complex:
        return analytic_slope(column - panels.nodes, height) @ sources

    values = _in_blocks(rows, finite_array(x, "x"), len(sources))
    return np.stack([values.real, values.imag], axis=-1)
