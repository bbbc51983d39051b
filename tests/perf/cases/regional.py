"""The main job, and the same job at mission scale."""

import runpy
from functools import partial

import numpy as np

import sphinverse as sv
from harness import PROJECT, Case

DEMO = runpy.run_path(str(PROJECT / "examples" / "north_america.py"))
MISSION = runpy.run_path(str(PROJECT / "examples" / "crustal_field.py"))


def north_america(scale=1, **options):
    region, truth, data = DEMO["simulate"](15_000 * scale)

    def run():
        fit = DEMO["invert"](region, data, **options)
        return lambda: {
            "error": DEMO["surface_error"](fit.model, truth, region),
            "count": fit.count,
        }

    return run


def mission():
    region, truth, data = MISSION["simulate"]()

    def run():
        fit = MISSION["invert"](region, data)
        return lambda: {"degree": fit.basis.degree, **MISSION["judge"](fit, truth, MISSION["BAND"])}

    return run


def dense_north_america():
    import dense_baseline

    region, truth, data = DEMO["simulate"]()

    def run():
        radii = DEMO["DATA_RADIUS"], DEMO["OUTER_RADIUS"]
        model, count, nodes = dense_baseline.invert(region, data, *radii)
        error = DEMO["surface_error"](model, truth, region)
        return {"error": error, "count": count, "nodes": nodes}

    return run


def streamed(scale=1, chunks=10):
    """Only one chunk of 100,000 vectors exists at a time; making them is part of the time."""
    region, truth, _ = DEMO["simulate"](10)
    radius, sigma = DEMO["RADIUS"], 0.04

    def chunk(seed):
        rng = np.random.default_rng(seed)
        heights = rng.uniform(250e3, 350e3, 100_000)
        points = region.random_points(len(heights), radius=radius + heights, rng=rng)
        values = truth.evaluate(points, "magnetic_field") + rng.normal(0, sigma, (len(points), 3))
        return sv.Observations(points, "magnetic_field", values, sigma=sigma)

    def run():
        fit = DEMO["invert"](region, map(chunk, range(chunks * scale)))
        return lambda: {
            "error": DEMO["surface_error"](fit.model, truth, region),
            "passes": fit.passes,
        }

    return run


CASES = [
    Case(
        "north_america",
        "The paper's case, degree 100: basis and fit by GCV",
        north_america,
        dense_north_america,
        "dense NumPy",
        grows=True,
        least_ratio=60,
        most_gb=1.5,
    ),
    Case(
        "paper_to_the_noise",
        "The same with `tolerance=1e-9`, which is all that its noise lets the data see",
        partial(north_america, tolerance=1e-9),
        dense_north_america,
        "dense NumPy",
    ),
    Case(
        "paper_by_evidence",
        "The paper's case with the default fit",
        partial(north_america, criterion="evidence"),
        dense_north_america,
        "dense NumPy",
        least_ratio=30,
        slow=True,
    ),
    Case(
        "mission",
        "North America from 17,000 vectors along tracks: for_data and fit",
        mission,
        dense_north_america,
        "dense NumPy, on the paper's case",
        least_ratio=2,
        most_gb=2,
        slow=True,
    ),
    Case("million_vectors", "The paper's case from a stream of 10⁶ vectors", streamed, slow=True),
]
