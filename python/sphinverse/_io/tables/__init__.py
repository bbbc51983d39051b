"""Observations and points from delimited text, CDF, netCDF, pandas and xarray."""

from ..._fitting.data.chunks import DEFAULT_READER
from .reading import read_observations, read_points

__all__ = ["read_observations", "read_points"]

DEFAULT_READER.append(read_observations)
