import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sphinverse as sv
from synthetic import EARTH, assert_close, box, observe, outline, random_model, random_points, rms

HIGH = EARTH + 300e3
PLAIN = {"damping": 0, "robust": False}


def weighted_rows(basis, data):
    present = ~np.isnan(data.values)
    rows = basis.design_matrix(data.points, data.quantity, frame=data.frame)[present]
    sigma = data.sigma[present]
    return rows / sigma[:, None], data.values[present] / sigma


@given(st.integers(0, 2**32), st.sampled_from(["rtp", "ned", "xyz"]))
def test_weighted_least_squares_with_missing_components(seed, frame):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((60, 3))
    values[rng.random((60, 3)) < 0.2] = np.nan
    sigma = rng.uniform(0.1, 3, (60, 3))
    data = sv.Observations(random_points(rng, 60), "magnetic_field", values, sigma, frame=frame)
    basis = sv.HarmonicBasis(degree=4, external_degree=1)
    rows, right = weighted_rows(basis, data)
    fit = sv.fit(basis, data, **PLAIN)
    assert_close(fit.coefficients, np.linalg.lstsq(rows, right)[0], 1e-11)
    assert_close(fit.covariance, np.linalg.inv(rows.T @ rows), 1e-11)
    np.testing.assert_array_equal(np.isnan(fit.residuals), np.isnan(values))
    expected = right - rows @ fit.coefficients
    assert_close((fit.residuals / sigma)[~np.isnan(values)], expected, 1e-11)
    assert fit.misfit == pytest.approx(rms(expected))


def test_noise_free_data_come_back_exactly(rng):
    truth, outer = random_model(rng, 8), random_model(rng, 2, external=True)
    points = random_points(rng, 200)
    values = truth.evaluate(points, "magnetic_field") + outer.evaluate(points, "magnetic_field")
    fit = sv.fit(
        sv.HarmonicBasis(8, external_degree=2), sv.Observations(points, "magnetic_field", values)
    )
    assert fit.damping == 0
    assert fit.model.kind == "magnetic"
    assert_close(fit.model.coefficients, truth.coefficients, 1e-13)
    assert_close(fit.external_model.coefficients, outer.coefficients, 1e-13)


def test_ground_gravity_vectors_and_gradiometry_enter_one_fit(rng):
    truth = random_model(rng, 9, min_degree=2)
    sigmas = {"gravity_anomaly": 100.0, "gravity": 300.0, "gradient_tensor": 5.0}
    sets = [observe(truth, random_points(rng, 25), q, sigma, rng) for q, sigma in sigmas.items()]
    basis = sv.HarmonicBasis(9, min_degree=2)
    fit = sv.fit(basis, sets, **PLAIN)
    assert fit.data_count == 25 * (1 + 3 + 6)
    assert [r.shape for r in fit.residuals] == [(25,), (25, 3), (25, 3, 3)]
    error = fit.coefficients - truth._vector[4:]
    assert error @ np.linalg.solve(fit.covariance, error) == pytest.approx(basis.size, rel=0.4)


@pytest.mark.parametrize(
    "region", [outline("antarctica"), box(160, 215, -25, 20), sv.Cap(lon=40, lat=30, angle=25)]
)
def test_any_region_recovers_the_field_within(rng, region):
    truth = random_model(rng, 24)
    points = region.random_points(1500, radius=rng.uniform(HIGH - 50e3, HIGH + 50e3, 1500), rng=rng)
    basis = sv.GradientSlepianBasis(region, 24, data_radius=HIGH)
    fit = sv.fit(basis, observe(truth, points, sigma=1e-4, rng=rng))
    surface = region.random_points(500, radius=EARTH, rng=rng)
    expected = truth.evaluate(surface, "magnetic_field")
    assert rms(fit.model.evaluate(surface, "magnetic_field") - expected) < 0.005 * rms(expected)
    assert fit.misfit == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "options", [PLAIN, {"damping": 0}, {"damping": 3e-8, "robust": "inverse_residual"}]
)
@pytest.mark.parametrize("stated", [True, False])
def test_std_matches_the_scatter_over_noise_draws(rng, options, stated):
    region = box(0, 50, 10, 50)
    basis = sv.GradientSlepianBasis(region, 12, data_radius=HIGH, external_degree=1, count=40)
    points = region.random_points(200, radius=HIGH, rng=rng)
    exact = basis.design_matrix(points, "magnetic_field") @ rng.normal(0, 1e3, 40)
    surface = region.random_points(20, radius=EARTH, rng=rng)
    options = {**options, "damping": options["damping"] * (1 if stated else 1e-6)}
    internal, external = [], []
    for _ in range(150):
        values = exact + rng.normal(0, 1e-3, exact.shape)
        data = sv.Observations(points, "magnetic_field", values, 1e-3 if stated else None)
        fit = sv.fit(basis, data, count=40, **options)
        internal.append(fit.model.evaluate(surface, "magnetic_field"))
        external.append(fit.external_model.evaluate(surface, "magnetic_field"))
    for part, draws in (("internal", internal), ("external", external)):
        reported = fit.std(surface, "magnetic_field", part=part)
        assert rms(reported) == pytest.approx(rms(np.std(draws, axis=0)), rel=0.15)


def test_std_is_the_propagated_covariance(rng):
    region = box(0, 50, 10, 50)
    basis = sv.GradientSlepianBasis(region, 10, external_degree=1)
    data = observe(
        random_model(rng, 10), region.random_points(200, radius=HIGH, rng=1), sigma=0.1, rng=rng
    )
    fit = sv.fit(basis, data, count=30, damping=1e-12, robust=False)
    rows, _ = weighted_rows(basis, data)
    gain = np.linalg.solve(rows[:, :30].T @ rows[:, :30] + 1e-12 * np.eye(30), rows[:, :30].T)
    for points in (data.points[:5], data.points):
        spread = basis.design_matrix(points, "magnetic_field")[:, :, :30] @ gain
        assert_close(
            fit.std(points, "magnetic_field", part="total"), np.linalg.norm(spread, axis=2), 1e-9
        )


@pytest.mark.parametrize("count", [120, 1500])
def test_a_singular_matrix_still_gives_a_sound_fit(rng, count):
    patch = sv.Cap(lon=0, lat=20, angle=15)
    truth = random_model(rng, 20)
    data = observe(truth, patch.random_points(count, radius=HIGH, rng=rng), sigma=1e-3, rng=rng)
    check = sv.Cap(lon=0, lat=20, angle=12).random_points(200, radius=HIGH, rng=rng)
    expected = truth.evaluate(check, "magnetic_field")
    with pytest.warns(sv.SphinverseWarning, match="do not determine all"):
        undamped = sv.fit(sv.HarmonicBasis(20), data, damping=0)
    for fit in (sv.fit(sv.HarmonicBasis(20), data), undamped):
        assert rms(fit.model.evaluate(check, "magnetic_field") - expected) < 3e-3
        assert 0 < rms(fit.std(check, "magnetic_field")) < 3e-3


def test_data_on_half_the_region_limit_the_count(rng):
    region, half = sv.Cap(lon=0, lat=0, angle=30), sv.Cap(lon=15, lat=0, angle=12)
    truth = random_model(rng, 25)
    data = observe(truth, half.random_points(800, radius=HIGH, rng=rng), sigma=1e-3, rng=rng)
    fit = sv.fit(sv.GradientSlepianBasis(region, 25, data_radius=HIGH), data)
    assert fit.misfit < 1.1
    assert np.isfinite(fit.covariance).all()


def test_zero_data_give_a_zero_model(rng):
    data = sv.Observations(random_points(rng, 50), "potential", np.zeros(50))
    sphere = sv.Belt(lat_min=-90, lat_max=90)
    for basis in (sv.HarmonicBasis(3), sv.SlepianBasis(sphere, 3, EARTH), sv.HarmonicBasis(9)):
        assert not sv.fit(basis, data).coefficients.any()


def test_a_fit_pickles_and_is_immutable(rng):
    data = observe(random_model(rng, 3), random_points(rng, 40), sigma=0.1, rng=rng)
    fit = sv.fit(sv.HarmonicBasis(3), data)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fit)).std(data.points), fit.std(data.points)
    )
    with pytest.raises(AttributeError, match="immutable"):
        fit.damping = 1
    with pytest.raises(ValueError, match="read-only"):
        fit.coefficients[0] = 0
    assert "120 values, count 15" in repr(fit)


def test_swarm_virtual_observatories_give_igrf(data_dir, igrf_path):
    table = np.loadtxt(data_dir / "observations" / "SwarmVO_IAGASummerSchool.dat", comments="%")
    table = table[(table[:, 0] == 2015) & (table[:, 1] % 180 != 0)]
    points = sv.Points(lon=table[:, 2], lat=90 - table[:, 1], radius=table[:, 3] * 1e3)
    data = sv.Observations(
        points, "magnetic_field", np.where(table[:, 4:] == 99999, np.nan, table[:, 4:])
    )
    igrf = sv.read_model(igrf_path, epoch=2015).to_gauss()
    assert np.abs(sv.fit(sv.HarmonicBasis(13), data).model.to_gauss() - igrf).max() < 3
    plain = sv.fit(sv.HarmonicBasis(13), data, **PLAIN).model.to_gauss()
    assert np.abs(plain - igrf).max() == pytest.approx(2.4, abs=0.05)


def test_warnings(rng):
    truth, points = random_model(rng, 6), random_points(rng, 100)
    data = observe(truth, points)
    with pytest.warns(sv.SphinverseWarning, match="of 100 points lie outside") as caught:
        sv.fit(sv.GradientSlepianBasis(sv.Cap(lon=0, lat=0, angle=60), 6), data)
    assert caught[0].filename == __file__
    with pytest.warns(sv.SphinverseWarning, match="have no sigma"):
        sv.fit(sv.HarmonicBasis(6), [data, observe(truth, points, sigma=0.1)], criterion="gcv")
    with pytest.warns(sv.SphinverseWarning, match="times sigma|degree of 2 is too low") as caught:
        sv.fit(sv.HarmonicBasis(2), observe(truth, points, sigma=1e-4))
    assert len(caught) == 2
    with pytest.warns(sv.SphinverseWarning, match="magnetic and gravity"):
        sv.fit(
            sv.HarmonicBasis(6),
            [observe(truth, points, q, 1.0) for q in ("magnetic_field", "gravity")],
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 16}, "exceeds the basis size"),
        ({"count": 0}, "at least 1"),
        ({"damping": -1}, "zero or positive"),
        ({"damping": np.nan}, "finite"),
        ({"damping": 1, "bound": 1}, "not both"),
        ({"robust": "tukey"}, "'huber', 'inverse_residual'"),
        ({"criterion": "aic"}, "'gcv', 'l-curve', 'blocks'"),
        ({"prior": "smooth"}, "no prior 'smooth'"),
        ({"prior": [1, 1]}, "each degree from 0 to 3"),
        ({"prior": [1, 1, 0, 1]}, "positive"),
    ],
)
def test_bad_options(rng, options, message):
    with pytest.raises(ValueError, match=message):
        sv.fit(
            sv.HarmonicBasis(3), observe(random_model(rng, 3), random_points(rng, 20)), **options
        )


def test_bad_data(rng):
    basis = sv.HarmonicBasis(3)
    with pytest.raises(ValueError, match="no data"):
        sv.fit(basis, [])
    with pytest.raises(TypeError, match="must be Observations"):
        sv.fit(basis, np.ones(3))
    in_km = sv.Observations(random_points(rng, 20, 6700, 6800), "potential", np.ones(20))
    with pytest.raises(ValueError, match="metres, not km"):
        sv.fit(basis, in_km)
    many = sv.Observations(random_points(rng, 300_000), "magnetic_field", np.ones((300_000, 3)))
    for degree in (900, 2000):
        with pytest.raises(MemoryError, match=r"needs about .* GB"):
            sv.fit(sv.HarmonicBasis(degree), many)
