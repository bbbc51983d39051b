"""The rational stage's intermediate results, to inspect and to plot."""

from functools import cached_property

import numpy as np

from .._fields.harmonic_model import HarmonicModel, model_from_flat
from .._support.arrays import Array, frozen, whole_number
from .._support.axes import Axes, axes_or_new, matplotlib
from .._support.immutable import Immutable
from ._circles import Circles, Complex
from ._lines import PoleSet
from ._point_sources import counted
from ._rational import MULTIPLICITY, RationalStage


class Sections(Immutable):
    """One pass of the rational stage: the sphere's slices, their poles, and the lines they form.

    Line k leads to `positions[k]`; that order need not be the fit's.

    Attributes
    ----------
    center, radius
        Of the sliced sphere.
    transmitted : HarmonicModel
        The function that was sliced, about `center`: the potential; for EEG, the one that the
        dipoles would have in an unbounded brain; for MEG, r·B. For a series of samples, that of
        the leading principal component.
    axes : ndarray
        Unit vectors, shape (axes, 3).
    heights : ndarray
        Of the slices along each axis, from the centre.
    poles : ndarray
        Complex, in each slice's unit disk; shape (axes, slices, n).
    multiplicity : int
        1 for monopoles, 3 for dipoles.
    errors : ndarray
        Each approximant's relative L² error; shape (axes, slices).
    positions : ndarray
        Where the lines of all axes meet; shape (n, 3).
    """

    center: Array
    radius: float
    axes: Array
    heights: Array
    poles: Complex
    multiplicity: int
    errors: Array
    positions: Array
    _spreads: Array
    _coefficients: Array

    def __init__(self, stage: RationalStage, count: int) -> None:
        layout, found = stage.slicer.layout, stage.approximation(count)
        self._set(
            center=layout.center,
            radius=layout.radius,
            axes=found.poles.circles.axes,
            heights=found.poles.circles.heights * layout.radius,
            poles=found.poles.poles,
            multiplicity=MULTIPLICITY[layout.kind],
            errors=found.errors,
            positions=layout.center + layout.radius * found.positions,
            _spreads=found.poles.spreads,
            _coefficients=stage.coefficients[:, 0].copy(),
        )

    @cached_property
    def _circles(self) -> Circles:
        return Circles(self.axes, len(self.heights), 0)

    @property
    def transmitted(self) -> HarmonicModel:
        """The function that was sliced, as spherical harmonics about `center`."""
        return model_from_flat(self._coefficients, self.radius)

    @cached_property
    def lines(self) -> Array:
        """The poles as points in space; shape (axes, n, slices, 3)."""
        return frozen(self.center + self.radius * self._circles.to_space(self.poles).swapaxes(1, 2))

    @cached_property
    def estimates(self) -> Array:
        """Each line's source, from its own axis alone; shape (axes, n, 3)."""
        poles = PoleSet(self._circles, self.poles, self._spreads)
        return frozen(self.center + self.radius * poles.axis_estimates())

    def plot_slice(self, axis: int = 0, index: int | None = None, *, ax: Axes = None) -> Axes:
        """Plot the poles of one slice, beside the singularities that `positions` have there.

        Parameters
        ----------
        axis : int
            An index into `axes`.
        index : int, optional
            An index into `heights`; by default the middle slice.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes

        Raises
        ------
        ValueError
            If an index is out of range.
        """
        axis = whole_number(axis, "axis", 0, len(self.axes) - 1)
        last = len(self.heights) - 1
        index = last // 2 if index is None else whole_number(index, "index", 0, last)
        ax = axes_or_new(ax, (4.5, 4.5))
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
        ax.plot(circle.real, circle.imag, color="0.5", linewidth=1)
        relative = (self.positions - self.center) / self.radius
        expected = self._circles.singularities(relative)[axis, index]
        poles = self.poles[axis, index]
        colors = [f"C{line}" for line in range(len(poles))]
        ax.scatter(poles.real, poles.imag, c=colors, label="poles")
        ax.scatter(expected.real, expected.imag, c="k", marker="+", label="singularities")
        title = f"Axis {axis}, height {self.heights[index]:.3g}"
        ax.set(aspect="equal", xlabel="Re z", ylabel="Im z", title=title)
        ax.legend(loc="lower right", fontsize="small")
        return ax

    def plot_lines(self, axis: int | None = None, *, ax: Axes = None) -> Axes:
        """Plot the lines of singularities in three dimensions, and `positions`.

        Parameters
        ----------
        axis : int, optional
            An index into `axes`; by default all are drawn.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes

        Raises
        ------
        TypeError
            If `ax` is not three-dimensional.
        """
        lines = self.lines
        if axis is not None:
            lines = lines[[whole_number(axis, "axis", 0, len(self.axes) - 1)]]
        if ax is None:
            ax = matplotlib("pyplot").figure(layout="constrained").add_subplot(projection="3d")
        elif getattr(ax, "name", None) != "3d":
            raise TypeError("ax must be three-dimensional: figure.add_subplot(projection='3d')")
        for of_axis in lines:
            for source, line in enumerate(of_axis):
                ax.plot(*line.T, ".-", color=f"C{source}", linewidth=0.7, markersize=3)
        ax.plot(*self.positions.T, "k*", markersize=11, zorder=10)
        x, y, z = self.center[:, None] + [-self.radius, self.radius]
        ax.set(
            xlim=x, ylim=y, zlim=z, xlabel="x", ylabel="y", zlabel="z", title="Singularity lines"
        )
        ax.locator_params(nbins=3)
        ax.set_box_aspect((1, 1, 1), zoom=0.88)
        return ax

    def __repr__(self) -> str:
        axes, slices, count = self.poles.shape
        return f"Sections({axes} × {slices} slices, {counted(count, 'pole')} in each)"
