"""Results for other programs: grids and pyshtools objects."""

from .grids import grid
from .pyshtools_objects import from_pyshtools, to_pyshtools

__all__ = ["from_pyshtools", "grid", "to_pyshtools"]
