"""The potential of monopoles or dipoles in free space."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import sources
from .._fields.functionals import JET_WIDTHS, Functionals
from .._fields.harmonic_model import HarmonicModel, model_from_flat
from .._fields.model import Model
from .._fields.quantities import KINDS
from .._geometry.points import Points
from .._linalg.dense import product
from .._support.arrays import Array, blocks, finite_array, one_of, positive_number, whole_number
from .._support.runtime import require_memory

VALUES_PER_BLOCK = 1_000_000


def checked_vectors(values: ArrayLike, name: str) -> Array:
    """Shape (n, 3), from that or from one vector."""
    vectors = finite_array(values, name)
    if vectors.shape[-1:] != (3,) or vectors.ndim > 2:
        raise ValueError(f"{name} must have shape (n, 3), not {vectors.shape}")
    return vectors.reshape(-1, 3)


def lengths(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=-1))


class PointSources(Model):
    """V = Σ m / |x − S| for monopoles, or Σ p·(x − S) / |x − S|³ for dipoles.

    Parameters
    ----------
    positions : array_like
        Cartesian, in metres; shape (n, 3).
    strengths : array_like
        Shape (n,) for monopoles, (n, 3) for dipoles. No physical constant is applied: for gravity
        m is G times the mass, in m³/s², and for magnetism p is in nT·m³, 100 times the moment
        in A·m².
    kind : {"magnetic", "gravity"}, optional

    Examples
    --------
    >>> mass = PointSources([[0, 0, 0.5]], [3.0])
    >>> mass.evaluate(Points(lon=0, lat=[90, -90], radius=1.0)).round(9)
    array([6., 2.])
    """

    positions: Array
    strengths: Array

    def __init__(
        self, positions: ArrayLike, strengths: ArrayLike, *, kind: str | None = None
    ) -> None:
        positions = checked_vectors(positions, "positions")
        strengths = finite_array(strengths, "strengths")
        count = len(positions)
        if count == 1 and strengths.shape in ((), (3,)):
            strengths = strengths[None]
        if strengths.shape not in ((count,), (count, 3)):
            raise ValueError(
                f"strengths must have shape ({count},) for monopoles or ({count}, 3) for dipoles, "
                f"not {strengths.shape}"
            )
        kind = None if kind is None else one_of(kind, "kind", KINDS)
        self._set(positions=positions, strengths=strengths, kind=kind)

    def to_harmonics(self, degree: int, radius: float) -> HarmonicModel:
        """Expand the sources' potential in spherical harmonics about the origin.

        Parameters
        ----------
        degree : int
            The highest degree.
        radius : float
            The reference radius, in metres.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If the sphere of `radius` does not enclose the sources.
        """
        degree, radius = whole_number(degree, "degree"), positive_number(radius, "radius")
        outermost = lengths(self.positions).max(initial=0)
        if outermost > radius:
            raise ValueError(f"radius must enclose the sources, which reach {outermost:g}")
        require_memory(80.0 * (degree + 1) ** 2, f"A model of degree {degree}", "lower the degree")
        columns = self.strengths if self._dipoles else self.strengths[:, None]
        vector = sources.source_coefficients(self.positions, columns, degree, radius)
        return model_from_flat(vector, radius, kind=self.kind)

    @property
    def _dipoles(self) -> bool:
        return self.strengths.ndim == 2

    @property
    def _terms(self) -> int:
        return 10 * self.strengths.size

    def _jets(self, points: Points, order: int) -> Array:
        width = JET_WIDTHS[order]
        jet = Functionals(points, np.broadcast_to(np.eye(width), (len(points), width, width)))
        field = sources.FreeSpaceField(jet.native, self._dipoles)
        values = np.zeros(jet.size)
        for block in blocks(len(self), VALUES_PER_BLOCK // max(jet.size, 1)):
            gains = field.evaluate(self.positions[block], False)
            values += product(gains.T, self.strengths[block].ravel())
        if not np.isfinite(values).all():
            raise ValueError("a point coincides with a source, where the field is infinite")
        return jet.unflatten(values)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"PointSources({counted(len(self), 'dipole' if self._dipoles else 'monopole')})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
