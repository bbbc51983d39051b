"""The solver without a matrix, against the dense one."""

import pickle
import re
import zipfile
from functools import partial

import numpy as np
import pytest
from distributed import Client

import sphinverse as sv
from sphinverse._fitting import bayesian
from sphinverse._fitting.bayesian import iterative, order_blocks
from synthetic import EARTH, random_model

FIELD = "magnetic_field"
GLOBE = sv.Belt(lat_min=-90, lat_max=90)
PLACES = GLOBE.random_points(150, radius=EARTH, rng=0)
SMALL = sv.HarmonicBasis(8)
NOISE = {"memory": 120, "drift": 0, "offset": 0, "polar": 1}


@pytest.fixture(autouse=True, scope="module")
def small_sample():
    """So that the blocks come from a part of these few data, as they do from many."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order_blocks, "_FEWEST", 1000)
        yield


def scattered(count, region=GLOBE, noise=0.01, degree=8):
    rng = np.random.default_rng(count)
    points = region.random_points(count, radius=EARTH + rng.uniform(300e3, 400e3, count), rng=rng)
    signal = random_model(np.random.default_rng(0), degree).evaluate(points, FIELD)
    return sv.Observations(points, FIELD, rng.normal(signal, noise * signal.std()))


def assert_like(found, exact, quantity=FIELD):
    assert (found.solver, exact.solver, found.converged) == ("iterative", "dense", True)
    bars = exact.uncertainty(PLACES, quantity)
    apart = found.model.evaluate(PLACES, quantity) - exact.model.evaluate(PLACES, quantity)
    assert np.abs(apart / bars).max() < 0.1
    np.testing.assert_allclose(found.uncertainty(PLACES, quantity), bars, rtol=0.1)
    np.testing.assert_allclose(found.std(PLACES, quantity), exact.std(PLACES, quantity), rtol=0.1)
    np.testing.assert_allclose(found.spectrum.variances, exact.spectrum.variances, rtol=0.05)
    # The dense figure comes from 48 random probes; this allows two of their standard errors.
    doubt = 2 * np.sqrt(2 * exact.degrees_of_freedom / 48)
    assert found.degrees_of_freedom == pytest.approx(exact.degrees_of_freedom, abs=doubt)


def both(basis, data, **options):
    return [sv.fit(basis, data, solver=name, **options) for name in ("iterative", "dense")]


@pytest.fixture(scope="module")
def mission(flight):
    """Correlated noise, a ring current and blunders, so high that degree 20 is barely resolved."""
    data = flight.survey(flight.crustal_field(20), None, days=3, step=100, height=1600e3)
    values = data.values.copy()
    values[::200, 1] += 30
    data = sv.Observations(data.points, FIELD, values, time=data.time)
    noise = sv.Noise(white=0.1, correlated=0.5, uniform=[0.8, 2], uniform_memory=4000, **NOISE)
    return both(sv.HarmonicBasis(20, 16, external_degree=2), data, noise=noise)


def test_a_mission_gives_the_dense_fit(mission):
    found, exact = mission
    assert_like(found, exact)
    assert found.spectrum.resolution.min() < 0.7
    assert found.weights[::200, 1].max() < 0.01
    for options in ({"part": "external"}, {"band": (18, 30)}):
        bars = [fit.uncertainty(PLACES, FIELD, **options) for fit in mission]
        np.testing.assert_allclose(*bars, rtol=0.1)
    np.testing.assert_allclose(*(fit.covariance.diagonal() ** 0.5 for fit in mission), rtol=0.15)


def test_samples_scatter_as_the_exact_posterior(mission):
    found, exact = mission
    draws = np.array([model.evaluate(PLACES) for model in found.sample(60, rng=0)])
    errors = (draws - exact.model.evaluate(PLACES)) / exact.uncertainty(PLACES)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.06)


def test_archives_and_pickles_keep_the_error_bars_without_a_matrix(mission, tmp_path):
    found = mission[0]
    sv.save(found, tmp_path / "fit.spv")
    for copy in (sv.load(tmp_path / "fit.spv"), pickle.loads(pickle.dumps(found))):
        np.testing.assert_allclose(copy.uncertainty(PLACES), found.uncertainty(PLACES), rtol=1e-12)
        np.testing.assert_allclose(copy.std(PLACES), found.std(PLACES), rtol=1e-12)
    with zipfile.ZipFile(tmp_path / "fit.spv") as archive:
        assert max(member.file_size for member in archive.infolist()) < 8 * found.count**2 / 2


def test_a_polar_gap_and_a_learned_level():
    assert_like(*both(SMALL, scattered(2500, sv.Belt(lat_min=-60, lat_max=70))))


def test_a_grid_whose_rows_share_their_errors():
    rng = np.random.default_rng(0)
    lon, lat = np.meshgrid(np.arange(0, 360, 3.0), np.arange(-87.5, 90, 5.0))
    points = sv.Points(lon=lon.ravel(), lat=lat.ravel(), radius=EARTH)
    signal = random_model(rng, 8).evaluate(points)
    size, rows = 0.05 * signal.std(), np.arange(lon.size) // lon.shape[1]
    values = rng.normal(signal + rng.normal(0, size / 10, len(lon))[rows], size)
    data = sv.Observations(points, "potential", values, track=rows)
    noise = sv.Noise(**NOISE | {"white": size, "correlated": 0, "offset": size / 10})
    assert_like(*both(SMALL, data, noise=noise), "potential")


def test_exact_data_are_fitted_to_rounding():
    data = scattered(600, noise=0)
    fit = sv.fit(SMALL, data, solver="iterative")
    assert np.abs(fit.residuals).max() < 1e-9 * np.abs(data.values).max()


def test_files_and_workers_give_the_fit_in_memory(tmp_path):
    data, basis = scattered(900, degree=3), sv.HarmonicBasis(3)
    files = [tmp_path / f"{number}.pickle" for number in range(2)]
    for number, file in enumerate(files):
        file.write_bytes(pickle.dumps(data[number::2]))
    options = {"reader": lambda path: pickle.loads(path.read_bytes()), "solver": "iterative"}
    exact, options = sv.fit(basis, data, noise="white"), options | {"noise": "white"}
    assert_like(sv.fit(basis, iter(files), **options), exact)
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as one:
        assert_like(sv.fit(basis, iter(files), client=one, **options), exact)


def test_too_few_steps_are_a_warning(monkeypatch):
    monkeypatch.setattr(iterative, "MOST_STEPS", 1)
    with pytest.warns(sv.SphinverseWarning, match="iterative solver did not converge"):
        assert not sv.fit(SMALL, scattered(500), solver="iterative").converged


def test_error_bars_grow_in_a_hole_that_the_blocks_cannot_see():
    data = scattered(700, GLOBE - sv.Cap(lon=20, lat=0, angle=50), degree=6)
    with pytest.warns(sv.SphinverseWarning, match="longitudes unevenly"):
        found, exact = both(sv.HarmonicBasis(6), data, noise="white")
    bars = exact.uncertainty(PLACES)
    assert bars.max() > 4 * bars.min()
    np.testing.assert_allclose(found.uncertainty(PLACES), bars, rtol=0.2)


def test_the_choice_of_solver(monkeypatch):
    fit = partial(sv.fit, sv.HarmonicBasis(6), noise="white")
    even = scattered(1000, degree=6)
    patchy = scattered(1000, GLOBE - sv.Cap(lon=0, lat=0, angle=45), degree=6)
    assert fit(even).solver == "dense"
    monkeypatch.setattr(bayesian, "_LARGE", 10)
    assert [fit(data).solver for data in (even, patchy)] == ["iterative", "dense"]
    monkeypatch.undo()
    monkeypatch.setattr(bayesian.DenseSolver, "bytes_needed", staticmethod(lambda *_: 1e15))
    assert fit(even).solver == "iterative"
    with pytest.raises(MemoryError, match="regional basis"):
        fit(scattered(300, sv.Cap(lon=0, lat=0, angle=30)))


def test_what_cannot_be_iterated_is_refused():
    data = scattered(100)
    with pytest.raises(MemoryError, match=r"needs about .* [GT]B"):
        sv.fit(sv.HarmonicBasis(4000), data, solver="iterative")
    with pytest.raises(ValueError, match="needs a HarmonicBasis"):
        sv.fit(
            sv.SlepianBasis(sv.Cap(lon=0, lat=0, angle=179), 3, radius=EARTH),
            data,
            solver="iterative",
        )


def test_the_example(run_example):
    printed = run_example("whole_planet.py", "20")
    assert "every check passed" in printed
    assert int(re.search(r"cover (\d+)%", printed)[1]) >= 87
