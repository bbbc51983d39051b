"""Harmonics at scattered points and on grids, beside ducc0, pyharm and the last release."""

from functools import partial

import numpy as np

import sphinverse as sv
from cases.harmonics import POINTS, RADIUS, scattered
from harness import RELEASED, Case, threads

DEGREE, MANY, ACCURACY = 720, 10**6, 1e-11
# So few points are summed term by term, which makes them the reference for the error.
CHECKED = 50
BOUNDS = (0, 30, 30, 50)


def _error(values, model, points, quantity="potential"):
    exact = model.evaluate(points[:CHECKED], quantity)
    return {"error": np.abs(values[:CHECKED] - exact).max() / np.abs(values).max()}


def evaluation(degree, count, height, quantity="potential", scale=1):
    model, points = scattered(degree, count * scale, height)

    def run():
        values = model.evaluate(points, quantity)
        return lambda: _error(values, model, points, quantity)

    return run


def adjoint():
    from sphinverse._fields.synthesis import synthesize_adjoint

    points = scattered(DEGREE, MANY, 0)[1]
    weights = np.random.default_rng(1).standard_normal((MANY, 1))
    return lambda: synthesize_adjoint(DEGREE, RADIUS, False, points, weights)


def ducc(transposed=False):
    from ducc0 import sht

    model, points = scattered(DEGREE, MANY, 0)
    places = np.radians(np.stack([90 - points.lat, points.lon % 360], axis=1))
    options = {"spin": 0, "lmax": DEGREE, "loc": places, "epsilon": ACCURACY, "nthreads": threads()}
    if transposed:
        weights = np.random.default_rng(1).standard_normal((1, MANY))
        return lambda: sht.adjoint_synthesis_general(map=weights, **options)
    m, l = np.triu_indices(DEGREE + 1)
    cosines, sines = model.coefficients[:, l, m]
    alm = np.where(m == 0, cosines, (-1.0) ** m * (cosines - 1j * sines) / np.sqrt(2))[None]

    def run():
        values = sht.synthesis_general(alm=alm, **options)[0]
        return lambda: _error(values, model, points)

    return run


def pyharm(degree, count, vectors=False):
    import pyharm

    model, points = scattered(degree, count)
    m, l = np.triu_indices(degree + 1)
    cosines, sines = (table[l, m] / np.sqrt(4 * np.pi) for table in model.coefficients)
    series = pyharm.shc.Shc.from_arrays(degree, cosines, sines, RADIUS, RADIUS)
    places = pyharm.crd.PointSctr.from_arrays(
        np.radians(points.lat), np.radians(points.lon), points.radius.copy()
    )
    if vectors:
        return lambda: pyharm.shs.point_grad1(places, series, degree)

    def run():
        values = pyharm.shs.point(places, series, degree)
        return lambda: _error(values, model, points)

    return run


def iteration():
    """What an iterative fit does at each step, with the plan made beforehand."""
    from sphinverse._fields.quantities import Measurement
    from sphinverse._fields.synthesis import FunctionalsPlan

    functionals = Measurement.of(scattered(1, MANY, 200e3)[1], "magnetic_field").functionals()
    plan = FunctionalsPlan(185, RADIUS, False, functionals, accuracy=1e-6)
    flat = np.random.default_rng(1).standard_normal(186**2)
    return lambda: plan.adjoint(plan.forward(flat))


def grid(**options):
    model = scattered(DEGREE, 1)[0]
    sv.grid(scattered(1, 1)[0], spacing=30)  # Imports xarray.
    return lambda: sv.grid(model, "magnetic_field", **options)


def field_map():
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    from sphinverse import plot

    def draw(model):
        plot.field_map(model, "magnetic_field")
        pyplot.close("all")

    draw(scattered(1, 1)[0])
    return partial(draw, scattered(DEGREE, 1)[0])


CASES = [
    Case(
        "synthesis_scalar",
        "Potential, degree 100, 15,000 points over 100 km",
        partial(evaluation, 100, POINTS, 100e3),
        partial(pyharm, 100, POINTS),
        "pyharm",
        grows=True,
        least_ratio=3,
    ),
    Case(
        "synthesis_vector",
        "Vectors, degree 100, 15,000 points over 100 km",
        partial(evaluation, 100, POINTS, 100e3, "magnetic_field"),
        partial(pyharm, 100, POINTS, vectors=True),
        "pyharm",
        grows=True,
        least_ratio=3,
    ),
    Case(
        "synthesis_sphere",
        "Potential, degree 720, 10⁶ points on one sphere",
        partial(evaluation, DEGREE, MANY, 0),
        ducc,
        "ducc0",
        grows=True,
        least_ratio=1 / 1.5,
    ),
    Case(
        "synthesis_adjoint",
        "Its adjoint",
        adjoint,
        partial(ducc, transposed=True),
        "ducc0",
        least_ratio=1 / 1.5,
    ),
    Case(
        "synthesis_radii",
        "Potential, degree 720, 10⁶ points over 100 km",
        partial(evaluation, DEGREE, MANY, 100e3),
        RELEASED,
        least_ratio=12,
        least_speedup=1.7,
    ),
    Case(
        "synthesis_radii_vector",
        "Vectors at the same points",
        partial(evaluation, DEGREE, MANY, 100e3, "magnetic_field"),
        RELEASED,
        least_ratio=12,
        slow=True,
    ),
    Case(
        "synthesis_radii_pyharm",
        "Potential at 10⁵ of them",
        partial(evaluation, DEGREE, MANY // 10, 100e3),
        partial(pyharm, DEGREE, MANY // 10),
        "pyharm",
        least_ratio=12,
    ),
    Case("synthesis_iteration", "Synthesis and adjoint, degree 185, 10⁶ vectors", iteration),
    Case(
        "export_global",
        "`sv.grid` of vectors, degree 720, the globe at 0.5°",
        partial(grid, spacing=0.5),
        RELEASED,
        least_ratio=100,
    ),
    Case(
        "export_regional",
        "The same, 30° by 20° at 0.1°",
        partial(grid, spacing=0.1, bounds=BOUNDS),
        RELEASED,
        least_ratio=20,
    ),
    Case(
        "export_geodetic",
        "The same at a geodetic height",
        partial(grid, spacing=0.1, bounds=BOUNDS, height=4e3),
        RELEASED,
        least_ratio=20,
    ),
    Case("field_map", "`field_map`, degree 720", field_map, RELEASED, least_ratio=10),
]
