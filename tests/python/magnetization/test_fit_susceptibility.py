import pickle

import numpy as np
import pytest

import sphinverse as sv
from magnetization.gerhards_cases import EXAMPLE_4_1
from magnetization.shell_quadrature import cartesian, fields, potentials
from sphinverse.magnetization import fibonacci_points, fit_susceptibility, forward
from sphinverse.transforms import Grid
from synthetic import EARTH, assert_close, box, random_points

FEW = {"centres": 30, "h": 0.4}
GIVEN = {"alpha": 1e-4, "beta": 1e-1, **FEW}
SOUTH, INDUCING = EXAMPLE_4_1.support, EXAMPLE_4_1.inducing_field
MAIN = np.array([3.0, -1.0, 2.0])
PROBES = fibonacci_points(50)


def kernels_at(points):
    cosines, h = points.xyz @ fibonacci_points(FEW["centres"]).xyz.T, FEW["h"]
    return (1 - h**2) / (1 + h**2 - 2 * h * cosines) ** 1.5


def gram(nodes, weights):
    values = kernels_at(nodes) * np.linalg.norm(INDUCING(nodes), axis=1, keepdims=True)
    return values.T @ (weights[:, None] * values)


def design(data):
    """By eq. 4.10: a row for each value, missing or not."""
    nodes, weights = sv.gauss_legendre_grid(24)
    moments = weights[:, None] * cartesian(nodes, INDUCING(nodes))
    dipoles = (potentials if data.quantity == "potential" else fields)(data.points, nodes, moments)
    if data.quantity == "total_field_anomaly":
        dipoles = MAIN @ dipoles / np.linalg.norm(MAIN)
    return dipoles.reshape(-1, len(nodes)) @ kernels_at(nodes)


def minimiser(data, weights, alpha, beta):
    """Eqs. 4.6 to 4.9 by quadrature, with one weight for each point."""
    rows, values = design(data), data.values.ravel()
    weights = np.repeat(weights, len(values) // len(data)) * ~np.isnan(values)
    matrix = rows.T @ (weights[:, None] * rows) + alpha * gram(*sv.gauss_legendre_grid(24))
    matrix += beta * gram(*sv.gauss_legendre_grid(24, lat_min=0))
    return np.linalg.solve(matrix, rows.T @ (weights * np.nan_to_num(values)))


def observed(points, kind="vector", **options):
    quantity = {"potential": "potential", "total": "total_field_anomaly"}.get(
        kind, "magnetic_field"
    )
    along = {"main_field": MAIN} if kind == "total" else {}
    values = EXAMPLE_4_1.model.band(0, 12).evaluate(points, quantity, **along)
    if kind == "radial":
        values[:, 1:] = np.nan
    if kind == "gaps":
        values[::3, 0] = values[::4, 2] = np.nan
    return sv.Observations(points, quantity, values, **along, **options)


def assert_minimises(data, weights):
    fit, expected = EXAMPLE_4_1.fit(data, **GIVEN), minimiser(data, weights, 1e-4, 1e-1)
    assert_close(fit.evaluate(PROBES), kernels_at(PROBES) @ expected, 1e-4)
    assert_close(fit.amplitudes, expected, 1e-4)
    predicted = (design(data) @ expected).reshape(data.values.shape)
    difference = fit.residuals - (data.values - predicted)
    assert np.array_equal(np.isnan(difference), np.isnan(data.values))
    assert np.nanmax(np.abs(difference)) < 1e-4 * np.abs(predicted).max()


@pytest.mark.parametrize("kind", ["potential", "radial", "vector", "total", "gaps"])
def test_scattered_data_at_varying_altitude_give_the_minimiser(kind, rng):
    points = random_points(rng, 120, 1.5, 1.9)
    assert_minimises(
        observed(points, kind), np.full(120, 4 * np.pi * points.radius.mean() ** 2 / 120)
    )


@pytest.mark.parametrize(
    "kind, grid",
    [
        *(
            (kind, Grid.for_degree(13))
            for kind in ("potential", "radial", "vector", "total", "gaps")
        ),
        ("vector", Grid.equiangular(12)),
        ("potential", Grid.equiangular(12, kind="cells")),
        ("potential", Grid.equiangular(12, first_lon=-180, repeat_lon=True)),
    ],
)
def test_gridded_data_in_any_order_weigh_as_their_areas(kind, grid, rng):
    order = rng.permutation(grid.weights.size)
    assert_minimises(observed(grid.points(1.6)[order], kind), 1.6**2 * grid.weights.ravel()[order])


def test_sigma_weighs_the_data_and_a_list_is_their_union(rng):
    points, sigma = random_points(rng, 100, 1.6, 1.6), rng.uniform(1, 5, 100)
    data = observed(points, sigma=sigma)
    assert_minimises(data, 4 * np.pi * 1.6**2 * sigma**-2 / np.sum(sigma**-2))
    whole, halves = (EXAMPLE_4_1.fit(d, **GIVEN) for d in (data, [data[:30], data[30:]]))
    assert_close(halves.amplitudes, whole.amplitudes, 1e-6)
    assert [r.shape for r in halves.residuals] == [(30, 3), (70, 3)]


@pytest.mark.parametrize("frame", ["ned", "enu", "xyz"])
@pytest.mark.parametrize("gridded", [False, True])
def test_neither_frame_nor_size_changes_the_fit(frame, gridded, rng):
    """On a sphere R times as large, the same field needs R times the susceptibility."""
    points = Grid.for_degree(15).points(1.6) if gridded else random_points(rng, 80, 1.5, 1.9)
    unit = EXAMPLE_4_1.fit(observed(points), **GIVEN)
    values = EXAMPLE_4_1.model.band(0, 12).evaluate(points, "magnetic_field", frame=frame)
    data = sv.Observations(
        points.at_radius(EARTH * points.radius), "magnetic_field", values, frame=frame
    )

    def inducing(points):
        return 5e4 * INDUCING(points)

    large = fit_susceptibility(data, inducing, SOUTH, EARTH, **GIVEN)
    assert_close(large.amplitudes, unit.amplitudes * EARTH / 5e4, 1e-6)
    again = forward(large.magnetization, radius=EARTH, degree=10).outside
    assert_close(again.coefficients, large.model.band(0, 10).coefficients, 1e-10)


@pytest.mark.parametrize("fixed", [{}, {"beta": 1.0}, {"alpha": 1e-6}])
def test_parameters_left_out_are_chosen_and_reported(fixed, rng):
    data = EXAMPLE_4_1.data(Grid.for_degree(24), noise=0.01, rng=rng)
    options = {"centres": 200, "h": 0.6}
    fit = EXAMPLE_4_1.fit(data, **options, **fixed)
    assert set(fit.chosen) == {"alpha", "beta"} - set(fixed) and "(chosen)" in repr(fit)
    assert all(getattr(fit, name) == value for name, value in fixed.items())
    assert EXAMPLE_4_1.error(fit.coefficients) < 0.03
    again = EXAMPLE_4_1.fit(data, alpha=fit.alpha, beta=fit.beta, **options)
    assert_close(again.evaluate(PROBES), fit.evaluate(PROBES), 1e-6)


@pytest.mark.parametrize("fixed", [{}, {"alpha": 1e-12}])
def test_a_better_fit_is_not_bought_with_magnetization_outside_the_support(fixed):
    """These kernels cannot fit the data to their accuracy, and plain GCV is then off by 40 %."""
    data = EXAMPLE_4_1.data(Grid.for_degree(40), "magnetic_field")
    assert (
        EXAMPLE_4_1.error(EXAMPLE_4_1.fit(data, centres=300, h=0.7, **fixed).coefficients) < 0.005
    )


def test_precise_distant_data_get_weak_regularisation(rng):
    assert (
        EXAMPLE_4_1.fit(observed(random_points(rng, 300, 3, 30)), centres=200, h=0.6).alpha < 1e-9
    )


def test_leakage_and_misfit_are_what_they_say():
    grid = Grid.for_degree(20)
    data = observed(grid.points(1.6))
    fit = pickle.loads(pickle.dumps(EXAMPLE_4_1.fit(data, **GIVEN)))
    north, whole = (
        fit.amplitudes @ gram(*sv.gauss_legendre_grid(24, lat_min=lat)) @ fit.amplitudes
        for lat in (0, -90)
    )
    assert fit.leakage == pytest.approx(np.sqrt(north / whole), rel=1e-3)
    left, total = (grid.weights.ravel() @ (x**2).sum(axis=1) for x in (fit.residuals, data.values))
    assert fit.misfit == pytest.approx(np.sqrt(left / total))


def test_zero_data_give_zero(rng):
    data = sv.Observations(random_points(rng, 60, 1.5, 2), "potential", np.zeros(60))
    fit = EXAMPLE_4_1.fit(data, **FEW)
    assert not fit.coefficients.any() and fit.misfit == fit.leakage == 0


@pytest.fixture
def data(rng):
    return observed(random_points(rng, 40, 1.5, 2))


@pytest.mark.parametrize("sphere", [sv.Belt(lat_min=-90, lat_max=90), SOUTH | ~SOUTH])
def test_the_whole_sphere_as_support_gets_a_warning(sphere, data):
    with pytest.warns(sv.SphinverseWarning, match="whole sphere"):
        assert fit_susceptibility(data, INDUCING, sphere, **FEW).beta == 0


def test_a_tangential_field_gets_a_warning_but_a_dip_equator_does_not(data):
    def dipole(points):
        lat = np.radians(points.lat)
        return np.stack([2 * np.sin(lat), np.cos(lat), 0 * lat], axis=1)

    def flat_in_the_south(points):
        return (
            INDUCING(points)
            * np.c_[np.maximum(points.xyz[:, 2] + 0.5, 0) ** 4, np.ones((len(points), 2))]
        )

    fit_susceptibility(data, dipole, box(0, 60, -10, 10), **GIVEN)
    # The dip is below 1e-3 where z < -0.32.
    with pytest.warns(sv.SphinverseWarning, match="tangential to the sphere over 6[789]%"):
        fit_susceptibility(data, flat_in_the_south, SOUTH, **GIVEN)


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"h": 0}, ValueError, "strictly between 0 and 1"),
        ({"h": 1}, ValueError, "strictly between 0 and 1"),
        ({"h": np.nan}, ValueError, "h must"),
        ({"radius": 1.7}, ValueError, "not on or inside"),
        ({"radius": 1e-6}, ValueError, "pass radius="),
        ({"support": SOUTH - SOUTH}, ValueError, "support is empty"),
        ({"support": box(0, 9, 0, 9) & box(20, 29, 0, 9)}, ValueError, "support is empty"),
        ({"support": None}, TypeError, "support"),
        ({"alpha": -1}, ValueError, "alpha"),
        ({"beta": np.inf}, ValueError, "beta"),
        ({"centres": 0}, ValueError, "centres"),
        ({"centres": 10**6}, MemoryError, "fewer centres"),
        ({"h": 1 - 1e-9}, ValueError, "lower h"),
        ({"inducing_field": lambda points: points.lat}, ValueError, "must return the shape"),
        ({"data": np.ones(3)}, TypeError, "Observations"),
    ],
)
def test_bad_arguments_are_refused(options, error, message, data):
    arguments = {"data": data, "inducing_field": INDUCING, "support": SOUTH, **GIVEN}
    with pytest.raises(error, match=message):
        fit_susceptibility(**arguments | options)


def test_unusable_data_are_refused(data):
    on_the_sphere = sv.Observations(data.points.at_radius(1), "magnetic_field", data.values)
    with pytest.raises(ValueError, match="not on or inside"):
        EXAMPLE_4_1.fit(on_the_sphere)
    with pytest.raises(ValueError, match="makes no 'gravity'"):
        EXAMPLE_4_1.fit(sv.Observations(data.points, "gravity", data.values))
    with pytest.raises(ValueError, match="sigma for every set"):
        EXAMPLE_4_1.fit([data, observed(data.points, sigma=1)])
