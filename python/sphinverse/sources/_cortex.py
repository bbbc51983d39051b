"""Cortical mapping: from the potential at the electrodes to that on the brain's surface."""

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel, model_from_flat
from .._geometry.points import Points
from .._support.arrays import Array, whole_number
from .._support.coefficients import flat_degrees
from .._support.immutable import Immutable
from ._head import Head
from ._point_sources import checked_vectors, counted, lengths
from ._recording import Recording
from ._recording_layout import RecordingLayout
from ._sensors import Electrodes
from ._transmission import DEFAULT_DEGREE, Transmission


class CorticalMap(Immutable):
    """The potential on the brain's surface, against its mean there. `cortical_map` makes it.

    Attributes
    ----------
    head : Head
    radius : float
        Of the brain, in metres.
    times : ndarray
    """

    head: Head
    radius: float
    times: Array
    _coefficients: Array

    def __init__(self, head: Head, radius: float, times: Array, coefficients: Array) -> None:
        self._set(head=head, radius=radius, times=times, _coefficients=coefficients)

    def model(self, sample: int = 0) -> HarmonicModel:
        """The potential on the brain at one sample, as spherical harmonics about the head's centre.

        Parameters
        ----------
        sample : int
            Its index in `times`.

        Returns
        -------
        HarmonicModel
            In volts. It holds only at `radius`.

        Raises
        ------
        ValueError
            If there is no such sample.
        """
        sample = whole_number(sample, "sample", 0, len(self.times) - 1)
        return model_from_flat(self._coefficients[:, sample].copy(), self.radius)

    def evaluate(self, positions: ArrayLike) -> Array:
        """The potential on the brain's surface, in the direction of each position from the centre.

        Parameters
        ----------
        positions : array_like
            Shape (n, 3), in metres, such as those of the electrodes.

        Returns
        -------
        ndarray
            In volts: shape (n,) for one sample, and otherwise (n, samples).

        Raises
        ------
        ValueError
            If a position is the head's centre.
        """
        relative = checked_vectors(positions, "positions") - self.head.center
        if not lengths(relative).all():
            raise ValueError("a position is the head's centre, which has no direction")
        points = Points.from_cartesian(relative).at_radius(self.radius)
        values = [self.model(sample).evaluate(points) for sample in range(len(self.times))]
        return values[0] if len(values) == 1 else np.stack(values, axis=1)

    def __repr__(self) -> str:
        return f"CorticalMap(radius {self.radius:.4g}, {counted(len(self.times), 'sample')})"


def cortical_map(recording: Recording, *, degree: int = DEFAULT_DEGREE) -> CorticalMap:
    """Continue EEG through scalp and skull to the brain, without assuming any number of sources.

    The damping of the continuation is the one that makes the data most probable.

    Parameters
    ----------
    recording : Recording
        With one set of electrodes. Any coils are ignored.
    degree : int
        The highest degree of the harmonics.

    Returns
    -------
    CorticalMap

    Raises
    ------
    ValueError
        Unless there is one set of electrodes, with at least four good ones.
    """
    if not isinstance(recording, Recording):
        raise TypeError("recording must be a Recording; Recording.from_evoked converts an Evoked")
    found = [(i, part) for i, part in enumerate(recording.sensors) if isinstance(part, Electrodes)]
    if len(found) != 1:
        raise ValueError(f"cortical mapping takes one set of electrodes, not {len(found)}")
    [(index, electrodes)] = found
    first = sum(map(len, recording.sensors[:index]))
    if np.count_nonzero(~np.isnan(recording.values[first : first + len(electrodes), 0])) < 4:
        raise ValueError("too few sensors: cortical mapping takes at least 4 good electrodes")
    layout = RecordingLayout(recording, None, index)
    degree = whole_number(degree, "degree", 1)
    unbounded = Transmission(layout, degree)(layout.values)[0]
    brain = float(electrodes._radii(recording.head)[0])
    decay = (layout.radius / brain) ** (flat_degrees(degree) + 1)
    factors = decay * electrodes._transfer(recording.head, degree, 0)
    return CorticalMap(recording.head, brain, recording.times, factors[:, None] * unbounded)
