"""The normal field against Boule and pyshtools, and the magnetic elements."""

import boule
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv

WGS84 = sv.Ellipsoid.named("WGS84")
MARS = sv.Ellipsoid(major=3395428.0, flattening=1 / 191.29, gm=4.2828372e13, spin=7.0882181e-5)
SATURN = sv.Ellipsoid(major=60268e3, flattening=0.098, gm=3.7931e16, spin=1.638e-4)


def in_boule(ours):
    return boule.Ellipsoid("", ours.major, ours.flattening, ours.gm, ours.spin)


def rough(ellipsoid, rng, size=1e-5, degree=12):
    """A whole field by Kaula's rule, with a GM and a radius of its own."""
    stokes = size * rng.normal(size=(2, degree + 1, degree + 1))
    stokes /= np.maximum(np.arange(degree + 1), 1)[:, None] ** 2
    stokes[:, :2] = 0
    stokes[0, :3, 0] += ellipsoid.model.to_stokes()[0, :3, 0]
    return sv.HarmonicModel.from_stokes(stokes, ellipsoid.major - 0.7, ellipsoid.gm * (1 - 1e-9))


@pytest.mark.parametrize("name", ["WGS84", "GRS80"])
def test_the_standard_ellipsoids(name):
    ours, theirs = sv.Ellipsoid.named(name), getattr(boule, name)
    lat, height = np.linspace(-90, 90, 19), np.linspace(0, 900, 19)
    found = ours.normal_gravity(ours.points(lon=0, lat=lat, height=height))
    assert_allclose(found, theirs.normal_gravity((None, lat, height)), rtol=0, atol=1e-5)
    assert ours.potential == pytest.approx(theirs.reference_normal_gravity_potential, abs=1e-6)
    # J2 as the definitions of the two systems publish it.
    assert ours.j2 == pytest.approx({"WGS84": 1.082629821313e-3, "GRS80": 108263e-8}[name], 1e-11)


@pytest.mark.parametrize("flattening", [0, 1e-9, 0.098, 0.25])
def test_the_surface_is_level_at_any_flattening(flattening):
    body = sv.Ellipsoid(major=SATURN.major, flattening=flattening, gm=SATURN.gm, spin=SATURN.spin)
    points = body.points(lon=0, lat=np.linspace(-90, 90, 13))
    spinning = (body.spin * np.hypot(*points.xyz.T[:2])) ** 2 / 2
    assert_allclose(body.model.evaluate(points) + spinning, body.potential, rtol=1e-13)
    own = sv.Ellipsoid.from_model(body.model, spin=body.spin) if 0 < flattening < 0.25 else body
    assert own.flattening == pytest.approx(flattening, abs=1e-14)


def compare_with_peers(ellipsoid, model):
    """The largest differences of the geoid in metres, and of the disturbance in mGal."""
    peer, theirs = sv.to_pyshtools(model), in_boule(ellipsoid)
    peer.omega = ellipsoid.spin
    # At the poles pyshtools leaves out the horizontal components.
    every = slice(1, -1, 1 + model.degree // 10)
    gravity = peer.expand(ellipsoid=theirs, normal_gravity=False).total
    lon, lat = np.meshgrid(gravity.lons()[every], gravity.lats()[every])
    radius = theirs.geocentric_radius(lat, coordinate_system="spherical")
    geodetic = theirs.spherical_to_geodetic((lon, lat, radius))[1]
    expected = 1e5 * gravity.data[every, every] - theirs.normal_gravity((lon, geodetic, 0 * lat))
    found = ellipsoid.gravity_disturbance(model, sv.Points(lon=lon, lat=lat, radius=radius))
    disturbance = np.abs(found - expected.ravel()).max()
    # pyshtools expands about a sphere and measures along the radius, so go ring by ring.
    geoid = 0.0
    for ring in range(0, len(lat), 4):
        level = peer.geoid(r=radius[ring, 0], order=3, ellipsoid=theirs)
        place = lon[ring], lat[ring], radius[ring] + level.geoid.data[every, every][ring]
        _, latitude, height = theirs.spherical_to_geodetic(place)
        ours = ellipsoid.geoid_height(model, lon=lon[ring], lat=latitude)
        geoid = max(geoid, np.abs(ours - height).max())
    return geoid, disturbance


@pytest.mark.parametrize(("ellipsoid", "size"), [(WGS84, 1e-5), (MARS, 1e-4)])
def test_geoid_and_disturbance_match_the_peers(rng, ellipsoid, size):
    geoid, disturbance = compare_with_peers(ellipsoid, rough(ellipsoid, rng, size))
    assert geoid < 1e-3 and disturbance < 1e-3


def test_egm2008_matches_the_peers(data_dir):
    model = sv.read_model(data_dir / "models" / "EGM2008_120.gfc")
    geoid, disturbance = compare_with_peers(WGS84, model)
    assert geoid < 1e-3 and disturbance < 1e-3


def test_anomalies_and_deflections_follow_from_the_geoid(rng):
    model, lon, lat = rough(WGS84, rng), rng.uniform(0, 360, 9), rng.uniform(-80, 80, 9)

    def geoid(east=0.0, north=0.0):
        return WGS84.geoid_height(model, lon=lon + east, lat=lat + north)

    points = WGS84.points(lon=lon, lat=lat, height=geoid())
    assert_allclose(WGS84.height_anomaly(model, points), geoid(), rtol=0, atol=1e-6)
    free_air = WGS84.normal_gravity(points) - boule.WGS84.normal_gravity((lon, lat, 0 * lat))
    expected = WGS84.gravity_disturbance(model, points) + free_air
    assert_allclose(WGS84.gravity_anomaly(model, points), expected, rtol=0, atol=1e-5)
    slopes = []
    for east, north in ((0, 0.01), (0.01, 0)):
        ends = [WGS84.points(lon=lon + s * east, lat=lat + s * north).xyz for s in (1, -1)]
        rise = geoid(east, north) - geoid(-east, -north)
        slopes.append(-rise / np.linalg.norm(ends[0] - ends[1], axis=1))
    expected = 3600 * np.degrees(slopes).T
    assert np.abs(expected).max() > 1
    # The normal plumb line curves by 0.17″ a kilometre.
    assert_allclose(WGS84.deflection(model, points), expected, rtol=0, atol=0.02)


def test_a_disturbing_potential_is_not_reduced_twice(rng):
    model = rough(WGS84, rng)
    heights = [
        WGS84.geoid_height(each, lon=[[10, 20]], lat=[[5], [60]])
        for each in (model, WGS84.disturbing_potential(model))
    ]
    assert heights[0].shape == (2, 2)
    assert_allclose(*heights)


def test_misuse_is_named(rng):
    model, points = rough(WGS84, rng), WGS84.points(lon=0, lat=0)
    for quantity in ("gravity_disturbance", "gravity_anomaly"):
        with pytest.warns(sv.SphinverseWarning, match="no normal field is removed"):
            model.evaluate(points, quantity)
        assert abs(WGS84.disturbing_potential(model).evaluate(points, quantity)[0]) < 100
    for call, message in (
        (lambda: MARS.disturbing_potential(model), "another body's own"),
        (lambda: WGS84.disturbing_potential(model.band(2)), "no degree 0"),
        (lambda: WGS84.geoid_height(model, lon=0, lat=0, potential=6e6), "far from the ellipsoid"),
        (lambda: WGS84.normal_gravity(MARS.points(lon=0, lat=0)), "deep inside"),
        (lambda: sv.Ellipsoid.from_model(model.band(2), spin=7e-5), "whole gravity model"),
        (lambda: sv.Ellipsoid.from_model(model, spin=360), "rad/s"),
        (lambda: sv.Ellipsoid(major=6e6, flattening=298, gm=4e14, spin=0), "at most 0.25"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_the_elements_of_a_dipole():
    dipole = sv.HarmonicModel.from_gauss([[[0, 0], [-3e4, 0]], [[0, 0], [0, 3e4]]])
    found = sv.magnetic_elements(dipole, sv.Points(lon=0, lat=[0, 30], radius=dipole.radius))
    assert_allclose(found.declination, [-45, -np.degrees(np.arctan(2 / np.sqrt(3)))])
    assert_allclose(found.intensity, 3e4 * np.sqrt([2, 2.75]))
    assert_allclose(np.sin(np.radians(found.inclination)), [0, 2.75**-0.5], atol=1e-15)
    with pytest.raises(ValueError, match="does not change in time"):
        sv.magnetic_elements(dipole, sv.Points(lon=0, lat=0, radius=7e6), rate=True)


def test_the_elements_and_their_rates_meet_the_wmmhr_test_values(data_dir, wmmhr_path):
    table = np.loadtxt(data_dir / "reference" / "WMMHR2025_TEST_VALUES.txt").T
    points = sv.Points.from_geodetic(lon=table[3], lat=table[2], height=1e3 * table[1])
    series = sv.read_series(wmmhr_path)
    # The table rounds D and I to 0.01°.
    for rate, first, degrees in ((False, 4, 0.00501), (True, 11, 1e-5)):
        found = sv.magnetic_elements(series, points, time=table[0], rate=rate)
        assert_allclose(found[:2], table[first : first + 2], rtol=0, atol=degrees)
        strengths = found.horizontal, found.north, found.east, found.down, found.intensity
        assert_allclose(strengths, table[first + 2 : first + 7], rtol=0, atol=1e-3)
