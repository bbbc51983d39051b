"""What `locate` and `track` return."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_number, whole_number
from .._support.immutable import Immutable
from ._evoked import mne_dipole
from ._layout import Residuals
from ._plots import draw_counts, draw_courses, draw_sources, figure_with_views
from ._point_sources import PointSources, checked_vectors, counted, lengths
from ._sections import Sections


class SourceFit(Immutable):
    """Located sources, in descending order of their signal. `locate` makes it.

    Attributes
    ----------
    kind : {"monopole", "dipole"}
    positions : ndarray
        Cartesian, in the units and the frame of the data; shape (n, 3).
    strengths : ndarray
        Shape (n,) for monopoles and (n, 3) for dipoles: as in `PointSources`, or in A·m for EEG
        and MEG. A series of samples adds a last axis.
    covariance : ndarray or None
        Of `positions.ravel()` followed, for a single sample, by `strengths.ravel()`. None without
        refinement, and where the data do not determine the positions.
    strength_std : ndarray or None
        In the shape of `strengths`.
    model : PointSources or None
        The sources' potential; None for EEG and MEG.
    residuals : ndarray, or a tuple of them for several data sets
        Data less prediction, in the shape of the values.
    misfit : float
        Root mean square of the residuals divided by their sigma.
    misfits : ndarray
        The least misfit found with 0, 1, 2, ... sources.
    count_probabilities : ndarray or None
        The probability of 0, 1, 2, ... sources, among the counts that were tried. None if the count
        was given.
    goodness : float
        The share of the weighted data's sum of squares that the sources explain.
    noise_scale : float
        The error bars are those of noise this many times sigma: 1 where the noise was given,
        otherwise what the residuals show.
    converged : bool
        False if the refinement ran out of steps, ended on the boundary of the ball, had to keep
        sources from collapsing, or left the positions undetermined.
    times : ndarray or None
        Of the samples of a recording, in seconds.
    sections : Sections or None
        The slices, poles and lines of the rational stage; None if there is no source.
    """

    kind: str
    positions: Array
    strengths: Array
    covariance: Array | None
    strength_std: Array | None
    model: PointSources | None
    residuals: Residuals
    misfit: float
    misfits: Array
    count_probabilities: Array | None
    goodness: float
    noise_scale: float
    converged: bool
    times: Array | None
    sections: Sections | None
    _noise_freedom: float | None
    """The degrees of freedom of the noise's estimate, unless it was given."""
    _doubt: str
    """Why it did not converge."""
    _center: Array
    _outline: float
    """The radius of the scalp, or of the lowest datum."""
    _sample_goodness: Array

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    @property
    def count(self) -> int:
        """The number of sources found."""
        return len(self.positions)

    @property
    def position_covariance(self) -> Array | None:
        """That of each source alone; shape (n, 3, 3)."""
        if self.covariance is None:
            return None
        n = self.count
        return np.einsum("iaib->iab", self.covariance[: 3 * n, : 3 * n].reshape(n, 3, n, 3)).copy()

    @property
    def position_std(self) -> Array | None:
        """Shape (n, 3)."""
        blocks = self.position_covariance
        return None if blocks is None else np.sqrt(np.einsum("iaa->ia", blocks))

    def confidence_axes(self, level: float = 0.95) -> Array:
        """The confidence ellipsoid of each source's position.

        Parameters
        ----------
        level : float
            The probability with which an ellipsoid holds its source, between 0 and 1.

        Returns
        -------
        ndarray
            Shape (n, 3, 3), in metres: `[i, j]` is semi-axis j of source i as a vector, the longest
            first.

        Raises
        ------
        ValueError
            If the fit has no covariance, as with `refine=False`.
        """
        from scipy.special import chdtri, fdtri

        if not 0 < finite_number(level, "level") < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}")
        if self.position_covariance is None:
            raise ValueError(f"there is no covariance: {self._doubt or 'it needs refine=True'}")
        freedom = self._noise_freedom
        bound = chdtri(3, 1 - level) if freedom is None else 3 * fdtri(3, freedom, level)
        variances, directions = np.linalg.eigh(self.position_covariance)
        axes = directions * np.sqrt(bound * np.maximum(variances, 0))[:, None, :]
        return axes.swapaxes(1, 2)[:, ::-1]

    def covers(self, positions: ArrayLike, level: float = 0.95) -> Any:
        """Whether given positions lie within the sources' confidence ellipsoids.

        Parameters
        ----------
        positions : array_like
            Shape (n, 3), in metres: one for each source, in the fit's order.
        level : float
            As for `confidence_axes`.

        Returns
        -------
        ndarray of bool
            Shape (n,).

        Raises
        ------
        ValueError
            If there is not one position for each source, or the fit has no covariance.
        """
        positions = checked_vectors(positions, "positions")
        if len(positions) != self.count:
            raise ValueError(
                f"give one position for each source: {self.count}, not {len(positions)}"
            )
        axes = self.confidence_axes(level)
        along = np.einsum("ija,ia->ij", axes, positions - self.positions)
        with np.errstate(divide="ignore", invalid="ignore"):
            return lengths(along / lengths(axes) ** 2) <= 1

    def plot(self) -> Any:
        """Draw the sources along each axis, with their directions and 95 % regions.

        Below are the strengths of a series against time, and the probability of each count or,
        if the count was given, the misfit.

        Returns
        -------
        matplotlib.figure.Figure
        """
        in_head, series = self.times is not None, self.strengths.ndim == 3
        figure, views, panels = figure_with_views(self._center, self._outline, in_head, 1 + series)
        moments = self.strengths if self.kind == "dipole" else None
        if series:
            sizes = np.linalg.norm(self.strengths, axis=1)
            draw_courses(panels[0], np.asarray(self.times), sizes)
            moments = self.strengths[np.arange(self.count), :, sizes.argmax(axis=1)]
        regions = None if self.covariance is None else self.confidence_axes()
        draw_sources(views, self.positions, moments, regions, self._outline, in_head)
        draw_counts(panels[-1], self.count, self.count_probabilities, self.misfits)
        return figure

    def to_mne(self, source: int | None = None) -> Any:
        """The dipoles of a recording as an `mne.Dipole`, in the frame of the sensors.

        Parameters
        ----------
        source : int, optional
            The index of one source. By default all are taken: a row for each, at each sample.

        Returns
        -------
        mne.Dipole
            Its `gof` is that of all sources together at each sample, in per cent.

        Raises
        ------
        ValueError
            If there is no source, or the data were no EEG or MEG.
        """
        if self.times is None:
            raise ValueError("only the current dipoles of EEG and MEG convert to an mne.Dipole")
        if not self.count:
            raise ValueError("no source was found, so there is no dipole to convert")
        moments = self.strengths.reshape(self.count, 3, -1).transpose(2, 0, 1)
        positions = np.broadcast_to(self.positions, moments.shape)
        return _as_mne(self.times, positions, moments, self._sample_goodness, source)

    def __len__(self) -> int:
        return self.count

    def __repr__(self) -> str:
        places = ", ".join(f"({x:.4g}, {y:.4g}, {z:.4g})" for x, y, z in self.positions)
        chance = 1 if self.count_probabilities is None else self.count_probabilities[self.count]
        sure = f", count {100 * chance:.0f} % sure" if chance < 0.995 else ""
        return (
            f"SourceFit({counted(self.count, self.kind)}{' at ' * bool(places)}{places}, "
            f"misfit {self.misfit:.3g}{sure}{'' if self.converged else ', NOT CONVERGED'})"
        )


class Track(Immutable):
    """One `SourceFit` for each sample, by index or iteration. `track` makes it.

    Attributes
    ----------
    times : ndarray
    positions, strengths : ndarray
        Shape (samples, n, 3); NaN at a sample whose values are all zero.
    goodness, converged : ndarray
        Shape (samples,).
    """

    times: Array
    positions: Array
    strengths: Array
    goodness: Array
    converged: Any
    _fits: tuple[SourceFit, ...]

    def __init__(self, fits: list[SourceFit], times: Array, count: int) -> None:
        missing = np.full((count, 3), np.nan)
        self._set(
            _fits=tuple(fits),
            times=times,
            positions=np.array([fit.positions if fit.count else missing for fit in fits]),
            strengths=np.array([fit.strengths if fit.count else missing for fit in fits]),
            goodness=np.array([fit.goodness for fit in fits]),
            converged=np.array([fit.converged and fit.count > 0 for fit in fits]),
        )

    def plot(self) -> Any:
        """Draw the positions along each axis, coloured by time, over the moments and the goodness.

        Returns
        -------
        matplotlib.figure.Figure
        """
        first, milliseconds = self._fits[0], 1e3 * self.times
        figure, views, (courses, goodness) = figure_with_views(
            first._center, first._outline, True, 2
        )
        colors = np.repeat(milliseconds, self.positions.shape[1])
        for ax, plane in views:
            drawn = ax.scatter(*1e3 * self.positions.reshape(-1, 3)[:, plane].T, c=colors, s=14)
        figure.colorbar(drawn, ax=ax, label="Time [ms]", shrink=0.8)
        draw_courses(courses, self.times, lengths(self.strengths).T)
        goodness.plot(milliseconds, 100 * self.goodness, "k.-")
        goodness.set(xlabel="Time [ms]", ylabel="Explained [%]", ylim=(0, 100))
        return figure

    def to_mne(self, source: int | None = None) -> Any:
        """The dipoles as an `mne.Dipole`, without the samples whose values are all zero.

        Parameters
        ----------
        source : int, optional
            The index of one source. By default all are taken: a row for each, at each sample.

        Returns
        -------
        mne.Dipole

        Raises
        ------
        ValueError
            If no sample has a dipole.
        """
        kept = np.array([fit.count > 0 for fit in self])
        if not kept.any():
            raise ValueError("no source was found, so there is no dipole to convert")
        arrays = self.times, self.positions, self.strengths, self.goodness
        times, positions, moments, goodness = (array[kept] for array in arrays)
        return _as_mne(times, positions, moments, goodness, source)

    def __len__(self) -> int:
        return len(self._fits)

    def __getitem__(self, sample: int) -> SourceFit:
        return self._fits[sample]

    def __iter__(self) -> Iterator[SourceFit]:
        return iter(self._fits)

    def __repr__(self) -> str:
        dipoles, samples = counted(self.positions.shape[1], "dipole"), counted(len(self), "sample")
        return f"Track({dipoles} at {samples}, {np.count_nonzero(self.converged)} converged)"


def _as_mne(
    times: Array, positions: Array, moments: Array, goodness: Array, source: int | None
) -> Any:
    """Positions and moments have the shape (samples, n, 3)."""
    if source is not None:
        one = [whole_number(source, "source", 0, positions.shape[1] - 1)]
        positions, moments = positions[:, one], moments[:, one]
    times, goodness = (np.repeat(array, positions.shape[1]) for array in (times, goodness))
    return mne_dipole(times, positions.reshape(-1, 3), moments.reshape(-1, 3), goodness)
