"""Surveys by iteration, against the dense solution and against a truth that no frame holds."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client

import sphinverse as sv
from sphinverse._bases import random_field
from sphinverse._bases.multipoles import defaults
from sphinverse._fitting.bayesian import amplitudes, patches
from sphinverse._fitting.bayesian import survey as solver
from sphinverse._fitting.surveys import choice, equations, neighbours, views
from synthetic import assert_close, rms

GRAVITY, COUNT = "gravity_disturbance", 1000


@pytest.fixture(autouse=True, scope="module")
def few_are_many():
    """So that a thousand values go the way of many thousands, in parts and with stand-ins."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_MANY_VALUES", 150)
        patch.setattr(patches, "_CAREFUL", (130, 4))
        patch.setattr(amplitudes, "_JUDGED_VALUES", 200)
        patch.setattr(neighbours, "_FIRST_BLOCK", 100)
        patch.setattr(solver, "_SAMPLED_PATCHES", 2)
        patch.setattr(random_field, "_MANY_FUNCTIONS", 100)
        patch.setattr(views, "FIRST_LOOK", views.FIRST_LOOK._replace(stand_ins=500))
        patch.setattr(views, "CLOSER_LOOK", views.CLOSER_LOOK._replace(stand_ins=950))
        yield


@pytest.fixture(scope="module")
def case(survey):
    rng = np.random.default_rng(0)
    truth = survey.crust(COUNT, rng)
    data = survey.stations(truth, COUNT, rng)
    frame = sv.WaveletFrame.for_data(data, generations=range(10, 15), slope=4)
    return SimpleNamespace(truth=truth, data=data, frame=frame, fit=sv.fit(frame, data))


@pytest.fixture(scope="module")
def small(survey):
    """A fit with a stated, correlated noise, and few enough functions for their covariance."""
    rng = np.random.default_rng(1)
    data = survey.flight_lines(survey.crust(800, rng), 800, rng)[::4]
    basis = sv.PointMasses.for_data(data, depth=4e3)
    noise = sv.Noise(white=1, correlated=0.5, memory=5e3, drift=0, offset=0.5, polar=1)
    fits = [sv.fit(basis, data, noise=noise, solver=name) for name in (None, "data space")]
    return SimpleNamespace(data=data, basis=basis, noise=noise, fit=fits[0], exact=fits[1])


def places(survey, above=0.0, wider=1.0):
    return survey.ground(40, COUNT * wider**2, np.random.default_rng(2), above)


def assert_like(found, exact, points, quantity=GRAVITY, **options):
    assert (found.solver, found.converged) == ("iterative", True) and exact.solver != "iterative"
    stated = exact.uncertainty(points, quantity, **options)
    apart = found.model.evaluate(points, quantity) - exact.model.evaluate(points, quantity)
    assert rms(apart / stated) < 0.05
    np.testing.assert_allclose(found.uncertainty(points, quantity, **options), stated, rtol=0.1)
    assert found.degrees_of_freedom == pytest.approx(exact.degrees_of_freedom, rel=0.05)


def test_stations_get_the_dense_solution_and_its_error_bars(survey, case):
    exact = sv.fit(case.frame, case.data, solver="data space")
    for points, quantity in [
        (places(survey), GRAVITY),
        (places(survey, wider=2), GRAVITY),
        (places(survey, above=3e3), "gravity"),
        (places(survey), "potential"),
    ]:
        assert_like(case.fit, exact, points, quantity)
    points = places(survey)
    np.testing.assert_allclose(case.fit.std(points, GRAVITY), exact.std(points, GRAVITY), rtol=0.1)
    assert (
        np.sum(exact.weights < 0.5) > 0
        and ((case.fit.weights < 0.5) == (exact.weights < 0.5)).all()
    )
    assert not case.fit.uncertainty(points, GRAVITY, part="external").any()


def test_errors_are_covered_and_blunders_have_no_pull(survey, case):
    blunders = np.arange(COUNT) % 97 == 0
    spoiled = sv.Observations(case.data.points, GRAVITY, case.data.values + 50 * blunders)
    fit = sv.fit(sv.WaveletFrame.for_data(case.data), spoiled)
    found = survey.judged(fit, case.truth, survey.ground(300, COUNT, np.random.default_rng(3)))
    assert fit.solver == "iterative" and "every check passed" in fit.report()
    assert found["error"] < 0.3 and 0.88 < found["covered"] < 0.99
    assert fit.weights[blunders].max() < 0.01 and np.median(fit.weights) == 1


def test_a_blunder_outside_the_sampled_patches_is_found(survey, case, monkeypatch):
    monkeypatch.setattr(solver, "_SAMPLED_PATCHES", 1)
    points = case.data.points
    values = np.random.default_rng(4).normal(case.truth.evaluate(points, GRAVITY), 0.5)
    corner = solver.Surroundings(points.xyz).compact(256)[0][0]
    values[corner] += 100
    assert sv.fit(case.frame, sv.Observations(points, GRAVITY, values)).weights[corner] < 0.01


def test_flight_lines_with_correlated_noise(survey, case):
    data = survey.flight_lines(case.truth, COUNT, np.random.default_rng(5))
    found, exact = (sv.fit(case.frame, data, solver=name) for name in (None, "data space"))
    assert np.any([found.noise.correlated, found.noise.drift, found.noise.offset])
    assert_like(found, exact, places(survey, survey.ALTITUDE))


def test_vectors_with_gaps_and_potentials_in_a_sum_of_bases(survey, case, monkeypatch):
    monkeypatch.setattr(equations, "_WORTH_WIDENING", 0)
    rng, points = np.random.default_rng(6), case.data.points
    vectors = rng.normal(case.truth.evaluate(points[:300], "gravity"), 1.0)
    vectors[rng.random(vectors.shape) < 0.1] = np.nan
    potentials = rng.normal(case.truth.evaluate(points[300:450]), 0.01)
    data = [
        sv.Observations(points[:300], "gravity", vectors, 1.0),
        sv.Observations(points[300:450], "potential", potentials, 0.01),
    ]
    masses = sv.PointMasses.for_data(points[::4], depth=3e3)
    basis = sv.HarmonicBasis(1, 0, survey.RADIUS) + case.frame + masses
    found, exact = (sv.fit(basis, data, robust=False, solver=name) for name in (None, "data space"))
    assert found._posterior.root.equations._is_wide
    assert_like(found, exact, places(survey))


@pytest.mark.parametrize("robust", [False, "huber"])
def test_damping_by_gcv_is_that_of_the_dense_solution(survey, case, robust):
    found = sv.fit(case.frame, case.data, criterion="gcv", robust=robust)
    exact = sv.fit(case.frame, case.data, criterion="gcv", robust=robust, solver="data space")
    assert (found.solver, found.converged) == ("iterative", True)
    assert 0.5 < found.damping / exact.damping < 2
    exact = sv.fit(case.frame, case.data, damping=found.damping, robust=robust, solver="data space")
    assert rms(found.residuals - exact.residuals) < 0.02 * exact.noise_scale
    assert found.degrees_of_freedom == pytest.approx(exact.degrees_of_freedom, rel=0.05)
    points = places(survey)
    np.testing.assert_allclose(found.std(points, GRAVITY), exact.std(points, GRAVITY), rtol=0.1)


def test_the_covariance_and_samples_are_the_dense_ones(small):
    assert_close(small.fit.covariance, small.exact.covariance, 1e-6)
    points = small.data.points[::5]
    draws = [(draw - small.fit.model).evaluate(points, GRAVITY) for draw in small.fit.sample(40, 0)]
    assert rms(draws / small.exact.uncertainty(points, GRAVITY)) == pytest.approx(1, abs=0.1)


def test_a_band_has_the_dense_uncertainty(survey, case):
    frame = sv.WaveletFrame.for_data(case.data[:200], generations=[10, 12], slope=4)
    fits = [
        sv.fit(frame, case.data[:200], noise=3.0, solver=n) for n in ("iterative", "data space")
    ]
    stated = [fit.uncertainty(places(survey), GRAVITY, band=(100, 900)) for fit in fits]
    assert_close(*stated, 1e-3)


def test_pickles_and_archives_keep_the_error_bars(survey, small, tmp_path):
    given = sv.fit(small.basis, small.data, noise=np.eye(len(small.data)) + 0.2)
    damped = sv.fit(small.basis, small.data, criterion="gcv", robust=False)
    points, path = small.data.points[:5], tmp_path / "survey.spv"
    for fit, method in [(small.fit, "uncertainty"), (given, "uncertainty"), (damped, "std")]:
        stated = getattr(fit, method)(points, GRAVITY)
        sv.save(fit, path)
        for copy in (sv.load(path), pickle.loads(pickle.dumps(fit))):
            assert copy.solver == "iterative"
            assert_close(getattr(copy, method)(points, GRAVITY), stated, 1e-9)
            assert_close(copy.std(points, GRAVITY), fit.std(points, GRAVITY), 1e-9)
    sv.save(small.fit, path, covariance=False)
    with pytest.raises(ValueError, match="no error bars"):
        sv.load(path).uncertainty(points, GRAVITY)


def test_files_and_workers_give_the_fit_in_memory(case, tmp_path):
    data, files = case.data[:300], [tmp_path / f"{number}.pickle" for number in range(2)]
    for number, file in enumerate(files):
        file.write_bytes(pickle.dumps(data[number::2]))
    options = {"reader": lambda path: pickle.loads(path.read_bytes()), "noise": 1.0}
    whole = sv.fit(case.frame, data, noise=1.0)
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as one:
        streamed = sv.fit(case.frame, iter(files), client=one, **options)
    assert streamed.solver == "iterative"
    assert rms(streamed.predict(data) - whole.predict(data)) < 0.01


def test_exact_data_get_a_matrix_if_there_is_room_and_are_fitted_anyway(survey, case, monkeypatch):
    points = case.data.points[:400]
    deep = sv.PointMassModel(sv.PointMasses(points[:5].at_radius(6330e3)), [1e4, -2e4, 3e4, 0, 1e4])
    data = sv.Observations(points, GRAVITY, deep.evaluate(points, GRAVITY))
    basis = sv.PointMasses.for_data(points, depth=20e3)
    for criterion in ("evidence", "gcv"):
        assert sv.fit(basis, data, criterion=criterion, robust=False).solver != "iterative"
        with monkeypatch.context() as patch:
            patch.setattr(choice, "_MOST_FOR_A_MATRIX", 0)
            fit = sv.fit(basis, data, criterion=criterion, robust=False)
        assert fit.solver == "iterative" and rms(fit.residuals) < 1e-4 * rms(data.values)


@pytest.mark.parametrize("options", [{"noise": 0.3}, {"damping": 1e-3, "robust": False}])
def test_too_few_steps_are_a_warning(case, monkeypatch, options):
    monkeypatch.setattr(equations, "MOST_STEPS", 1)
    with pytest.warns(sv.SphinverseWarning, match="iterative solver did not converge"):
        assert not sv.fit(case.frame, case.data, **options).converged


def test_a_frame_for_many_data_is_cut_only_for_a_fit_that_needs_a_matrix(case, monkeypatch):
    monkeypatch.setattr(defaults, "_MANY_FOR_A_MATRIX", 100)
    monkeypatch.setattr(defaults, "_MODEST_SIZE", 200)
    data = case.data[:300]
    frame = sv.WaveletFrame.for_data(data, slope=4)
    assert sv.fit(frame, data, criterion="gcv", robust=False).count == frame.size > 450
    with pytest.warns(sv.SphinverseWarning, match="finest generations of wavelets were left out"):
        fit = sv.fit(frame, data, criterion="blocks", robust=False)
    assert fit.basis.counts == sv.WaveletFrame.for_data(data, slope=4, max_size=200).counts
    chosen = sv.WaveletFrame.for_data(data, slope=4, max_size=10**6)
    assert sv.fit(chosen, data, criterion="blocks", robust=False).basis is chosen


def test_what_cannot_be_iterated_is_refused(case, monkeypatch):
    for options in ({"bound": 1.0}, {"prior": sv.SpectralWeighting(2)}, {"count": 10}):
        with pytest.raises(ValueError, match="iterative solver needs wavelets or point masses"):
            sv.fit(case.frame, case.data, solver="iterative", **options)
    with pytest.raises(ValueError, match="unfiltered wavelets"):
        sv.fit(case.frame.filter(np.ones(9)), case.data, solver="iterative")
    monkeypatch.setattr(equations, "_BYTES_PER_VALUE", 1e12)
    with pytest.raises(MemoryError, match=r"by iteration needs about"):
        sv.fit(case.frame, case.data)


def test_the_example_covers_its_errors(run_example, tmp_path):
    printed = run_example("large_survey.py", "300")
    assert "every check passed" in printed and (tmp_path / "large_survey.png").exists()
    assert 0.85 < float(printed.split("'covered': ")[1].split("}")[0]) <= 1
