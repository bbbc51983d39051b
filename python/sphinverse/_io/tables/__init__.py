"""Observations and points from delimited text, CDF, netCDF, pandas and xarray."""

from .reading import read_observations, read_points

__all__ = ["read_observations", "read_points"]
