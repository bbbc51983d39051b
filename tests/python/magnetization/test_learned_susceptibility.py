"""Susceptibilities by the evidence: error bars, outliers, correlated noise, streams and files."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import sphinverse as sv
from magnetization.gerhards_cases import EXAMPLE_4_1
from sphinverse._bases.basis import Operator
from sphinverse._fields.observations import measurement_of
from sphinverse.magnetization import fibonacci_points, fit_susceptibility, induced_field
from sphinverse.transforms import Grid
from synthetic import EARTH, assert_close, random_points, rms

FIELD = "magnetic_field"
KERNELS = {"centres": 200, "h": 0.6}
DIPOLE = sv.HarmonicModel.from_gauss([[[0, 0], [-3e4, -2e3]], [[0, 0], [0, 5e3]]])
SUPPORT = sv.Cap(lon=40, lat=35, angle=85)


def hills(rng):
    """Bumps within the support, which are neither sums of the kernels nor drawn from the prior."""
    tops = sv.Cap(lon=40, lat=35, angle=35).random_points(4, radius=1, rng=rng).xyz
    peaks = rng.normal(0, 1000, 4)

    def susceptibility(points):
        return np.maximum(3 * points.at_radius(1).xyz @ tops.T - 2, 0) ** 3 @ peaks

    shell = induced_field(susceptibility, inducing_field=DIPOLE, radius=EARTH, degree=24)
    return susceptibility, shell.outside


def observed(model, rng, noise=0.05, count=300):
    points = random_points(rng, count, 1.15 * EARTH, 1.25 * EARTH)
    values = model.evaluate(points, FIELD)
    return sv.Observations(
        points, FIELD, values + noise * rms(values) * rng.normal(size=(count, 3))
    )


def fitted(data, **options):
    return fit_susceptibility(data, DIPOLE, SUPPORT, EARTH, **KERNELS | options)


def standard_errors(fit, truth, rng):
    points = SUPPORT.random_points(200, rng=rng)
    return (fit.evaluate(points) - truth(points)) / fit.uncertainty(points)


def test_error_bars_cover_noisy_cases(rng):
    errors = []
    for noise in (0.02, 0.05, 0.2):
        truth, model = hills(rng)
        errors += [standard_errors(fitted(observed(model, rng, noise)), truth, rng)]
    print(f"covered {np.mean(np.abs(errors) < 1.96, axis=1)}, ratio {rms(np.array(errors)):.2f}")
    assert np.mean(np.abs(errors) < 1.96) > 0.85 and 0.6 < rms(np.array(errors)) < 1.5


def test_noise_along_tracks_is_learned(rng):
    truth, model = hills(rng)
    phase = np.linspace(0, 12 * 2 * np.pi, 600)
    lon = np.degrees(np.arctan2(0.1 * np.sin(phase), np.cos(phase)) - phase / 12)
    points = sv.Points(lon=lon, lat=np.degrees(np.arcsin(0.99 * np.sin(phase))), radius=1.2 * EARTH)
    values = model.evaluate(points, FIELD)
    noise = lfilter([0.44], [1, -0.9], rng.normal(size=values.shape), axis=0) * 0.1 * rms(values)
    time = np.datetime64("2020-01-01T00:00:00") + 120 * np.arange(600)
    fit = fitted(sv.Observations(points, FIELD, values + noise, time=time))
    errors = standard_errors(fit, truth, rng)
    print(f"covered {np.mean(np.abs(errors) < 1.96):.0%}, error over stated {rms(errors):.2f}")
    assert np.mean(np.abs(errors) < 1.96) > 0.88 and rms(errors) > 0.4


def test_three_outliers_in_300_values_do_no_harm(rng):
    points, bad = fibonacci_points(300, radius=1.2), [20, 150, 260]
    truth = EXAMPLE_4_1.model.band(0, 40).evaluate(points)
    values = truth + 0.01 * rms(truth) * rng.standard_normal(300)
    values[bad] += 3 * rms(truth) * np.array([1, -1, 1])
    data = sv.Observations(points, "potential", values)
    fit, plain = (EXAMPLE_4_1.fit(data, robust=robust, **KERNELS) for robust in (True, False))
    errors = [rms(each.model.evaluate(points) - truth) / rms(truth) for each in (fit, plain)]
    print(f"error of the field {errors[0]:.1%}, without weights {errors[1]:.1%}")
    assert errors[0] < 0.01 and errors[1] > 0.04 and fit.field_fit.weights[bad].max() < 0.05


def test_a_stream_gives_the_same_fit_and_it_saves_and_plots(rng, tmp_path):
    data, points = observed(hills(rng)[1], rng), SUPPORT.random_points(50, rng=rng)
    fit, streamed = fitted(data), fitted(iter([data[:100], data[100:]]))
    assert (
        np.abs((streamed.evaluate(points) - fit.evaluate(points)) / fit.uncertainty(points)).max()
        < 1
    )
    assert streamed.misfit == pytest.approx(fit.misfit, rel=0.02)
    assert not hasattr(streamed, "residuals")
    sv.save(fit, tmp_path / "q.spv")
    loaded = sv.load(tmp_path / "q.spv")
    assert repr(loaded) == repr(fit)
    assert_close(loaded.uncertainty(points), fit.uncertainty(points), 1e-12)
    assert_close(data.values - loaded.field_fit.predict(data), loaded.residuals, 1e-3)
    assert sv.plot.residuals(loaded.field_fit, data).get_xlabel() == "residual [nT]"
    sv.save(fit, tmp_path / "q.spv", covariance=False)
    with pytest.raises(ValueError, match="covariance=False"):
        sv.load(tmp_path / "q.spv").uncertainty(points)


@pytest.mark.parametrize("quantity", ["potential", FIELD])
def test_a_crustal_field_needs_no_low_degrees_and_grids_keep_the_fast_assembly(quantity, rng):
    model, grid = hills(rng)[1].band(4, 24), Grid.for_degree(24)
    values = model.evaluate(points := grid.points(1.4 * EARTH), quantity)
    noisy = values + 0.1 * rms(values) * rng.normal(size=values.shape)
    fit = fitted(data := sv.Observations(points, quantity, noisy), min_degree=4)
    assert rms(fit.model.evaluate(points, quantity) - values) < 0.06 * rms(values)
    basis, functionals = Operator(fit.field_fit.basis), measurement_of(data).functionals()
    roots = np.sqrt(grid.weights.reshape(-1, 1, 1))
    functionals = replace(functionals, weights=functionals.weights * roots)
    rows = basis.rows(functionals, slice(0, 200))
    assert_close(np.tril(basis.normal_matrix(functionals, 200, None)), np.tril(rows.T @ rows), 1e-4)
    assert_close(basis.adjoint(functionals, rows[:, 0]), rows.T @ rows[:, 0], 1e-6)


def test_fits_that_cannot_know_their_error_say_so(rng):
    data = observed(hills(rng)[1], rng, count=50)
    exact = EXAMPLE_4_1.fit(EXAMPLE_4_1.data(Grid.for_degree(40), FIELD), centres=300, h=0.7)
    for fit in (exact, fitted(data, alpha=1e-3, centres=30)):
        with pytest.raises(ValueError, match="no error bars"):
            fit.uncertainty(data.points)
    with pytest.raises(ValueError, match="leave out alpha and beta"):
        fitted(data, alpha=1e-3, noise="white")
    with pytest.raises(ValueError, match="below min_degree"):
        fitted(data, min_degree=17)
