"""The entries to locating sources."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fields.observations import Observations, observation_list
from .._support.arrays import one_of, positive_number, whole_number
from .._support.diagnostics import progress, warn
from ._evoked import is_evoked
from ._head import Head
from ._layout import ObservationLayout, SensorArray
from ._locator import Locator
from ._point_sources import counted
from ._rational import MULTIPLICITY
from ._recording import Recording
from ._recording_layout import RecordingLayout
from ._result import SourceFit, Track
from ._transmission import DEFAULT_DEGREE

# Residuals this many times the stated noise mean that the error bars cannot be right.
_SUSPECT_MISFIT = 3.0


def locate(
    data: Observations | Sequence[Observations] | Recording | Any,
    kind: str = "dipole",
    count: int | None = None,
    *,
    refine: bool = True,
    max_count: int = 8,
    radius: float | None = None,
    head: Head | Any = None,
    covariance: Any = None,
    degree: int = DEFAULT_DEGREE,
    axes: ArrayLike | None = None,
    slices: int = 11,
    max_iterations: int = 200,
) -> SourceFit:
    """Find point sources inside a sphere from data on all or part of it, with no starting guess.

    Parameters
    ----------
    data : Observations, a list of them, Recording or mne.Evoked
        The samples of a recording share the positions, and each has its own strengths; `track`
        lets the positions move.
    kind : {"dipole", "monopole"}
        The potential is Σ p·(x − S) / |x − S|³ or Σ m / |x − S|, as in `PointSources`. EEG and MEG
        have current dipoles, in A·m.
    count : int, optional
        The number of sources. By default, as many as stand out from the noise; that may be none.
        The result's `count_probabilities` says how sure the choice is.
    refine : bool
        Minimise the misfit to the data, and give the covariance. False stops after the rational
        stage.
    max_count : int
        The most sources to consider when choosing.
    radius : float, optional
        The sources lie within this distance of the centre; by default, that of the lowest datum,
        or the brain's radius. In a head it may be as large as the scalp's.
    head : Head or an MNE sphere model, optional
    covariance : mne.Covariance, optional
        For an mne.Evoked, as in `Recording.from_evoked`.
    degree : int
        The bandwidth of the transmission to the sphere.
    axes : array_like, optional
        The directions to slice along, shape (n, 3); by default the six of an icosahedron.
    slices : int
        How many along each axis.
    max_iterations : int
        The most steps in one refinement.

    Returns
    -------
    SourceFit

    Raises
    ------
    ValueError
        If the sensors are too few for `count`, or `radius` reaches beyond the scalp.

    Examples
    --------
    >>> import sphinverse as sv
    >>> north = sv.Belt(lat_min=0, lat_max=90).random_points(100, radius=1.0, rng=0)
    >>> truth = sv.sources.PointSources([[0.1, 0.4, 0.3], [-0.3, 0.1, -0.2]], [0.6, 0.2])
    >>> found = locate(sv.Observations(north, "potential", truth.evaluate(north)), "monopole")
    >>> found.positions.round(6).tolist(), found.strengths.round(6).tolist()
    ([[0.1, 0.4, 0.3], [-0.3, 0.1, -0.2]], [0.6, 0.2])
    """
    layout = _layout(data, one_of(kind, "kind", MULTIPLICITY), radius, head, covariance)
    if count is None:
        _require_sensors(layout, 1)
        most = min(whole_number(max_count, "max_count", 1), (layout.size - 1) // (3 + layout.width))
    else:
        most = whole_number(count, "count")
        _require_sensors(layout, most)
        if most and not layout.values.any():
            raise ValueError("the data are all zero, so there is no source to locate")
    samples = layout.values.shape[1]
    locator = Locator(layout, most, samples, refine, max_iterations, degree, axes, slices)
    fit = locator(slice(None), most, choose=count is None)
    if not fit.converged:
        warn(f"the fit did not converge: {fit._doubt}")
    if count is None and fit.count == max_count:
        warn(f"the count reached max_count={max_count}; the data may hold more sources")
    if layout.knows_noise and refine and fit.misfit > _SUSPECT_MISFIT:
        warn(
            f"the residuals are {fit.misfit:.3g} times the stated noise, so the error bars are too "
            "small; check the noise, the count and the kind"
        )
    return fit


def track(
    data: Recording | Any,
    count: int = 1,
    *,
    radius: float | None = None,
    head: Head | Any = None,
    covariance: Any = None,
    max_iterations: int = 200,
) -> Track:
    """Fit dipoles to each sample on its own, so that they may move from one to the next.

    Parameters
    ----------
    data : Recording or mne.Evoked
    count : int
        The number of dipoles at each sample.
    radius, head, covariance, max_iterations
        As for `locate`.

    Returns
    -------
    Track

    Raises
    ------
    ValueError
        If the sensors are too few for `count`.
    """
    if not isinstance(data, Recording) and not is_evoked(data):
        raise TypeError(f"data must be a Recording or an mne.Evoked, not {type(data).__name__}")
    layout = _layout(data, "dipole", radius, head, covariance)
    count = whole_number(count, "count", 1)
    _require_sensors(layout, count)
    locator = Locator(layout, count, 1, True, max_iterations)
    fits = []
    with progress("Locating", layout.values.shape[1]) as advance:
        for fit in locator.each_sample(count):
            fits.append(fit)
            advance(1)
    result = Track(fits, np.asarray(layout.times), count)
    if failed := np.count_nonzero(~result.converged):
        warn(f"{failed} of {counted(len(fits), 'sample')} did not converge; see `converged`")
    return result


def _layout(data: Any, kind: str, radius: float | None, head: Any, covariance: Any) -> SensorArray:
    radius = None if radius is None else positive_number(radius, "radius")
    if is_evoked(data):
        data = Recording.from_evoked(data, head=head, covariance=covariance)
    elif head is not None or covariance is not None:
        raise ValueError("head and covariance go with an mne.Evoked; a Recording holds its own")
    if isinstance(data, Recording):
        if kind != "dipole":
            raise ValueError("the sources of EEG and MEG are dipoles; leave kind at 'dipole'")
        return RecordingLayout(data, radius)
    parts = observation_list(data, ", a Recording, an mne.Evoked")
    return ObservationLayout(parts, kind, radius)


def _require_sensors(layout: SensorArray, count: int) -> None:
    unknowns = count * (3 + layout.width)
    if layout.size <= unknowns:
        raise ValueError(
            f"too few sensors for {counted(count, layout.kind)}: {unknowns} unknowns need at least "
            f"{unknowns + 1} independent values, and there are {layout.size}. "
            f"Add sensors{' or lower count' * (count > 1)}"
        )
