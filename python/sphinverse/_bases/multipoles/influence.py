"""Which wavelets matter to a region: those whose radius of influence reaches it."""

import numpy as np

from ..._core import geometry, wavelets
from ..._geometry.points import Points
from ..._geometry.regions import Region
from ..._support.arrays import Array, Mask, one_of, positive_number
from ..._support.runtime import thread_count
from .meshes import Within

_PROFILE_NODES, _MANY_NODES = 2000, 10_000
# Points of an outline per radius of influence.
_OUTLINE_DENSITY = 4
# Degrees; Region.outline goes no finer, and so short a chord is as good as straight.
_FINEST_OUTLINE = 1e-4


def checked_influence(influence: str | float) -> str | float:
    if isinstance(influence, str):
        return one_of(influence, "influence", ("variance", "decay"))
    return positive_number(influence, "influence")


def influence_angle(order: int, scale: float, influence: str | float) -> float:
    """A wavelet's radius of influence in radians, by the rule of `WaveletFrame`'s `influence`."""
    if scale == np.inf:
        return np.pi
    if not isinstance(influence, str):
        return min(influence * scale, np.pi)
    angles = np.geomspace(1e-3 * min(scale, 1) / order, np.pi, _PROFILE_NODES)
    meridian = geometry.Points(0 * angles, 90 - np.degrees(angles), np.ones(len(angles)))
    wavelet = wavelets.Multipoles.poisson_wavelets(np.array([[0.0, 0.0, 1.0]]), 1, scale, order)
    profile = wavelet.synthesize(np.ones(1), meridian, 0)[:, 0]
    if influence == "decay":
        shares = np.abs(profile) / profile[0]
        outer = slice(None, np.flatnonzero(shares >= 0.1)[-1] + 2)
        return float(np.interp(0.1, shares[outer][:-3:-1], angles[outer][:-3:-1]))
    energy = profile**2 * np.sin(angles) * angles
    # One minus the length of the mean position, kept apart so that fine scales lose no digits.
    shortfall = np.average(2 * np.sin(angles / 2) ** 2, weights=energy)
    return float(np.sqrt(shortfall * (2 - shortfall)))


def near_directions(directions: Array) -> Within:
    from scipy.spatial import KDTree

    tree = KDTree(directions)

    def within(nodes: Array, angle: float) -> Mask:
        chord = 2 * np.sin(angle / 2) if angle < np.pi else np.inf
        workers = thread_count() if len(nodes) > _MANY_NODES else 1
        return np.isfinite(tree.query(nodes, distance_upper_bound=chord, workers=workers)[0])

    return within


def near_region(region: Region, least_angle: float) -> Within:
    """For angles down to `least_angle`."""
    step = min(np.degrees(least_angle) / _OUTLINE_DENSITY, 1.0)
    lines = [line.xyz for line in region.outline(max(step, _FINEST_OUTLINE))]
    shares = np.arange(0, 1, step / _FINEST_OUTLINE)
    edge = [line[:-1] + share * np.diff(line, axis=0) for line in lines for share in shares]
    near_edge = near_directions(np.concatenate(edge)) if edge else None

    def within(nodes: Array, angle: float) -> Mask:
        found = region.contains(Points.from_cartesian(nodes))
        if near_edge:
            found[~found] = near_edge(nodes[~found], angle)
        return found

    return within


def expected_count(region: Region, spacing: float, angle: float) -> float:
    """Roughly how many nodes of this spacing lie within the angle of the region."""
    steps = (np.linalg.norm(np.diff(line.xyz, axis=0), axis=1) for line in region.outline())
    area = region.area + sum(step.sum() for step in steps) * angle + np.pi * angle**2
    return float(min(area, 4 * np.pi)) / spacing**2
