"""With the prior and the noise given, the fit is the posterior of dense Gaussian formulas."""

import numpy as np
import pytest

import sphinverse as sv
from sphinverse._fields.isotropic import isotropic_variance
from sphinverse._fields.quantities import Measurement
from synthetic import EARTH, QUANTITIES, assert_close, box, evaluation_options, random_points, rms

DEGREE, HIGH = 14, EARTH + 400e3
DEGREES = np.repeat(np.arange(1, DEGREE + 1), 2 * np.arange(1, DEGREE + 1) + 1)
HARMONICS = sv.HarmonicBasis(DEGREE)
REGION = box(0, 60, 10, 55)
ONLY = {"drift": 0, "offset": 0, "uniform": 0, "polar": 1}


def variance(degrees):
    return 1e14 * degrees**-3.0


def power(degrees):
    return variance(degrees) * (2 * degrees + 1) / (4 * np.pi)


@pytest.fixture(scope="module")
def case():
    """Ten passes with white and correlated noise, and the exact mean and covariance."""
    rng = np.random.default_rng(5)
    lon, lat = np.meshgrid(np.linspace(3, 57, 10), np.linspace(12, 53, 12), indexing="ij")
    seconds = (6000 * np.arange(10)[:, None] + 50 * np.arange(12)).ravel()
    points = sv.Points(lon=lon.ravel(), lat=lat.ravel(), radius=rng.normal(HIGH, 2e4, 120))
    noise = np.kron(np.exp(-np.abs(seconds[:, None] - seconds) / 200) * 0.04, np.eye(3))
    noise += 0.0025 * np.eye(360)
    rows, prior = (
        HARMONICS.design_matrix(points, "magnetic_field").reshape(360, -1),
        variance(DEGREES),
    )
    values = rows @ rng.normal(0, np.sqrt(prior)) + np.linalg.cholesky(noise) @ rng.normal(size=360)
    time = np.datetime64("2020-01-01") + seconds.astype("timedelta64[s]")
    data = sv.Observations(points, "magnetic_field", values.reshape(-1, 3), time=time)
    gain = np.linalg.solve((rows * prior) @ rows.T + noise, rows * prior).T
    return data, noise, gain @ values, np.diag(prior) - gain @ (rows * prior), gain @ noise @ gain.T


def spread(rows, covariance):
    return np.sqrt(np.einsum("pci,ij,pcj->pc", rows, covariance, rows, optimize=True))


@pytest.mark.ill_conditioned
@pytest.mark.parametrize("solver", ["dense", "data space"])
@pytest.mark.parametrize("described", [True, False])
def test_harmonics_have_the_exact_posterior(case, rng, solver, described):
    data, noise, mean, covariance, from_noise = case
    noise = sv.Noise(white=0.05, correlated=0.2, memory=200, **ONLY) if described else noise
    fit = sv.fit(HARMONICS, data, prior=power, noise=noise, robust=False, solver=solver)
    points = random_points(rng, 30, EARTH, EARTH)
    rows = HARMONICS.design_matrix(points, "magnetic_field")
    # Data space leaves out entries that move a prediction by a thousandth of the noise.
    tolerance = 1e-8 if solver == "dense" else 1e-5
    assert fit.solver == solver
    assert_close(fit.coefficients, mean, tolerance)
    assert_close(fit.covariance, from_noise, tolerance)
    assert_close(fit.uncertainty(points, "magnetic_field"), spread(rows, covariance), tolerance)
    banded = spread(rows * ((DEGREES >= 3) & (DEGREES <= 9)), covariance)
    assert_close(fit.uncertainty(points, "magnetic_field", band=(3, 9)), banded, tolerance)
    np.testing.assert_allclose(fit.spectrum.power[1:], power(np.arange(1.0, DEGREE + 1)))


@pytest.mark.ill_conditioned
@pytest.mark.parametrize("region", [REGION, sv.Cap(lon=30, lat=33, angle=36)], ids=["box", "cap"])
@pytest.mark.parametrize("cognizant", [True, False])
def test_slepian_functions_state_the_error_of_the_whole_field(case, rng, region, cognizant):
    """Far away, that is the field that no function holds."""
    data, noise, mean, covariance, _ = case
    basis = sv.GradientSlepianBasis(region, DEGREE, data_radius=HIGH, altitude_cognizant=cognizant)
    fit = sv.fit(basis, data, prior=power, noise=noise, robust=False)
    assert fit.count < HARMONICS.size
    for points in (REGION.random_points(20, radius=EARTH, rng=rng), random_points(rng, 20)):
        for low, high in ((1, DEGREE), (4, 10)):
            rows = HARMONICS.design_matrix(points, "magnetic_field")
            rows = rows * ((low <= DEGREES) & (high >= DEGREES))
            off = fit.model.band(low, high).evaluate(points, "magnetic_field") - rows @ mean
            found = fit.uncertainty(points, "magnetic_field", band=(low, high))
            assert_close(found, np.hypot(spread(rows, covariance), off), 1e-3)
    inside = REGION.random_points(20, radius=EARTH, rng=rng)
    rows = HARMONICS.design_matrix(inside, "magnetic_field")
    off = fit.model.evaluate(inside, "magnetic_field") - rows @ mean
    assert rms(off) < 0.01 * rms(spread(rows, covariance))


@pytest.mark.parametrize("regional", [True, False])
def test_samples_scatter_as_the_posterior(case, rng, regional):
    data, noise, mean, covariance, _ = case
    basis = sv.GradientSlepianBasis(REGION, DEGREE, data_radius=HIGH) if regional else HARMONICS
    fit = sv.fit(basis, data, prior=power, noise=noise, robust=False)
    points = sv.Points(lon=[30, 70, 200], lat=[30, 0, -40], radius=EARTH)
    rows = HARMONICS.design_matrix(points, "magnetic_field")
    draws = [model.evaluate(points, "magnetic_field") for model in fit.sample(400, rng)]
    standard = (draws - rows @ mean) / spread(rows, covariance)
    # Four standard errors of a mean, and of a standard deviation, of 400 draws.
    assert np.abs(standard.mean(axis=0)).max() < 0.2
    assert np.abs(standard.std(axis=0) - 1).max() < 0.14


def test_a_band_above_the_basis_adds_the_continued_spectrum(case):
    data, noise, *_ = case
    fit = sv.fit(HARMONICS, data, prior=power, noise=noise, robust=False)
    point, beyond = sv.Points(lon=10, lat=20, radius=EARTH), np.arange(DEGREE + 1.0, 25)
    added = fit.uncertainty(point, band=(1, 24)) ** 2 - fit.uncertainty(point) ** 2
    assert added[0] == pytest.approx(power(beyond).sum(), rel=0.05)


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("external", [False, True])
def test_the_variance_of_an_isotropic_field_is_the_sum_over_its_harmonics(rng, quantity, external):
    points, options = random_points(rng, 5), evaluation_options(quantity, "xyz")
    degrees, variances = np.arange(1.0, 7), rng.random(6)
    rows = sv.HarmonicBasis(6, external_degree=6).design_matrix(points, quantity, **options)
    rows = rows[..., 48:] if external else rows[..., :48]
    measurement = Measurement.of(points, quantity, **options)
    functionals = measurement.functionals()
    found = isotropic_variance(functionals, degrees, variances, EARTH, external=external)
    expected = rows**2 @ np.repeat(variances, 2 * degrees.astype(int) + 1)
    assert_close(measurement.quantity.unpack(functionals.unflatten(found)), expected, 1e-12)


def test_a_stated_spectrum_of_the_wrong_size_keeps_only_its_shape(case):
    data, noise, *_ = case
    fit = sv.fit(HARMONICS, data, prior=lambda l: 1e-6 * power(l), noise=noise, robust=False)
    ratios = fit.spectrum.power[1:] / power(np.arange(1.0, DEGREE + 1))
    np.testing.assert_allclose(ratios, ratios[0])
    assert 0.5 < ratios[0] < 2


def test_what_a_fit_learned_gives_the_same_fit_again(case):
    data = case[0]
    fit = sv.fit(HARMONICS, data, robust=False)
    again = sv.fit(HARMONICS, data, prior=fit.spectrum, noise=fit.noise, robust=False)
    assert_close(again.coefficients, fit.coefficients, 1e-8)


def test_fits_without_a_prior_have_no_uncertainty(case):
    fit, points = sv.fit(HARMONICS, case[0], damping=1e-12), case[0].points
    with pytest.raises(ValueError, match=r"Use std\(\)"):
        fit.uncertainty(points)
    with pytest.raises(ValueError, match="highest degree must be at least 5"):
        sv.fit(HARMONICS, case[0], noise=case[1]).uncertainty(points, band=(5, 2))
