"""Fields in time: read from files, evaluated, reduced, written and saved."""

import chaosmagpy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

import sphinverse as sv
from model_samples import GRACE_ROWS, GRACE_YAML, ICGEM_2, SAMPLES
from synthetic import random_model, random_points

VARYING = {name: sample for name, sample in SAMPLES.items() if "epoch" in sample.options}
FIELD = "magnetic_field"


def close(found, expected, tolerance=1e-12):
    found, expected = (getattr(each, "coefficients", each) for each in (found, expected))
    assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def spline_series(rng, order=4):
    splines = sv.Splines(start=2014, stop=2018, order=order, spacing=1.5)
    models = [random_model(rng, 3, kind="magnetic") for _ in range(splines.count)]
    return sv.ModelSeries(splines, models, name="core")


@pytest.fixture
def months(tmp_path):
    """January, February and April of 2008, whose C20 is -1, -2 and -6 times 1e-4."""
    for month, value in ((4, "-.6"), (1, "-.1"), (2, "-.2")):
        dates = f"2008{month:02}01.0000 2008{month + 1:02}01.0000"
        rows = GRACE_ROWS.replace("20080101.0000 20080201.0000", dates).replace("-.484", value)
        (tmp_path / f"GSM{5 - month}.txt").write_text(GRACE_YAML + rows)
    return sv.read_series(tmp_path / "GSM*.txt")


@pytest.mark.parametrize("sample", VARYING.values(), ids=VARYING)
def test_every_format_gives_what_read_model_gives(rng, tmp_path, sample):
    path = tmp_path / "model"
    path.write_text(sample.text)
    sv.save(sv.read_series(path), tmp_path / "series.spv")
    series = sv.load(tmp_path / "series.spv")
    first, last = max(series.start, 1990), min(series.stop, 2030)
    years = rng.uniform(first, last, 4)
    epochs = sample.options["epoch"], first, last, *years
    for low in (0, 1):
        close(
            [series.at(epoch).band(low).coefficients for epoch in epochs],
            [sv.read_model(path, epoch).band(low).coefficients for epoch in epochs],
        )
    change = (sv.read_model(path, years[0] + 1e-5) - sv.read_model(path, years[0] - 1e-5)) / 2e-5
    assert_allclose(series.rate(years[0]).coefficients, change.coefficients, 1e-6, 1e-4)
    points = random_points(rng, 4)
    each = [sv.read_model(path, year).evaluate(points)[i] for i, year in enumerate(years)]
    close(series.evaluate(points, time=years), each)


@pytest.mark.parametrize("order", [1, 2, 4, 6])
def test_values_rates_and_means_are_those_of_scipys_splines(rng, order):
    series, points = spline_series(rng, order), random_points(rng, 30)
    fields = np.array([model.evaluate(points, FIELD, frame="ned") for model in series.models])
    spline, years = BSpline(series.functions.knots, fields, order - 1), rng.uniform(2014, 2018, 30)
    for derivative in range(3):
        found = series.evaluate(points, FIELD, time=years, frame="ned", derivative=derivative)
        close(found, spline(years, derivative)[np.arange(30), np.arange(30)])
    mean = series.mean(2014.5, 2017).evaluate(points, FIELD, frame="ned")
    close(mean, spline.integrate(2014.5, 2017) / 2.5)


def test_a_trend_with_seasons(rng):
    models = [random_model(rng, 2) for _ in range(4)]
    series = sv.ModelSeries(sv.Trend(epoch=2010, periods=[1]), models)
    close(series.at(2011.25), models[0] + 1.25 * models[1] + models[3])
    close(series.rate(2011), models[1] + 2 * np.pi * models[3], 1e-11)
    close(series.mean(2009, 2013), models[0] + models[1])
    close(series.trend(2009.3, 2012, periods=[1]), models[1])
    close((2 * (series - models[0]) / 4).at(2010), models[2] / 2)
    close(sum(models) / 4, np.mean([model.coefficients for model in models], axis=0))
    with pytest.raises(ValueError, match="pass start="):
        series.mean()


def test_models_of_any_class(rng):
    parts = [(random_model(rng, 2), random_model(rng, 1, external=True)) for _ in range(2)]
    series = sv.ModelSeries.from_models([sv.ModelSum(*pair) for pair in parts], [2001, 2000])
    points = random_points(rng, 5)
    expected = sum(model.evaluate(points) for pair in parts for model in pair) / 2
    close(series.evaluate(points, time=2000.5), expected)
    close(series.at(2000.5).evaluate(points), expected)
    assert [part.external for part in series.rate(2000.5).parts] == [False, True]


def test_a_main_field_is_taken_at_each_datums_time(rng):
    series, points = spline_series(rng), random_points(rng, 6)
    time = np.datetime64("2014-03-01") + np.arange(6) * np.timedelta64(200, "D")
    main = np.array([series.at(day).evaluate(points, FIELD)[i] for i, day in enumerate(time)])
    strength = np.linalg.norm(main, axis=1)
    close(series.evaluate(points, "magnetic_intensity", time=time), strength)
    close(series.evaluate(points, "total_field_anomaly", time=time, main_field=series), strength)
    fits = [
        sv.fit(
            sv.HarmonicBasis(1),
            sv.Observations(points, "total_field_anomaly", strength, main_field=given, time=time),
            damping=0,
        )
        for given in (series, main)
    ]
    close(fits[0].model, fits[1].model, 1e-9)
    with pytest.raises(ValueError, match="the points have no time"):
        sv.Observations(points, "total_field_anomaly", strength, main_field=series)


def test_months(months, tmp_path):
    def c20(model):
        return 1e4 * model.to_stokes()[0, 2, 0]

    assert_array_equal(months.dates[2], np.array(["2008-04-01", "2008-05-01"], "datetime64[s]"))
    assert_allclose(months.epochs, 2008 + np.array([15.5, 45.5, 106]) / 366)
    days = ("2008-01-01", "2008-02-01", "2008-03-01", "2008-04-30")
    assert_allclose([c20(months.at(day)) for day in days], [-1, -2, -2, -6])
    assert c20(months.mean()) == pytest.approx(-3)
    assert c20(months.mean(2000, "2008-03-01")) == pytest.approx(-1.5)
    assert c20(months.trend()) == pytest.approx(np.polyfit(months.epochs, [-1, -2, -6], 1)[0])
    sv.save(months - months.mean(), tmp_path / "m.spv")
    table = sv.load(tmp_path / "m.spv").to_xarray()
    assert_allclose(1e4 * table.C.sel(degree=2, order=0), [2, 1, -3])
    assert table.time[0] == np.datetime64("2008-01-16T12")


def test_errors_name_the_cause(months, rng, tmp_path):
    (tmp_path / "static.gfc").write_text(SAMPLES["icgem without errors"].text)
    (tmp_path / "varying.gfc").write_text(ICGEM_2)
    month, points = tmp_path / "GSM1.txt", random_points(rng, 3)
    for call, message in (
        (lambda: months.at(2009), "holds from 2008 to 2008.33.*, not for 2009"),
        (lambda: months.at("2008-03-15"), "in the gap from 2008.16"),
        (lambda: months.rate(2008.1), "trend"),
        (lambda: months.trend(periods=[1]), "do not determine"),
        (lambda: months.mean(2010, 2011), "no model's epoch"),
        (lambda: months.evaluate(points), "pass time="),
        (lambda: months.evaluate(points, time=[2008, 2008]), "each of the 3 points"),
        (lambda: spline_series(rng).mean(2000, 2015), "not for 2000"),
        (lambda: sv.read_series([month, month]), "month of 2008-04-16 is given twice, by .*GSM1"),
        (lambda: sv.read_series([month, tmp_path / "static.gfc"]), "static.gfc states no date"),
        (lambda: sv.read_series([month, tmp_path / "varying.gfc"]), "varies in time itself"),
        (lambda: sv.read_series([]), "no files"),
        (lambda: sv.Splines(start=2018, stop=2014), "later than start"),
        (lambda: sv.write_model(sv.read_series(tmp_path / "varying.gfc"), "m.shc"), "seasonal"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("ITSG-Grace2018_n96_2010-10.gfc", ["2010-10-01", "2010-11-01"]),
        ("ITSG-Grace2018_Kalman_n40_2008-02-29.gfc", ["2008-02-29", "2008-03-01"]),
        ("GSM-2_2011347-2012011_GRAC_COSTG_BF01_0100.gfc", ["2011-12-13", "2012-01-12"]),
        (
            "SW_OPER_EGF_SHA_2__20140101T000000_20140131T235959_0101.gfc",
            ["2014-01-01", "2014-02-01"],
        ),
        ("HUST-Grace2020-n60-200312.gfc", ["2003-12-01", "2004-01-01"]),
        ("GO_CONS_EGM_GOC_2__20091009T000000_20131020T235959_0201.gfc", None),
        ("EGM2008_2190.gfc", None),
    ],
)
def test_a_month_is_dated_by_its_name(tmp_path, name, dates):
    (tmp_path / name).write_text(SAMPLES["icgem without errors"].text)
    series, model = sv.read_series(tmp_path / name), sv.read_model(tmp_path / name)
    if dates is None:
        assert series.dates is None and model.epoch is None
    else:
        assert_array_equal(series.dates, np.array([dates], "datetime64[s]"))
        assert model.epoch == series.spans.mean()


@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_written_splines_read_back_here_and_in_chaosmagpy(rng, tmp_path, order):
    series, path, years = spline_series(rng, order), tmp_path / "m.shc", rng.uniform(2014, 2018, 5)
    sv.write_model(series, path)
    peer = chaosmagpy.chaos.BaseModel.from_shc(str(path), leap_year=False)
    for year in years:
        close(sv.read_series(path).at(year), series.at(year), 1e-10)
        theirs = peer.synth_coeffs(chaosmagpy.data_utils.dyear_to_mjd(year, leap_year=False))
        gauss = series.at(year).to_gauss()
        close(theirs[:4], [gauss[0, 1, 0], gauss[0, 1, 1], gauss[1, 1, 1], gauss[0, 2, 0]], 1e-9)


def test_a_jump_is_not_written_as_a_slope(rng, tmp_path):
    splines = sv.Splines.from_knots([2000, 2000, 2001, 2001, 2002, 2002], 2)
    series = sv.ModelSeries(splines, spline_series(rng).models[:4])
    with pytest.raises(ValueError, match="jumps at 2001"):
        sv.write_model(series, tmp_path / "m.shc")


def test_chaos_and_its_secular_variation_match_chaosmagpy(data_dir, rng, tmp_path):
    path = data_dir / "models" / "CHAOS-8.1_core.shc"
    sv.write_model(sv.read_series(path), tmp_path / "copy.shc")
    peer, points = chaosmagpy.chaos.BaseModel.from_shc(str(path)), random_points(rng, 50)
    days = rng.integers(-1000, 9000, 50)
    series, time = (
        sv.read_series(tmp_path / "copy.shc"),
        np.datetime64("2000-01-01") + days.astype("m8[D]"),
    )
    for derivative in (0, 1):
        place = points.radius / 1e3, 90 - points.lat, points.lon
        expected = np.transpose(peer.synth_values(days, *place, deriv=derivative))
        found = series.evaluate(points, FIELD, time=time, derivative=derivative)
        assert_allclose(found, expected, rtol=0, atol=1e-4)
