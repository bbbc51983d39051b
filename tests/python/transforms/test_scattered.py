"""Rings and interpolation against the direct sum, and against closed forms."""

import numpy as np
import pytest

import sphinverse as sv
from sphinverse._fields import model as model_module
from sphinverse._fields.harmonic_model import model_from_flat
from sphinverse._fields.quantities import Measurement
from sphinverse._fields.synthesis import FunctionalsPlan, SynthesisPlan

R = 6371.2e3


def scattered(count, spread=0.0, seed=0):
    """Random points, after some at and next to the poles and on the seam."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(-360, 720, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    lat[:6] = 90, -90, 90 - 1e-9, -89.99, 0, 0
    lon[2:8] = 0, 360, -1e-20, 360 - 1e-13, -180, 1e6
    return sv.Points(lon=lon, lat=lat, radius=R + spread * rng.uniform(-0.1, 0.9, count))


def masked_rings():
    """Rings of 0 to 600 points at a geodetic height, from pole to pole."""
    rng = np.random.default_rng(1)
    lat = np.repeat(np.linspace(-90, 90, 70), np.r_[3, 600, 256, rng.integers(0, 40, 66), 5])
    return sv.Points.from_geodetic(lon=rng.uniform(-180, 180, len(lat)), lat=lat, height=4e3)


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def error(found, expected):
    return (np.abs(found - expected).max(axis=0) / np.abs(expected).max(axis=0)).max()


def assert_matches_direct_sum(degree, external, points, order, tolerance, **options):
    plan = SynthesisPlan(degree, R, external, points, order, **options)
    direct = SynthesisPlan(degree, R, external, points, order, method="direct")
    assert plan.method == options["method"]
    flat = noise((degree + 1) ** 2)
    jets = plan.forward(flat)
    assert error(jets, direct.forward(flat)) < tolerance
    weights = noise(*jets.shape) / np.abs(jets).max(axis=0)
    back = plan.adjoint(weights)
    assert error(back, direct.adjoint(weights)) < tolerance
    assert abs(back @ flat - np.vdot(jets, weights)) < 1e-12 * np.linalg.norm(jets * weights)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize(("degree", "spread"), [(3, 2e7), (31, 0), (48, 1e-3), (95, 3e5)])
def test_interpolation_matches_the_direct_sum(degree, spread, external, order):
    points = scattered(700, spread)
    assert_matches_direct_sum(degree, external, points, order, 1e-11, method="interpolation")


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("external", [False, True])
def test_rings_match_the_direct_sum(external, order):
    assert_matches_direct_sum(40, external, masked_rings(), order, 1e-14, method="rings")


def test_shells_that_take_several_passes_add_up():
    assert_matches_direct_sum(400, False, scattered(300, 1e6), 0, 1e-11, method="interpolation")


@pytest.mark.parametrize("accuracy", [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("degree", [17, 63, 120])
@pytest.mark.parametrize("spread", [0, 1e5])
def test_the_accuracy_holds_for_the_shortest_waves(spread, degree, accuracy):
    points = scattered(1500, spread)
    flat = np.zeros(((degree + 1) ** 2, 3))
    flat[-1, 0] = flat[degree**2 + degree, 1] = flat[degree**2 + degree // 3, 2] = 1
    plan = SynthesisPlan(degree, R, False, points, 0, accuracy=accuracy, method="interpolation")
    direct = SynthesisPlan(degree, R, False, points, 0, method="direct")
    lowest = points.at_radius(points.radius.min())
    size = np.abs(SynthesisPlan(degree, R, False, lowest, 0).forward(flat)).max(axis=0)
    assert (np.abs(plan.forward(flat) - direct.forward(flat)) < accuracy * size).all()


@pytest.mark.parametrize("threads", [1, 3, 7])
@pytest.mark.parametrize("lat", [(-90, 90), (40, 40.1), (-90, -88)])
def test_threads_share_the_bands_however_the_points_lie(threads, lat):
    points = scattered(500, 5e4)
    points = sv.Points(lon=points.lon, lat=np.linspace(*lat, 500), radius=points.radius)
    before = sv.thread_count()
    sv.set_thread_count(threads)
    try:
        assert_matches_direct_sum(50, False, points, 0, 1e-11, method="interpolation")
    finally:
        sv.set_thread_count(before)


def test_the_quickest_method_follows_the_points():
    lon, lat = np.meshgrid(np.linspace(0, 30, 301), np.linspace(30, 50, 201))
    grid = sv.Points.from_geodetic(lon=lon, lat=lat, height=0)
    assert SynthesisPlan(720, R, False, grid, 1).method == "rings"
    assert SynthesisPlan(300, R, False, scattered(10**5, 1e5), 1).method == "interpolation"
    assert SynthesisPlan(300, R, False, scattered(100), 1).method == "direct"
    assert SynthesisPlan(2, R, False, scattered(10**5, 1e5), 1).method == "direct"


def test_evaluate_gives_the_field_of_a_buried_mass_across_blocks(monkeypatch):
    monkeypatch.setattr(model_module, "_MOST_JETS", 50_000)
    degree, depth = 150, 0.8
    degrees = np.arange(degree + 1)
    flat = np.zeros((degree + 1) ** 2)
    flat[degrees**2 + degrees] = depth**degrees * np.sqrt(4 * np.pi / (2 * degrees + 1)) / R
    points = scattered(140_001, 2e4)
    assert SynthesisPlan(degree, R, False, points[:46_667], 1).method == "interpolation"
    apart = points.xyz - [0, 0, depth * R]
    expected = apart / np.linalg.norm(apart, axis=1, keepdims=True) ** 3
    found = model_from_flat(flat, R).evaluate(points, "magnetic_field", frame="xyz")
    assert np.abs(found - expected).max() < 1e-11 * np.abs(expected).max()


@pytest.mark.parametrize("quantity", ["potential", "gravity", "gravity_anomaly", "gradient_tensor"])
@pytest.mark.parametrize("count", [50, 20_000])
def test_a_plan_for_functionals_takes_many_vectors(count, quantity):
    functionals = Measurement.of(scattered(count), quantity, "ned").functionals()
    plan = FunctionalsPlan(60, R, False, functionals, accuracy=1e-6)
    direct = SynthesisPlan(60, R, False, functionals.points, functionals.order, method="direct")
    flat, values = noise(61**2, 2), noise(functionals.size, 2)
    found = plan.forward(flat)
    assert error(found[:, 1], functionals.apply(direct.forward(flat[:, 1]))) < 1e-6
    np.testing.assert_allclose(plan.adjoint(values).T @ flat, values.T @ found, rtol=1e-10)


def test_no_points_give_no_values():
    for method in ("direct", "rings", "interpolation"):
        plan = SynthesisPlan(4, R, False, scattered(10)[:0], 1, method=method)
        assert plan.forward(noise(25)).shape == (0, 4)
        np.testing.assert_array_equal(plan.adjoint(np.zeros((0, 4))), np.zeros(25))


def test_bad_arguments_are_named():
    points = scattered(10)
    with pytest.raises(ValueError, match="accuracy must lie between"):
        SynthesisPlan(4, R, False, points, 0, accuracy=1e-15)
    plan = SynthesisPlan(4, R, False, points, 1, method="interpolation")
    with pytest.raises(ValueError, match="does not match the degree"):
        plan.forward(noise(16))
    with pytest.raises(ValueError, match="one row of jet weights"):
        plan.adjoint(noise(10, 1))
