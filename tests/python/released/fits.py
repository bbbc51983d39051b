"""Small fits whose count, damping, bound or criterion is given.

Fields at points are pinned, not coefficients, since those change sign with an eigenvector. Counts
cut the functions of a polygon only: a cap's come in pairs that any rotation may mix.
"""

from functools import cache

import numpy as np

import sphinverse as sv

EARTH = 6371.2e3
ORBIT = EARTH + 400e3
NOISE = 0.02
"""As a share of the largest value."""
BOX = sv.Polygon(lon=[0, 70, 60, 5], lat=[-10, -5, 50, 40])
CAP = sv.Cap(lon=30, lat=20, angle=40)
EXTENTS = {"globe": (-180, 180, -90, 90), "box": (5, 60, -5, 40)}


def scattered(random, count, extent, low, high):
    west, east, south, north = EXTENTS[extent]
    sines = random.uniform(*np.sin(np.radians([south, north])), count)
    lon, radius = random.uniform(west, east, count), random.uniform(low, high, count)
    return sv.Points(lon=lon, lat=np.degrees(np.arcsin(sines)), radius=radius)


@cache
def observed(quantity, count, extent, degree, *, stated=True, outliers=False, radius=ORBIT):
    # NumPy promises that this generator's numbers never change.
    random = np.random.RandomState(count)
    table = random.standard_normal((2, degree + 1, degree + 1)) * EARTH
    truth = sv.HarmonicModel(table / np.arange(1, degree + 2)[:, None] ** 2, EARTH).band(1)
    points = scattered(random, count, extent, radius, radius + 50e3)
    values = truth.evaluate(points, quantity)
    sigma = NOISE * np.abs(values).max()
    values = values + sigma * random.standard_normal(values.shape)
    if outliers:
        values[::17] += 25 * sigma
    return sv.Observations(points, quantity, values, sigma if stated else None)


BASES = {
    "harmonic": lambda: sv.HarmonicBasis(8),
    "external": lambda: sv.HarmonicBasis(6, external_degree=2),
    "large harmonic": lambda: sv.HarmonicBasis(33),
    "slepian": lambda: sv.SlepianBasis(BOX, 14, EARTH),
    "cap": lambda: sv.SlepianBasis(CAP, 10, EARTH),
    "gradient": lambda: sv.GradientSlepianBasis(BOX, 14, EARTH, ORBIT),
    "gradient with external": lambda: sv.GradientSlepianBasis(
        BOX, 12, EARTH, ORBIT, 3, 1.2 * EARTH
    ),
    "wavelets": lambda: sv.WaveletFrame(3, "icosahedron", 3.0, [1, 2, 3], EARTH),
    "cube": lambda: sv.WaveletFrame(2, "cube", 1.0, [1, 2], EARTH),
    "large wavelets": lambda: sv.WaveletFrame(3, "cube", 3.0, [2, 3, 4, 5], EARTH),
    "masses": lambda: masses(60, 0.85),
    "many masses": lambda: masses(2750, 0.99),
    "sum": lambda: sv.HarmonicBasis(3) + sv.WaveletFrame(3, "icosahedron", 3.0, [3, 4], EARTH, CAP),
}
DATA = {
    "global": lambda: observed("magnetic_field", 150, "globe", 10),
    "no sigma": lambda: observed("magnetic_field", 150, "globe", 10, stated=False),
    "outliers": lambda: observed("magnetic_field", 150, "globe", 6, outliers=True),
    "regional": lambda: observed("magnetic_field", 120, "box", 14),
    "regional outliers": lambda: observed("magnetic_field", 120, "box", 14, outliers=True),
    "potential": lambda: observed("potential", 200, "box", 14),
    "gravity": lambda: observed("gravity_disturbance", 200, "box", 14),
    "two sets": lambda: [DATA["global"](), observed("potential", 150, "globe", 10)],
    "many": lambda: observed("gravity_disturbance", 3010, "box", 30, radius=EARTH),
}
# The basis, the data and the arguments of each. The weights are plain unless `robust` is given.
FITS = {
    "harmonic, undamped": ("harmonic", "global", {"damping": 0}),
    "harmonic, damped": ("harmonic", "global", {"damping": 1e-9}),
    "harmonic, count": ("harmonic", "global", {"count": 48}),
    "harmonic, bound": ("harmonic", "global", {"bound": 1e6}),
    "harmonic, gcv": ("harmonic", "global", {"criterion": "gcv"}),
    "harmonic, l-curve": ("harmonic", "regional", {"criterion": "l-curve"}),
    "harmonic, blocks": ("harmonic", "global", {"criterion": "blocks", "block_size": 30}),
    "harmonic, no sigma": ("harmonic", "no sigma", {"criterion": "gcv"}),
    "harmonic, two sets": ("harmonic", "two sets", {"damping": 1e-10}),
    "harmonic, external": ("external", "global", {"damping": 0}),
    "harmonic, kaula": ("harmonic", "global", {"criterion": "gcv", "prior": "kaula"}),
    "harmonic, spectrum": (
        "harmonic",
        "regional",
        {"damping": 1.0, "prior": lambda l: EARTH**2 / (l + 1.0) ** 3},
    ),
    "harmonic, region prior": ("harmonic", "global", {"criterion": "gcv", "prior": ~CAP}),
    "harmonic, huber": ("harmonic", "outliers", {"damping": 0, "robust": "huber"}),
    "harmonic, inverse": ("harmonic", "outliers", {"damping": 0, "robust": "inverse_residual"}),
    "harmonic, data space": ("large harmonic", "global", {"criterion": "gcv", "prior": "kaula"}),
    "slepian, count": ("slepian", "potential", {"count": 25, "damping": 0}),
    "slepian, gcv": ("slepian", "potential", {"criterion": "gcv"}),
    "slepian, bound": ("slepian", "potential", {"count": 40, "bound": 2e6}),
    "slepian, outside": ("cap", "potential", {"criterion": "gcv", "prior": "outside"}),
    "gradient, count": ("gradient", "regional", {"count": 30}),
    "gradient, undamped": ("gradient", "regional", {"damping": 0}),
    "gradient, gcv": ("gradient", "regional", {"criterion": "gcv"}),
    "gradient, blocks": ("gradient", "regional", {"criterion": "blocks", "block_size": 8}),
    "gradient, external": ("gradient with external", "regional", {"count": 35, "damping": 0}),
    "gradient, huber": (
        "gradient",
        "regional outliers",
        {"count": 50, "damping": 0, "robust": "huber"},
    ),
    "wavelets, damped": ("wavelets", "global", {"damping": 1e-14}),
    "wavelets, gcv": ("wavelets", "global", {"criterion": "gcv"}),
    "wavelets, kaula": ("cube", "global", {"criterion": "gcv", "prior": "kaula"}),
    "wavelets, weighting": (
        "cube",
        "global",
        {"criterion": "gcv", "prior": sv.SpectralWeighting(3)},
    ),
    "wavelets, radial": ("cube", "global", {"criterion": "gcv", "prior": sv.RadialFieldNorm()}),
    "wavelets, data space": ("large wavelets", "global", {"damping": 1e-14}),
    "wavelets, data space, bound": ("large wavelets", "global", {"bound": 3e7}),
    "wavelets, data space, huber": (
        "large wavelets",
        "outliers",
        {"damping": 1e-11, "robust": "huber"},
    ),
    "masses, gcv": ("masses", "gravity", {"criterion": "gcv"}),
    "masses, dual": ("many masses", "many", {"damping": 1e-18}),
    "masses, dual, gcv": ("many masses", "many", {"criterion": "gcv"}),
    "sum, damped": ("sum", "regional", {"damping": 1e-11}),
    "sum, gcv": ("sum", "regional", {"criterion": "gcv"}),
}


def masses(count, share):
    random = np.random.RandomState(1)
    return sv.PointMasses(scattered(random, count, "box", share * EARTH, share * EARTH), EARTH)


@cache
def basis_named(name):
    return BASES[name]()


def fitted(name):
    """The fit, and its data as a list."""
    basis, data, options = FITS[name]
    data = DATA[data]()
    fit = sv.fit(basis_named(basis), data, **{"robust": False} | options)
    return fit, data if isinstance(data, list) else [data]


def numbers(fit, data):
    first = data[0]
    points = first.points[: 8 if first.values.ndim == 1 else 3]
    found = {
        "count": fit.count,
        "damping": fit.damping,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "misfit": fit.misfit,
        "noise_scale": fit.noise_scale,
        "field": fit.model.evaluate(points, first.quantity),
    }
    # The error bars of thousands of data take seconds. Dense formulas check them elsewhere.
    if fit.data_count < 1000:
        found["std"] = fit.std(points, first.quantity)
    if fit.external_model is not None:
        found["external_field"] = fit.external_model.evaluate(points, first.quantity)
    return found
