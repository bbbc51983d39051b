"""A map on some axes: the choice of its projection, and what can be drawn on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._geometry.points import Points, unit_vectors
from .._geometry.regions import Region
from .._io.exports.extent import GLOBE, Bounds, bounds_of_points, bounds_of_region, checked_bounds
from .._io.exports.surface import GROUND, UNIT_SPHERE, Surface
from .._support.arrays import Array, Mask, one_of, whole_number
from .._support.axes import Axes, axes_or_new, matplotlib
from ._projections import Azimuthal, Hammer, LonLat, Projection

_PROJECTIONS = ("lonlat", "azimuthal", "hammer")
_MARGIN = 0.05
_POLAR_LATITUDE = 80.0
_PIXELS = 600
# Degrees: the direction to a point 2000 km up is this far from that to its foot.
_SAME_PLACE = 0.05
_ATTRIBUTE = "_sphinverse_canvas"


@dataclass(frozen=True)
class Canvas:
    ax: Axes
    projection: Projection
    edge: Any
    level: Surface
    """Whose kind of latitude the map has. Whatever is drawn is converted to it."""

    @classmethod
    def on(
        cls,
        ax: Axes | None,
        focus: Region | Points | None,
        projection: str | None,
        bounds: ArrayLike | None,
        level: Surface,
    ) -> "Canvas":
        """The map that `ax` holds already, or a new one that frames `focus`."""
        existing: Canvas | None = getattr(ax, _ATTRIBUTE, None)
        if existing and existing.edge in existing.ax.get_children():
            if projection is None and bounds is None:
                return existing
            level = existing.level
        chosen = _projection(focus, projection, bounds, level)
        left, right, bottom, top = chosen.extent
        ax = axes_or_new(ax, (7.0, 0.6 + 5.4 * chosen.tallness))
        if ax.name != "rectilinear":
            raise TypeError("maps need ordinary axes; choose the view with projection=")
        canvas = cls(ax, chosen, chosen.decorate(ax), level)
        if level.is_geodetic and isinstance(chosen, LonLat):
            ax.set_ylabel("geodetic latitude")
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect=chosen.aspect)
        setattr(ax, _ATTRIBUTE, canvas)
        return canvas

    def outline(self, region: Region, **style: Any) -> None:
        spacing = float(np.clip(region.enclosing_cap.angle / 100, 1e-4, 0.25))
        parts = [
            self.projection.line(line.lon, latitudes_on(self.level, line))
            for line in region.outline(spacing)
        ]
        gap = np.full((2, 1), np.nan)
        x, y = np.hstack([gap, *(np.hstack([part, gap]) for part in parts)])
        style = matplotlib("cbook").normalize_kwargs(style, matplotlib("lines").Line2D)
        (line,) = self.ax.plot(x, y, **{"color": "black", "linewidth": 0.8} | style)
        line.set_clip_path(self.edge)

    def sample(
        self,
        function: Callable[[Array, Array], Array],
        resolution: int,
        region: Region | None,
        mask: bool,
    ) -> tuple[Array, Mask]:
        """An image of function(lon, lat), NaN where nothing shows, and the pixels in the region.

        The function may be costly, so it is taken at `resolution` nodes along the longer side and
        interpolated; the region's edge is still cut at full sharpness.
        """
        resolution = whole_number(resolution, "resolution", 2, 5000)
        left, right, bottom, top = self.projection.extent
        sides = np.array([(top - bottom) * self.projection.aspect, right - left])
        nodes, pixels = (
            np.maximum(np.round(count * sides / sides.max()), 2).astype(int)
            for count in (resolution, max(resolution, _PIXELS))
        )
        up, across = ((np.arange(count) + 0.5) / count for count in pixels)
        x, y = np.meshgrid(left + across * (right - left), bottom + up * (top - bottom))
        # A little beyond the edge, which the clipping then makes smooth.
        shown = self.projection.shows(x, y) | self.projection.shows(0.99 * x, 0.99 * y)
        inside = shown.copy()
        if region is not None:
            lon, lat = self.projection.inverse(x[shown], y[shown])
            inside[shown] = region.contains(
                lon=lon, lat=self.level.to_geocentric(lat), latitude="geocentric"
            )
        if mask and not inside.any():
            raise ValueError("no part of the region lies on the map; check bounds=")
        shown = inside if mask else shown
        rows, columns = _interpolation(up, nodes[0]), _interpolation(across, nodes[1])
        needed = rows.T @ shown @ columns > 0
        x, y = np.meshgrid(np.linspace(left, right, nodes[1]), np.linspace(bottom, top, nodes[0]))
        values = np.zeros(needed.shape)
        values[needed] = function(*self.projection.inverse(x[needed], y[needed]))
        known = np.isfinite(values)
        image = rows @ np.where(known, values, 0) @ columns.T
        shown = shown & (rows @ ~known @ columns.T == 0)
        return np.where(shown, image, np.nan), inside if inside.any() else shown

    def image(self, values: Array, **style: Any) -> Any:
        extent, aspect = tuple(self.projection.extent), self.projection.aspect
        image = self.ax.imshow(values, origin="lower", extent=extent, aspect=aspect, **style)
        image.set_clip_path(self.edge)
        return image

    def colorbar(self, artist: Any, label: str, values: Array) -> None:
        below, above = np.nanmin(values) < artist.norm.vmin, np.nanmax(values) > artist.norm.vmax
        extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
        size = {"fraction": 0.046 * self.projection.tallness, "pad": 0.03}
        self.ax.figure.colorbar(artist, ax=self.ax, label=label, extend=extend, **size)


def level_of(points: Points) -> Surface:
    """The surface on which points have the latitudes that they were given."""
    return GROUND if _are_on_wgs84(points) else UNIT_SPHERE


def latitudes_on(level: Surface, points: Points) -> Array:
    if level.is_geodetic and points.geodetic_lat is not None and _are_on_wgs84(points):
        return points.geodetic_lat
    return level.from_geocentric(points.lat)


def _are_on_wgs84(points: Points) -> bool:
    """Whether they have geodetic latitudes, and not those of another body's ellipsoid."""
    if points.geodetic_lat is None:
        return False
    return bool(
        np.abs(GROUND.from_geocentric(points.lat) - points.geodetic_lat).max() < _SAME_PLACE
    )


def _interpolation(places: Array, count: int) -> Array:
    """The matrix that interpolates `count` even nodes on [0, 1] linearly to `places`."""
    return np.maximum(1 - np.abs(places[:, None] * (count - 1) - np.arange(count)), 0)


def _projection(
    focus: Region | Points | None, name: str | None, bounds: ArrayLike | None, level: Surface
) -> Projection:
    if name is not None:
        one_of(name, "projection", _PROJECTIONS)
    if bounds is not None:
        if name not in (None, "lonlat"):
            raise ValueError(f"bounds= applies to projection='lonlat', not to {name!r}")
        return LonLat(checked_bounds(bounds))
    if isinstance(focus, Region):
        box = bounds_of_region(focus, level)
    else:
        box = GLOBE if focus is None else bounds_of_points(focus.lon, latitudes_on(level, focus))
    is_polar = (box.north > _POLAR_LATITUDE and box.south > 0) or (
        box.south < -_POLAR_LATITUDE and box.north < 0
    )
    if name == "hammer":
        return Hammer((box.west + box.east) / 2)
    if name == "azimuthal" or (name is None and is_polar):
        return _azimuthal(focus, box, level)
    return LonLat(box.padded(_MARGIN))


def _azimuthal(focus: Region | Points | None, box: Bounds, level: Surface) -> Azimuthal:
    """About the pole if the focus goes around it, else about the focus."""
    if box.east - box.west == 360 or focus is None:
        is_northern = box.north + box.south >= 0
        lon, lat = 0.0, 90.0 if is_northern else -90.0
        angle = 90 - box.south if is_northern else 90 + box.north
    elif isinstance(focus, Region):
        cap = focus.enclosing_cap
        lon, lat, angle = cap.lon, float(level.from_geocentric(cap.lat)), cap.angle
    else:
        lon, lat = (box.west + box.east) / 2, (box.south + box.north) / 2
        places = unit_vectors(focus.lon, latitudes_on(level, focus))
        cosines = places @ unit_vectors(np.array(lon), np.array(lat))
        angle = max(float(np.degrees(np.arccos(np.clip(cosines.min(), -1, 1)))), 1e-3)
    return Azimuthal(lon, lat, min(angle * (1 + 3 * _MARGIN), 180))
