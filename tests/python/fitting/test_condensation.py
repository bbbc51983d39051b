"""The normal matrix from moments of the data, against the product of the design rows."""

import numpy as np
import pytest

import sphinverse as sv
from sphinverse._bases.spectral import OrderFunctions
from sphinverse._fields.observations import standardised
from synthetic import EARTH, assert_close, box, observe, random_model

CAP = sv.Cap(lon=140, lat=-35, angle=30)
SPHERE = sv.Belt(lat_min=-90, lat_max=90)


def condensed(basis, functionals, count=None):
    return basis._normal_matrix(functionals, count or basis.size, lambda fraction: None)


def weighted(points, quantity, sigma, frame="rtp"):
    options = {"main_field": points.xyz + 3e6} if quantity == "total_field_anomaly" else {}
    values = np.zeros(sv.HarmonicBasis(1).design_matrix(points, quantity, **options).shape[:-1])
    data = sv.Observations(points, quantity, values, sigma, frame=frame, **options)
    return standardised(data)[0]


@pytest.mark.parametrize(
    ("quantity", "sigma", "frame", "thickness"),
    [
        ("potential", 1.0, "rtp", 1e3),
        ("gravity_anomaly", 2.0, "rtp", 0),
        ("magnetic_field", 0.5, "xyz", 50e3),
        ("magnetic_field", [1.0, 2.0, 5.0], "ned", 0),
        ("total_field_anomaly", 1.0, "rtp", 0),
        ("gradient_tensor", 1.0, "rtp", 0),
    ],
)
def test_every_kind_of_weight_gives_the_rows_product(rng, quantity, sigma, frame, thickness):
    basis = sv.GradientSlepianBasis(CAP, 52, EARTH, EARTH + 300e3, external_degree=3)
    size = {"magnetic_field": 8000, "gradient_tensor": 3000}.get(quantity, 16_000)
    radii = EARTH + 300e3 + rng.uniform(0, thickness, size)
    functionals = weighted(CAP.random_points(size, radius=radii, rng=rng), quantity, sigma, frame)
    count = 480
    rows = basis._rows(functionals, slice(0, count))
    sizes = np.linalg.norm(rows, axis=0)
    difference = condensed(basis, functionals, count) - np.tril(rows.T @ rows)
    assert np.abs(difference / sizes / sizes[:, None]).max() < 1e-10


def test_harmonics_with_data_at_the_poles(rng):
    points = SPHERE.random_points(6000, radius=EARTH, rng=rng)
    points = sv.Points(lon=points.lon, lat=np.append([90, -90], points.lat[2:]), radius=EARTH)
    basis, functionals = sv.HarmonicBasis(20), weighted(points, "gravity", 1.0)
    rows = basis._rows(functionals, slice(0, basis.size))
    assert_close(condensed(basis, functionals), np.tril(rows.T @ rows), 1e-13)


def test_functions_that_the_data_do_not_see_are_left_to_the_rows(rng):
    meridian = sv.Points(lon=0, lat=rng.uniform(-90, 90, 8000), radius=EARTH)
    assert condensed(sv.HarmonicBasis(20), weighted(meridian, "potential", 1.0)) is None


@pytest.mark.parametrize("criterion", ["gcv", "blocks"])
def test_a_fit_is_the_same_either_way(rng, monkeypatch, criterion):
    region = box(120, 160, -50, -20)
    basis = sv.GradientSlepianBasis(region, 36, EARTH, EARTH + 300e3)
    points = region.random_points(20_000, radius=EARTH + 300e3, rng=rng)
    data = observe(random_model(rng, 36), points, sigma=1e-3, rng=rng)
    original, outcomes = OrderFunctions._normal_matrix, []

    def recording(*arguments):
        outcomes.append(original(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(OrderFunctions, "_normal_matrix", recording)
    quick = sv.fit(basis, data, criterion=criterion)
    assert sum(matrix is not None for matrix in outcomes) > (criterion == "blocks")
    monkeypatch.setattr(OrderFunctions, "_normal_matrix", lambda *arguments: None)
    plain = sv.fit(basis, data, criterion=criterion)
    assert quick.count == plain.count
    assert_close(quick.residuals, plain.residuals, 1e-6)
