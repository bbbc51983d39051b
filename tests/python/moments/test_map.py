import pickle
import re

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

from sphinverse import SphinverseWarning
from sphinverse.moments import MapEstimator, _map_operator, _map_solver, _preconditioner, dipole_map

H, STEP = 1e-4, 5e-5
X, Y = STEP * np.arange(28), 1e-3 + STEP * np.arange(22)
SAMPLE = np.array([(3.3e-4, 9.7e-4), (1.32e-3, 1.71e-3)])
SMALL = {"sample": SAMPLE, "x": X, "y": Y, "height": H}
CONSTANT = SMALL | {"background": "constant"}
DAMPING = 1e-6 / H**2
NANOTESLA = 200 * np.pi


def gauss_nodes(sample, counts=(40, 28)):
    rules = [np.polynomial.legendre.leggauss(count) for count in counts]
    x, y = (
        np.mean(ends) + np.ptp(ends) / 2 * t for ends, (t, _) in zip(sample, rules, strict=True)
    )
    weights = np.outer(rules[1][1], rules[0][1]) * np.ptp(sample, axis=1).prod() / 4
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), weights.ravel()


def dense_fields(positions, x=X, y=Y):
    """nT per A·m², with shape (3, dipoles, pixels)."""
    dx, dy = np.stack(np.meshgrid(x, y)).reshape(2, 1, -1) - positions.T[:, :, None]
    r2 = dx**2 + dy**2 + H**2
    return 100 * np.array([3 * H * dx, 3 * H * dy, 3 * H**2 - r2]) / r2**2.5


class Dense:
    """The same problem by Gauss-Legendre quadrature and dense algebra."""

    def __init__(self, sample=SAMPLE, x=X, y=Y):
        positions, weights = gauss_nodes(sample)
        self.area = abs((x[1] - x[0]) * (y[1] - y[0]))
        adjoint = np.sqrt(weights)[:, None] * dense_fields(positions, x, y)
        self.adjoint = adjoint.reshape(3 * len(weights), -1)
        self.targets = np.kron(np.eye(3), np.sqrt(weights))

    def errors(self, weights):
        return np.linalg.norm(weights.reshape(3, -1) @ self.adjoint.T - self.targets, axis=1)

    def norms(self, weights):
        return NANOTESLA * np.linalg.norm(weights.reshape(3, -1), axis=1) / np.sqrt(self.area)

    def criterion(self, weights, damping):
        """The root of ‖b*φ - e‖² + λ‖φ‖², to which the expected error is proportional."""
        return np.hypot(self.errors(weights), np.sqrt(damping) * self.norms(weights))

    def best_criterion(self, damping, mask):
        free = np.eye(mask.size)[:, ~mask.ravel()] @ linalg.null_space([np.ones((~mask).sum())])
        normal = free.T @ (self.adjoint.T @ self.adjoint) @ free
        normal += damping * NANOTESLA**2 / self.area * np.eye(len(normal))
        weights = free @ linalg.solve(normal, (self.targets @ self.adjoint @ free).T)
        return self.criterion(weights.T, damping)


@pytest.fixture(scope="module")
def dense():
    return Dense()


@pytest.fixture(scope="module")
def estimator():
    return MapEstimator(**SMALL, damping=DAMPING)


def make_mask(kind):
    mask = np.zeros((len(Y), len(X)), bool)
    if kind in ("spots", "all"):
        mask |= np.random.default_rng(1).random(mask.shape) < 0.04
    if kind == "all":
        mask[:4, :7] = mask[10:12, 12:14] = mask[17] = mask[:, 0] = True
    return mask


def grains(rng, count=40):
    positions, moments = rng.uniform(*SAMPLE.T, (count, 2)), rng.normal(0, 1e-13, (count, 3))
    b_z = np.einsum("dc,cdp->p", moments, dense_fields(positions))
    return moments.sum(axis=0), b_z.reshape(len(Y), len(X))


@pytest.mark.parametrize(("kind", "scaled"), [("none", 1e-4), ("spots", 1e-6), ("all", 1e-8)])
def test_estimator_is_near_the_minimiser_and_reports_its_true_errors(dense, kind, scaled):
    mask, damping = make_mask(kind), scaled / H**2
    estimator = MapEstimator(**SMALL, mask=mask, damping=damping)
    weights = estimator.weights
    assert (weights[:, mask] == 0).all()
    assert_allclose(dense.criterion(weights, damping), dense.best_criterion(damping, mask), 0.1)
    assert_allclose(estimator.norms, dense.norms(weights), rtol=1e-12)
    assert_allclose(estimator.approximation_errors, dense.errors(weights), rtol=1e-3)


def test_a_finer_lattice_converges_to_the_minimiser(dense, monkeypatch):
    monkeypatch.setattr(_map_operator, "_NODES_PER_HEIGHT", 12)
    mask = make_mask("all")
    weights = MapEstimator(**SMALL, mask=mask, damping=DAMPING).weights
    assert_allclose(dense.criterion(weights, DAMPING), dense.best_criterion(DAMPING, mask), 0.005)


@settings(max_examples=8, phases=[Phase.generate])
@given(st.floats(0.25, 0.9), st.floats(0.25, 0.9), st.floats(0.02, 0.6), st.floats(0.1, 0.35))
def test_any_geometry(step_x, step_y, width, margin):
    x, y = H * step_x * np.arange(17), H * step_y * np.arange(14)
    sample = np.array([x[-1] * np.array([margin, margin + width]), y[-1] * np.array([0.3, 0.6])])
    dense, damping = Dense(sample, x, y), 1e-5 / H**2
    estimator = MapEstimator(sample=sample, x=x, y=y, height=H, damping=damping)
    weights = estimator.weights
    assert_allclose(estimator.approximation_errors, dense.errors(weights), rtol=1e-3)
    best = dense.best_criterion(damping, np.zeros((14, 17), bool))
    assert_allclose(dense.criterion(weights, damping), best, rtol=0.1)


def test_more_holes_than_pins_converge_too(dense, monkeypatch):
    options = SMALL | {"mask": make_mask("all"), "damping": DAMPING}
    pinned = dense.criterion(MapEstimator(**options).weights, DAMPING)
    monkeypatch.setattr(_preconditioner, "MOST_PINNED", 20)
    assert_allclose(dense.criterion(MapEstimator(**options).weights, DAMPING), pinned, rtol=0.01)


def test_stopping_early_warns(monkeypatch):
    monkeypatch.setattr(_map_solver, "_MOST_ITERATIONS", 1)
    with pytest.warns(SphinverseWarning, match="not converged"):
        MapEstimator(**SMALL, mask=make_mask("all"), damping=DAMPING)


def test_a_bound_gives_that_norm(dense, estimator):
    bounds = estimator.norms * [1, 0.3, 3]
    bounded = MapEstimator(**SMALL, bound=bounds)
    assert_allclose(dense.norms(bounded.weights), bounds, rtol=1e-9)
    assert bounded.damping[0] == pytest.approx(DAMPING, rel=0.01)
    assert bounded.damping[2] < DAMPING < bounded.damping[1]


def test_curve(estimator):
    curve = estimator.curve([DAMPING, 100 * DAMPING])
    assert_allclose(curve.norms[0], estimator.norms)
    assert (curve.norms[1] < curve.norms[0]).all()
    assert (curve.approximation_errors[1] > curve.approximation_errors[0]).all()


def test_background_and_masked_pixels_change_nothing(estimator, rng):
    b_z = grains(rng)[1]
    assert_allclose(estimator.estimate(b_z + 5e4).moment, estimator.estimate(b_z).moment, 1e-9)
    mask = make_mask("all")
    flat = MapEstimator(**SMALL, mask=mask, background="plane", damping=DAMPING)
    spoilt = np.where(mask, np.nan, b_z + 300 + 1e6 * X - 2e6 * Y[:, None])
    expected = (flat.weights * b_z).sum(axis=(1, 2))
    assert_allclose(flat.estimate(spoilt, sigma=1).moment, expected, rtol=1e-9)
    free = MapEstimator(**SMALL, background="none", damping=DAMPING)
    assert free.approximation_errors[2] < estimator.approximation_errors[2]


def test_descending_axes_and_other_array_layouts(rng):
    b_z, mask = grains(rng)[1].astype(np.float32), make_mask("spots")
    sigma = rng.uniform(1, 9, mask.shape)
    plain = MapEstimator(**SMALL, mask=mask, damping=DAMPING)
    flipped = MapEstimator(**SMALL | {"y": Y[::-1]}, mask=mask[::-1], damping=DAMPING)
    result = flipped.estimate(np.asfortranarray(b_z)[::-1], sigma=sigma[::-1])
    assert_allclose(flipped.weights[:, ::-1], plain.weights)
    assert_allclose(result.moment, (plain.weights * b_z).sum(axis=(1, 2)), rtol=1e-9)
    assert_allclose(result.std**2, ((plain.weights * sigma) ** 2).sum(axis=(1, 2)))


def test_error_bound_is_attained(dense, estimator):
    worst = estimator.weights[2].ravel() @ dense.adjoint.T - dense.targets[2]
    noise = estimator.weights[2] / estimator.weights[2].std() * 1e-5
    result = estimator.estimate((worst @ dense.adjoint).reshape(noise.shape) + noise, sigma=1e-5)
    error = result.moment[2] - dense.targets[2] @ worst
    assert error == pytest.approx(result.error_bound(np.linalg.norm(worst))[2], rel=1e-3, abs=0)
    assert result.error_bound(0)[2] == pytest.approx(
        np.vdot(estimator.weights[2], noise), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(("declination", "inclination"), [(30, 50), (250, -20), (135, 0)])
def test_direction_of_a_dipole_under_a_wide_sensor(declination, inclination):
    turn, dip = np.radians([declination, inclination])
    moment = 3e-12 * np.array(
        [np.cos(dip) * np.sin(turn), np.cos(dip) * np.cos(turn), -np.sin(dip)]
    )
    b_z = dipole_map([[6e-4, 1.5e-3]], [moment], x=X, y=Y, height=H, sensor_size=H)
    result = MapEstimator(**CONSTANT, sensor_size=H).estimate(b_z, sigma=0)
    assert result.magnitude == pytest.approx(3e-12, rel=0.01, abs=0)
    assert result.declination == pytest.approx(declination, abs=0.5)
    assert result.inclination == pytest.approx(inclination, abs=0.5)


def test_chosen_damping_and_uncertainties_on_random_grains(rng):
    chooser = MapEstimator(**CONSTANT)
    truths, maps = zip(*(grains(rng, 100) for _ in range(80)), strict=True)
    maps = np.array(maps) + rng.normal(0, 0.01 * np.std(maps), np.shape(maps))
    sigma = 0.01 * np.std(maps)
    results = [chooser.estimate(b_z, sigma=sigma) for b_z in maps]
    errors = np.array([result.moment for result in results]) - truths
    assert 0.8 < np.sqrt(np.mean((errors / [r.uncertainty for r in results]) ** 2)) < 1.2
    for factor in (0.01, 100):
        other = MapEstimator(**SMALL, damping=factor * results[0].damping)
        other_errors = np.tensordot(maps, other.weights, ([1, 2], [1, 2])) - truths
        assert np.mean(errors**2) < np.mean(other_errors**2)


def test_uniform_magnetization_is_covered_by_the_uncertainty(dense):
    b_z = (dense.targets[0] @ dense.adjoint).reshape(len(Y), len(X))
    result = MapEstimator(**CONSTANT).estimate(b_z, sigma=0.01 * b_z.std())
    error = abs(result.moment[0] - np.ptp(SAMPLE, axis=1).prod())
    assert result.uncertainty[0] / 5 < error < result.uncertainty[0]


def test_angle_uncertainties_match_draws_from_the_covariance(estimator, rng):
    b_z = dipole_map([[6e-4, 1.5e-3]], [[1e-12, -2e-12, 3e-12]], x=X, y=Y, height=H)
    result = estimator.estimate(b_z, sigma=0.1)
    draws = rng.multivariate_normal(1e12 * result.moment, 1e24 * result.covariance, 20000)
    lengths = np.linalg.norm(draws, axis=1)
    angles = np.degrees([np.arctan2(draws[:, 0], draws[:, 1]), np.arcsin(draws[:, 2] / lengths)])
    reported = [result.declination_uncertainty, result.inclination_uncertainty]
    assert_allclose(reported, angles.std(axis=1), rtol=0.03)
    assert_allclose(1e12 * result.magnitude_uncertainty, lengths.std(), rtol=0.03)


def test_noise_level_and_blank_maps(estimator, rng):
    noise = rng.normal(0, 2, (len(Y), len(X)))
    assert estimator.estimate(grains(rng)[1] + noise).sigma == pytest.approx(2, rel=0.25)
    blank = MapEstimator(**CONSTANT).estimate(0 * noise)
    assert (blank.magnitude, blank.declination_uncertainty) == (0, 180)
    assert (MapEstimator(**CONSTANT).estimate(noise).uncertainty > 0).all()


def test_pickle_and_repr(estimator, rng):
    b_z, copy = grains(rng)[1], pickle.loads(pickle.dumps(estimator))
    assert_allclose(copy.estimate(b_z).moment, estimator.estimate(b_z).moment)
    assert "22 × 28 pixels" in repr(copy)
    assert "declination" in repr(copy.estimate(b_z))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"height": 0}, "height must be positive"),
        ({"height": -H}, "height must be positive"),
        ({"sample": [(1e-3, 1e-3), SAMPLE[1]]}, "empty interval"),
        ({"sample": (0, 1e-3)}, "sample must be"),
        ({"damping": 1, "bound": 1}, "not both"),
        ({"damping": DAMPING, "height": None}, "give height="),
        ({"background": "plane", "height": None}, "give height="),
        ({"damping": 1e-9}, "rounding"),
        ({"x": X**2}, "evenly spaced"),
        ({"x": 0 * X}, "evenly spaced"),
        ({"y": np.meshgrid(X, Y)[1]}, "one-dimensional"),
        ({"mask": np.zeros((len(X), len(Y)), bool)}, "mask must be a boolean array"),
        ({"mask": np.ones((len(Y), len(X)), bool)}, "True means left out"),
        ({"background": "cubic"}, "background must be one of"),
    ],
)
def test_bad_geometry(options, message):
    with pytest.raises(ValueError, match=message):
        MapEstimator(**SMALL | options)


def test_bad_maps(estimator):
    b_z = np.zeros((len(Y), len(X)))
    with pytest.raises(ValueError, match="must have shape"):
        estimator.estimate(b_z.T)
    with pytest.raises(ValueError, match="one per value"):
        estimator.estimate(b_z, sigma=[1, 2])
    b_z[3, 4] = np.nan
    with pytest.raises(ValueError, match=r"mask=.*b_z\[3, 4\]"):
        estimator.estimate(b_z)


def test_warnings(estimator):
    with pytest.warns(SphinverseWarning, match="reaches beyond the map"):
        wide = MapEstimator(**SMALL | {"sample": [(-3e-4, 9e-4), SAMPLE[1]]}, damping=DAMPING)
    assert (wide.approximation_errors > 3 * estimator.approximation_errors).all()
    with pytest.warns(SphinverseWarning, match="under half the step"):
        MapEstimator(**SMALL | {"height": 2e-5})
    with pytest.warns(SphinverseWarning, match="more than the map's width"):
        MapEstimator(**SMALL | {"height": 100})
    with pytest.warns(SphinverseWarning), pytest.raises(MemoryError, match="in metres"):
        MapEstimator(**SMALL | {"sample": 1e6 * SAMPLE})


def test_example_learns_the_background_that_spoils_a_constant_one(run_example, tmp_path):
    learned, constant, dipole = map(
        float, re.findall(r"error ([\d.]+)%", run_example("moments.py"))
    )
    assert learned < 10
    assert min(constant, dipole) > 25
    assert (tmp_path / "moments.png").is_file()
