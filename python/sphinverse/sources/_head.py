"""The spherical head."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_array, positive_number, require_all
from .._support.diagnostics import warn
from .._support.immutable import Immutable
from ._point_sources import checked_vectors, counted, lengths

# Of `spread`: a hemisphere has 0.29, and a cap of 60° has 0.14.
LEAST_SPREAD = 0.14
_LARGEST_SHIFT = 0.05


def spread(offsets: Array) -> float:
    """The least standard deviation, along any axis, of the directions of points from a centre.

    A bulge in the surface moves a fitted centre by about its height divided by this.
    """
    directions = offsets / np.maximum(lengths(offsets), np.finfo(float).tiny)[:, None]
    return float(
        np.linalg.svd(directions - directions.mean(axis=0), compute_uv=False)[-1]
        / len(offsets) ** 0.5
    )


class Head(Immutable):
    """Concentric conducting shells: by default brain, skull and scalp.

    Parameters
    ----------
    center : array_like
        In metres, in the frame of the sensors. MEG depends on nothing else.
    radius : float, optional
        Of the scalp, in metres. By default the electrodes' mean distance from the centre.
    relative_radii : array_like
        The shells' outer radii as shares of `radius`, rising to 1. Dipoles lie in the first.
    conductivities : array_like
        In S/m, one for each shell.

    Examples
    --------
    >>> Head(center=[0, 0, 0.04], radius=0.09)
    Head(center (0, 0, 0.04), radius 0.09, 3 shells)
    """

    center: Array
    radius: float | None
    relative_radii: Array
    conductivities: Array

    def __init__(
        self,
        center: ArrayLike = (0, 0, 0),
        radius: float | None = None,
        *,
        relative_radii: ArrayLike = (0.87, 0.92, 1.0),
        conductivities: ArrayLike = (0.33, 0.01, 0.33),
    ) -> None:
        center = finite_array(center, "center")
        if center.shape != (3,):
            raise ValueError(f"center must be (x, y, z), not of shape {center.shape}")
        radii = np.atleast_1d(finite_array(relative_radii, "relative_radii"))
        sigmas = np.atleast_1d(finite_array(conductivities, "conductivities"))
        if radii.ndim != 1 or radii.shape != sigmas.shape or not radii.size:
            raise ValueError("give one conductivity for each of relative_radii")
        if (np.diff(radii, prepend=0) <= 0).any() or abs(radii[-1] - 1) > 1e-6:
            raise ValueError(f"relative_radii must be positive and rise to 1, not {radii.tolist()}")
        require_all(sigmas > 0, sigmas, "conductivities", "must be positive")
        self._set(
            center=center,
            radius=None if radius is None else positive_number(radius, "radius"),
            relative_radii=radii / radii[-1],
            conductivities=sigmas,
        )

    @classmethod
    def fit(cls, positions: ArrayLike, **shells: Any) -> Self:
        """The head whose scalp is nearest, in least squares, to electrodes or digitised points.

        Points on a small part of the head that leave the centre in doubt get a warning.

        Parameters
        ----------
        positions : array_like
            In metres; shape (n, 3).
        **shells
            `relative_radii` and `conductivities`.

        Returns
        -------
        Head

        Raises
        ------
        ValueError
            If the positions are fewer than four, or lie in one plane.
        """
        points = checked_vectors(positions, "positions")
        if len(points) < 4:
            raise ValueError(f"fitting a sphere takes at least 4 positions, not {len(points)}")
        middle = points.mean(axis=0)
        points = points - middle
        extents = np.linalg.svd(points, compute_uv=False)
        if extents[2] <= 1e-6 * extents[0]:
            raise ValueError("the positions lie in one plane, so they fix no sphere; give a Head")
        # The algebraic fit starts Gauss-Newton on the distances.
        squares = lengths(points) ** 2
        center = np.linalg.lstsq(2 * points, squares - squares.mean(), rcond=None)[0]
        for _ in range(50):
            distances = lengths(points - center)
            slopes = (points - center) / np.maximum(distances, 1e-12 * extents[0])[:, None]
            misses = distances - distances.mean()
            step = np.linalg.lstsq(slopes - slopes.mean(axis=0), misses, rcond=None)[0]
            center = center + step
            if lengths(step) < 1e-12 * extents[0]:
                break
        distances, covered = lengths(points - center), spread(points - center)
        if covered < LEAST_SPREAD and distances.std() > _LARGEST_SHIFT * covered * distances.mean():
            warn(
                "the positions cover too little of the head to fix its centre, so dipoles may be "
                "misplaced; add points from all around it, or give a Head"
            )
        return cls(middle + center, float(distances.mean()), **shells)

    def _with_radius(self, radius: float) -> "Head":
        shells = {"relative_radii": self.relative_radii, "conductivities": self.conductivities}
        return Head(self.center, radius, **shells)

    def __repr__(self) -> str:
        x, y, z = self.center
        radius = "" if self.radius is None else f", radius {self.radius:.4g}"
        shells = counted(len(self.relative_radii), "shell")
        return f"Head(center ({x:.4g}, {y:.4g}, {z:.4g}){radius}, {shells})"


def require_head(head: object) -> Head:
    if not isinstance(head, Head):
        raise TypeError(f"head must be a Head, not {type(head).__name__}")
    return head
