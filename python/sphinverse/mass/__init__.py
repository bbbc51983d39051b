"""Masses of ice sheets and basins through time."""
