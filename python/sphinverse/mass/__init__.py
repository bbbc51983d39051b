"""Masses of ice sheets and basins through time."""

__all__: list[str] = []
