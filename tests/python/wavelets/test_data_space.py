"""Fits with more functions than data, against the dense formulas."""

import pickle

import numpy as np
import pytest

import sphinverse as sv
from sphinverse._fitting import regularised
from sphinverse._fitting.data import kernel_rows
from sphinverse._fitting.regularised import data_space
from synthetic import EARTH, assert_close, box, observe, random_points, rms

REGION = box(0, 48, 0, 2)
GRAVITY = "gravity_disturbance"
NOISE = 0.01


@pytest.fixture(scope="module")
def frame():
    return sv.WaveletFrame(generations=range(4, 10), radius=EARTH, region=REGION)


@pytest.fixture(scope="module")
def truth(frame):
    """A draw from the frame's own prior, whose ideal damping is therefore 1."""
    sizes = np.repeat(frame.variances, frame.counts) ** 0.5
    return sv.WaveletModel(frame, sizes * np.random.default_rng(1).standard_normal(frame.size))


@pytest.fixture(scope="module")
def data(truth):
    rng = np.random.default_rng(2)
    return observe(truth, REGION.random_points(700, radius=EARTH, rng=rng), GRAVITY, NOISE, rng)


@pytest.fixture
def many_data(monkeypatch):
    """Take the way of thousands of data with a few hundred."""
    monkeypatch.setattr(regularised, "_MANY_DATA", 100)
    monkeypatch.setattr(data_space, "LARGEST_PATCH", 200)


def took_one_factor(fit):
    return fit.solver == "data space" and fit._root_source.func is data_space._kernel_root


def test_skipping_distant_rows_leaves_the_matrix_as_it_was(frame, data):
    whitened = kernel_rows.KernelRows(frame, frame.size, None, [data[:300], data[300:]])
    rows = frame.design_matrix(whitened.points, GRAVITY) / NOISE / np.sqrt(frame._penalty(None))
    kernel = whitened.kernel(1e-6)
    assert min(len(kept) for _, kept in whitened._kept) < 0.6 * len(data)
    assert_close(np.tril(kernel), np.tril(rows @ rows.T), 1e-6)


@pytest.mark.parametrize("prior", [None, sv.RadialFieldNorm()])
def test_a_given_damping_matches_the_dense_formulas(rng, many_data, prior, monkeypatch):
    monkeypatch.setattr(kernel_rows, "_DROWNED", 0.0)
    frame = sv.WaveletFrame(1, "cube", 0.5, [1, 2, 3], EARTH) + sv.WaveletFrame(
        1, "icosahedron", 0.5, [5], EARTH, sv.Cap(lon=0, lat=0, angle=70)
    )
    points = random_points(rng, 90, EARTH, 1.01 * EARTH)
    vectors = np.where(rng.random((90, 3)) < 0.1, np.nan, rng.standard_normal((90, 3)))
    scalars = rng.standard_normal(90)
    data = [
        sv.Observations(points, "magnetic_field", vectors, 0.5),
        sv.Observations(points, "potential", scalars * 1e5, 1e5),
    ]
    present = ~np.isnan(vectors)
    field = frame.design_matrix(points, "magnetic_field")[present] / 0.5
    rows = np.vstack([field, frame.design_matrix(points) / 1e5])
    penalty = frame._penalty(prior)
    spread = rows.T / penalty[:, None] if penalty.ndim == 1 else np.linalg.solve(penalty, rows.T)
    damping = 0.1 * np.trace(rows @ spread) / len(rows)
    gain = spread @ np.linalg.inv(rows @ spread + damping * np.eye(len(rows)))
    values = np.append(vectors[present] / 0.5, scalars)

    fit = sv.fit(frame, data, prior=prior, damping=damping, robust=False)
    fit = pickle.loads(pickle.dumps(fit))
    assert took_one_factor(fit)
    assert_close(fit.coefficients, gain @ values, 1e-7)
    assert_close(fit.covariance, gain @ gain.T, 1e-7)
    assert fit.misfit == pytest.approx(rms(values - rows @ gain @ values), rel=1e-7)
    assert fit.degrees_of_freedom == pytest.approx(np.trace(rows @ gain), rel=0.02)


def test_rows_that_the_damping_drowns_move_no_prediction(frame, data, request):
    exact = sv.fit(frame, data, damping=1.0, robust=False)
    request.getfixturevalue("many_data")
    quick = sv.fit(frame, data, damping=1.0, robust=False)
    assert 0 < np.abs(quick.residuals - exact.residuals).max() < 3e-3 * NOISE


def test_patches_choose_as_well_as_the_whole(frame, truth, data, request):
    whole = sv.fit(frame, data, robust=False)
    request.getfixturevalue("many_data")
    patched = sv.fit(frame, data, robust=False)
    assert 0.5 < whole.damping < 2 and 0.5 < patched.damping < 2
    check = REGION.random_points(300, radius=EARTH, rng=3)
    errors = [rms((fit.model - truth).evaluate(check, GRAVITY)) for fit in (whole, patched)]
    assert errors[1] < 1.02 * errors[0]
    assert patched.misfit == pytest.approx(rms(patched.residuals) / NOISE, rel=1e-3)
    for norm in ("residual_norm", "solution_norm"):
        at_one = [np.interp(1, f.curve.values, getattr(f.curve, norm)) for f in (whole, patched)]
        assert at_one[1] == pytest.approx(at_one[0], rel=0.1)


@pytest.mark.parametrize("robust", ["huber", "inverse_residual"])
def test_outliers_lose_their_pull(frame, truth, data, many_data, robust):
    spoiled = data.values + 100 * NOISE * (np.arange(len(data)) % 50 == 0)
    spoiled = sv.Observations(data.points, GRAVITY, spoiled, NOISE)
    check = REGION.random_points(300, radius=EARTH, rng=3)
    fits = sv.fit(frame, data, robust=False), sv.fit(frame, spoiled, robust=robust)
    clean, resistant = (rms((fit.model - truth).evaluate(check, GRAVITY)) for fit in fits)
    assert resistant < 1.3 * clean and fits[1].weights[::50].max() < 0.05


def test_repeated_exact_data_make_a_singular_matrix_that_is_solved(frame, truth, many_data):
    exact = observe(truth, REGION.random_points(150, radius=EARTH, rng=4), GRAVITY)
    fit = sv.fit(frame, [exact, exact], damping=1e-30, robust=False)
    assert_close(fit.predict(exact), exact.values, 1e-5)


def test_a_basis_too_large_to_list_is_refused(data):
    with pytest.raises(MemoryError, match="to 5 data"):
        sv.fit(sv.HarmonicBasis(40_000), data[:5])
    with pytest.raises(MemoryError, match="covariance of .* to 700 data"):
        sv.fit(sv.HarmonicBasis(12_000), data)


def test_a_mass_under_each_distinct_site_is_fitted_in_data_space(data, many_data):
    repeated = [data, data[:20]]
    masses = sv.PointMasses.for_data(repeated)
    assert masses.size < len(data) + 20
    fit = sv.fit(masses, repeated, criterion="gcv", robust=False)
    assert took_one_factor(fit) and fit.misfit < 1.2
