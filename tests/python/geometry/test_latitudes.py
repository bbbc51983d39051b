"""Geodetic regions, against points on the ellipsoid and against quadrature."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from sphinverse._geometry.latitudes import to_geocentric, to_geodetic
from synthetic import box, random_model


def ground(lon, lat):
    return sv.Points.from_geodetic(lon=lon, lat=lat, height=0)


@pytest.mark.parametrize("height", [0, -9e3, 450e3, 36e6])
def test_conversions_agree_with_points(height):
    lat = np.linspace(-90, 90, 37)
    points = sv.Points.from_geodetic(lon=0, lat=lat, height=height)
    assert_allclose(to_geocentric(lat, height), points.lat, rtol=0, atol=1e-13)
    assert_allclose(to_geodetic(points.lat, height), lat, rtol=0, atol=1e-13)


def test_a_sloping_edge_is_straight_in_geodetic_latitude(rng):
    triangle = sv.Polygon(lon=[0, 70, 70], lat=[0, 0, 70], latitude="geodetic")
    along, aside = rng.uniform(1, 69, 200), rng.choice([-1e-9, 1e-9], 200)
    assert_array_equal(triangle.contains(ground(along, along + aside)), aside < 0)
    assert_array_equal(triangle.contains(lon=along, lat=along + aside), aside < 0)
    lon, lon_weights = sv.gauss_legendre(60, 0, 70)
    share, weights = sv.gauss_legendre(60, 0, 1)
    top = ground(lon, lon).lat
    nodes = sv.Points(lon=lon[:, None], lat=np.outer(top, share), radius=1)
    weights = np.outer(lon_weights * top, weights).ravel() * np.cos(np.radians(nodes.lat))
    model = random_model(rng, 30, radius=1.0, min_degree=0)
    assert np.sum(triangle.indicator(30) * model.coefficients) == pytest.approx(
        np.radians(1) ** 2 * weights @ model.evaluate(nodes), rel=1e-11
    )


def test_borders_that_meet_midway_along_a_sloping_edge_vanish():
    below = sv.Polygon(lon=[0, 40, 40], lat=[20, 20, 60], latitude="geodetic")
    above = sv.Polygon(lon=[0, 13, 40, 0], lat=[20, 33, 60, 60], latitude="geodetic")
    assert len((below | above).outline()) == 1


def test_geodesic_edges_join_the_vertices_directions():
    corners = ground([0, 60, 10], [40, 50, -30])
    own = sv.Polygon(
        lon=corners.lon, lat=corners.geodetic_lat, edges="geodesic", latitude="geodetic"
    )
    converted = sv.Polygon(lon=corners.lon, lat=corners.lat, edges="geodesic")
    assert_allclose(own.indicator(20), converted.indicator(20), atol=1e-14)


@pytest.mark.parametrize(
    "region",
    [
        sv.Cap(lon=5, lat=45, angle=0.01, latitude="geodetic"),
        sv.Belt(lat_min=44.99, lat_max=45.01, latitude="geodetic"),
        box(0, 10, 44.99, 45.01, latitude="geodetic") & sv.Cap(lon=0, lat=40, angle=30),
    ],
)
def test_regions_keep_their_kind_of_latitude(region, tmp_path):
    points = ground(5, [44.98, 45, 45.02])
    sv.save(region, tmp_path / "a.spv")
    for copy in (region, sv.load(tmp_path / "a.spv"), pickle.loads(pickle.dumps(region))):
        for found in (
            copy.contains(points),
            copy.contains(lon=5, lat=points.geodetic_lat),
            copy.contains(lon=5, lat=points.lat, latitude="geocentric"),
        ):
            assert found.tolist() == [False, True, False]


def test_bad_latitudes_are_refused():
    with pytest.raises(ValueError, match="latitude"):
        sv.Cap(lon=0, lat=225, angle=1, latitude="geodetic")
    with pytest.raises(ValueError, match="'geodetic'"):
        box(0, 1, 0, 1, latitude="wgs84")
