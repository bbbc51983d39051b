"""Global grids that have fast transforms."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import transforms
from .._geometry.points import Points
from .._support.arrays import (
    Array,
    finite_array,
    finite_number,
    frozen,
    one_of,
    positive_number,
    whole_number,
)
from .._support.immutable import Immutable
from .._support.runtime import require_memory

# In the order of the core's GridKind.
_KINDS = ("gauss-legendre", "nodes", "cells")
# Far beyond any memory, and within the core's integers.
LARGEST_SIZE = 10**8
# Coordinates in files are rounded. This share of the spacing still tells the kinds of grid apart.
_COORDINATE_TOLERANCE = 0.01


class Grid(Immutable):
    """Rings of latitude over the whole sphere, each with the same evenly spaced longitudes.

    Parameters
    ----------
    rings, longitudes : int
        The numbers of latitudes and of distinct longitudes.
    kind : {"gauss-legendre", "nodes", "cells"}
        Equiangular rings lie on "nodes", from pole to pole, or at the centres of "cells".
    first_lon : float, optional
        Longitude of the first column in degrees: by default 0, or half a step for "cells".
    south_first : bool
        Whether the rows run from south to north.
    repeat_lon : bool
        Whether one more column repeats the first, 360° on.

    Examples
    --------
    >>> grid = Grid.equiangular(1.0, first_lon=-180, repeat_lon=True)
    >>> grid.shape, grid.max_degree
    ((181, 361), 179)
    """

    kind: str
    rings: int
    longitudes: int
    first_lon: float
    south_first: bool
    repeat_lon: bool

    def __init__(
        self,
        rings: int,
        longitudes: int,
        *,
        kind: str = "gauss-legendre",
        first_lon: float | None = None,
        south_first: bool = False,
        repeat_lon: bool = False,
    ) -> None:
        longitudes = whole_number(longitudes, "longitudes", 1, LARGEST_SIZE)
        if first_lon is None:
            first_lon = 180 / longitudes if kind == "cells" else 0.0
        self._set(
            kind=one_of(kind, "kind", _KINDS),
            rings=whole_number(rings, "rings", 2 if kind == "nodes" else 1, LARGEST_SIZE),
            longitudes=longitudes,
            first_lon=finite_number(first_lon, "first_lon"),
            south_first=bool(south_first),
            repeat_lon=bool(repeat_lon),
        )

    @classmethod
    def for_degree(cls, degree: int, *, kind: str = "gauss-legendre", **layout: Any) -> Self:
        """The grid with the fewest rings that resolves a degree.

        Parameters
        ----------
        degree : int
        kind : {"gauss-legendre", "nodes", "cells"}
        **layout
            `first_lon`, `south_first` and `repeat_lon`, as for `Grid`.

        Returns
        -------
        Grid
            Its number of longitudes is rounded up to one that transforms quickly.
        """
        degree = whole_number(degree, "degree", 0, LARGEST_SIZE)
        size = transforms.size_for(degree, _KINDS.index(one_of(kind, "kind", _KINDS)))
        return cls(*size, kind=kind, **layout)

    @classmethod
    def equiangular(cls, spacing: float, *, kind: str = "nodes", **layout: Any) -> Self:
        """A grid with the same spacing in latitude and in longitude.

        Parameters
        ----------
        spacing : float
            In degrees.
        kind : {"nodes", "cells"}
            Nodes include the poles. The centres of cells lie half a step from them.
        **layout
            `first_lon`, `south_first` and `repeat_lon`, as for `Grid`.

        Returns
        -------
        Grid

        Raises
        ------
        ValueError
            If the spacing does not divide 180°.
        """
        steps = 180 / positive_number(spacing, "spacing")
        whole = max(1, round(min(steps, LARGEST_SIZE)))
        if abs(steps - whole) > _COORDINATE_TOLERANCE:
            raise ValueError(f"spacing must divide 180°, as {180 / whole:.10g} does; not {spacing}")
        has_poles = one_of(kind, "kind", _KINDS[1:]) == "nodes"
        return cls(whole + has_poles, 2 * whole, kind=kind, **layout)

    @classmethod
    def from_coordinates(cls, *, lon: ArrayLike, lat: ArrayLike) -> Self:
        """The grid that has these coordinates, such as those of a netCDF file.

        Its kind, direction, first longitude and repeated column are recognised. The coordinates may
        be off by a hundredth of their spacing, as rounded ones are.

        Parameters
        ----------
        lon, lat : array_like
            In degrees: the longitudes of the columns, and the geocentric latitudes of the rows.

        Returns
        -------
        Grid

        Raises
        ------
        ValueError
            If they are not those of a global grid.

        Examples
        --------
        >>> Grid.from_coordinates(lon=np.arange(-179.5, 180), lat=np.arange(-89.5, 90))
        Grid(180, 360, kind='cells', first_lon=-179.5, south_first=True)
        """
        lon, lat = _axis(lon, "lon"), _axis(lat, "lat")
        longitudes, first_lon = _recognise_longitudes(lon)
        misfits = {}
        for kind in _KINDS if len(lat) > 1 else _KINDS[:1]:
            grid = cls(
                len(lat),
                longitudes,
                kind=kind,
                first_lon=first_lon,
                south_first=lat[0] < lat[-1],
                repeat_lon=longitudes < len(lon),
            )
            misfits[grid] = np.abs(grid.lat - lat).max()
        best = min(misfits, key=misfits.__getitem__)
        if misfits[best] > _COORDINATE_TOLERANCE * 180 / len(lat):
            raise ValueError(
                f"the {len(lat)} latitudes from {lat[0]:g} to {lat[-1]:g} are not those of a "
                "global grid: evenly spaced with both poles, evenly spaced from half a step off "
                "each pole, or Gauss-Legendre. For other points, use sphinverse.fit"
            )
        return best

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.rings, self.longitudes + self.repeat_lon

    @property
    def max_degree(self) -> int:
        """The highest degree that analysis recovers."""
        return self._native.max_degree()

    @cached_property
    def lon(self) -> Array:
        """The longitude of each column in degrees, ascending."""
        return frozen(self._native.lon())

    @cached_property
    def lat(self) -> Array:
        """The geocentric latitude of each row in degrees."""
        return frozen(self._native.lat())

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights in steradians, of the grid's shape.

        `(weights * values).sum()` is the integral over the unit sphere. It is exact below degree
        `rings` (twice that on a Gauss-Legendre grid) and below order `longitudes`.
        """
        require_memory(8.0 * self.shape[0] * self.shape[1], "The weights", "use a coarser grid")
        shares = np.ones(self.shape[1])
        if self.repeat_lon:
            shares[[0, -1]] = 0.5
        return frozen(np.outer(self._native.weights(), shares))

    def points(self, radius: float = 1.0) -> Points:
        """The grid's points, row by row.

        Parameters
        ----------
        radius : float
            In metres.

        Returns
        -------
        Points
            Values at them can be reshaped to `shape`.
        """
        radius = positive_number(radius, "radius")
        require_memory(32.0 * self.shape[0] * self.shape[1], "The points", "use a coarser grid")
        return Points(lon=self.lon[None, :], lat=self.lat[:, None], radius=radius)

    @cached_property
    def _native(self) -> transforms.Grid:
        return transforms.Grid(*self._layout)

    @property
    def _layout(self) -> tuple[int, int, int, float, bool, bool]:
        kind = _KINDS.index(self.kind)
        return kind, self.rings, self.longitudes, self.first_lon, self.south_first, self.repeat_lon

    def __eq__(self, other: object) -> bool:
        return self._layout == other._layout if isinstance(other, Grid) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._layout)

    def __repr__(self) -> str:
        flags = "".join(f", {f}=True" for f in ("south_first", "repeat_lon") if getattr(self, f))
        size = f"{self.rings}, {self.longitudes}"
        return f"Grid({size}, kind={self.kind!r}, first_lon={self.first_lon:.10g}{flags})"


def require_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(
            f"grid must be a transforms.Grid, not {type(grid).__name__}; "
            "Grid.from_coordinates(lon=, lat=) recognises one from its axes"
        )
    return grid


def _axis(values: ArrayLike, name: str) -> Array:
    axis = finite_array(values, name)
    if axis.ndim != 1 or not len(axis):
        raise ValueError(
            f"{name} must be the grid's one-dimensional axis, not of shape {axis.shape}"
        )
    return axis


def _recognise_longitudes(lon: Array) -> tuple[int, float]:
    """The number of distinct longitudes, and the first."""
    for count in (len(lon), len(lon) - 1):
        step = 360 / max(count, 1)
        offsets = (lon - lon[0] - step * np.arange(len(lon)) + 180) % 360 - 180
        if np.abs(offsets).max() <= _COORDINATE_TOLERANCE * step:
            # Undo rounding: most grids start on a multiple of half their step.
            nearest = round(2 * lon[0] / step) * 180 / count
            rounded = abs(lon[0] - nearest) <= 2 * np.abs(offsets).max()
            return count, nearest if rounded else float(lon[0])
    raise ValueError(
        f"the {len(lon)} longitudes from {lon[0]:g} to {lon[-1]:g} must go eastwards around the "
        "whole circle in even steps, in degrees. For a regional grid, use sphinverse.fit"
    )
