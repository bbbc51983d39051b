"""From a file's features to one region, with a word on whatever was in doubt."""

from ..._geometry.regions import LARGEST_LOOPS, NEGLIGIBLE_LOOPS, Loops, Region
from ..._support.arrays import Array
from ..._support.diagnostics import warn
from ..text import FileFormatError
from .features import Feature, Ring
from .long_edges import LongEdges
from .rings import nested, require_drawable, ring_region, tidied, with_holes


def united(
    path: str, format: str, features: list[Feature], edges: str, latitude: str | None
) -> Region:
    """`latitude` overrules what the features and their format say."""
    builder = _Builder(path, format, edges)
    usual = "geocentric" if format == "text" else "geodetic"
    parts = [
        part
        for feature in features
        for part in builder.parts(feature, latitude or feature.latitude or usual)
    ]
    if not parts:
        raise FileFormatError(path, "found no polygon with three or more distinct vertices")
    region = Region.union(parts)
    try:
        area = region.area
    except ValueError as error:
        raise FileFormatError(path, str(error)) from None
    builder.report(area)
    return region


class _Builder:
    def __init__(self, path: str, format: str, edges: str) -> None:
        self._path, self._is_text, self._edges = path, format == "text", edges
        self._skipped: list[str] = []
        self._loops: list[tuple[Loops, Feature, Ring]] = []
        self._long_edges = LongEdges(format)

    def parts(self, feature: Feature, latitude: str) -> list[Region]:
        def regions(ring: Ring, is_hole: bool = False) -> list[Region]:
            """One region, or none if the ring is only a point or a line."""
            try:
                vertices = tidied(ring.vertices)
                if len(vertices) < 3:
                    self._skipped.append(f"line {ring.line}" if ring.line else feature.label)
                    return []
                region, loops = self._region(vertices, is_hole, latitude)
            except ValueError as error:
                raise self._error(feature, ring, str(error)) from None
            if loops.area:
                self._loops.append((loops, feature, ring))
            return [region]

        if not feature.polygons and not feature.loose:
            self._skipped.append(feature.label)
        self._long_edges.begin_shape()
        loose = [region for ring in feature.loose for region in regions(ring)]
        parts = nested(loose, may_overlap=self._is_text)
        for outer, *inner in feature.polygons:
            self._long_edges.begin_shape()
            shells = regions(outer)
            holes = [hole for ring in inner for hole in regions(ring, is_hole=True)]
            parts += [with_holes(shell, holes) for shell in shells]
        return parts

    def _region(self, vertices: Array, is_hole: bool, latitude: str) -> tuple[Region, Loops]:
        require_drawable(vertices)
        if self._edges == "straight":
            vertices = self._long_edges.resolved(vertices, is_hole)
        return ring_region(vertices, self._edges, latitude)

    def _error(self, feature: Feature, ring: Ring, problem: str) -> FileFormatError:
        place = "the ring that starts here" if ring.line else feature.label
        return FileFormatError(self._path, f"in {place}, {problem}", ring.line)

    def report(self, area: float) -> None:
        looped = sum(loops.area for loops, _, _ in self._loops)
        if looped > NEGLIGIBLE_LOOPS * area:
            loops, feature, ring = max(self._loops, key=lambda entry: entry[0].area)
            if looped > LARGEST_LOOPS * area:
                raise self._error(
                    feature,
                    ring,
                    f"the polygon is self-crossing {loops.place}, and loops hold over "
                    f"{100 * LARGEST_LOOPS:g} % of the area. Give the vertices in order along the "
                    "outline, one ring at a time",
                )
            warn(f"{self._path}: {loops._replace(area=looped).notice(area)}")
        if self._skipped:
            warn(
                f"{self._path}: skipped {len(self._skipped)} points, lines or empty shapes, which "
                f"have no area (the first is {self._skipped[0]})"
            )
        for doubt in self._long_edges.doubts.values():
            warn(f"{self._path}: {doubt}")
