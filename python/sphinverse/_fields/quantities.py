"""Every quantity, written once as weights on the jet of the potential."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._geometry.points import FRAMES, Points, frame_axes, require_points
from .._support.arrays import Array, blocks, finite_array, one_of, require_all
from .._support.diagnostics import progress, warn
from .._support.epochs import decimal_years
from .._support.times import Times, checked_times
from .functionals import Functionals

MGAL = 1e5
EOTVOS = 1e9
KINDS = ("magnetic", "gravity")
POTENTIAL_UNITS = {"magnetic": "nT m", "gravity": "m2 s-2", "surface": "", None: ""}

_POINTS_AT_ONCE = 65536
_UPPER = np.triu_indices(3)
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


@runtime_checkable
class _Evaluates(Protocol):
    def evaluate(self, points: Points, quantity: str, *, frame: str) -> Array: ...


@runtime_checkable
class _Changes(Protocol):
    def at(self, epoch: float) -> Any: ...
    def evaluate(self, points: Points, quantity: str, *, time: Any, frame: str) -> Array: ...


MainField: TypeAlias = _Evaluates | _Changes | ArrayLike | None
"""A model, a series, or vectors of shape (3,) or (n, 3) in the frame of the call."""
Values: TypeAlias = Callable[[Functionals], Array]
"""Gives a flat value for each functional."""


def _potential(points: Points, axes: Array) -> Array:
    return np.ones((len(points), 1, 1))


def _gradient(factor: float, points: Points, axes: Array) -> Array:
    result = np.zeros((*axes.shape[:2], 4))
    result[:, :, 1:] = factor * axes
    return result


def _disturbance(points: Points, axes: Array) -> Array:
    result = np.zeros((len(points), 1, 4))
    result[:, 0, 1] = -MGAL
    return result


def _anomaly(points: Points, axes: Array) -> Array:
    result = _disturbance(points, axes)
    result[:, 0, 0] = -2 * MGAL / points.radius
    return result


def _tensor(points: Points, axes: Array) -> Array:
    outer = axes[:, _UPPER[0], :, None] * axes[:, _UPPER[1], None, :]
    folded = outer + np.triu(outer.swapaxes(2, 3), 1)
    result = np.zeros((len(points), 6, 10))
    result[:, :, 4:] = EOTVOS * folded[:, :, _UPPER[0], _UPPER[1]]
    return result


@dataclass(frozen=True)
class Quantity:
    """`shape` is that of one point's value. A tensor is held as its six independent components."""

    name: str
    units: str
    kind: str | None
    shape: tuple[int, ...]
    weights: Callable[[Points, Array], Array]
    along_main_field: bool = False
    is_linear: bool = True
    """If not, it is the length of the vector that `weights` give, with any main field added."""

    @property
    def components(self) -> int:
        return (1, 3, 6)[len(self.shape)]

    def unpack(self, components: Array) -> Array:
        """Reshape an array from (n, components, ...) to the shape of `Model.evaluate`."""
        if len(self.shape) == 2:
            return components[:, _SYMMETRIC]
        return np.ascontiguousarray(components if self.shape else components[:, 0])

    def pack(self, values: Array) -> Array:
        """Reshape values to (n, components). A tensor's mirrored entries are averaged."""
        if len(self.shape) < 2:
            return values.reshape(len(values), self.components)
        upper, lower = values[:, _UPPER[0], _UPPER[1]], values[:, _UPPER[1], _UPPER[0]]
        return (np.fmin(upper, lower) + np.fmax(upper, lower)) / 2


QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        Quantity("potential", "", None, (), _potential),
        Quantity("magnetic_field", "nT", "magnetic", (3,), partial(_gradient, -1.0)),
        Quantity("gravity", "mGal", "gravity", (3,), partial(_gradient, MGAL)),
        Quantity("gravity_disturbance", "mGal", "gravity", (), _disturbance),
        Quantity("gravity_anomaly", "mGal", "gravity", (), _anomaly),
        Quantity("gradient_tensor", "E", "gravity", (3, 3), _tensor),
        Quantity("total_field_anomaly", "nT", "magnetic", (), partial(_gradient, -1.0), True),
        Quantity(
            "magnetic_intensity", "nT", "magnetic", (), partial(_gradient, -1.0), False, False
        ),
    )
}


def quantity_named(name: Any) -> Quantity:
    return QUANTITIES[one_of(name, "quantity", QUANTITIES)]


@dataclass(frozen=True)
class Measurement:
    """A quantity at some points in some frame, checked; it yields functionals block by block."""

    points: Points
    quantity: Quantity
    frame: str
    main_direction: Array | None
    """Unit vectors of the main field in `frame`, for the quantity that needs them."""
    background: Array | None = None
    """For an intensity, the main field in `frame`, if one was given."""
    time: Times | None = None
    derivative: int = 0

    @classmethod
    def of(
        cls,
        points: Points,
        quantity: str,
        frame: str = "rtp",
        main_field: MainField = None,
        time: Any = None,
    ) -> "Measurement":
        require_points(points)
        one_of(frame, "frame", FRAMES)
        known = quantity_named(quantity)
        if isinstance(main_field, _Changes) and (known.along_main_field or not known.is_linear):
            if time is None:
                raise ValueError(
                    "main_field changes in time, and the points have no time; pass time=, or "
                    "main_field=series.at(epoch)"
                )
            main_field = main_field.evaluate(points, "magnetic_field", time=time, frame=frame)
        if known.along_main_field:
            return cls(points, known, frame, _main_direction(points, frame, main_field))
        if main_field is not None and not known.is_linear:
            return cls(points, known, frame, None, _main_vectors(points, frame, main_field))
        if main_field is not None:
            raise ValueError(
                "main_field applies to 'total_field_anomaly' and 'magnetic_intensity', "
                f"not to {quantity!r}"
            )
        return cls(points, known, frame, None)

    def at(self, time: Any, derivative: int = 0) -> "Measurement":
        """This measurement at one time, or one for each point; `derivative` 1 gives its rate."""
        if time is not None:
            is_text = np.asarray(time).dtype.kind == "U"
            time = decimal_years(time).reshape(np.shape(time)) if is_text else time
            time = checked_times(time, len(self.points))
        return replace(self, time=time, derivative=derivative)

    def functionals(self, index: Any = None) -> Functionals:
        """The functionals at all points, or at points[index]."""
        if not self.quantity.is_linear:
            raise ValueError(
                f"{self.quantity.name!r} is not linear in the field, which is needed here; use "
                "'total_field_anomaly' with a main field"
            )
        points = self.points if index is None else self.points[index]
        axes = frame_axes(points, self.frame)
        if self.main_direction is not None:
            direction = self.main_direction if index is None else self.main_direction[index]
            axes = direction[:, None, :] @ axes
        time = self.time if index is None or self.time is None else self.time[index]
        return Functionals(points, self.quantity.weights(points, axes), time, self.derivative)

    def evaluate(self, values: Values, most_points: int, label: str) -> Array:
        """Apply a function to blocks of points, and shape the result as `Model.evaluate` does."""
        if not self.quantity.is_linear:
            return np.linalg.norm(self._whole_field(values, most_points, label), axis=1)
        found = np.empty((len(self.points), self.quantity.components))
        with progress(label, len(found)) as advance:
            for block in blocks(len(found), most_points):
                functionals = self.functionals(block)
                found[block] = functionals.unflatten(values(functionals))
                advance(len(functionals.points))
        require_finite(found)
        return self.quantity.unpack(found)

    def linearised(self, values: Values) -> "Measurement":
        """The linear measurement that changes as this one does, near the field of these values."""
        if self.quantity.is_linear:
            return self
        field = self._whole_field(values, _POINTS_AT_ONCE, "Directions")
        along = Measurement.of(self.points, "total_field_anomaly", self.frame, field)
        return replace(along, time=self.time, derivative=self.derivative)

    def _whole_field(self, values: Values, most_points: int, label: str) -> Array:
        vectors = Measurement(self.points, QUANTITIES["magnetic_field"], self.frame, None)
        field = replace(vectors, time=self.time).evaluate(values, most_points, label)
        return field if self.background is None else field + self.background


def _main_direction(points: Points, frame: str, main_field: MainField) -> Array:
    if main_field is None:
        raise ValueError(
            "'total_field_anomaly' is measured along a main field; pass main_field=, a model or "
            "vectors of shape (n, 3)"
        )
    vectors = _main_vectors(points, frame, main_field)
    strength = np.linalg.norm(vectors, axis=1)
    require_all(strength > 0, strength, "main_field", "must not vanish")
    return vectors / strength[:, None]


def _main_vectors(points: Points, frame: str, main_field: Any) -> Array:
    if isinstance(main_field, _Evaluates):
        main_field = main_field.evaluate(points, "magnetic_field", frame=frame)
    vectors = finite_array(main_field, "main_field")
    if vectors.shape not in ((3,), (len(points), 3)):
        raise ValueError(f"main_field must have shape (3,) or ({len(points)}, 3): {vectors.shape}")
    return np.broadcast_to(vectors, (len(points), 3))


def warn_if_other_kind(kind: str | None, wanted: str | None, purpose: str) -> None:
    if kind and wanted and kind != wanted:
        if "surface" in (kind, wanted):
            other = wanted if kind == "surface" else kind
            raise ValueError(
                f"{purpose} would mix a surface function with a {other} potential; a surface "
                "function has only its values, as the quantity 'potential'"
            )
        warn(f"{purpose} treats a {kind} potential as a {wanted} one, so its units are meaningless")


def require_finite(values: Array) -> None:
    if not np.isfinite(values).all():
        raise ValueError(
            "the field overflows at these points: they lie far on the sources' side of the "
            "reference radius. Check the radii, or lower the degree"
        )
