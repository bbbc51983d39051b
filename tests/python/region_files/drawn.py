"""Boxes as rings, and their areas in closed form."""

import numpy as np

SQUASH = (1 - 1 / 298.257223563) ** 2


def box(west, east, south, north):
    """Clockwise, as a shapefile's outer rings are."""
    return [[west, south], [west, north], [east, north], [east, south], [west, south]]


def box_area(west, east, south, north, squash=SQUASH):
    """For geodetic latitudes, or geocentric ones if `squash` is 1."""
    low, high = np.sin(np.arctan(squash * np.tan(np.radians([south, north]))))
    return np.radians(east - west) * (high - low)


def geometry(*polygons):
    return {"type": "MultiPolygon", "coordinates": polygons}


def written(folder, content, name="outline"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name
