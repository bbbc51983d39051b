"""What every model of a potential can do."""

from abc import ABC, abstractmethod

import numpy as np

from .._geometry.points import Points
from .._support.arrays import Array, blocks
from .._support.immutable import Immutable
from .functionals import Functionals
from .quantities import MainField, Measurement, warn_if_other_kind
from .quantities import require_finite as require_finite

# Multiply-adds between two chances for Ctrl-C: about a tenth of a second.
_WORK_PER_BLOCK = 200_000_000
_FEWEST_POINTS = 1024
# Functionals take several times the memory of jets, and far less time.
_MOST_FUNCTIONALS = 65536
_MOST_JETS = 2**21


class Model(Immutable, ABC):
    """A potential that can be evaluated. Its units are nT·m (magnetic) or m²/s² (gravity)."""

    kind: str | None = None
    """"magnetic", "gravity", or None where it is not known."""

    @abstractmethod
    def _jets(self, points: Points, order: int) -> Array:
        """The jet at each point, shape (n, 1), (n, 4) or (n, 10); see functionals.py."""

    @property
    @abstractmethod
    def _terms(self) -> int:
        """The number of functions summed at each point."""

    def _check(self, points: Points) -> None:
        """Raise a ValueError if the model has no meaning at these points."""

    def evaluate(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        frame: str = "rtp",
        main_field: MainField = None,
    ) -> Array:
        """The value of a quantity at each point.

        Parameters
        ----------
        points : Points
        quantity, frame, main_field
            As for `Observations`.

        Returns
        -------
        ndarray
            In the quantity's units: shape (n,), or (n, 3) for a vector and (n, 3, 3) for the
            tensor.

        Raises
        ------
        ValueError
            If the quantity is unknown, or a point lies where the model does not hold.
        """
        measurement = Measurement.of(points, quantity, frame, main_field)
        warn_if_other_kind(self.kind, measurement.quantity.kind, repr(quantity))
        self._check(points)
        values = _ValuesInTurn(self, points)
        return measurement.evaluate(values, points_per_block(self._terms), "Evaluating")


class _ValuesInTurn:
    """A model's values for consecutive blocks of points. Jets are found for many blocks at once."""

    def __init__(self, model: Model, points: Points) -> None:
        self._model, self._points = model, points
        self._stretches = blocks(len(points), points_per_block(model._terms, _MOST_JETS))
        self._waiting = np.empty((0, 0))

    def __call__(self, functionals: Functionals) -> Array:
        count = len(functionals.points)
        while len(self._waiting) < count:
            stretch = next(self._stretches)
            whole = stretch == slice(0, len(self._points))
            points = self._points if whole else self._points[stretch]
            jets = self._model._jets(points, functionals.order)
            self._waiting = np.concatenate([self._waiting, jets]) if len(self._waiting) else jets
        jets, self._waiting = self._waiting[:count], self._waiting[count:]
        return functionals.apply(jets)


def points_per_block(terms: int, most: int = _MOST_FUNCTIONALS) -> int:
    """How many points to take at once when each sums `terms` functions."""
    return int(np.clip(_WORK_PER_BLOCK // max(terms, 1), _FEWEST_POINTS, most))


def check_radii(points: Points, reference: float, *, external: bool = False) -> None:
    """Refuse radii that are plainly in other units than the reference radius, or are heights."""
    if not len(points):
        return
    lowest, highest = points.radius.min(), points.radius.max()
    points_in_km = reference > 1e5 and 2e-4 < lowest / reference <= highest / reference < 5e-3
    reference_in_km = reference < 1e5 < lowest and lowest > 200 * reference
    if points_in_km or reference_in_km or (not external and lowest < 0.1 * reference):
        raise ValueError(
            f"the points' radii ({lowest:g} to {highest:g}) do not match the reference radius "
            f"{reference:g}: give both in metres, not km, as distances from the centre, not heights"
        )


def model_values(model: Model, functionals: Functionals) -> Array:
    """The flat values of the functionals."""
    return functionals.apply(model._jets(functionals.points, functionals.order))
