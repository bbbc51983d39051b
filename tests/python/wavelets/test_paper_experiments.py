"""Section 5 of Chambodut et al. 2005, with IGRF-14 and EGM2008 as the true fields.

`pytest -s` prints the figures of docs/wavelets.md.
"""

import numpy as np
import pytest

import sphinverse as sv
from synthetic import EARTH, box, observe, rms

FIELD, GRAVITY = "magnetic_field", "gravity_disturbance"


def grid(lon, lat, radius):
    lon, lat = np.meshgrid(lon, lat)
    return sv.Points(lon=lon, lat=lat, radius=radius)


def errors(name, fit, truth, points, quantity):
    error = (fit.model - truth).evaluate(points, quantity)
    print(f"{name}: {fit.count} functions, RMS {rms(error):.3g}, largest {abs(error).max():.3g}")
    return error


def core_and_crust(core_generations):
    core = sv.WaveletFrame(2, "cube", 2.0, core_generations, EARTH, reference_radius=3485e3)
    return core + sv.WaveletFrame(2, "cube", 2.0, range(1, 4), EARTH)


@pytest.fixture(scope="module")
def igrf(igrf_path):
    return sv.read_model(igrf_path, epoch=2000.0)


@pytest.fixture(scope="module")
def observatories(data_dir):
    lines = (data_dir / "observations" / "oamjumpsapplied.dat").read_text().splitlines()[1:]
    places = {fields[0]: fields[1:3] for fields in map(str.split, lines) if fields}
    colatitude, lon = np.array(list(places.values()), dtype=float).T
    return sv.Points(lon=lon, lat=90 - colatitude, radius=EARTH)


@pytest.fixture(scope="module")
def egm(data_dir):
    """EGM2008 less the ellipsoid's zonal terms, continued from degree 120 by Kaula's rule."""
    model = sv.read_model(data_dir / "models" / "EGM2008_120.gfc")
    stokes = model.band(0, 360).to_stokes()
    stokes[0, :9:2, 0] = 0
    noise = np.random.default_rng(2005).standard_normal((2, 240, 361))
    stokes[:, 121:] = 1e-5 * noise / np.arange(121, 361)[:, None] ** 2
    return sv.HarmonicModel.from_stokes(stokes, model.radius, model.gm)


@pytest.mark.ill_conditioned
@pytest.mark.parametrize("prior", [None, sv.RadialFieldNorm()])
def test_regular_vector_data_with_636_wavelets(igrf, prior):
    data = observe(igrf, grid(range(-180, 181, 10), range(-80, 81, 10), EARTH), sigma=1.0)
    fit = sv.fit(core_and_crust(range(1, 5)), data, prior=prior, criterion="gcv")
    everywhere = grid(range(0, 360, 2), range(-90, 91, 2), EARTH)
    assert (len(data), fit.count) == (629, 636)
    assert np.abs(errors(f"Regular, {prior}", fit, igrf, everywhere, FIELD)).max() < 1
    # The order of the data changes every rounding error, as another processor's kernels do.
    shuffled = data[np.random.default_rng(0).permutation(len(data))]
    again = sv.fit(fit.basis, shuffled, prior=prior, criterion="gcv")
    assert again.damping == pytest.approx(fit.damping, rel=1e-9, abs=0)
    assert np.abs((again.model - fit.model).evaluate(everywhere, FIELD)).max() < 0.05


def test_scalar_modelling_of_the_intensity(igrf):
    points, check = (grid(range(k, 360, 10), range(k - 80, 81, 10), EARTH) for k in (0, 5))
    intensity = lambda at: np.linalg.norm(igrf.evaluate(at, FIELD), axis=1)  # noqa: E731
    data = sv.Observations(points, "potential", intensity(points))
    frame = sv.WaveletFrame(2, "cube", 2.0, range(5), EARTH)
    fit = sv.fit(frame, data, prior=sv.SpectralWeighting(7), criterion="blocks", robust=False)
    largest = np.abs(fit.model.evaluate(check) - intensity(check)).max()
    print(f"Intensity: {fit.count} functions, largest {largest:.3g}")
    assert largest < 1800  # The paper's, in its figure 11.


def test_wavelets_beat_harmonics_away_from_the_observatories(igrf, observatories):
    data = observe(igrf, observatories, sigma=1.0)
    check = sv.Belt(lat_min=-90, lat_max=90).random_points(4000, radius=EARTH, rng=0)
    away = check[(check.xyz @ observatories.xyz.T).max(axis=1) < EARTH**2 * np.cos(np.radians(10))]
    with pytest.warns(sv.SphinverseWarning, match="do not determine"):
        harmonics = sv.fit(sv.HarmonicBasis(29), data, damping=0, robust=False)
    fits = {
        "harmonics": harmonics,
        "paper": sv.fit(
            core_and_crust(range(1, 4)), data, prior=sv.RadialFieldNorm(), robust=False
        ),
        "for_data": sv.fit(sv.WaveletFrame.for_data(data), data),
    }
    sizes = [rms(errors(f"Observatories, {k}", f, igrf, away, FIELD)) for k, f in fits.items()]
    assert sizes == pytest.approx([1360, 297, 47], rel=0.1)


@pytest.mark.parametrize("scalar", [False, True])
def test_global_gravity_with_846_wavelets(egm, scalar):
    taper = sv.gaussian_taper(12, 7)
    truth = egm.band(2, 12).filter(taper)
    rings = grid(np.arange(0, 360, 7.5), np.arange(-82.5, 83, 7.5), egm.radius)
    points = sv.Points(lon=[*rings.lon, 0, 0], lat=[*rings.lat, 90, -90], radius=egm.radius)
    quantity, prior = ("potential", "kaula_anomaly") if scalar else (GRAVITY, "kaula")
    data = sv.Observations(points, quantity, truth.evaluate(points, GRAVITY), 1e-5)
    fit = sv.fit(sv.WaveletFrame(generations=range(2, 5)).filter(taper), data, prior=prior)
    check = grid(range(0, 360, 4), range(-90, 91, 4), egm.radius)
    largest = np.abs(fit.model.evaluate(check, quantity) - truth.evaluate(check, GRAVITY)).max()
    print(f"Global gravity, {prior}: largest {largest:.3g}")
    assert (len(data), fit.count) == (1106, 846) and largest < (5e-5 if scalar else 1e-9)


@pytest.mark.parametrize(("criterion", "largest"), [("gcv", 0.008), ("evidence", 0.04)])
def test_the_andes_with_generations_2_to_10(egm, criterion, largest):
    taper, andes = sv.gaussian_taper(360, 250), box(-82, -73, -14, -5)
    truth = egm.filter(taper)
    points = grid(np.linspace(-82, -73, 37), np.linspace(-14, -5, 37), egm.radius)
    frame = sv.WaveletFrame(generations=range(2, 11), region=andes).filter(taper)
    fit = sv.fit(frame, observe(truth, points, GRAVITY, 1e-3), criterion=criterion)
    check = grid(np.linspace(-82, -73, 91), np.linspace(-14, -5, 91), egm.radius)
    error = np.abs(errors("Andes", fit, truth, check, GRAVITY))
    interior = error[box(-81, -74, -13, -6).contains(check)].max()
    print(f"Andes, a degree from the edges: largest {interior:.3g}")
    assert interior < 0.004 and error.max() < largest
