"""Fits of a basis times functions of time."""

import chaosmagpy
import numpy as np
import pytest
from distributed import Client
from scipy.interpolate import BSpline

import sphinverse as sv
from sphinverse._cli import main
from sphinverse.magnetization import fibonacci_points
from synthetic import EARTH, assert_close, random_model, random_points, rms

FIELD = "magnetic_field"
CUBIC = sv.Splines(start=2014, stop=2018, order=4, spacing=0.8)
LINEAR = sv.Splines(start=2014, stop=2018, order=2)
SEASONS = sv.Trend(epoch=2016, periods=(1,))
PROBES = fibonacci_points(200, radius=EARTH)


def changing(rng, functions, degree=3):
    return sv.ModelSeries(functions, [random_model(rng, degree) for _ in range(functions.count)])


def observed(series, rng, count=300, noise=0.0, points=None, quantity=FIELD):
    """`noise` is a share of the values' RMS."""
    points, time = points or random_points(rng, count), rng.uniform(2014, 2018, count)
    values = series.evaluate(points, quantity, time=time)
    values += noise * rms(values) * rng.standard_normal(values.shape)
    return sv.Observations(points, quantity, values, time=time)


def at_probes(series, time=2015.3, derivative=0):
    return series.evaluate(PROBES, FIELD, time=time, derivative=derivative)


@pytest.mark.parametrize("order, spacing", [(1, 1), (2, None), (2, 1), (4, 0.8), (4, None)])
def test_least_squares_and_its_errors_are_those_of_plain_b_splines(order, spacing, rng):
    splines, space = (
        sv.Splines(start=2014, stop=2018, order=order, spacing=spacing),
        sv.HarmonicBasis(2),
    )
    data = observed(changing(rng, CUBIC), rng, noise=0.1)
    each = BSpline(splines.knots, np.eye(splines.count), order - 1)

    def design(points, time, derivative=0):
        rows = space.design_matrix(points, FIELD)[..., None] * each(time, derivative)[:, None, None]
        return rows.reshape(3 * len(points), -1)

    inverse = np.linalg.pinv(design(data.points, data.time))
    fit = sv.fit(space * splines, data, damping=0, robust=False)
    solution, times = inverse @ data.values.ravel(), rng.uniform(2014, 2018, len(PROBES))
    assert_close(fit.predict(data).ravel(), design(data.points, data.time) @ solution, 1e-9)
    for rate in range(min(order, 2)):
        rows = design(PROBES, times, rate)
        assert_close(at_probes(fit.model, times, rate).ravel(), rows @ solution, 1e-9)
        spread = np.linalg.norm(rows @ inverse, axis=1) * fit.noise_scale
        assert_close(fit.std(PROBES, FIELD, time=times, rate=rate).ravel(), spread, 1e-8)


def test_smoothness_is_learned_and_the_error_bars_cover(rng):
    """A steady change and a slow wave, which no splines hold, under many spare knots."""
    parts = [random_model(rng, 3) * size for size in (1, 0.1, 0.02, 0.02)]
    truth = sv.ModelSeries(sv.Trend(epoch=2016, periods=(5,)), parts)
    data, times = observed(truth, rng, 250, 0.02), rng.uniform(2014, 2018, len(PROBES))
    basis = sv.HarmonicBasis(3) * sv.Splines(start=2014, stop=2018, spacing=0.5)
    fit, plain = sv.fit(basis, data), sv.fit(basis, data, damping=0)
    for rate in (0, 1):
        error, rough = (
            at_probes(f.model, times, rate) - at_probes(truth, times, rate) for f in (fit, plain)
        )
        stated = fit.uncertainty(PROBES, FIELD, time=times, rate=rate)
        assert rms(error) < (0.7, 0.3)[rate] * rms(rough)
        assert np.mean(np.abs(error) < 1.96 * stated) > 0.9 and rms(error) > 0.5 * rms(stated)
    draws = [at_probes(draw, times, 1) for draw in fit.sample(30, rng)]
    assert rms(np.std(draws, axis=0)) == pytest.approx(rms(stated), rel=0.15)
    assert "change 1" in fit.report()


def test_a_sum_of_changing_and_static_parts_is_one_series(rng, tmp_path):
    truth = changing(rng, LINEAR, 2) + random_model(rng, 4, min_degree=3)
    data = observed(truth, rng, noise=1e-3)
    knotted = sv.Splines(start=2014, stop=2018, order=2, spacing=2)
    fit = sv.fit(sv.HarmonicBasis(4, 3) + knotted * sv.HarmonicBasis(2), data)
    sv.write_model(fit.model, tmp_path / "m.shc")
    sv.save(fit, tmp_path / "m.spv")
    loaded = sv.load(tmp_path / "m.spv")
    sv.save(fit.model, tmp_path / "m.spv")
    for series in (loaded.model, sv.load(tmp_path / "m.spv"), sv.read_series(tmp_path / "m.shc")):
        assert_close(at_probes(series), at_probes(truth), 2e-3)
    options = {"time": "2016-07-01", "rate": True}
    stated = fit.uncertainty(PROBES, FIELD, **options)
    assert_close(loaded.uncertainty(PROBES, FIELD, **options), stated, 1e-12)
    assert_close(fit.uncertainty(PROBES, FIELD, band=(1, 2), **options), stated, 1e-12)
    noise_share = fit.std(PROBES, FIELD, **options) / stated
    assert 0.5 < noise_share.min() <= noise_share.max() <= 1
    again = sv.fit(fit.basis, data, prior=loaded.spectrum)
    assert_close(again.spectrum[1].changes[0].variances, fit.spectrum[1].changes[0].variances, 1e-9)


CAP = sv.Cap(lon=20, lat=30, angle=40)


@pytest.mark.parametrize(
    "make, criterion",
    [
        (lambda: sv.GradientSlepianBasis(CAP, 4, EARTH, EARTH), None),
        (lambda: sv.GradientSlepianBasis(CAP, 4, EARTH, EARTH), "gcv"),
        (lambda: sv.HarmonicBasis(2) + sv.WaveletFrame(generations=[0]), None),
    ],
)
def test_other_bases_follow_the_seasons(make, criterion, rng):
    truth = changing(rng, SEASONS, 2)
    data = observed(truth, rng, 150, 1e-3, CAP.random_points(150, radius=EARTH, rng=rng))
    fit = sv.fit(make() * SEASONS, data, criterion=criterion)
    new = observed(truth, rng, 100, points=CAP.random_points(100, radius=EARTH, rng=rng))
    error = fit.predict(new) - new.values
    assert rms(error) < 0.002 * rms(new.values)
    assert_close(fit.model.evaluate(new.points, FIELD, time=new.time), fit.predict(new), 1e-9)
    if criterion is None:
        assert 0.6 < rms(error / fit.uncertainty(new.points, FIELD, time=new.time)) < 1.5


def test_the_solvers_in_data_space_keep_the_times(rng):
    data, basis = observed(changing(rng, LINEAR, 2), rng, 40, 0.01), sv.HarmonicBasis(2) * LINEAR
    dense, other = (
        sv.fit(basis, data, solver=name, noise="white") for name in ("dense", "data space")
    )
    assert_close(other.coefficients, dense.coefficients, 2e-3)
    assert_close(*(f.uncertainty(PROBES, time=2015, rate=True) for f in (other, dense)), 0.1)
    large = sv.HarmonicBasis(16) * SEASONS
    fit = sv.fit(large, data, damping=1e-12, robust=False)
    rows = large.design_matrix(data.points, FIELD, time=data.time).reshape(120, -1)
    expected = rows.T @ np.linalg.solve(rows @ rows.T + 1e-12 * np.eye(120), data.values.ravel())
    assert fit.solver == "data space"
    assert_close(fit.coefficients, expected, 1e-6)


def test_intensities_and_an_external_field_change_too(rng):
    inner = changing(rng, LINEAR, 1)
    outer = inner.map(lambda m: sv.HarmonicModel(m.coefficients / 10, EARTH, external=True))
    points, time = random_points(rng, 80), rng.uniform(2014, 2018, 80)
    values = sum(series.evaluate(points, FIELD, time=time) for series in (inner, outer))
    data = [
        sv.Observations(points[:10], FIELD, values[:10], time=time[:10]),
        sv.Observations(points, "magnetic_intensity", np.linalg.norm(values, axis=1), time=time),
    ]
    basis = sv.HarmonicBasis(1, external_degree=1) * LINEAR
    fit = sv.fit(basis, data, damping=0, robust=False)
    assert_close(at_probes(fit.external_model), at_probes(outer), 1e-7)


def test_streams_workers_and_dates_give_the_same_fit(rng):
    data, basis = observed(changing(rng, CUBIC, 2), rng, noise=0.01), sv.HarmonicBasis(2) * CUBIC
    days = rng.integers(0, 365, len(data))
    times = np.datetime64("2015-01-01") + days.astype("m8[D]"), 2015 + days / 365
    dated, counted = (sv.Observations(data.points, FIELD, data.values, time=t) for t in times)
    assert_close(*(basis.design_matrix(data.points, time=t) for t in times), 1e-9)
    expected = sv.fit(basis, data, noise="white")
    assert_close(expected.predict(dated), expected.predict(counted), 1e-9)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        for options in ({}, {"client": client}):
            fit = sv.fit(basis, iter([data[:100], data[100:]]), noise="white", **options)
            assert_close(at_probes(fit.model), at_probes(expected.model), 1e-3)


def test_missing_and_stray_times_are_refused(rng):
    data, space = observed(changing(rng, LINEAR, 1), rng, 40, 0.01), sv.HarmonicBasis(1)
    fit = sv.fit(space * LINEAR, data)
    later = sv.Trend(epoch=2020, start=2020)
    for call, error, message in [
        (
            lambda: sv.fit(fit.basis, sv.Observations(data.points, FIELD, data.values)),
            ValueError,
            "no time",
        ),
        (lambda: sv.fit(space * later, data), ValueError, "holds from 2020 to inf, not for 201"),
        (lambda: fit.uncertainty(PROBES), ValueError, "pass time="),
        (lambda: fit.std(PROBES, time=2030), ValueError, "not for 2030"),
        (lambda: fit.std(PROBES, time=[2015, 2016]), ValueError, "each of the 200 points"),
        (lambda: sv.fit(space, data, damping=0).std(PROBES, rate=True), ValueError, "no rate"),
        (lambda: sv.grid(fit), TypeError, "changes in time"),
        (lambda: fit.basis * LINEAR, TypeError, "already"),
        (lambda: fit.basis + space * later, ValueError, "share no span"),
        (lambda: space * 2, TypeError, "unsupported"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_the_command_writes_splines_that_chaosmagpy_reads(rng, tmp_path, capsys):
    truth = changing(rng, LINEAR, 2)
    data, table, path = observed(truth, rng, 100, 1e-5), tmp_path / "t.txt", str(tmp_path / "m.shc")
    columns = data.time, data.points.lon, data.points.lat, data.points.radius / 1e3, data.values
    np.savetxt(table, np.column_stack(columns), header="year lon lat r_km Br Bt Bp", comments="")
    command = ["fit", str(table), "--degree=2", "--external-degree=0", "--knot-spacing=2", "-o"]
    assert not main([*command, path])
    peer = chaosmagpy.chaos.BaseModel.from_shc(path, leap_year=False)
    day = chaosmagpy.data_utils.dyear_to_mjd(2015.3, leap_year=False)
    for rate in (0, 1):
        theirs = peer.synth_values(day, EARTH / 1e3, 90 - PROBES.lat, PROBES.lon, deriv=rate)
        assert_close(np.transpose(theirs), at_probes(truth, derivative=rate), 2e-3)
    assert main([*command, str(tmp_path / "m.nc")])
    assert "cannot hold a field that changes" in capsys.readouterr().err


def test_swarm_virtual_observatories_give_the_secular_variation_of_chaos(data_dir):
    with pytest.warns(sv.SphinverseWarning, match="dropped"):
        table = data_dir / "observations" / "SwarmVO_IAGASummerSchool.dat"
        data = sv.read_observations(table, missing=99999)
    chaos = sv.read_series(data_dir / "models" / "CHAOS-8.1_core.shc").map(lambda m: m.band(1, 13))
    points = fibonacci_points(1500, radius=EARTH)
    fit = sv.fit(sv.HarmonicBasis(13) * LINEAR, data[np.abs(data.points.lat) < 90])
    error = (fit.model.rate(2016) - chaos.trend(2014, 2018)).evaluate(points, FIELD)[:, 0]
    stated = fit.uncertainty(points, FIELD, time=2016, rate=True)[:, 0]
    covered = np.mean(np.abs(error) < 1.96 * stated)
    print(f"error {rms(error):.2f}, stated {rms(stated):.2f} nT a year, {covered:.0%} covered")
    assert rms(error) < 2.2 and 0.88 < covered < 0.99


def test_the_residuals_of_a_fit_in_time_can_be_drawn(rng):
    import matplotlib.pyplot as plt

    data = observed(changing(rng, LINEAR, 2), rng, 60, 0.01)
    fit = sv.fit(sv.HarmonicBasis(2) * LINEAR, data, damping=0)
    assert "nT" in sv.plot.residuals(fit, data).get_xlabel()
    drawn = sv.plot.residual_map(fit, data).collections
    assert any(len(points.get_offsets()) == len(data) for points in drawn)
    plt.close("all")
