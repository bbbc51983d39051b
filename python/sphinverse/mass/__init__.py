"""Masses of ice sheets and basins through time, from monthly gravity fields."""

from ._basin import basin
from ._grace import read_grace
from ._results import Basin, MassTrend
from ._water import gigatonnes, load_potential, love_numbers, water_height

__all__ = [
    "Basin",
    "MassTrend",
    "basin",
    "gigatonnes",
    "load_potential",
    "love_numbers",
    "read_grace",
    "water_height",
]
