"""The base class for users' own functions."""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._fields.functionals import JET_WIDTHS, Functionals
from .._fields.model_sum import LinearModel
from .._geometry.points import Points
from .._support.arrays import Array, finite_array, finite_number
from .basis import Basis
from .prior import Prior


class CustomBasis(Basis):
    """Subclass this to fit potentials of your own.

    Give the class a `radius` in metres, a `size` and the method `derivatives`. It then takes every
    quantity, adds to other bases, and gets error bars. Scale the functions so that their
    coefficients are expected to be of like size. Instances cannot be changed once built, so make
    the subclass a frozen dataclass if it has settings.
    """

    @abstractmethod
    def derivatives(self, points: Points, order: int) -> ArrayLike:
        """Each function's potential at the points, with its derivatives up to `order`.

        Parameters
        ----------
        points : Points
        order : {0, 1, 2}

        Returns
        -------
        array_like
            Shape (points, 1, size), (points, 4, size) or (points, 10, size). Along the middle axis
            go V; its derivatives per metre along up (r), south (t) and east (p); and the second
            derivatives rr, rt, rp, tt, tp and pp. Entries beyond `order` are ignored.
        """

    def _jets(self, points: Points, order: int) -> Array:
        name, width = f"{type(self).__name__}.derivatives", JET_WIDTHS[order]
        jets = finite_array(self.derivatives(points, order), name)
        if jets.ndim != 3 or jets[:, :width].shape != (len(points), width, self.size):
            raise ValueError(
                f"{name} must return the shape {len(points), width, self.size} for order {order}, "
                f"not {jets.shape}"
            )
        return jets[:, :width]

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        jets = self._jets(functionals.points, functionals.order)[:, :, columns]
        rows = np.einsum("icj,ijk->cik", functionals.weights, jets)
        return np.asfortranarray(rows.reshape(functionals.size, -1))

    def _model(self, coefficients: Array, kind: str | None) -> "CustomModel":
        return CustomModel(self, coefficients, kind)

    def _penalty(self, prior: Prior) -> Array:
        if prior is not None:
            raise ValueError(f"{type(self).__name__} has no prior {prior!r}; leave it at None")
        return np.ones(self.size)


class CustomModel(LinearModel):
    """A sum of the functions of a `CustomBasis`."""

    basis: CustomBasis
    coefficients: Array

    def __init__(self, basis: CustomBasis, coefficients: Array, kind: str | None) -> None:
        self._set(basis=basis, coefficients=coefficients, kind=kind, radius=basis.radius)

    def _jets(self, points: Points, order: int) -> Array:
        return self.basis._jets(points, order) @ self.coefficients

    @property
    def _terms(self) -> int:
        return 100 * self.basis.size

    def __mul__(self, factor: float) -> Self:
        scaled = self.coefficients * finite_number(factor, "the factor")
        return type(self)(self.basis, scaled, self.kind)
