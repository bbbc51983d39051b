"""What the default fit learns, judged on fields and noise that break its assumptions."""

import numpy as np
import pytest

import sphinverse as sv
from synthetic import EARTH, assert_close, observe, random_model, random_points, rms

CAP = sv.Cap(lon=20, lat=50, angle=12)
GROUND = CAP.random_points(400, radius=EARTH, rng=1)
GLOBE = sv.Belt(lat_min=-90, lat_max=90).random_points(400, radius=EARTH, rng=1)


def judged(fit, truth, points=GROUND, band=None):
    """The RMS error of B_r, that over the stated one, and the share within 1.96 of the stated."""
    model, truth = (m.band(0, band[1]) if band else m for m in (fit.model, truth))
    errors = (model.evaluate(points, "magnetic_field") - truth.evaluate(points, "magnetic_field"))[
        :, 0
    ]
    stated = fit.uncertainty(points, "magnetic_field", band=band)[:, 0]
    return rms(errors), rms(errors) / rms(stated), np.mean(np.abs(errors) < 1.96 * stated)


def with_values(data, values):
    return sv.Observations(data.points, data.quantity, values, time=data.time, track=data.track)


@pytest.fixture(scope="module")
def crust(flight):
    return flight.crustal_field(200)


@pytest.fixture(scope="module")
def survey(flight, crust):
    return flight.survey(crust, CAP, days=25, height=550e3, step=30)


@pytest.fixture(scope="module")
def fitted(survey):
    return sv.fit(sv.GradientSlepianBasis.for_data(survey, CAP, min_degree=16), survey)


def test_the_noise_of_tracks_is_found_and_the_errors_are_covered(fitted, crust):
    noise = fitted.noise
    assert rms(np.hypot(np.hypot(noise.correlated, noise.drift), noise.white)) == pytest.approx(
        0.51, rel=0.3
    )
    assert noise.uniform[1] == pytest.approx(2, rel=0.4)
    assert fitted.basis.external_degree == 0
    for band in ((16, 50), (16, 200)):
        _, ratio, covered = judged(fitted, crust, band=band)
        assert 0.6 < ratio < 1.3
        assert covered > 0.87
    assert all(check.passed for check in fitted.checks)
    for word in ("whitened residuals", "autocorrelation", "resolved degree", "held-out tracks"):
        assert word in fitted.report()


def test_uncertainty_grows_away_from_the_data_where_std_falls(fitted):
    points = sv.Points(lon=20, lat=[50, 30, -50], radius=EARTH)
    assert (np.diff(fitted.uncertainty(points, "magnetic_field")[:, 0]) > 0).all()
    assert (np.diff(fitted.std(points, "magnetic_field")[:, 0]) < 0).all()


def test_an_archive_keeps_all_that_was_learned(fitted, tmp_path):
    sv.save(fitted, tmp_path / "fit.spv")
    loaded = sv.load(tmp_path / "fit.spv")
    assert loaded.report() == fitted.report()
    np.testing.assert_array_equal(loaded.spectrum.power, fitted.spectrum.power)
    options = {"points": GROUND[:5], "quantity": "magnetic_field", "band": (16, 150)}
    assert_close(loaded.uncertainty(**options), fitted.uncertainty(**options), 1e-9)
    sv.save(fitted, tmp_path / "small.spv", covariance=False)
    with pytest.raises(ValueError, match="covariance=False"):
        sv.load(tmp_path / "small.spv").uncertainty(**options)


def test_blunders_among_correlated_noise_are_found_and_spare_their_neighbours(
    fitted, survey, crust, rng
):
    bad = rng.random(survey.values.shape) < 0.02
    fit = sv.fit(
        fitted.basis, with_values(survey, survey.values + bad * rng.choice([-5, 1e4], bad.shape))
    )
    assert fit.converged
    assert fit.weights[bad].max() < 0.1
    assert np.mean(fit.weights[~bad] < 0.5) < 0.01
    assert judged(fit, crust, band=(16, 50))[0] < 1.15 * judged(fitted, crust, band=(16, 50))[0]


def test_a_fit_by_gcv_warns_of_correlated_noise(fitted, survey):
    with pytest.warns(sv.SphinverseWarning) as told:
        fit = sv.fit(fitted.basis, survey, criterion="gcv")
    assert "autocorrelation" in str(told[0].message)
    assert "FAILED" in fit.report()


def test_sampling_ten_times_faster_changes_little(flight):
    truth, basis = flight.crustal_field(18), sv.HarmonicBasis(18, 16)
    fast = flight.survey(truth, None, days=0.4, step=6, white=0.02)
    slow, fast = (sv.fit(basis, data, robust=False) for data in (fast[::10], fast))
    stated = [rms(fit.uncertainty(GLOBE, "magnetic_field")) for fit in (slow, fast)]
    assert 0.85 < stated[1] / stated[0] < 1.1
    assert judged(fast, truth, GLOBE)[0] < 1.05 * judged(slow, truth, GLOBE)[0]


def test_what_tracks_have_in_common_enlarges_the_error_bars(flight, rng):
    """Four copies of a satellite, too many to be taken for a convoy, are worth no more than one."""
    truth = random_model(rng, 6) * 30
    one = flight.survey(truth, None, days=0.7, step=150)
    single = sv.fit(sv.HarmonicBasis(6), one)
    copies = sv.fit(sv.HarmonicBasis(6), iter([one] * 4))
    stated = [rms(fit.uncertainty(GLOBE, "magnetic_field")) for fit in (single, copies)]
    assert stated[1] == pytest.approx(stated[0], rel=0.25)


def test_a_degree_that_is_too_low_gets_a_better_one(rng):
    truth = random_model(rng, 12)
    data = observe(truth, random_points(rng, 500), sigma=0.01, rng=rng)
    data = sv.Observations(data.points, data.quantity, data.values)
    for criterion in ("evidence", "gcv"):
        with pytest.warns(sv.SphinverseWarning, match="degree of 8 is too low.*Use degree=12"):
            sv.fit(sv.HarmonicBasis(8), data, criterion=criterion)


def test_for_data_finds_the_degree_the_external_field_and_the_mean(rng):
    points, inner = random_points(rng, 400), random_model(rng, 7)
    outer = random_model(rng, 2, external=True).evaluate(points, "magnetic_field")
    quiet = observe(inner, points, sigma=0.01, rng=rng)
    basis = sv.HarmonicBasis.for_data(quiet)
    assert (basis.min_degree, basis.degree, basis.external_degree, basis.radius) == (1, 7, 0, EARTH)
    assert sv.HarmonicBasis.for_data(with_values(quiet, quiet.values + outer)).external_degree in (
        2,
        3,
    )
    gravity = sv.Observations(
        points.at_radius(EARTH), "gravity_disturbance", rng.normal(10, 0.1, 400)
    )
    assert sv.fit(sv.HarmonicBasis.for_data(gravity), gravity).misfit < 0.2
    with pytest.warns(sv.SphinverseWarning, match="min_degree=0"):
        sv.fit(sv.HarmonicBasis(3), gravity)


@pytest.mark.parametrize("regional", [False, True])
def test_a_core_field_over_a_crustal_one(flight, rng, regional):
    truth = sv.read_model(flight.WMMHR, epoch=2025.0).band(1, 24)
    region = sv.Cap(lon=20, lat=50, angle=35 if regional else 180)
    points = region.random_points(900, radius=EARTH + rng.uniform(350e3, 450e3, 900), rng=rng)
    data = with_values(*(noisy := observe(truth, points, sigma=0.5, rng=rng), noisy.values))
    basis = sv.GradientSlepianBasis(region, 24, data_radius=EARTH + 400e3, tolerance=1e-14)
    fit = sv.fit(basis if regional else sv.HarmonicBasis(24), data)
    error, ratio, covered = judged(fit, truth, GROUND if regional else GLOBE)
    assert error < 2
    assert 0.6 < ratio < 1.3
    assert covered > 0.87
    assert fit.noise.white == pytest.approx(0.5, rel=0.06)
    if not regional:
        found = np.log10(fit.spectrum.power[1:] / truth.power_spectrum("potential")[1:])
        assert np.abs(found).max() < 0.7


def test_pure_noise_gives_almost_nothing_but_allows_for_what_it_could_hide(rng):
    points, basis = random_points(rng, 400), sv.HarmonicBasis(12)
    data = sv.Observations(points, "magnetic_field", rng.standard_normal((400, 3)))
    fit, plain = sv.fit(basis, data), sv.fit(basis, data, damping=0)
    size, free = (rms(own.model.evaluate(GLOBE, "magnetic_field")) for own in (fit, plain))
    assert size < 0.25 * free
    assert max(size, 0.15 * free) < rms(fit.uncertainty(GLOBE, "magnetic_field")) < free


def test_one_orbit_gets_a_warning(flight):
    data = flight.survey(flight.crustal_field(20), None, days=5440 / 86400, step=30)
    with pytest.warns(sv.SphinverseWarning, match="one line or orbit"):
        sv.fit(sv.HarmonicBasis(20, 16), data)


def test_levels_are_learned_by_data_set_component_and_latitude(rng):
    truth, points = random_model(rng, 5), random_points(rng, 700)
    growth = np.where(np.abs(points.lat) > 55, 4, 1)[:, None]
    levels = [0.01 * np.array([1, 1, 4]), 0.1 * growth]
    exact = truth.evaluate(points, "magnetic_field")
    sets = [sv.Observations(points, "magnetic_field", rng.normal(exact, level)) for level in levels]
    first, second = sv.fit(sv.HarmonicBasis(5), sets).noise
    np.testing.assert_allclose(first.white, levels[0], rtol=0.1)
    assert first.polar == 1
    assert second.white == pytest.approx(0.1, rel=0.15)
    assert second.polar[-1] == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize(("true", "expected"), [(0.1, 1), (1, 1), (2, 2)])
def test_a_stated_sigma_is_a_floor(rng, true, expected):
    noisy = observe(random_model(rng, 4), random_points(rng, 300), sigma=0.01 * true, rng=rng)
    fit = sv.fit(
        sv.HarmonicBasis(4), sv.Observations(noisy.points, noisy.quantity, noisy.values, 0.01)
    )
    assert fit.noise_scale == pytest.approx(expected, rel=0.08 if expected > 1 else 1e-12)


@pytest.mark.parametrize("kind", [sv.WaveletFrame, sv.PointMasses])
def test_flight_lines_with_offsets_predict_the_lines_between_them(rng, kind):
    area = sv.Cap(lon=0, lat=0, angle=0.8)
    bodies = sv.PointMasses(
        area.random_points(150, radius=EARTH - rng.uniform(6e3, 2e4, 150), rng=rng)
    )
    truth = sv.PointMassModel(bodies, rng.normal(0, 1e4, 150))
    lon, lat = np.meshgrid(np.linspace(-0.5, 0.5, 16), np.linspace(-0.5, 0.5, 36), indexing="ij")
    points = sv.Points(lon=lon, lat=lat, radius=EARTH)
    values = truth.evaluate(points, "gravity_disturbance").reshape(lon.shape)
    values += rng.normal(0, 0.1, lon.shape) + rng.normal(0, 3, (16, 1))
    data = sv.Observations(
        points, "gravity_disturbance", values, track=np.repeat(np.arange(16), 36)
    )
    fit = sv.fit(kind.for_data(data), data)
    between = sv.Points(
        lon=rng.uniform(-0.5, 0.5, 300), lat=rng.uniform(-0.5, 0.5, 300), radius=EARTH
    )
    errors = fit.model.evaluate(between, "gravity_disturbance") - truth.evaluate(
        between, "gravity_disturbance"
    )
    stated = fit.uncertainty(between, "gravity_disturbance")
    # Left in the data, the offsets alone would give an error of 3.
    assert rms(errors) < 2.7
    assert np.mean(np.abs(errors) < 1.96 * stated) > 0.85
    far = sv.Points(lon=[20], lat=[0], radius=EARTH)
    assert fit.uncertainty(far, "gravity_disturbance")[0] > 0.5 * values.std()


def test_masses_sink_to_the_depth_of_the_sources(rng):
    area, depths = sv.Cap(lon=0, lat=0, angle=1), []
    points = area.random_points(200, radius=EARTH, rng=rng)
    for depth in (15e3, 80e3):
        bodies = sv.PointMasses(
            sv.Cap(lon=0, lat=0, angle=1.5).random_points(500, radius=EARTH - depth, rng=rng)
        )
        values = sv.PointMassModel(bodies, rng.normal(size=500)).evaluate(
            points, "gravity_disturbance"
        )
        data = sv.Observations(
            points, "gravity_disturbance", rng.normal(values, 0.01 * values.std())
        )
        depths.append(EARTH - sv.PointMasses.for_data(data).positions.radius.mean())
    np.testing.assert_allclose(depths, [15e3, 80e3], rtol=0.45)
