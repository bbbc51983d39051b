"""Measured values of one quantity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._geometry.points import Points, joined_points
from .._support.arrays import Array, Mask, real_array, require_all
from .._support.immutable import Immutable
from .._support.times import Times, checked_times
from .functionals import Functionals
from .quantities import MainField, Measurement


class Observations(Immutable):
    """Values of one quantity at some points.

    Parameters
    ----------
    points : Points
    quantity : str
        "potential", "magnetic_field" (nT), "gravity", "gravity_disturbance", "gravity_anomaly"
        (mGal), "gradient_tensor" (E), "total_field_anomaly" or "magnetic_intensity" (nT).
    values : array_like
        Shape (n,), (n, 3) for a vector or (n, 3, 3) for the tensor. NaN is a missing component.
    sigma : array_like, optional
        Standard deviation of the noise: one number, or one per point, component or value. Without
        it the values weigh the same and their noise is estimated from the residuals.
    weights : array_like, optional
        In place of sigma: relative weights of the squared residuals, such as the areas of grid
        cells or the weights of a quadrature.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}
        The frame of vectors and tensors.
    main_field : Model, ModelSeries or array_like, optional
        For "total_field_anomaly": a model, or vectors in `frame`. For "magnetic_intensity": a
        known field, to which the fitted one adds. A series is taken at each point's `time`.
    time : array_like, optional
        When each point was measured, as datetime64 or decimal years.
    track : array_like, optional
        A label for each point: its satellite, flight line or station. With `time`, it tells `fit`
        which values may share their noise. Without either, rows that follow each other closely
        count as a track.

    Raises
    ------
    ValueError, TypeError
        If an argument has the wrong shape or type, or `values` holds no datum.

    Examples
    --------
    >>> points = Points(lon=[0, 10], lat=[5, 5], radius=6.8e6)
    >>> Observations(points, "magnetic_field", [[1, 2, 3], [4, np.nan, 6]], sigma=0.5).count
    5
    """

    points: Points
    quantity: str
    values: Array
    sigma: Array | None
    """In the shape of `values`."""
    weights: Array | None
    frame: str
    time: Times | None
    track: NDArray[Any] | None
    _measurement: Measurement

    def __init__(
        self,
        points: Points,
        quantity: str,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        frame: str = "rtp",
        main_field: MainField = None,
        time: ArrayLike | None = None,
        track: ArrayLike | None = None,
    ) -> None:
        measurement = Measurement.of(points, quantity, frame, main_field, time)
        per_point = measurement.quantity.shape
        shape = (len(points), *per_point)
        values = real_array(values, "values")
        if values.shape not in (shape, points.shape + per_point):
            raise ValueError(
                f"values of {quantity!r} at {len(points)} points must have shape {shape}, "
                f"not {values.shape}"
            )
        require_all(~np.isinf(values), values, "values", "must be finite, or NaN where missing")
        values = values.reshape(shape)
        if np.isnan(values).all():
            raise ValueError("there are no data: values is empty or all NaN")
        self._set(points=points, quantity=quantity, values=values, frame=frame)
        if sigma is not None and weights is not None:
            raise ValueError("give sigma or weights, not both: the weight is 1 / sigma**2")
        self._set(
            sigma=self._per_value(sigma, "sigma"),
            weights=self._per_value(weights, "weights"),
            time=None if time is None else checked_times(time, len(points)),
            track=None if track is None else _checked_labels(track, len(points)),
        )
        self._set(_measurement=replace(measurement, time=self.time))

    def _per_value(self, numbers: ArrayLike | None, name: str) -> Array | None:
        if numbers is None:
            return None
        given = real_array(numbers, name)
        shape, per_point = self.values.shape, self.values.shape[1:]
        by_point = given.shape in (shape[:1], (shape[0], 1), self.points.shape)
        if per_point and given.shape == per_point and by_point and np.ptp(given) > 0:
            raise ValueError(
                f"{name} of shape {given.shape} could be per point or per component; "
                f"give it the shape of the values, {shape}"
            )
        if by_point:
            given = given.reshape((-1,) + (1,) * len(per_point))
        elif given.shape == self.points.shape + per_point:
            given = given.reshape(shape)
        elif given.shape not in ((), shape, per_point, (1, *per_point)):
            raise ValueError(
                f"{name} must be one number, or one per point, component or value {shape}; "
                f"its shape is {given.shape}"
            )
        full = np.broadcast_to(given, shape)
        usable = ((full > 0) & np.isfinite(full)) | np.isnan(self.values)
        require_all(usable, full, name, "must be positive and finite")
        return full

    @property
    def count(self) -> int:
        """The number of independent values that are not missing."""
        return int(np.count_nonzero(~np.isnan(self._measurement.quantity.pack(self.values))))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Any) -> "Observations":
        if isinstance(index, int | np.integer):
            index = [index]
        own = self._measurement
        main = own.background if own.main_direction is None else own.main_direction
        return Observations(
            self.points[index],
            self.quantity,
            self.values[index],
            None if self.sigma is None else self.sigma[index],
            weights=None if self.weights is None else self.weights[index],
            frame=self.frame,
            main_field=None if main is None else main[index],
            time=None if self.time is None else self.time[index],
            track=None if self.track is None else self.track[index],
        )

    def __repr__(self) -> str:
        frame = f" in {self.frame!r}" if self.values.ndim > 1 else ""
        sigma = "no sigma" if self.sigma is None else f"median sigma {np.nanmedian(self.sigma):.3g}"
        return (
            f"Observations({self.quantity!r}{frame}, {self.count} values at {len(self)} points, "
            f"{sigma})"
        )


def _checked_labels(track: ArrayLike, count: int) -> NDArray[Any]:
    labels = np.array(track)
    if labels.ndim and labels.size != count:
        raise ValueError(
            f"track needs one label for each of the {count} points; it has {labels.size}"
        )
    if labels.dtype.kind == "f":
        require_all(np.isfinite(labels), labels, "track", "must label every point")
    labels = labels.astype(str) if labels.dtype == object else labels
    return np.broadcast_to(labels.ravel(), (count,)).copy()


def measurement_of(data: Observations) -> Measurement:
    return data._measurement


def deviations(data: Observations, index: Any = slice(None)) -> Array:
    """What each residual is divided by, in the shape of the values; NaN where missing."""
    present = np.where(np.isnan(data.values[index]), np.nan, 1.0)
    if data.weights is not None:
        return (present * data.weights[index]) ** -0.5
    return present if data.sigma is None else present * data.sigma[index]


def standardised(data: Observations, index: Any = slice(None)) -> tuple[Functionals, Array, Mask]:
    """Functionals and flat values divided by sigma, and which are present. The rest are zero."""
    pack = data._measurement.quantity.pack
    weights = np.nan_to_num(1 / pack(deviations(data, index)).T.ravel())
    values = np.nan_to_num(pack(data.values[index]).T.ravel()) * weights
    return data._measurement.functionals(index).scaled(weights), values, weights > 0


def observation_list(data: object, others: str = "") -> list[Observations]:
    """One data set or several, as a list. `others` names what else the caller would take."""
    sets: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not sets or not all(isinstance(each, Observations) for each in sets):
        raise TypeError(f"data must be Observations{others} or a list of them, not {data!r:.60}")
    return sets


def joined(parts: Sequence[Observations]) -> Observations:
    """Data sets with times and of one kind, as one. Each keeps its own tracks."""

    def stacked(arrays: list[Any]) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays)

    first, own = parts[0], [part._measurement for part in parts]
    main = [m.background if m.main_direction is None else m.main_direction for m in own]
    labels = [
        np.unique(np.zeros(len(part)) if part.track is None else part.track, return_inverse=True)[1]
        for part in parts
    ]
    return Observations(
        joined_points([part.points for part in parts]),
        first.quantity,
        *(stacked([getattr(part, name) for part in parts]) for name in ("values", "sigma")),
        weights=stacked([part.weights for part in parts]),
        frame=first.frame,
        main_field=stacked(main),
        time=stacked([part.time for part in parts]),
        track=stacked([label * len(parts) + number for number, label in enumerate(labels)]),
    )
