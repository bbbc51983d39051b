import matplotlib.pyplot as plt
import numpy as np
import pytest

import sphinverse as sv
from simulated_months import RADIUS, as_months, noise, simulated
from sphinverse._support.coefficients import to_flat
from sphinverse.mass._results import _wander

ISLAND = sv.Polygon(lon=[0, 30, 38, 20, -5], lat=[-10, -18, 10, 25, 12])
TIMES = 2005 + (np.arange(36) + 0.5) / 12


@pytest.fixture(scope="module")
def months():
    return simulated(np.random.default_rng(1), "ice", ISLAND, 16, 3)[0]


def slope(times):
    return np.linalg.pinv(sv.Trend(epoch=2005, periods=(1, 0.5)).rows(times).toarray())[1]


def test_errors_cover_loads_that_break_the_assumptions():
    scores, monthly, errors, plain = [], [], [], []
    for seed, scene in enumerate(["ice", "crowded", "river"] * 2):
        months, truth = simulated(np.random.default_rng(seed), scene, ISLAND, 20, 4)
        basin = sv.mass.basin(months, ISLAND, radius=RADIUS)
        trend, weights = basin.trend(), slope(basin.times)
        errors.append(trend.rate - weights @ truth)
        scores.append(errors[-1] / trend.measurement_uncertainty)
        monthly += list((basin.mass - truth) / basin.uncertainty)
        integral = sv.mass.gigatonnes(sv.mass.water_height(months.trend(periods=(1, 0.5))), ISLAND)
        plain.append(integral - weights @ truth)
        explained = trend.rate - trend.leakage_out + trend.leakage_in
        assert explained == pytest.approx(integral, abs=2 * trend.measurement_uncertainty)
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.6
    assert 0.55 < np.mean(np.abs(monthly) < 1) < 0.85
    assert np.mean(np.abs(monthly) < 2) > 0.9
    assert np.linalg.norm(errors) < np.linalg.norm(plain) / 2


def test_the_recipe_is_the_integral_of_each_localised_month(months):
    found = sv.mass.basin(months, ISLAND, method="slepian")
    basis, water = sv.SlepianBasis(ISLAND, 16, RADIUS), sv.mass.water_height(months - months.mean())
    each = [sv.mass.gigatonnes(basis.localize(month), ISLAND) for month in water.models]
    np.testing.assert_allclose(found.mass, each, atol=1e-8)
    assert sv.mass.gigatonnes(found.trend().water, ISLAND) == pytest.approx(found.trend().rate)


def test_the_recipes_error_bars_match_pure_noise(rng):
    times = 2002 + np.arange(200) / 12
    found = sv.mass.basin(as_months(noise(rng, 200, 16), times), ISLAND, method="slepian")
    assert np.std(found.mass / found.uncertainty) == pytest.approx(1, abs=0.2)


def test_a_load_on_the_ellipsoid_needs_no_radius(rng):
    polar, cap = sv.Cap(lon=0, lat=90, angle=25), sv.Cap(lon=0, lat=85, angle=10)
    metres = cap.indicator(20) * 1e9 / (cap.area * 6357.8e3**2)
    load = sv.mass.load_potential(sv.HarmonicModel(metres, 6357.8e3, kind="surface"))
    load = load.with_radius(RADIUS)
    series = sv.ModelSeries.from_models([load * (100 * (t - 2005)) for t in TIMES], TIMES)
    found = sv.mass.basin(series, polar)
    assert found.radius == pytest.approx(6358.7e3, abs=200)
    assert found.trend().rate == pytest.approx(100, rel=0.005)


def test_rebound_is_taken_out_as_a_grid_or_a_model(months, tmp_path):
    uplift = sv.HarmonicModel(
        sv.Cap(lon=15, lat=0, angle=20).indicator(16), kind="surface", unit="cm"
    )
    grid = sv.transforms.Grid.equiangular(10, kind="cells")
    points, values = grid.points(), sv.transforms.synthesize(uplift.coefficients, grid).ravel()
    rows = np.column_stack([points.lon, points.lat, values])
    np.savetxt(tmp_path / "gia.txt", rows, header="HDR Units=cm/yr", comments="")
    np.savetxt(tmp_path / "gia.csv", rows[::-1, [1, 0, 2]] * [1, 1, 10], delimiter=";")
    rate = sv.mass.load_potential(uplift).band(2)
    sv.write_model(rate, tmp_path / "gia.gfc")
    risen = [
        month + rate * (t - 2005) for month, t in zip(months.models, months.epochs, strict=True)
    ]
    risen = sv.ModelSeries.from_models(risen, months.epochs)
    clean, raw = (sv.mass.basin(series, ISLAND, method="slepian") for series in (months, risen))
    for rebound in (uplift, rate, *(tmp_path / f"gia.{end}" for end in ("txt", "csv", "gfc"))):
        found = sv.mass.basin(risen, ISLAND, method="slepian", rebound=rebound)
        np.testing.assert_allclose(found.mass, clean.mass, atol=1e-6)
        assert found.rebound == pytest.approx(raw.trend().rate - clean.trend().rate)
        assert found.trend().measurement_uncertainty > 0.2 * found.rebound > 10
    assert "rebound is not taken out" in raw.report()
    assert "rebound is not" not in found.report()
    np.savetxt(tmp_path / "part.txt", rows[1:])
    with pytest.raises(sv.FileFormatError, match="each node of a global grid"):
        sv.mass.basin(months, ISLAND, rebound=tmp_path / "part.txt")
    with pytest.raises(ValueError, match="change in one year"):
        sv.mass.basin(months, ISLAND, rebound=rate * 1e4)


def test_the_trends_error_allows_for_gaps_and_correlated_residuals(rng):
    times = np.delete(2002 + np.arange(96) / 12, np.r_[5:8, 60:72])
    design, weights = sv.Trend(epoch=2005, periods=(1, 0.5)).rows(times).toarray(), slope(times)
    covariance = 100 * np.exp(-np.abs(times - times[:, None]) / 0.5) + 4 * np.eye(len(times))
    stated = []
    for values in rng.multivariate_normal(0 * times, covariance, 40):
        residuals = values - design @ np.linalg.pinv(design) @ values
        stated.append(weights @ _wander(times, residuals, design, np.eye(len(times))) @ weights)
    assert np.sqrt(np.median(stated) / (weights @ covariance @ weights)) == pytest.approx(
        1, abs=0.2
    )


def test_plots_show_the_series_and_the_rate(months):
    basin = sv.mass.basin(months, ISLAND, method="slepian")
    trend = basin.trend("2004-06-01", 2006.9)
    dots, *_, line = sv.plot.mass_series(basin, trend).lines
    np.testing.assert_array_equal(dots.get_ydata(), basin.mass)
    assert np.diff(line.get_ydata()) / np.diff(line.get_xdata()) == pytest.approx(trend.rate)
    shown = sv.plot.mass_trend(trend, resolution=40).images[0].get_array()
    deepest = trend.water.evaluate(ISLAND.random_points(500, rng=0)).min()
    assert shown.min() == pytest.approx(100 * deepest, rel=0.2)
    plt.close("all")


def test_requests_that_cannot_work_are_explained(months):
    with pytest.raises(ValueError, match="drop buffer="):
        sv.mass.basin(months, ISLAND, buffer=1)
    with pytest.raises(ValueError, match="at least 12 months"):
        sv.mass.basin(sv.ModelSeries.from_models(months.models[:5], TIMES[:5]), ISLAND)
    with pytest.raises(ValueError, match="all the same"):
        sv.mass.basin(sv.ModelSeries.from_models(months.models[:1] * 36, TIMES), ISLAND)
    with pytest.raises(TypeError, match="a field for each month"):
        sv.mass.basin(months.models[0], ISLAND)
    with pytest.raises(ValueError, match="each degree from 0 to 16"):
        sv.mass.basin(months, ISLAND, love=np.zeros(9))
    with pytest.warns(sv.SphinverseWarning, match="smaller than degree 16 resolves"):
        small = sv.mass.basin(months, sv.Cap(lon=0, lat=0, angle=2))
    with pytest.raises(ValueError, match="no month lies between"):
        small.trend(2010)
    with pytest.raises(ValueError, match="do not determine"):
        small.trend(stop=2004.2)


def test_water_has_the_field_of_a_shell_and_of_a_point():
    shell = sv.HarmonicModel(sv.Belt(lat_min=-90, lat_max=90).indicator(0), 6e6, kind="surface")
    far = sv.Points(lon=0, lat=90, radius=1.2e7)
    mass = 4 * np.pi * 6e6**2 * 1000
    assert sv.mass.load_potential(shell).evaluate(far) == pytest.approx(6.6743e-11 * mass / 1.2e7)
    spot = sv.Cap(lon=0, lat=90, angle=0.01)
    water = sv.HarmonicModel(spot.indicator(40), 6e6, kind="surface")
    rigid = sv.mass.load_potential(water, love=np.zeros(41))
    assert rigid.evaluate(far) == pytest.approx(6.6743e-11 * spot.area * 6e6 * 1000, rel=1e-6)
    back = to_flat(sv.mass.water_height(rigid).coefficients)[6]
    assert back == pytest.approx(to_flat(water.coefficients)[6] / (1 - 0.303))
