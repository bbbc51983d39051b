"""Susceptibilities that the library finds."""

from functools import cached_property

from .._fields.harmonic_model import HarmonicModel
from .._geometry.points import Points
from .._support.arrays import Array
from .._support.immutable import Immutable
from ._forward import ShellField, induced_tables, shell_field, unit_factor
from ._inducing import Inducing
from ._vectors import scalars_at, vectors_at


class Susceptibility(Immutable):
    """A vertically integrated susceptibility Q in its inducing field v."""

    coefficients: Array
    """Of Q in orthonormal harmonics, shape (2, L+1, L+1), for `transforms.synthesize`."""
    radius: float
    """Of the magnetized sphere, in metres."""
    _inducing: Inducing

    def __init__(self, coefficients: Array, inducing: Inducing, radius: float) -> None:
        self._set(coefficients=coefficients, _inducing=inducing, radius=radius)

    @property
    def degree(self) -> int:
        """The highest degree of the susceptibility's harmonics."""
        return self.coefficients.shape[-1] - 1

    def evaluate(self, points: Points) -> Array:
        """The susceptibility Q in the directions of any points.

        Parameters
        ----------
        points : Points
            Their radii are ignored.

        Returns
        -------
        ndarray
            Shape (n,). For fields in nT, it is in SI × m.
        """
        return scalars_at(self.coefficients, points)

    def magnetization(
        self, points: Points, *, frame: str = "rtp", units: str | None = None
    ) -> Array:
        """The induced magnetization in the directions of any points.

        Parameters
        ----------
        points : Points
            Their radii are ignored.
        frame : {"rtp", "ned", "enu", "xyz"}
        units : str, optional
            As for `forward`: by default A, but on the unit sphere those of Q times the inducing
            field.

        Returns
        -------
        ndarray
            Shape (n, 3).
        """
        field = vectors_at(self._inducing.tables, points, frame)
        return self.evaluate(points)[:, None] * field / unit_factor(units, self.radius)

    @cached_property
    def field(self) -> ShellField:
        """The potential of that magnetization, outside and inside the sphere."""
        return shell_field(induced_tables(self.coefficients, self._inducing), self.radius)

    @property
    def model(self) -> HarmonicModel:
        """The potential outside."""
        return self.field.outside
