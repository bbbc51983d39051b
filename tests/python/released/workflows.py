"""Small susceptibilities, net moments and transmissions, each with the reason for its tolerance."""

from functools import partial

import numpy as np

import sphinverse as sv
from sphinverse import magnetization, moments, sources

ROUNDING = 100 * np.finfo(float).eps
"""Times a condition number: the error of a stable solution of some hundred equations."""


def noisy(values, share):
    sigma = share * np.abs(values).max()
    return values + sigma * np.random.RandomState(0).standard_normal(values.shape), sigma


def susceptibility(quantity, alpha, beta):
    def truth(points):
        x, _, z = points.xyz.T
        return np.minimum(z, 0) ** 4 * (1 + x)

    def inducing(points):
        return np.stack([points.radius, -np.cos(np.radians(points.lat)), 0 * points.lat], 1)

    field = magnetization.induced_field(truth, inducing_field=inducing, degree=24).outside
    points = magnetization.fibonacci_points(300, radius=1.2)
    data = sv.Observations(points, quantity, noisy(field.evaluate(points, quantity), 0.01)[0])
    south = sv.Belt(lat_min=-90, lat_max=0)
    fit = magnetization.fit_susceptibility(
        data, inducing, south, 1.0, alpha, beta, centres=80, h=0.6
    )
    places = sv.Points(lon=[0, 40, 130, -100, 10], lat=[-85, -50, -35, -60, 30], radius=1)
    return {
        "susceptibility": fit.evaluate(places),
        "field": fit.model.evaluate(places.at_radius(1.2), quantity),
        "misfit": fit.misfit,
        "leakage": fit.leakage,
    }


def of_estimate(estimate):
    names = ("moment", "std", "damping", "norms", "approximation_errors")
    return {name: getattr(estimate, name) for name in names}


def profile(**options):
    x = np.linspace(-1.5, 1.5, 151)
    sample = moments.Piecewise.constant([-1, 0.2, 1], [[-0.05, 0.05], [0.1, 0.02]])
    b, sigma = noisy(moments.profile_field(sample, x, height=0.2), 0.01)
    estimator = moments.ProfileEstimator(sample=(-1, 1), profile=(-1.5, 1.5), height=0.2, **options)
    return of_estimate(estimator.estimate(x, b, sigma=sigma))


def microscope_map(**options):
    layout = {"x": np.linspace(-1e-3, 1e-3, 25), "y": np.linspace(-9e-4, 9e-4, 21), "height": 2e-4}
    dipoles = [[1e-4, 0], [-1e-4, 5e-5]], [[2e-12, 2e-12, 0], [0, -1e-12, 3e-12]]
    b_z, sigma = noisy(moments.dipole_map(*dipoles, **layout), 0.01)
    sample = [(-3e-4, 3e-4), (-3e-4, 3e-4)]
    estimator = moments.MapEstimator(sample=sample, tolerance=1e-12, **layout, **options)
    return of_estimate(estimator.estimate(b_z, sigma=sigma))


def transmission(count, degree):
    points = magnetization.fibonacci_points(count)[: count * 3 // 4]
    truth = sources.PointSources([[0.2, -0.1, 0.5]], [[1.0, 0.5, -0.3]])
    data = sv.Observations(points, "potential", *noisy(truth.evaluate(points), 0.01))
    found = sources.locate(data, "dipole", 1, degree=degree)
    return {"transmitted": found.sections.transmitted.evaluate(magnetization.fibonacci_points(8))}


def cortex():
    head = sources.Head(radius=0.09)
    electrodes = sources.Electrodes(magnetization.fibonacci_points(80, radius=0.09).xyz[:50])
    values, sigma = noisy(electrodes.measure(head, [[0.02, 0, 0.04]], [[1e-8, 0, 2e-8]]), 0.01)
    brain = sources.cortical_map(sources.Recording(electrodes, values, head, sigma=sigma))
    return {"potential": brain.evaluate(electrodes.positions[::7])}


# The kernels' series are cut where 1e-5 of them is left, which outweighs rounding.
KERNEL_TAIL = 1e-5
# The gain of a profile or map is at most 1 / height², so the condition is 1 / (λ height²). The
# quadrature of the profile, good to about 1e-12 of the gain, is amplified as much.
PROFILE = 1e-12 / (1e-4 * 0.2**2)
# The descent stops on a criterion that is quadratic in the error, hence the root.
MAP = np.sqrt(1e-12 / 1e-4)
# The search for a bound stops within 5 % of the damping; a projection leaves the square of that.
MAP_BOUND = 0.05**2
# The damping is above 1e-8 of the largest eigenvalue for noise of 1 %.
TRANSMISSION = ROUNDING * 1e8

WORKFLOWS = {
    "susceptibility, potential": (partial(susceptibility, "potential", 1e-4, 1.0), KERNEL_TAIL),
    "susceptibility, field": (partial(susceptibility, "magnetic_field", 1e-3, 10.0), KERNEL_TAIL),
    "profile, damping": (partial(profile, damping=1e-4), PROFILE),
    "profile, bound": (partial(profile, bound=[5.0, 4.0]), PROFILE),
    "profile, W0": (partial(profile, damping=1e-4, space="W0"), PROFILE),
    "map, damping": (partial(microscope_map, damping=1e-4 / 2e-4**2, background="constant"), MAP),
    "map, plane": (partial(microscope_map, damping=1e-4 / 2e-4**2, background="plane"), MAP),
    "map, bound": (partial(microscope_map, bound=2e-6, background="none"), MAP_BOUND),
    "transmission, few values": (partial(transmission, 120, 18), TRANSMISSION),
    "transmission, many values": (partial(transmission, 400, 10), TRANSMISSION),
    "cortical map": (cortex, TRANSMISSION),
}
