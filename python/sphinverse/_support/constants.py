"""Physical constants, in SI units."""

GRAVITATIONAL_CONSTANT = 6.6743e-11
GEOMAGNETIC_RADIUS = 6371.2e3
NEAR_EARTH = (6.34e6, 8.5e6)
"""Radii from the Earth's poles to its low orbits. Venus and its low orbits lie below."""
LOWEST_EARTH_ORBIT = 6.45e6
