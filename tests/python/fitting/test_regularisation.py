import sys

import numpy as np
import pytest

import sphinverse as sv
from sphinverse._fitting.data.kernel_rows import _RIDGE
from synthetic import EARTH, assert_close, box, observe, random_model, random_points, rms

REGION = box(0, 60, -10, 40)
DEGREES = np.repeat(np.arange(13), 2 * np.arange(13) + 1)


@pytest.fixture
def case(rng):
    truth = random_model(rng, 12, radius=1.0, min_degree=0) * 100
    data = observe(truth, REGION.random_points(300, radius=1.05, rng=rng), "potential", 0.01, rng)
    return truth, data


def gcv(rows, values, penalty):
    hat = rows @ np.linalg.solve(rows.T @ rows + penalty, rows.T)
    return len(values) * np.sum((values - hat @ values) ** 2) / (len(values) - np.trace(hat)) ** 2


@pytest.mark.parametrize("damping", [0.0, 0.3])
def test_gcv_over_counts_matches_its_definition(case, damping):
    _, data = case
    basis = sv.SlepianBasis(REGION, 12)
    fit = sv.fit(basis, data, damping=damping, robust=False)
    rows, values = basis.design_matrix(data.points) / 0.01, data.values / 0.01
    expected = [gcv(rows[:, :j], values, damping * np.eye(j)) for j in range(1, 61)]
    np.testing.assert_allclose(fit.curve.score[:60], expected, rtol=1e-5)
    assert fit.count == np.argmin(expected) + 1


def penalty_of(prior):
    if isinstance(prior, sv.Region):
        return np.eye(169) - sv.HarmonicBasis(12, 0, radius=1.0).concentration_matrix(~prior)
    return np.diag(np.maximum(DEGREES, 1) ** (4.0 if prior else 0.0))


@pytest.mark.parametrize("prior", [None, "kaula", ~REGION])
def test_gcv_over_dampings_matches_its_definition(case, prior):
    _, data = case
    basis = sv.HarmonicBasis(12, 0, radius=1.0)
    fit = sv.fit(basis, data, prior=prior, criterion="gcv", robust=False)
    rows, values = basis.design_matrix(data.points) / 0.01, data.values / 0.01
    scores = [gcv(rows, values, fit.damping * f * penalty_of(prior)) for f in (0.5, 1, 2)]
    assert scores[1] == min(scores) == pytest.approx(fit.curve.score.min(), rel=1e-6)


@pytest.mark.ill_conditioned
@pytest.mark.parametrize("data_space", [False, True])
@pytest.mark.parametrize("prior", [None, "kaula", ~box(10, 40, 0, 30)])
def test_a_given_damping_matches_the_dense_formulas(case, prior, data_space, monkeypatch):
    if data_space:
        monkeypatch.setattr(sys.modules["sphinverse._fitting.regularised"], "_SMALL", 0)
    data = case[1][:100]
    basis = sv.HarmonicBasis(12, 0, radius=1.0)
    fit = sv.fit(basis, [data[:30], data[30:]], prior=prior, damping=20, robust=False)
    rows, values = basis.design_matrix(data.points) / 0.01, data.values / 0.01
    gain = np.linalg.solve(rows.T @ rows + 20 * penalty_of(prior), rows.T)
    assert fit.solver == ("data space" if data_space else "dense")
    # A solution, ours or the reference, is as precise as its matrix's condition number allows.
    penalty, epsilon = penalty_of(prior), np.finfo(float).eps
    tolerance = len(penalty) ** 0.5 * epsilon * np.linalg.cond(rows.T @ rows + 20 * penalty)
    assert fit.degrees_of_freedom == pytest.approx(np.trace(rows @ gain), rel=tolerance)
    if data_space:
        # K holds the squares of the singular values, so those below √epsilon of the largest are
        # lost. Each had a share of about itself / √damping in the coefficients.
        spread = np.linalg.solve(penalty + _RIDGE * np.diag(penalty.diagonal()), rows.T)
        tolerance = np.sqrt(epsilon * np.linalg.cond(rows @ spread + 20 * np.eye(len(rows))))
    assert_close(fit.coefficients, gain @ values, tolerance)
    assert_close(fit.covariance, gain @ gain.T, 2 * tolerance)


@pytest.mark.parametrize("criterion", ["gcv", "blocks"])
def test_many_more_functions_than_data(rng, criterion):
    truth = random_model(rng, 6, radius=1.0, min_degree=0) * 50
    data = observe(truth, random_points(rng, 400, 1, 1), "potential", 0.1, rng)
    spoiled = sv.Observations(data.points, "potential", data.values + 50 * (np.arange(400) < 5))
    fit = sv.fit(
        sv.HarmonicBasis(60, 0, 1.0), spoiled, prior=lambda l: (1 + l) ** -5, criterion=criterion
    )
    assert fit.count == 61**2
    check = random_points(rng, 300, 1, 1)
    assert rms(fit.model.evaluate(check) - truth.evaluate(check)) < 0.1 * rms(data.values)


def test_a_spectrum_makes_the_ideal_damping_one(rng):
    spectrum = (1 + np.arange(21.0)) ** -3
    sizes = np.sqrt(4 * np.pi * spectrum / (2 * np.arange(21) + 1))
    truth = sv.HarmonicModel(rng.standard_normal((2, 21, 21)), 1.0).filter(sizes)
    data = observe(truth, random_points(rng, 1500, 1, 1), "potential", 0.1, rng)
    complete = sv.SlepianBasis(sv.Cap(lon=5, lat=5, angle=175), 20)
    harmonic = sv.fit(sv.HarmonicBasis(20, 0, 1.0), data, prior=spectrum, robust=False)
    slepian = sv.fit(complete, data, prior=lambda l: (1 + l) ** -3, robust=False)
    assert 0.5 < harmonic.damping < 2
    again = sv.fit(complete, data, prior=spectrum, damping=harmonic.damping, robust=False)
    assert_close(again.model.coefficients, harmonic.model.coefficients, 1e-10)
    assert slepian.damping == pytest.approx(harmonic.damping, rel=0.3)


@pytest.mark.parametrize("radius", [1.0, 1.1])
def test_damping_outside_the_region_is_eq_4_15_of_nicu(rng, radius):
    cap = sv.Cap(lon=30, lat=40, angle=70)
    nodes, weights = cap.quadrature(16, radius=radius)
    data = sv.Observations(nodes, "potential", rng.standard_normal(len(nodes)), weights=weights)
    harmonics = sv.HarmonicBasis(8, 0, 1.0)
    rows, inside = harmonics.design_matrix(nodes), harmonics.concentration_matrix(cap)
    normal = harmonics.concentration_matrix(cap, data_radius=radius)
    expected = np.linalg.solve(
        normal + 0.02 * (np.eye(81) - inside), (weights * data.values) @ rows
    )
    for data_radius in (None, radius):
        basis = sv.SlepianBasis(cap, 8, data_radius=data_radius)
        fit = sv.fit(basis, data, damping=0.02, prior="outside", robust=False)
        assert_close(fit.model._vector, expected, 1e-10)


@pytest.mark.parametrize("robust", [False, True])
def test_a_bound_is_met(case, robust):
    _, data = case
    basis = sv.SlepianBasis(REGION, 12)
    nodes, weights = (~REGION).quadrature(24)
    fits = [sv.fit(basis, data, prior="outside", bound=bound, robust=robust) for bound in (0.5, 3)]
    norms = [np.sqrt(weights @ fit.model.evaluate(nodes) ** 2) for fit in fits]
    np.testing.assert_allclose(norms, [0.5, 3], rtol=1e-2 if robust else 1e-8)
    assert fits[0].misfit > fits[1].misfit
    assert sv.fit(basis, data, count=10, prior="outside", bound=1e6).damping == 0


@pytest.mark.parametrize("criterion", ["gcv", "l-curve", "blocks"])
@pytest.mark.parametrize("slepian", [False, True])
def test_every_criterion_comes_near_the_best_error(case, criterion, slepian):
    truth, data = case
    basis = sv.SlepianBasis(REGION, 12) if slepian else sv.HarmonicBasis(12, 0, 1.0)
    surface = REGION.random_points(500, rng=3)

    def error(**options):
        model = sv.fit(basis, data, robust=False, **options).model
        return rms(model.evaluate(surface) - truth.evaluate(surface))

    best = min(error(count=basis._useful_size, damping=d) for d in 10.0 ** np.arange(-3, 3))
    assert error(criterion=criterion) < 3 * best


def test_block_scores_are_those_of_refitting(case):
    from sphinverse._fitting.data.passes import fold_numbers

    _, data = case
    basis = sv.SlepianBasis(REGION, 12)
    fit = sv.fit(basis, data, criterion="blocks", block_size=7, folds=3, robust=False)
    fold = fold_numbers(data.points, 7, 3)

    def held_out(**options):
        fits = [sv.fit(basis, data[fold != k], robust=False, **options) for k in range(3)]
        parts = [data[fold == k] for k in range(3)]
        return (
            sum(np.sum((p.values - f.predict(p)) ** 2) for f, p in zip(fits, parts, strict=True))
            / 1e-4
        )

    counts, dampings = fit.curves
    assert counts.score[24] == pytest.approx(held_out(count=25, damping=0), rel=1e-8)
    middle = len(dampings.values) // 2
    expected = held_out(count=fit.count, damping=dampings.values[middle])
    assert dampings.score[middle] == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore:neighbouring residuals")
def test_blocks_resist_repeated_stations_which_mislead_gcv(rng):
    truth = random_model(rng, 6, radius=1.0, min_degree=0) * 50
    once = observe(truth, random_points(rng, 200, 1, 1), "potential", 1.0, rng)
    data = once[np.repeat(np.arange(200), 10)]
    check = random_points(rng, 500, 1, 1)
    errors = {
        criterion: rms(
            sv.fit(
                sv.HarmonicBasis(12, 0, 1.0), data, prior="kaula", criterion=criterion
            ).model.evaluate(check)
            - truth.evaluate(check)
        )
        for criterion in ("gcv", "blocks")
    }
    assert errors["blocks"] < 0.6 * errors["gcv"]


def test_tiny_noise_on_a_large_field_is_still_resolved(rng):
    """The misfit is 1e-20 of the data's squares, far below the normal equations' rounding."""
    truth = random_model(rng, 4)
    data = observe(truth, random_points(rng, 400), sigma=1e-10, rng=rng)
    fit = sv.fit(
        sv.HarmonicBasis(6, radius=EARTH),
        sv.Observations(data.points, data.quantity, data.values),
        robust=False,
    )
    assert fit.noise_scale == pytest.approx(1e-10, rel=0.1, abs=0)
