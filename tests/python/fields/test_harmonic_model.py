import mpmath
import numpy as np
import pytest
from chaosmagpy import model_utils
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import sphinverse as sv
from synthetic import EARTH, assert_close, box, random_model, random_points


def with_poles(points):
    lat = np.append([90, -90, 90 - 1e-9, -90 + 1e-9], points.lat[4:])
    return sv.Points(lon=points.lon, lat=lat, radius=points.radius)


def chaosmagpy_order(gauss):
    pairs = (gauss[:, l, : l + 1].T.ravel() for l in range(1, gauss.shape[1]))
    return np.concatenate([np.delete(values, 1) for values in pairs])


@pytest.mark.filterwarnings("ignore:Input coordinates include the poles")
@pytest.mark.parametrize("source", ["internal", "external"])
def test_fields_agree_with_chaosmagpy_at_the_poles_too(rng, source):
    model = random_model(rng, 60, external=source == "external")
    points = random_points(rng, 60)
    points = sv.Points(
        lon=points.lon, lat=np.append([90, -90], points.lat[2:]), radius=points.radius
    )
    position = points.radius / 1e3, 90 - points.lat, points.lon
    theirs = model_utils.synth_values(chaosmagpy_order(model.to_gauss()), *position, source=source)
    assert_close(model.evaluate(points, "magnetic_field"), np.transpose(theirs), 1e-11)


def exact_legendre(l, m, colatitude):
    """By the three-term recurrence, in numbers that cannot underflow."""
    x, s = mpmath.cos(colatitude), mpmath.sin(colatitude)
    last, value = 0, mpmath.fac2(2 * m - 1) * s**m
    for n in range(m + 1, l + 1):
        last, value = value, ((2 * n - 1) * x * value - (n + m - 1) * last) / (n - m)
    share = (2 if m else 1) * (2 * l + 1) / (4 * mpmath.pi) * mpmath.fac(l - m) / mpmath.fac(l + m)
    slope = (l * x * value - (l + m) * last) / s
    return float(mpmath.sqrt(share) * value), float(mpmath.sqrt(share) * slope)


@pytest.mark.parametrize(
    ("order", "colatitude"), [(0, 1e-4), (1, 179.999), (150, 1.0), (3400, 20.0), (9990, 88.0)]
)
def test_legendre_functions_of_degree_10000_agree_with_mpmath(order, colatitude):
    with mpmath.workdps(40):
        exact = exact_legendre(10_000, order, mpmath.radians(colatitude))
    values, slopes = sv.legendre(10_000, order, colatitude=colatitude)
    assert (values[-1], slopes[-1]) == pytest.approx(exact, rel=1e-9)


def test_legendre_functions_take_arrays_and_start_at_degree_zero():
    theta = np.array([[0.0, 30, 90], [120, 170, 180]])
    values, slopes = sv.legendre(2, 1, colatitude=theta)
    norm, theta = np.sqrt(15 / (16 * np.pi)), np.radians(theta)
    assert not values[..., 0].any()
    assert_close(values[..., 2], norm * np.sin(2 * theta), 1e-15)
    assert_close(slopes[..., 2], 2 * norm * np.cos(2 * theta), 1e-15)


def test_synthesis_does_not_underflow_at_a_high_degree():
    table = np.zeros((2, 2501, 2501))
    table[0, 2500, 850] = 1
    value = sv.HarmonicModel(table, 1).evaluate(sv.Points(lon=0, lat=70, radius=1))
    with mpmath.workdps(40):
        assert value[0] == pytest.approx(
            exact_legendre(2500, 850, mpmath.radians(20))[0], rel=1e-10
        )


def test_rotation_is_accurate_at_degree_2000(rng):
    model, turn = random_model(rng, 2000, radius=1.0), Rotation.random(rng=rng)
    points = random_points(rng, 8, 1, 1)
    moved = sv.Points.from_cartesian(turn.apply(points.xyz.copy())).at_radius(1)
    assert_close(model.rotate(turn).evaluate(moved), model.evaluate(points), 1e-11)


@given(st.integers(0, 10_000), st.booleans())
def test_the_tensor_is_symmetric_traceless_and_turns_with_the_body(seed, external):
    rng = np.random.default_rng(seed)
    model, points = random_model(rng, 25, external=external), with_poles(random_points(rng, 20))
    turn = Rotation.random(rng=rng).as_matrix()
    tensor = model.evaluate(points, "gradient_tensor", frame="xyz")
    assert np.array_equal(tensor, tensor.swapaxes(1, 2))
    assert np.abs(np.trace(tensor, axis1=1, axis2=2)).max() < 1e-13 * np.abs(tensor).max()
    moved = sv.Points.from_cartesian(points.xyz @ turn.T)
    turned = model.rotate(turn).evaluate(moved, "gradient_tensor", frame="xyz")
    assert_close(turned, turn @ tensor @ turn.T, 1e-12)


@pytest.mark.filterwarnings("ignore:no normal field")
def test_every_gravity_quantity_of_a_central_mass():
    gm, r = 4e14, 7e6
    model = sv.HarmonicModel.from_stokes([[[1.0]], [[0.0]]], radius=6.4e6, gm=gm)
    point = sv.Points(lon=10, lat=-50, radius=r)
    expected = {
        "potential": gm / r,
        "gravity": [0, 0, gm / r**2 * 1e5],
        "gravity_disturbance": gm / r**2 * 1e5,
        "gravity_anomaly": -gm / r**2 * 1e5,
        "gradient_tensor": np.diag([-1, -1, 2]) * gm / r**3 * 1e9,
    }
    for quantity, value in expected.items():
        assert_close(model.evaluate(point, quantity, frame="ned")[0], value, 1e-14)


def test_the_total_field_anomaly_is_the_change_of_intensity(rng):
    main, crust, points = random_model(rng, 2) * 1e7, random_model(rng, 20), random_points(rng, 30)
    strength = [
        np.linalg.norm(m.evaluate(points, "magnetic_field"), axis=1) for m in (main + crust, main)
    ]
    anomaly = crust.evaluate(points, "total_field_anomaly", main_field=main)
    assert_close(anomaly, strength[0] - strength[1], 1e-5)


@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize(
    "quantity", ["potential", "magnetic_field", "gravity_anomaly", "gradient_tensor"]
)
def test_the_power_spectrum_sums_to_the_mean_square(rng, quantity, external):
    model, radius = random_model(rng, 9, external=external), 1.1 * EARTH
    points, weights = sv.gauss_legendre_grid(12, radius=radius)
    squares = model.evaluate(points, quantity).reshape(len(points), -1) ** 2
    mean = weights @ squares.sum(axis=1) / (4 * np.pi)
    assert model.power_spectrum(quantity, radius=radius).sum() == pytest.approx(mean, rel=1e-12)


def test_the_lowes_spectrum_and_the_conversions(rng):
    gauss = np.tril(rng.standard_normal((2, 6, 6)))
    gauss[1, :, 0] = gauss[:, 0] = 0
    model = sv.HarmonicModel.from_gauss(gauss)
    assert_close(model.power_spectrum(), np.arange(1, 7) * np.sum(gauss**2, axis=(0, 2)), 1e-14)
    assert_close(model.to_gauss(), gauss, 1e-15)
    assert_close(
        sv.HarmonicModel.from_stokes(gauss, 3e6, 4e13).to_stokes(gm=2e13), 2 * gauss, 1e-15
    )


def test_bands_radii_and_details_keep_the_field(rng):
    model, points = random_model(rng, 12), random_points(rng, 10)
    joined = model.band(0, 4) + model.band(5, 20).with_radius(1.2 * EARTH)
    named = joined.with_details(name="crust", epoch=2020).with_details(kind="magnetic")
    assert (named.name, named.epoch, named.kind, named.degree) == ("crust", 2020, "magnetic", 20)
    assert_close(named.evaluate(points), model.evaluate(points), 1e-13)


def test_the_integral_over_a_box_is_that_of_a_product_rule(rng):
    model = random_model(rng, 15)
    (lon, lon_weights), (z, z_weights) = (
        sv.gauss_legendre(30, 10, 50),
        sv.gauss_legendre(30, 0, 0.5),
    )
    points = sv.Points(lon=lon[None], lat=np.degrees(np.arcsin(z))[:, None], radius=EARTH)
    integral = z_weights @ model.evaluate(points).reshape(30, 30) @ np.radians(lon_weights)
    assert model.integrate(box(10, 50, 0, 30)) == pytest.approx(integral * EARTH**2, rel=1e-11)


def test_radii_in_kilometres_are_refused(rng):
    with pytest.raises(ValueError, match="metres, not km"):
        random_model(rng, 3).evaluate(sv.Points(lon=0, lat=0, radius=6800))


def test_an_overflow_is_an_error_not_a_nan(rng):
    with pytest.raises(ValueError, match="overflows"):
        random_model(rng, 600).evaluate(sv.Points(lon=0, lat=10, radius=0.2 * EARTH))
