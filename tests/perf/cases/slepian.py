"""Building Slepian bases."""

import numpy as np

import sphinverse as sv
from harness import PROJECT, Case

RADIUS = 6371.2e3


def _north_america():
    return sv.read_region(PROJECT / "examples" / "data" / "north_america.txt")


def _summary(eigenvalues):
    return {"functions": len(eigenvalues), "sum of eigenvalues": float(np.sum(eigenvalues))}


def cap():
    region = sv.Cap(lon=0, lat=90, angle=30)
    return lambda: _summary(sv.SlepianBasis(region, degree=200).eigenvalues)


def their_cap():
    from pyshtools.spectralanalysis import SHReturnTapers

    return lambda: _summary(SHReturnTapers(np.radians(30), 200)[1])


def polygon():
    return lambda: _summary(sv.SlepianBasis(_north_america(), degree=60).eigenvalues)


def their_polygon():
    """For as many functions as we keep, on a mask of one degree."""
    from pyshtools import Slepian

    lon, lat = np.meshgrid(np.arange(360.0), 90 - np.arange(180.0))
    inside = _north_america().contains(sv.Points(lon=lon.ravel(), lat=lat.ravel(), radius=1))
    mask, count = inside.reshape(lon.shape).astype(int), polygon()()["functions"]
    return lambda: _summary(Slepian.from_mask(mask, 60, nmax=count).eigenvalues)


def small_cap():
    """Plattner and Simons 2017, figure 13."""
    region = sv.Cap(lon=25, lat=40, angle=1)
    radii = {"radius": RADIUS, "data_radius": RADIUS + 300e3, "external_radius": RADIUS + 400e3}
    return lambda: _summary(
        sv.GradientSlepianBasis(region, degree=500, external_degree=10, **radii).eigenvalues
    )


def small_polygon():
    region = sv.Polygon(lon=[20, 25, 25, 22, 20], lat=[10, 10, 15, 14, 15])
    shannon = 721**2 * region.area / (4 * np.pi)
    return lambda: _summary(sv.SlepianBasis(region, degree=720).eigenvalues) | {"Shannon": shannon}


CASES = [
    Case(
        "slepian_cap",
        "All functions of a 30° cap, degree 200",
        cap,
        their_cap,
        "pyshtools",
        least_ratio=20,
        least_speedup=1.7,
    ),
    Case(
        "slepian_polygon",
        "Functions of North America, degree 60",
        polygon,
        their_polygon,
        "pyshtools",
        least_ratio=20,
    ),
    Case(
        "slepian_small_cap",
        "Full-field functions of a 1° cap, degree 500",
        small_cap,
        most_gb=1,
    ),
    Case(
        "slepian_small_polygon", "Functions of a 5° polygon, degree 720", small_polygon, most_gb=4
    ),
]
