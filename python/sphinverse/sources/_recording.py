"""EEG and MEG data with their sensors, head and noise."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import (
    Array,
    finite_array,
    finite_number,
    real_array,
    require_all,
    whole_number,
)
from .._support.immutable import Immutable
from ._evoked import recording_arguments
from ._head import Head, require_head
from ._point_sources import counted
from ._sensors import Coils, Electrodes, Sensors


class Recording(Immutable):
    """EEG or MEG values at one or more times.

    Parameters
    ----------
    sensors : Electrodes, Coils, or a list of them
        The channels of a list follow each other.
    values : array_like
        In V, T or T/m; shape (channels,) or (channels, samples). EEG may have any reference. A
        channel that is NaN throughout is bad, and left out.
    head : Head, optional
        By default a sphere fitted to the electrodes or, without any, to the coils.
    sigma : array_like, optional
        Standard deviation of the noise: one number, or one for each channel.
    covariance : array_like, optional
        In place of sigma, shape (channels, channels); it may be singular. With neither, the
        noise is estimated from the residuals, in the units of the first good channel.
    covariance_samples : int, optional
        How many samples `covariance` was estimated from. The fewer, the more a dipole must explain
        to be counted.
    projections : array_like, optional
        Patterns that were removed from the data or are to be ignored; shape (n, channels).
    times : array_like, optional
        In seconds; by default 0, 1, 2, ...
    """

    sensors: tuple[Sensors, ...]
    values: Array
    """Shape (channels, samples)."""
    head: Head
    sigma: Array | None
    covariance: Array | None
    covariance_samples: int | None = None
    projections: Array
    times: Array
    _scales: Array
    """The channels' relative noise, where none was given."""

    def __init__(
        self,
        sensors: Sensors | Sequence[Sensors],
        values: ArrayLike,
        head: Head | None = None,
        *,
        sigma: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        projections: ArrayLike | None = None,
        times: ArrayLike | None = None,
        covariance_samples: int | None = None,
    ) -> None:
        parts: Any = tuple(sensors) if isinstance(sensors, list | tuple) else (sensors,)
        if not parts or not all(isinstance(part, Sensors) for part in parts):
            raise TypeError("sensors must be Electrodes, Coils, or a list of them")
        channels = sum(map(len, parts))
        values = _checked_values(values, channels)
        good = ~np.isnan(values[:, 0])
        if sigma is not None and covariance is not None:
            raise ValueError("give sigma or covariance, not both")
        if covariance_samples is not None:
            if covariance is None:
                raise ValueError("covariance_samples goes with a covariance; give that too")
            covariance_samples = whole_number(covariance_samples, "covariance_samples", 1)
        removed = np.empty((0, channels)) if projections is None else projections
        removed = np.atleast_2d(finite_array(removed, "projections"))
        if removed.shape[1:] != (channels,):
            raise ValueError(f"projections must have shape (n, {channels}), not {removed.shape}")
        times = np.arange(values.shape[1]) if times is None else times
        times = np.atleast_1d(finite_array(times, "times"))
        if times.shape != values.shape[1:] or (np.diff(times) <= 0).any():
            raise ValueError(f"times must rise, with one for each of the {values.shape[1]} samples")
        self._set(
            sensors=parts,
            values=values,
            head=_sized_head(head, parts),
            sigma=None if sigma is None else _checked_sigma(sigma, good),
            covariance=None if covariance is None else _checked_covariance(covariance, good),
            covariance_samples=covariance_samples,
            projections=removed,
            times=times,
            _scales=_relative_noise(parts),
        )

    @classmethod
    def from_evoked(cls, evoked: Any, *, head: Head | Any = None, covariance: Any = None) -> Self:
        """The MEG and EEG channels of an mne.Evoked, in head coordinates.

        Channels that it or the covariance marks as bad are left out, and all its projections are
        honoured, active or not. Bipolar channels follow the other EEG channels.

        Parameters
        ----------
        evoked : mne.Evoked
        head : Head or an MNE sphere model, optional
            By default a sphere fitted to the digitised head points or, without them, the sensors.
            Points that cover too little of the head get a warning.
        covariance : mne.Covariance, optional
            Of single trials: it is divided by `evoked.nave`. Without it, channels are weighted by
            the usual noise of their type, and its level is estimated from the residuals.

        Returns
        -------
        Recording

        Raises
        ------
        ValueError
            If the position of an electrode, of a bipolar channel's cathode or of the coils is
            unknown, or the covariance lacks a channel.
        RuntimeError
            If this version of MNE-Python does not give its coils' points in the known way.
        """
        arguments, scales = recording_arguments(evoked, head, covariance)
        recording = cls(**arguments)
        recording._set(_scales=scales)
        return recording

    def at(self, time: float) -> Self:
        """The sample nearest to a time.

        Parameters
        ----------
        time : float
            In the unit of `times`, usually seconds.

        Returns
        -------
        Recording
            With one sample.

        Raises
        ------
        ValueError
            If the time lies outside the recording.
        """
        time = finite_number(time, "time")
        margin = np.diff(self.times).max(initial=1e-9) / 2
        if not self.times[0] - margin <= time <= self.times[-1] + margin:
            raise ValueError(f"time {time:g} is outside the recording, {self._span}")
        return self._samples([np.argmin(np.abs(self.times - time))])

    def between(self, start: float, stop: float) -> Self:
        """The samples within a span of time.

        Parameters
        ----------
        start, stop : float
            In the unit of `times`. Both ends are included.

        Returns
        -------
        Recording

        Raises
        ------
        ValueError
            If the span holds no sample.
        """
        start, stop = finite_number(start, "start"), finite_number(stop, "stop")
        kept = (self.times >= start) & (self.times <= stop)
        if not kept.any():
            raise ValueError(f"no sample from {start:g} to {stop:g}; the recording is {self._span}")
        return self._samples(kept)

    def _samples(self, index: Any) -> Self:
        part = object.__new__(type(self))
        part._set(**vars(self) | {"values": self.values[:, index], "times": self.times[index]})
        return part

    @property
    def _span(self) -> str:
        return f"{self.times[0]:.4g} to {self.times[-1]:.4g} s"

    def __repr__(self) -> str:
        sensors = ", ".join(map(repr, self.sensors))
        return f"Recording({sensors}, {counted(len(self.times), 'sample')}, {self._span})"


def _relative_noise(parts: tuple[Sensors, ...]) -> Array:
    """Keeps volts, teslas and gradients comparable: 0.2 µV, or 20 fT in each loop of a coil."""
    return np.concatenate(
        [
            2e-14 * np.bincount(part.channels, np.abs(part.weights))
            if isinstance(part, Coils)
            else np.full(len(part), 2e-7)
            for part in parts
        ]
    )


def _sized_head(head: Head | None, parts: tuple[Sensors, ...]) -> Head:
    electrodes = [part._contacts for part in parts if isinstance(part, Electrodes)]
    if head is None:
        if electrodes:
            return Head.fit(np.vstack(electrodes))
        return Head(Head.fit(np.vstack([part.positions for part in parts])).center)
    if require_head(head).radius is None and electrodes:
        return head._with_radius(Electrodes(np.vstack(electrodes))._radii(head)[-1])
    return head


def _checked_values(given: ArrayLike, channels: int) -> Array:
    values = real_array(given, "values")
    if values.shape[:1] != (channels,) or values.ndim > 2 or not values.size:
        raise ValueError(
            f"values must have shape ({channels},) or ({channels}, samples), not {values.shape}"
        )
    values = values.reshape(channels, -1)
    bad = np.isnan(values).all(axis=1, keepdims=True)
    require_all(np.isfinite(values) | bad, values, "values", "must be finite, or NaN throughout")
    if bad.all():
        raise ValueError("there are no data: values is all NaN")
    return values


def _checked_sigma(given: ArrayLike, good: Any) -> Array:
    sigma = real_array(given, "sigma")
    if sigma.shape not in ((), good.shape):
        raise ValueError(f"sigma must be one number or {len(good)}, not of shape {sigma.shape}")
    sigma = np.broadcast_to(sigma, good.shape)
    require_all((np.isfinite(sigma) & (sigma > 0)) | ~good, sigma, "sigma", "must be positive")
    return sigma


def _checked_covariance(given: ArrayLike, good: Any) -> Array:
    covariance = real_array(given, "covariance")
    if covariance.shape != good.shape * 2:
        raise ValueError(f"covariance must have shape {good.shape * 2}, not {covariance.shape}")
    used = finite_array(covariance[np.ix_(good, good)], "covariance")
    sizes = np.sqrt(np.abs(used.diagonal()))
    if (used.diagonal() < 0).any() or (np.abs(used - used.T) > 1e-5 * np.outer(sizes, sizes)).any():
        raise ValueError("covariance must be symmetric and positive semi-definite")
    return covariance
