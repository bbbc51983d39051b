"""Months with known loads that are not what the estimate assumes.

The loads are points with sizes of a heavy-tailed law, each with its own history. The noise has
stripes, resonant orders, bad months and a memory.
"""

import numpy as np
from scipy.signal import lfilter

import sphinverse as sv
from sphinverse._fields.harmonic_model import model_from_flat
from sphinverse._io.regions.buffering import buffered
from sphinverse._support.coefficients import to_flat

RADIUS = 6378136.3


def histories(rng, times, count):
    """Trends, seasons and random walks, in units of a typical yearly change."""
    t = times[:, None] - times.mean()
    seasons = np.cos(2 * np.pi * t + rng.normal(0, 0.7, count)) * rng.normal(0.7, 0.3, count)
    walks = np.cumsum(rng.normal(0, 0.3, (len(times), count)), axis=0)
    return t * rng.normal(-1, 0.5, count) + seasons + walks


def loads(rng, scene, region, times, degree):
    """Points, and their masses in Gt for each month."""
    resolution = 180 / degree
    near = buffered(region, 4 * resolution)
    if scene == "river":
        # Smooth storms that pay no heed to the outline, and a few reservoirs.
        points, centres = near.random_points(1500, rng=rng), near.random_points(30, rng=rng)
        widths = np.radians(resolution) * rng.uniform(0.5, 3, (30, 1))
        shapes = np.exp((centres.xyz @ points.xyz.T - 1) / widths**2)
        shapes[:5] = np.eye(5, len(points))
        shapes *= rng.choice([-1, 1], (30, 1)) / shapes.sum(axis=1, keepdims=True)
        return points, histories(rng, times, 30) * rng.lognormal(2, 1, 30) @ shapes
    # Glaciers just inside the outline, and ice caps a little way off, or hard by.
    coast = (region - buffered(region, -0.6 * resolution)).random_points(60, rng=rng)
    gap = buffered(region, 0.7 * resolution) if scene == "ice" else region
    caps = (buffered(region, 2 * resolution) - gap).random_points(12, rng=rng)
    xyz = np.vstack([coast.xyz, caps.xyz, region.random_points(10, rng=rng).xyz])
    sizes = rng.lognormal(1, 1, len(xyz))
    return sv.Points.from_cartesian(xyz), histories(rng, times, len(xyz)) * sizes


def noise(rng, count, degree):
    """Flat coefficients of water in metres, as large as GRACE's."""
    white = rng.standard_normal((count, 2, degree + 1, degree + 1))
    striped = lfilter([0.5], [1, 0, -0.85], white, axis=2)
    l = np.arange(degree + 1)
    sizes = 4e-4 * np.exp(l[:, None] * 3 / degree) * np.where(l % 15 == 0, 2.5, 1)
    tables = lfilter([0.95], [1, -0.3], striped * sizes, axis=0)
    places = to_flat(np.arange(2.0 * len(l) ** 2).reshape(tables.shape[1:])).astype(int)
    return tables.reshape(count, -1)[:, places] * rng.lognormal(0, 0.5, (count, 1))


def as_months(water, times):
    surfaces = (model_from_flat(row, RADIUS, kind="surface") for row in water)
    return sv.ModelSeries.from_models(map(sv.mass.load_potential, surfaces), times)


def simulated(rng, scene, region, degree, years):
    """The months, with gaps, and the true mass in the region less its mean."""
    times = 2004 + (np.arange(12 * years) + 0.5) / 12
    times = times[(rng.random(len(times)) > 0.05) & (abs(times - 2004 - 0.7 * years) > 0.3)]
    points, masses = loads(rng, scene, region, times, degree)
    harmonics = sv.HarmonicBasis(degree, 0, 1.0).design_matrix(points.at_radius(1))
    water = masses @ harmonics * 1e9 / RADIUS**2 + noise(rng, len(times), degree)
    # Mass is conserved by an even layer everywhere, of which the region has its share.
    water[:, 0] = 0
    truth = masses @ (region.contains(points) - region.area / (4 * np.pi))
    return as_months(water, times), truth - truth.mean()
