"""Regions from GeoJSON, shapefiles, KML, WKT and lists of vertices."""

from .reading import read_region

__all__ = ["read_region"]
