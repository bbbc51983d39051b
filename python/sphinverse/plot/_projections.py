"""Map projections on ordinary axes.

Images are made through the inverse projection, pixel by pixel, so neither the poles nor the date
line are special for them. Only lines need cutting.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._geometry.points import Points, unit_vectors
from .._io.exports.extent import Bounds
from .._support.arrays import Array
from .._support.axes import Axes, matplotlib

_GRATICULE: dict[str, Any] = {"color": "0.3", "linewidth": 0.4, "alpha": 0.4}
_BACKING = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 1}
_STEPS = (1, 1.5, 2, 3, 6, 10)


class Projection(ABC):
    @property
    @abstractmethod
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in the data coordinates of the axes."""

    @abstractmethod
    def forward(self, lon: Array, lat: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Finite everywhere in the extent, also beyond the map's edge."""

    @abstractmethod
    def line(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """As `forward`, with NaN where the line leaves the map to come back elsewhere."""

    @abstractmethod
    def decorate(self, ax: Axes) -> Any:
        """Draw frame and graticule; return the patch that bounds the map."""

    @abstractmethod
    def shows(self, x: Array, y: Array) -> Any: ...

    @property
    def aspect(self) -> float:
        """The drawn length of a unit of y over that of a unit of x."""
        return 1.0

    @property
    def tallness(self) -> float:
        """Height over width, within the range that suits a figure."""
        left, right, bottom, top = self.extent
        return float(np.clip(self.aspect * (top - bottom) / (right - left), 0.4, 1.0))


@dataclass(frozen=True)
class LonLat(Projection):
    bounds: Bounds

    @property
    def extent(self) -> Bounds:
        return self.bounds

    @property
    def aspect(self) -> float:
        middle = (self.bounds.south + self.bounds.north) / 2
        return float(1 / max(np.cos(np.radians(middle)), 0.4))

    @property
    def _middle(self) -> float:
        return (self.bounds.west + self.bounds.east) / 2

    def forward(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        return self._middle + _wrapped(lon - self._middle), lat

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        return x, np.clip(y, -90, 90)

    def line(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        lon, lat = _cut_at_seam(lon - self._middle, lat)
        return lon + self._middle, lat

    def shows(self, x: Array, y: Array) -> Any:
        west, east, south, north = self.bounds
        return (west <= x) & (x <= east) & (south <= y) & (y <= north)

    def decorate(self, ax: Axes) -> Any:
        for axis, letters in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            axis.set_major_locator(matplotlib("ticker").MaxNLocator(6, steps=_STEPS))
            axis.set_major_formatter(lambda value, _, letters=letters: _angle(value, letters))
        ax.grid(**_GRATICULE)
        return ax.patch


class _Oval(Projection):
    """A map that fills the ellipse inscribed in its extent."""

    def shows(self, x: Array, y: Array) -> Any:
        _, right, _, top = self.extent
        return np.hypot(x / right, y / top) <= 1

    def _draw_frame(self, ax: Axes, meridians: Array, parallels: Array) -> Any:
        _, right, _, top = self.extent
        edge = matplotlib("patches").Ellipse(
            (0, 0), 2 * right, 2 * top, fill=False, linewidth=0.8, zorder=3, clip_on=False
        )
        ax.add_patch(edge)
        ax.set_axis_off()
        sweep = np.linspace(-1, 1, 1441)
        lines = [self.line(np.full_like(sweep, lon), 90 * sweep) for lon in meridians]
        lines += [self.line(180 * sweep, np.full_like(sweep, lat)) for lat in parallels]
        segments = [np.column_stack(line) for line in lines]
        graticule = matplotlib("collections").LineCollection(segments, **_GRATICULE)
        ax.add_collection(graticule, autolim=False).set_clip_path(edge)
        return edge


@dataclass(frozen=True)
class Hammer(_Oval):
    """The whole sphere with equal areas."""

    lon: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return -(8**0.5), 8**0.5, -(2**0.5), 2**0.5

    def forward(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        return self._centred(_wrapped(lon - self.lon), lat)

    def _centred(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        x, y = Azimuthal(0, 0, 90).forward(lon / 2, lat)
        return 2 * x, y

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        lon, lat = Azimuthal(0, 0, 90).inverse(x / 2, y)
        return self.lon + 2 * lon, lat

    def line(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        return self._centred(*_cut_at_seam(lon - self.lon, lat))

    def decorate(self, ax: Axes) -> Any:
        return self._draw_frame(ax, np.arange(-180.0, 180, 60), np.arange(-60.0, 90, 30))


@dataclass(frozen=True)
class Azimuthal(_Oval):
    """Lambert's equal-area view of the cap within `angle` degrees of a centre, with north up."""

    lon: float
    lat: float
    angle: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        chord = 2 * float(np.sin(np.radians(self.angle) / 2))
        return -chord, chord, -chord, chord

    @property
    def _frame(self) -> Array:
        """Rows: east, north and up at the centre."""
        lon, lat = self.lon + np.array([90.0, 0, 0]), np.array([0, self.lat + 90, self.lat])
        return unit_vectors(lon, lat)

    def forward(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        east, north, up = np.moveaxis(unit_vectors(lon, lat) @ self._frame.T, -1, 0)
        stretch = np.sqrt(2 / np.maximum(1 + up, 1e-12))
        return east * stretch, north * stretch

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        squared = np.minimum(x**2 + y**2, 4)
        shrink = np.sqrt(1 - squared / 4)
        local = np.stack([x * shrink, y * shrink, 1 - squared / 2], axis=-1)
        points = Points.from_cartesian(local @ self._frame)
        return points.lon.reshape(x.shape), points.lat.reshape(x.shape)

    def line(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        x, y = self.forward(lon, lat)
        # The centre's antipode is the whole rim.
        at_antipode = np.hypot(x, y) > 1.999
        at_antipode |= unit_vectors(lon, lat) @ self._frame[2] < -0.9999
        return np.where(at_antipode, np.nan, x), y

    def decorate(self, ax: Axes) -> Any:
        locator = matplotlib("ticker").MaxNLocator(5, steps=(1, 2, 3, 5, 10))
        parallels = locator.tick_values(
            max(self.lat - self.angle, -90), min(self.lat + self.angle, 90)
        )
        if abs(self.lat) + self.angle >= 90:
            meridians = np.arange(-120.0, 181, 60)
        else:
            reach = np.degrees(
                np.arcsin(np.sin(np.radians(self.angle)) / np.cos(np.radians(self.lat)))
            )
            meridians = locator.tick_values(self.lon - reach, self.lon + reach)
        parallels = parallels[np.abs(parallels) < 90]
        edge = self._draw_frame(ax, meridians, parallels)
        self._label(ax, meridians, parallels)
        return edge

    def _label(self, ax: Axes, meridians: Array, parallels: Array) -> None:
        label_lat = self.lat + (0.85 if self.lat < -45 else -0.85) * self.angle * (
            1 if abs(self.lat) > 89 else 0.6
        )
        label_lon = self.lon + (meridians[1] - meridians[0]) / 2
        places = [(lon, label_lat, _angle(lon, "EW")) for lon in meridians]
        places += [(label_lon, lat, _angle(lat, "NS")) for lat in parallels]
        for lon, lat, text in places:
            x, y = self.forward(np.array(lon), np.array(lat))
            if self.shows(1.08 * x, 1.08 * y):
                ax.text(x, y, text, fontsize="x-small", ha="center", va="center", bbox=_BACKING)


def _wrapped(lon: Any) -> Any:
    return (lon + 180) % 360 - 180


def _cut_at_seam(lon: Array, lat: Array) -> tuple[Array, Array]:
    """Longitudes within ±180; a line crossing there ends on one edge and resumes on the other."""
    lon = _wrapped(lon)
    steps = np.diff(lon)
    before = np.flatnonzero(np.abs(steps) > 180)
    edge = np.copysign(180, lon[before])
    travelled = np.abs(edge - lon[before]) / np.maximum(360 - np.abs(steps[before]), 1e-12)
    crossing = lat[before] + np.minimum(travelled, 1) * np.diff(lat)[before]
    places, gap = np.repeat(before + 1, 3), np.full(len(before), np.nan)
    return (
        np.insert(lon, places, np.column_stack([edge, gap, -edge]).ravel()),
        np.insert(lat, places, np.column_stack([crossing, gap, crossing]).ravel()),
    )


def _angle(degrees: float, letters: str) -> str:
    degrees = round(float(_wrapped(degrees)), 8)
    side = "" if degrees in (0, -180) else letters[degrees < 0]
    return f"{abs(degrees):g}°{side}"
