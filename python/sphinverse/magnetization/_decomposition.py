"""The Helmholtz and Hardy-Hodge decompositions on the sphere (Gerhards 2015, section 2)."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._geometry.points import Points
from .._support.arrays import Array, frozen
from .._support.immutable import Immutable
from ..transforms import Grid, synthesize, synthesize_vector
from ._vectors import Field, analysed, degrees_of, from_hardy, over, to_hardy, vectors_at


class Decomposition(Immutable, ABC):
    """Three orthogonal parts of a vector field. It unpacks into them: `a, b, c = result`."""

    grid: Grid
    frame: str
    coefficients: Array
    """Of each part's orthonormal vector harmonics, shape (3, 2, L+1, L+1)."""
    unresolved: float
    """The norm of what the parts leave of the input, over the input's: it lies above `degree`."""

    _names: tuple[str, str, str]

    def __init__(self, grid: Grid, frame: str, values: Array, tables: Array) -> None:
        left = values - synthesize_vector(tables, grid, frame=frame)
        total, rest = (np.einsum("ij,ijc,ijc", grid.weights, x, x) for x in (values, left))
        self._set(
            grid=grid,
            frame=frame,
            coefficients=self._from_tables(tables),
            unresolved=float(np.sqrt(rest / total)) if total else 0.0,
        )

    @abstractmethod
    def _from_tables(self, tables: Array) -> Array: ...

    @abstractmethod
    def _to_tables(self, coefficients: Array) -> Array: ...

    def _part_tables(self) -> list[Array]:
        return [self._to_tables(self.coefficients * m[:, None, None, None]) for m in np.eye(3)]

    @property
    def degree(self) -> int:
        """The highest degree of the parts."""
        return self.coefficients.shape[-1] - 1

    @cached_property
    def parts(self) -> Array:
        """The three fields on the grid, in `frame`: shape (3, *grid.shape, 3)."""
        fields = [synthesize_vector(t, self.grid, frame=self.frame) for t in self._part_tables()]
        return frozen(np.stack(fields))

    @property
    def norms(self) -> Array:
        """The L² norm of each part over the unit sphere."""
        return np.sqrt(np.square(self.coefficients).sum(axis=(1, 2, 3)))

    def evaluate(self, points: Points, *, frame: str | None = None) -> Array:
        """The three parts in the directions of any points.

        Parameters
        ----------
        points : Points
            Their radii are ignored.
        frame : {"rtp", "ned", "enu", "xyz"}, optional
            By default that of the input.

        Returns
        -------
        ndarray
            Shape (3, n, 3), indexed [part, point, component], in the units of the input.
        """
        frame = self.frame if frame is None else frame
        return np.stack([vectors_at(tables, points, frame) for tables in self._part_tables()])

    def _on_grid(self, tables: Array) -> Array:
        return frozen(np.stack([synthesize(table, self.grid) for table in tables]))

    def __iter__(self) -> Iterator[Array]:
        return iter(self.parts)

    def __repr__(self) -> str:
        pairs = zip(self._names, self.norms, strict=True)
        norms = ", ".join(f"{name} {norm:.4g}" for name, norm in pairs)
        return f"{type(self).__name__}(degree {self.degree}, norms: {norms})"


class Helmholtz(Decomposition):
    """f = F₁ r̂ + ∇F₂ + r̂ × ∇F₃ on the unit sphere (Theorem 2.3), as `helmholtz` returns it."""

    _names = ("radial", "spheroidal", "toroidal")

    def _from_tables(self, tables: Array) -> Array:
        return tables

    def _to_tables(self, coefficients: Array) -> Array:
        return coefficients

    @property
    def radial(self) -> Array:
        """The part normal to the sphere, on the grid."""
        return self.parts[0]

    @property
    def spheroidal(self) -> Array:
        """The tangential part without curl, on the grid."""
        return self.parts[1]

    @property
    def toroidal(self) -> Array:
        """The tangential part without divergence, on the grid."""
        return self.parts[2]

    @property
    def scalar_coefficients(self) -> Array:
        """Those of F₁, F₂ and F₃, shape (3, 2, L+1, L+1). F₂ and F₃ have no mean."""
        l = degrees_of(self.coefficients)
        tangential = over(self.coefficients[1:], np.sqrt(l * (l + 1)))
        return np.concatenate([self.coefficients[:1], tangential])

    @cached_property
    def scalars(self) -> Array:
        """F₁, F₂ and F₃ on the grid, shape (3, *grid.shape)."""
        return self._on_grid(self.scalar_coefficients)


class HardyParts(Decomposition):
    """The parts along ỹ¹, ỹ² and ỹ³ (Theorem 2.1)."""

    def _from_tables(self, tables: Array) -> Array:
        return to_hardy(tables)

    def _to_tables(self, coefficients: Array) -> Array:
        return from_hardy(coefficients)

    @property
    def toroidal(self) -> Array:
        """The tangential part without divergence, on the grid. It has no potential."""
        return self.parts[2]

    def _potential_coefficients(self) -> Array:
        l = degrees_of(self.coefficients)
        squared_norms = np.stack([(l + 1) * (2 * l + 1), l * (2 * l + 1), l * (l + 1)])
        return over(self.coefficients, np.sqrt(squared_norms)[:, None])


class HardyHodge(HardyParts):
    """A magnetization's parts by where their field is seen, as `hardy_hodge` returns them."""

    _names = ("seen inside", "seen outside", "toroidal")

    @property
    def seen_inside(self) -> Array:
        """The part m̃¹ on the grid. It makes all of the field inside the sphere, none outside."""
        return self.parts[0]

    @property
    def seen_outside(self) -> Array:
        """The part m̃² on the grid. It makes all of the field outside the sphere, none inside."""
        return self.parts[1]

    @property
    def scalar_coefficients(self) -> Array:
        """Those of F̃₁, F̃₂ and F̃₃ in Theorem 2.4, shape (3, 2, L+1, L+1)."""
        scalars = self._potential_coefficients()
        # No field comes of F̃₂'s mean; the theorem makes it that of F̃₁.
        scalars[1, 0, 0, 0] = scalars[0, 0, 0, 0]
        return scalars

    @property
    def riesz_scalar_coefficients(self) -> Array:
        """Those of F̄₁, F̄₂ and F̄₃ in Theorem 2.5, which has the form of the thin plate's."""
        l = degrees_of(self.coefficients)
        return self._potential_coefficients() * np.stack([l + 1, l, l])[:, None]

    @cached_property
    def scalars(self) -> Array:
        """F̃₁, F̃₂ and F̃₃ on the grid, shape (3, *grid.shape)."""
        return self._on_grid(self.scalar_coefficients)

    @cached_property
    def riesz_scalars(self) -> Array:
        """F̄₁, F̄₂ and F̄₃ on the grid. The first two are the radial components of their parts."""
        return self._on_grid(self.riesz_scalar_coefficients)


def helmholtz(
    field: Field, grid: Grid | None = None, *, degree: int | None = None, frame: str = "rtp"
) -> Helmholtz:
    """Split a vector field on the sphere into radial, spheroidal and toroidal parts.

    Parameters
    ----------
    field, grid, degree, frame
        As for `hardy_hodge`.

    Returns
    -------
    Helmholtz

    Raises
    ------
    ValueError
        If an array comes without its grid, or has another shape.

    Examples
    --------
    >>> spin = helmholtz(lambda p: np.cross([0, 0, 1], p.xyz), degree=2, frame="xyz")
    >>> spin.norms.round(6)  # √(8π/3)
    array([0.      , 0.      , 2.894405])
    """
    grid, values, tables = analysed(field, grid, degree, 1.0, frame, "field")
    return Helmholtz(grid, frame, values, tables)


def hardy_hodge(
    field: Field, grid: Grid | None = None, *, degree: int | None = None, frame: str = "rtp"
) -> HardyHodge:
    """Split a magnetization into the parts seen from inside, from outside and from nowhere.

    Parameters
    ----------
    field : array_like or function
        Vectors of shape `grid.shape + (3,)`, or a function from `Points` on the unit sphere to an
        array of shape (n, 3). The parts have its units.
    grid : transforms.Grid, optional
        A function is by default sampled on the Gauss-Legendre grid for `degree`, or for 128.
    degree : int, optional
        At most `grid.max_degree`, which is the default.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}
        Of the field and of its parts.

    Returns
    -------
    HardyHodge

    Raises
    ------
    ValueError
        If an array comes without its grid, or has another shape.

    Examples
    --------
    A uniform magnetization makes a dipole field outside the sphere, and none inside.

    >>> hardy_hodge(lambda points: [0, 0, 1], degree=2, frame="xyz").norms.round(6)
    array([0.      , 3.544908, 0.      ])
    """
    grid, values, tables = analysed(field, grid, degree, 1.0, frame, "field")
    return HardyHodge(grid, frame, values, tables)
