"""Functions on an interval that are smooth between known points."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_array
from .._support.immutable import Immutable
from .._support.runtime import require_memory
from ._panels import ORDER, WIDTH, Panels, order_for, subdivided

_FEWEST_PANELS = 8


class Piecewise(Immutable):
    """A function on an interval: smooth between its edges, and zero outside them.

    With two components (along the sample, and towards the profile) it is a magnetization or the
    target of an estimator. With one it is a function φ on the profile.

    Parameters
    ----------
    edges : array_like
        The ends of the interval and the jumps and kinks between them, ascending.
    function : callable
        From n positions to values of shape (n,) or (n, 2). It must vary no faster than the field
        does, about a height; add edges where it does.

    Examples
    --------
    >>> m = Piecewise.constant([-1, 0, 1], [[-0.1, 0], [0, 0.1]])
    >>> m.integral().round(12)
    array([-0.1,  0.1])
    >>> round(Piecewise([0, np.pi], np.sin).norm() ** 2 / np.pi, 12)
    0.5
    """

    edges: Array
    _function: Callable[[Array], ArrayLike]
    _straight: bool

    def __init__(self, edges: ArrayLike, function: Callable[[Array], ArrayLike]) -> None:
        if not callable(function):
            raise TypeError(
                "function must be callable; for values use Piecewise.constant or Piecewise.linear"
            )
        self._set(edges=_checked_edges(edges, "edges"), _function=function, _straight=False)

    @classmethod
    def constant(cls, edges: ArrayLike, values: ArrayLike) -> "Piecewise":
        """A function that is constant between its edges.

        Parameters
        ----------
        edges : array_like, shape (n + 1,)
            Ascending positions.
        values : array_like, shape (n,) or (n, 2)
            One value, or one pair of components, for each piece.

        Returns
        -------
        Piecewise

        Raises
        ------
        ValueError
            If the edges do not ascend, or there is not one value for each piece.
        """
        edges = _checked_edges(edges, "edges")
        table = _checked_values(values, len(edges) - 1, "values (one per piece)")
        return cls._of_straight_pieces(edges, partial(_steps, edges, table))

    @classmethod
    def linear(cls, x: ArrayLike, values: ArrayLike) -> "Piecewise":
        """A function that joins samples by straight lines.

        Parameters
        ----------
        x : array_like, shape (n,)
            Ascending positions.
        values : array_like, shape (n,) or (n, 2)

        Returns
        -------
        Piecewise

        Raises
        ------
        ValueError
            If the positions do not ascend, or there is not one value for each.
        """
        x = _checked_edges(x, "x")
        table = _checked_values(values, len(x), "values (one per position)")
        return cls._of_straight_pieces(x, partial(_lines, x, table))

    @classmethod
    def _of_straight_pieces(cls, edges: Array, function: Callable[[Array], Array]) -> "Piecewise":
        result = cls(edges, function)
        result._set(_straight=True)
        return result

    def __call__(self, x: ArrayLike) -> Array:
        x = finite_array(x, "x")
        inside = np.clip(x.ravel(), self.edges[0], self.edges[-1])
        outside = inside != x.ravel()
        values = _checked_values(self._function(inside), x.size, "the function's values")
        values[outside] = 0
        return values.reshape(x.shape + values.shape[1:])

    def _panels(self, height: float | None = None) -> Panels:
        """A rule for the function times a kernel of this height, or for the function alone."""
        length = self.edges[-1] - self.edges[0]
        height = length if height is None else height
        size = 64.0 * ORDER * length / (WIDTH * height)
        require_memory(size, "The quadrature", "check that the height is in the unit of positions")
        edges = subdivided(self.edges, min(WIDTH * height, length / _FEWEST_PANELS))
        return Panels(edges, order_for(np.diff(edges).max() / height) if self._straight else ORDER)

    def integral(self) -> Array:
        """The integral of each component. For a magnetization, this is its net moment.

        Returns
        -------
        ndarray
            A number, or shape (2,), in the function's unit times that of its edges.
        """
        panels = self._panels()
        return panels.weights @ self(panels.nodes)

    def norm(self) -> float:
        """The L² norm, of both components together.

        Returns
        -------
        float
            The square root of the integral of the squared function.
        """
        panels = self._panels()
        return float(np.sqrt(np.sum(panels.weights @ self(panels.nodes) ** 2)))

    def __repr__(self) -> str:
        return (
            f"Piecewise({len(self.edges) - 1} pieces from {self.edges[0]:g} to {self.edges[-1]:g})"
        )


def checked_piecewise(function: object, name: str, components: int) -> Piecewise:
    if not isinstance(function, Piecewise):
        raise TypeError(f"{name} must be a Piecewise, not {type(function).__name__}")
    if function(function.edges).ndim != components:
        wanted = "one component, shape (n,)" if components == 1 else "two components, shape (n, 2)"
        raise ValueError(f"{name} must have {wanted}")
    return function


def _checked_edges(edges: ArrayLike, name: str) -> Array:
    array = finite_array(edges, name)
    if array.ndim != 1 or len(array) < 2 or (np.diff(array) <= 0).any():
        raise ValueError(f"{name} must be two or more positions in strictly ascending order")
    return array


def _checked_values(values: ArrayLike, count: int, name: str) -> Array:
    array = finite_array(values, name)
    if array.shape not in ((count,), (count, 2)):
        raise ValueError(f"{name} must have shape ({count},) or ({count}, 2), not {array.shape}")
    return array


def _steps(edges: Array, table: Array, x: Array) -> Array:
    return table[np.searchsorted(edges[1:-1], x, side="right")]


def _lines(edges: Array, table: Array, x: Array) -> Array:
    return np.apply_along_axis(lambda column: np.interp(x, edges, column), 0, table)
