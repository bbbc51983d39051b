import matplotlib.pyplot as plt
import numpy as np
import pytest
from pyshtools import spectralanalysis as peer
from pyshtools.shio import shread

import sphinverse as sv

CAP = sv.Cap(lon=88, lat=33, angle=20)
TRIANGLE = sv.Polygon(lon=[0, 80, 40], lat=[-20, -10, 55])
ROOT = np.sqrt(4 * np.pi)


def random_model(rng, power, **details):
    """A field whose potential has this expected mean square at each degree."""
    degrees = np.arange(len(power))
    sizes = np.sqrt(4 * np.pi * power / (2 * degrees + 1))
    table = rng.standard_normal((2, len(power), len(power))) * sizes[:, None]
    return sv.HarmonicModel(table, **{"radius": 1} | details)


def their_tapers(cap, bandwidth):
    tapers, _, orders = peer.SHReturnTapers(np.radians(cap.angle), bandwidth)
    return tapers, orders


def their_power(table, cap, bandwidth, count):
    place = {"lat": cap.lat, "lon": cap.lon, "k": count}
    return peer.SHMultiTaperSE(table, *their_tapers(cap, bandwidth), **place)[0]


def assert_admittance_is_theirs(found, gravity, topography, count):
    ratio, correlation, *_ = peer.SHLocalizedAdmitCorr(
        gravity, topography, *their_tapers(CAP, 17), CAP.lat, CAP.lon, k=count
    )
    np.testing.assert_allclose(found.admittance, ratio, rtol=1e-10)
    np.testing.assert_allclose(found.correlation, correlation, rtol=0, atol=1e-10)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_power_admittance_and_correlation_equal_pyshtools(rng, count):
    first, second = (random_model(rng, np.ones(41)) for _ in range(2))
    tables = (first + second).coefficients / ROOT, second.coefficients / ROOT
    local = sv.spectra.localized(second, CAP, 17, count)
    np.testing.assert_allclose(local.power, their_power(tables[1], CAP, 17, count), rtol=1e-10)
    found = sv.spectra.admittance(first + second, second, CAP, 17, count)
    assert_admittance_is_theirs(found, *tables, count)
    theirs = peer.SHMTCouplingMatrix(40, their_tapers(CAP, 17)[0] ** 2, k=count)
    np.testing.assert_allclose(local.coupling, theirs[:24], atol=1e-13)


def test_mars_equals_pyshtools(data_dir):
    mars = sv.read_model(data_dir / "models" / "FSU_mars90.sh", kind="magnetic", radius=3390e3)
    cap, l = sv.Cap(lon=180, lat=-50, angle=20), np.arange(91)
    radial = mars.to_gauss() * ((l + 1) / np.sqrt(2 * l + 1))[:, None]
    theirs = their_power(radial, cap, 17, 3) * ((2 * l + 1) / (l + 1))[:74]
    np.testing.assert_allclose(sv.spectra.localized(mars, cap, 17).power, theirs, rtol=1e-10)


def test_tibet_equals_pyshtools(data_dir):
    gravity = sv.read_model(data_dir / "models" / "EGM2008_120.gfc").band(3)
    heights = shread(str(data_dir / "models" / "srtmp300.msl"), lmax=120)[0]
    topography = sv.read_model(data_dir / "models" / "srtmp300.msl", kind="surface", unit="m")
    scale = 1e5 * gravity.gm / gravity.radius**2 * np.arange(1, 122)[:, None]
    found = sv.spectra.admittance(gravity, topography, CAP, 17)
    assert found.units == ("mGal", "m")
    assert_admittance_is_theirs(found, gravity.to_stokes() * scale, heights, 3)


def test_any_region_equals_pyshtools(rng):
    model, basis = random_model(rng, np.ones(41)), sv.SlepianBasis(TRIANGLE, 14)
    vectors = [basis.function(i).coefficients for i in range(4)]
    tapers = np.array(
        [np.hstack([[*v[0, l, : l + 1], *v[1, l, 1 : l + 1]] for l in range(15)]) for v in vectors]
    )
    theirs = peer.SHMultiTaperMaskSE(model.coefficients / ROOT, tapers.T)[0]
    found = sv.spectra.localized(model, TRIANGLE, 14, 4)
    np.testing.assert_allclose(found.power, theirs, rtol=1e-10)


def test_many_caps_equal_one_call_each(rng):
    first, second = (random_model(rng, np.ones(25)) for _ in range(2))
    caps = [sv.Cap(lon=13 * i, lat=90 - 6 * i, angle=50) for i in range(31)]
    together = sv.spectra.cross_spectrum(first, second, caps, 6, 2)
    for i in (0, 7, 30):
        alone = sv.spectra.cross_spectrum(first, second, caps[i], 6, 2)
        np.testing.assert_allclose(together.power[i], alone.power, atol=1e-13)
        np.testing.assert_allclose(together.uncertainty[i], alone.uncertainty, atol=1e-13)


def test_global_spectra_compare_models_on_one_sphere(rng):
    first = sv.HarmonicModel.from_gauss(rng.standard_normal((2, 9, 9))).band(1)
    second = sv.HarmonicModel.from_gauss(rng.standard_normal((2, 12, 12))).band(1)
    found = sv.spectra.cross_spectrum(first, second.with_radius(7e6))
    products = (first.to_gauss() * second.band(0, 8).to_gauss()).sum(axis=(0, 2))
    np.testing.assert_allclose(found.power, np.arange(1, 10) * products, rtol=1e-12)
    np.testing.assert_allclose(found.first_power, first.power_spectrum(), rtol=1e-12)
    assert np.isnan(found.correlation).tolist() == [True] + [False] * 8


@pytest.mark.parametrize("quantity", ["gravity", "gravity_disturbance", "gravity_anomaly"])
def test_every_quantity_has_the_power_of_the_model(rng, quantity):
    model = random_model(rng, np.ones(9), radius=2, kind="gravity")
    found = sv.spectra.cross_spectrum(model, model, quantity=quantity, radius=3)
    np.testing.assert_allclose(found.power, model.power_spectrum(quantity, radius=3), rtol=1e-12)


def scattered_caps(count, angle):
    centres = sv.Belt(lat_min=-90, lat_max=90).random_points(count, rng=1)
    places = zip(centres.lon, centres.lat, strict=True)
    return [sv.Cap(lon=lon, lat=lat, angle=angle) for lon, lat in places]


@pytest.mark.parametrize(
    ("region", "count", "slope", "fields"),
    [(scattered_caps(8, 45), 3, 3, 20), (sv.Belt(lat_min=-10, lat_max=50), 2, 0, 80)],
)
def test_uncertainties_match_the_scatter_over_random_fields(rng, region, count, slope, fields):
    power, draws = np.arange(3.0, 34) ** -slope, []
    for _ in range(fields):
        second = random_model(rng, power)
        first = 2 * second + random_model(rng, power)
        draws.append(sv.spectra.cross_spectrum(first, second, region, 8, count))
        # The draws have one spectrum, so the costly part of their uncertainty is shared.
        vars(draws[-1])["_freedom"] = draws[0]._freedom
    for name in ("power", "admittance", "correlation"):
        error = "uncertainty" if name == "power" else f"{name}_uncertainty"
        scatter = np.vstack([getattr(draw, name) for draw in draws]).std(axis=0)
        stated = np.vstack([getattr(draw, error) for draw in draws])
        ratio = np.sqrt(np.mean((stated / scatter)[:, 8:] ** 2))
        assert ratio == pytest.approx(1, abs=0.2), name
    local = sv.spectra.localized(second, region, 8, count)
    powers = np.vstack([draw.second_power for draw in draws])
    assert np.mean((powers / local.expected(power))[:, 8:]) == pytest.approx(1, abs=0.06)
    relative = powers.std(axis=0) / powers.mean(axis=0) * local.power / local.uncertainty
    assert relative[..., 8:].mean() == pytest.approx(1, abs=0.1)


def test_the_depth_of_buried_dipoles_is_found_within_its_uncertainty(rng):
    radius, depth, l = 3390e3, 150e3, np.arange(46.0)
    lowes = l * (l + 0.5) * (l + 1) * (1 - depth / radius) ** (2 * l)
    caps, found = scattered_caps(16, 35), []
    for _ in range(6):
        model = random_model(rng, lowes / (l + 1) / (2 * l + 1), radius=radius, kind="magnetic")
        found.append(sv.spectra.source_depth(sv.spectra.localized(model, caps, 8)))
    scores = np.array([(each.depth - depth) / each.uncertainty for each in found])
    assert abs(scores.mean()) < 0.3
    assert scores.std() == pytest.approx(1, abs=0.2)
    assert np.mean([each.misfit**2 for each in found]) == pytest.approx(1, abs=0.25)


def test_requests_that_cannot_work_are_explained(rng):
    model = random_model(rng, np.ones(41))
    with pytest.raises(ValueError, match=r"leaves no degree.*at most 20"):
        sv.spectra.localized(model, CAP, 21)
    with pytest.warns(sv.SphinverseWarning, match=r"taper 8 has only 70%.*count=5"):
        sv.spectra.localized(model, CAP, 17, 8)
    with pytest.warns(sv.SphinverseWarning, match="enlarge the region"):
        sv.spectra.localized(model, CAP, 4)
    for regions in ([], [CAP, TRIANGLE], [CAP, sv.Cap(lon=0, lat=0, angle=30)]):
        with pytest.raises(ValueError, match="all of one angle"):
            sv.spectra.localized(model, regions, 17)
    with pytest.raises(ValueError, match="needs region and bandwidth"):
        sv.spectra.admittance(model, model, CAP)
    local = sv.spectra.localized(model, CAP, 17)
    with pytest.raises(ValueError, match="from 0 to 40"):
        local.expected(np.ones(30))
    with pytest.raises(ValueError, match="'magnetic_field' spectrum"):
        sv.spectra.source_depth(local)


def test_plots_draw_the_trusted_degrees_of_the_chosen_cap(rng):
    model = random_model(rng, np.ones(41), kind="magnetic")
    caps = [CAP, sv.Cap(lon=0, lat=0, angle=20)]
    local = sv.spectra.localized(model, caps, 17)
    cross = sv.spectra.cross_spectrum(model, model.rotate(np.eye(3)[[1, 2, 0]]), caps, 17)
    for draw, spectrum, values in [
        (sv.plot.local_spectrum, local, local.power),
        (sv.plot.admittance, cross, cross.admittance),
        (sv.plot.correlation, cross, cross.correlation),
    ]:
        np.testing.assert_array_equal(draw(spectrum, cap=1).lines[0].get_ydata(), values[1, 17:])
        with pytest.raises(ValueError, match="choose one with cap="):
            draw(spectrum)
    plt.close("all")
