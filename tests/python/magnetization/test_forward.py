import numpy as np
import pytest

import sphinverse as sv
from magnetization.gerhards_cases import EXAMPLE_4_1
from magnetization.shell_quadrature import cartesian, fields, potentials
from sphinverse.magnetization import equivalent_susceptibility, forward, induced_field
from sphinverse.transforms import Grid
from synthetic import EARTH, assert_close, random_model, random_points

MU_0 = 4e-7 * np.pi


def smooth_magnetization(points):
    x, y, z = points.at_radius(1).xyz.T
    return np.stack([np.exp(x - z), np.sin(3 * y) + z, np.cos(2 * x * y)], axis=1)


def relative(actual, expected):
    return np.abs(actual - expected).max() / np.abs(expected).max()


@pytest.fixture(scope="module")
def igrf(igrf_path):
    return sv.read_model(igrf_path, epoch=2025.0)


@pytest.mark.parametrize("side, low, high", [("outside", 1.2, 2), ("inside", 0.2, 0.8)])
def test_forward_model_matches_quadrature(side, low, high, rng):
    points, (nodes, weights) = random_points(rng, 20, low, high), sv.gauss_legendre_grid(100)
    model = getattr(forward(smooth_magnetization, degree=30, frame="xyz"), side)
    moments = smooth_magnetization(nodes)
    errors = [
        relative(model.evaluate(points), potentials(points, nodes, moments) @ weights),
        relative(
            model.evaluate(points, "magnetic_field"), fields(points, nodes, moments) @ weights
        ),
    ]
    print(side, errors)
    assert max(errors) < 1e-12


def test_amperes_give_nanotesla(rng):
    points = random_points(rng, 10, 1.5 * EARTH, 2 * EARTH)
    nodes, weights = sv.gauss_legendre_grid(50, radius=EARTH)
    tesla = MU_0 * fields(points, nodes, smooth_magnetization(nodes)) @ (weights * EARTH**2)
    model = forward(smooth_magnetization, radius=EARTH, degree=30, frame="xyz").outside
    assert_close(model.evaluate(points, "magnetic_field"), 1e9 * tesla, 1e-11)


@pytest.mark.parametrize("side, radius", [("outside", 1.4 * EARTH), ("inside", 0.6 * EARTH)])
def test_a_susceptibility_in_igrf_is_cut_off_exactly_at_its_support(side, radius, igrf, rng):
    def susceptibility(points):
        return 700 + 300 * points.xyz[:, 0] / EARTH

    points = random_points(rng, 10, radius, radius)
    nodes, weights = sv.gauss_legendre_grid(50, 120, radius=EARTH, lat_min=20, lat_max=65)
    tesla = 1e-9 * cartesian(nodes, igrf.evaluate(nodes, "magnetic_field"))
    amperes = susceptibility(nodes)[:, None] * tesla / MU_0
    expected = 1e9 * MU_0 * fields(points, nodes, amperes) @ (weights * EARTH**2)
    belt = sv.Belt(lat_min=20, lat_max=65)
    shell = induced_field(
        susceptibility, inducing_field=igrf, radius=EARTH, support=belt, degree=90
    )
    assert_close(getattr(shell, side).evaluate(points, "magnetic_field"), expected, 1e-10)


def test_a_low_degree_only_truncates(igrf):
    def patch(points):
        return np.exp(-((points.lat - 30) ** 2 + (points.lon - 100) ** 2) / 50)

    def along_z(points):
        return patch(points)[:, None] * [0, 0, 1]

    for shell_to in (
        lambda degree: induced_field(patch, inducing_field=igrf, radius=EARTH, degree=degree),
        lambda degree: forward(along_z, frame="xyz", degree=degree),
        lambda degree: forward(along_z, support=sv.Cap(lon=90, lat=30, angle=9), degree=degree),
    ):
        low, high = shell_to(6).outside, shell_to(140).outside.band(0, 6)
        assert_close(low.coefficients, high.coefficients, 1e-9)


def test_runcorns_uniform_shell_is_silent_outside(igrf):
    shell = induced_field(700, inducing_field=igrf, radius=EARTH, degree=20)
    ratio = np.abs(shell.outside.coefficients).max() / np.abs(shell.inside.coefficients).max()
    print(f"Runcorn {ratio:.1e}")
    assert ratio < 1e-13


def test_a_uniform_shell_in_an_external_field_is_silent_inside(rng):
    shell = induced_field(1, inducing_field=random_model(rng, 5, 1.0, external=True), degree=8)
    assert (
        np.abs(shell.inside.coefficients).max() < 1e-13 * np.abs(shell.outside.coefficients).max()
    )


@pytest.mark.parametrize("lon, lat", [(0, 90), (40, -25)])
def test_the_magnetization_of_eq_3_15_is_silent_on_both_sides(lon, lat):
    axis, cap = sv.Points(lon=lon, lat=lat, radius=1).xyz[0], sv.Cap(lon=lon, lat=lat, angle=60)

    def swirl(points):
        return (points.xyz @ axis - 0.5)[:, None] ** 3 * np.cross(points.xyz, axis)

    def turned(points):
        return np.cross(points.xyz, swirl(points))

    silent, loud = (forward(m, support=cap, degree=40, frame="xyz") for m in (swirl, turned))
    for quiet, seen in zip(silent, loud, strict=True):
        ratio = np.abs(quiet.coefficients).max() / np.abs(seen.coefficients).max()
        print(f"eq. 3.15 {ratio:.1e}")
        assert ratio < 1e-12


def test_norms_of_example_4_1():
    grid = Grid.for_degree(127)
    potential = EXAMPLE_4_1.data(grid).values
    # The field is zonal, so each degree is one integral over the southern half, where Q = z⁴.
    z, squares = np.polynomial.Legendre([0, 1]), 0.0
    for l in range(1, 80):
        legendre = np.polynomial.Legendre.basis(l)
        integral = (z**4 * (l * legendre + (1 - z**2) * legendre.deriv())).integ(lbnd=-1)(0)
        squares += np.pi * integral**2 / (2 * l + 1) / 1.1 ** (2 * l + 2)
    assert np.sqrt(grid.weights.ravel() @ potential**2) == pytest.approx(squares**0.5, abs=9e-7)
    squared = grid.weights.ravel() @ EXAMPLE_4_1.susceptibility(grid.points()) ** 2
    assert np.sqrt(squared) == pytest.approx(np.sqrt(2 * np.pi / 9), abs=1e-6)


@pytest.mark.parametrize("side, radius", [("outside", 2.0), ("inside", 0.5)])
def test_the_equivalent_induced_magnetization_has_the_same_field(side, radius, rng):
    same = equivalent_susceptibility(
        smooth_magnetization,
        inducing_field=EXAMPLE_4_1.inducing_field,
        side=side,
        degree=20,
        frame="xyz",
    )
    points, (nodes, weights) = random_points(rng, 20, radius, radius), sv.gauss_legendre_grid(50)
    induced = same.evaluate(nodes)[:, None] * cartesian(nodes, EXAMPLE_4_1.inducing_field(nodes))
    assert_close(same.magnetization(nodes, frame="xyz"), induced, 1e-12)
    ours, given = (
        potentials(points, nodes, m) @ weights for m in (induced, smooth_magnetization(nodes))
    )
    assert_close(ours, given, 1e-7)
    assert same.mismatch <= 1e-8


def test_in_a_radial_field_the_equivalent_is_known_in_closed_form(rng):
    """Q_lm = (2l + 1) / l times the potential's coefficient, by Remark 3.8."""
    model, l = random_model(rng, 6), np.arange(1, 7)
    same = equivalent_susceptibility(model, inducing_field=lambda p: [5e4, 0, 0], radius=EARTH)
    expected = model.filter([0, *((2 * l + 1) / l / 5e4)]).coefficients
    assert_close(same.coefficients[:, :7, :7], expected, 1e-7)
    again = forward(same.magnetization, radius=EARTH, degree=6).outside
    assert_close(again.coefficients, model.coefficients, 1e-7)


def test_a_field_that_cannot_induce_an_equivalent_gets_a_warning():
    def eastward(points):
        return np.cos(np.radians(points.lat))[:, None] * [0, 0, 1]

    with pytest.warns(sv.SphinverseWarning, match="need not exist"):
        same = equivalent_susceptibility(
            lambda p: [0, 0, 1], inducing_field=eastward, degree=2, frame="xyz"
        )
    assert same.mismatch == pytest.approx(1)


def test_bad_arguments_are_refused(igrf, rng):
    with pytest.raises(ValueError, match="pass radius="):
        induced_field(1, inducing_field=igrf)
    with pytest.raises(TypeError, match="inducing_field must be"):
        induced_field(1, inducing_field=[0, 0, 1])
    with pytest.raises(ValueError, match="induces nothing"):
        induced_field(1, inducing_field=lambda p: [0, 0, 0])
    with pytest.raises(ValueError, match="units"):
        forward(smooth_magnetization, units="A/m")
    with pytest.raises(ValueError, match="side='outside'"):
        equivalent_susceptibility(igrf, inducing_field=igrf, radius=EARTH, side="inside")
    with pytest.raises(ValueError, match="monopole"):
        equivalent_susceptibility(
            random_model(rng, 2, min_degree=0), inducing_field=igrf, radius=EARTH
        )
    with pytest.warns(sv.SphinverseWarning, match="rough"):
        induced_field(1, inducing_field=lambda p: np.sign(p.xyz), degree=2)
