"""Harmonics: design rows, rotation and a global fit."""

import numpy as np

import sphinverse as sv
from harness import Case

RADIUS = 6371.2e3
POINTS = 15_000


def scattered(degree, count=POINTS, height=100e3):
    """A model with a white spectrum, and points up to `height` above its sphere."""
    rng = np.random.default_rng(0)
    points = sv.Points(
        lon=rng.uniform(-180, 180, count),
        lat=np.degrees(np.arcsin(rng.uniform(-1, 1, count))),
        radius=RADIUS + rng.uniform(0, height, count),
    )
    return sv.HarmonicModel(rng.standard_normal((2, degree + 1, degree + 1)), RADIUS), points


def design_rows():
    basis, points = sv.HarmonicBasis(degree=60), scattered(1)[1][:2000]
    return lambda: basis.design_matrix(points, "gravity_disturbance")


def rotation():
    model = scattered(1000)[0]
    matrix = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    return lambda: model.rotate(matrix * np.linalg.det(matrix))


def _surface_data(scale=1):
    model, points = scattered(40, POINTS * scale, height=0)
    noise = np.random.default_rng(1).normal(0, 0.1, len(points))
    return model, sv.Observations(points, "potential", model.evaluate(points) + noise)


def global_fit(scale=1):
    model, data = _surface_data(scale)

    def run():
        fit = sv.fit(sv.HarmonicBasis(degree=40, min_degree=0), data, damping=0, robust=False)
        return {"error": np.abs(fit.model.coefficients - model.coefficients).max()}

    return run


def their_global_fit():
    from pyshtools.expand import SHExpandLSQ

    model, data = _surface_data()

    def run():
        table, _ = SHExpandLSQ(data.values, data.points.lat, data.points.lon, 40, norm=4)
        return {"error": np.abs(table - model.coefficients).max()}

    return run


CASES = [
    Case("design_rows", "Design matrix, degree 60, 2,000 points", design_rows),
    Case("rotation", "Rotation, degree 1,000", rotation, least_speedup=1.7),
    Case(
        "global_fit",
        "Least squares, degree 40, 15,000 points",
        global_fit,
        their_global_fit,
        "pyshtools",
        grows=True,
        least_ratio=4,
    ),
]
