"""The fast multipole method, against sums over every pair."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sphinverse as sv
from sphinverse._bases.multipoles import layers, shell
from synthetic import EARTH, QUANTITIES, assert_close, evaluation_options


@pytest.fixture(autouse=True, scope="module")
def few_are_many():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layers, "MANY_MULTIPOLES", 100)
        patch.setattr(layers, "_MANY_POINTS", 100)
        patch.setattr(layers, "_POINTS_AT_ONCE", 700)
        yield


def assert_sums_agree(basis, coefficients, points, quantity):
    options = evaluation_options(quantity)
    found = basis._model(coefficients, None).evaluate(points, quantity, **options)
    rows = basis.design_matrix(points[::13], quantity, **options)
    assert_close(found[::13], rows @ coefficients, 1e-9)
    return found


@settings(max_examples=12)
@given(
    order=st.sampled_from([1, 2, 3, 6, 30]),
    quantity=st.sampled_from(QUANTITIES),
    lat=st.sampled_from([-90, 0, 37]),
    height=st.sampled_from([0, 1e3, 1e6]),
)
def test_wavelets_of_any_order_anywhere(order, quantity, lat, height):
    rng, cap = np.random.default_rng(order), sv.Cap(lon=180, lat=lat, angle=1.5)
    frame = sv.WaveletFrame(order, "cube", order, [0, 4, 8, 10], EARTH, cap)
    coefficients = np.repeat(frame.variances, frame.counts) ** 0.5 * rng.standard_normal(frame.size)
    points = cap.random_points(1300, radius=EARTH + rng.uniform(0, height, 1300), rng=rng)
    assert_sums_agree(frame, coefficients, points, quantity)


@pytest.mark.parametrize("quantity", ["potential", "gravity_anomaly", "gradient_tensor"])
@pytest.mark.parametrize("radius", [1.0, EARTH])
def test_masses_of_one_sign_under_clustered_and_repeated_points(rng, quantity, radius):
    cap, town = sv.Cap(lon=0, lat=50, angle=20), sv.Cap(lon=3, lat=48, angle=1e-3)
    masses = sv.PointMasses(cap.random_points(3000, radius=0.995 * radius, rng=rng))
    xyz = [region.random_points(400, radius=radius, rng=rng).xyz for region in (cap, town)]
    points = sv.Points.from_cartesian(np.vstack([*xyz, np.tile(xyz[0][0], (100, 1))]))
    found = assert_sums_agree(masses, rng.uniform(1, 2, 3000), points, quantity)
    assert_close(found[800:], found[[0] * 100], 1e-9)


def test_a_model_of_zeros_is_zero(rng):
    cap = sv.Cap(lon=0, lat=0, angle=5)
    model = sv.PointMassModel(sv.PointMasses(cap.random_points(200, radius=0.9, rng=0)), [0] * 200)
    assert not model.evaluate(cap.random_points(200, radius=1.0, rng=1), "gravity").any()


def test_many_wavelets_have_the_same_harmonics(rng, monkeypatch):
    frame = sv.WaveletFrame(generations=[6])
    model = sv.WaveletModel(frame, rng.standard_normal(frame.size))
    exact = model.to_harmonics(150).coefficients
    monkeypatch.setattr(shell, "MANY_MULTIPOLES", 100)
    assert 0 < np.abs(model.to_harmonics(150).coefficients - exact).max() < 1e-10 * exact.max()
