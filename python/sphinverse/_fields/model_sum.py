"""Sums of models of any kinds."""

from abc import abstractmethod
from functools import reduce
from typing import Any, Self

import numpy as np

from .._geometry.points import Points
from .._support.arrays import Array, finite_number
from .harmonic_model import HarmonicModel
from .model import Model
from .quantities import warn_if_other_kind


class LinearModel(Model):
    """A model that scales, and that adds to any other as a `ModelSum`."""

    # Makes a NumPy scalar on the left defer to __rmul__.
    __array_ufunc__ = None

    @abstractmethod
    def __mul__(self, factor: float) -> Self: ...

    def __rmul__(self, factor: float) -> Self:
        return self * factor

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / finite_number(divisor, "the divisor"))

    def __neg__(self) -> Self:
        return self * -1

    def __add__(self, other: Model) -> "ModelSum":
        return ModelSum(self, other) if isinstance(other, Model) else NotImplemented

    def __radd__(self, other: Model | int) -> "LinearModel":
        if isinstance(other, int | float) and other == 0:
            return self  # `sum` starts from 0.
        return ModelSum(other, self) if isinstance(other, Model) else NotImplemented

    def __sub__(self, other: Model) -> "ModelSum":
        return (
            ModelSum(self, -other)
            if isinstance(other, LinearModel | HarmonicModel)
            else NotImplemented
        )

    def __rsub__(self, other: Model) -> "ModelSum":
        return ModelSum(other, -self) if isinstance(other, Model) else NotImplemented


class ModelSum(LinearModel):
    """The sum of several models, such as the model of a fit to a sum of bases.

    Parameters
    ----------
    *models : Model
        One or more. A sum among them is replaced by its parts.

    Attributes
    ----------
    parts : tuple of Model
        For a fit, one for each basis, in the order of the sum.
    radius : float or None
        The reference radius of the first part that has one, in metres.

    Raises
    ------
    TypeError
        If there is none, or an argument is not a model.
    """

    parts: tuple[Any, ...]
    radius: float | None

    def __init__(self, *models: Model) -> None:
        if not models or not all(isinstance(model, Model) for model in models):
            raise TypeError("ModelSum takes one or more models, as separate arguments")
        parts = tuple(
            part
            for model in models
            for part in (model.parts if isinstance(model, ModelSum) else (model,))
        )
        kind = next((part.kind for part in parts if part.kind), None)
        for other in {part.kind for part in parts}:
            warn_if_other_kind(other, kind, "The sum")
        radius = next(filter(None, (getattr(part, "radius", None) for part in parts)), None)
        self._set(parts=parts, kind=kind, radius=radius)

    def to_harmonics(self, degree: int) -> HarmonicModel:
        """Expand the sum in spherical harmonics at `radius`.

        Parameters
        ----------
        degree : int
            The highest degree. Finer detail is dropped.

        Returns
        -------
        HarmonicModel
        """
        return reduce(HarmonicModel.__add__, (_harmonics(part, degree) for part in self.parts))

    def _jets(self, points: Points, order: int) -> Array:
        return np.sum([part._jets(points, order) for part in self.parts], axis=0)

    @property
    def _terms(self) -> int:
        return sum(part._terms for part in self.parts)

    def _check(self, points: Points) -> None:
        for part in self.parts:
            part._check(points)

    def __mul__(self, factor: float) -> Self:
        return type(self)(*(part * factor for part in self.parts))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


def _harmonics(model: Any, degree: int) -> HarmonicModel:
    if isinstance(model, HarmonicModel):
        return model.band(0, degree)
    if not hasattr(model, "to_harmonics"):
        raise TypeError(f"{type(model).__name__} cannot be converted to harmonics")
    return model.to_harmonics(degree)
