"""Kinds of latitude, and ways to write an angle."""

from io import StringIO

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphinverse as sv

TRUE = sv.Points.from_geodetic(lon=[10.0], lat=[45.0], height=[4e5])
CENTRIC, DETIC = TRUE.lat, [45.0]
HEIGHT, RADIUS = {"height_m": [4e5]}, {"radius": TRUE.radius}


@pytest.mark.parametrize(
    ("table", "surface"),
    [
        ({"geocentric_lat": CENTRIC, "geodetic_lat": DETIC, "geodetic_height_m": [4e5]}, None),
        ({"geocentric_lat": CENTRIC} | HEIGHT, "wgs84"),
        ({"Latitude (geocentric, deg)": CENTRIC} | HEIGHT, "wgs84"),
        ({"geocentric_colatitude": 90 - CENTRIC} | HEIGHT, "wgs84"),
        ({"lat": CENTRIC, "lat_geodetic": DETIC} | HEIGHT, None),
        ({"lat": DETIC, "lat_gc": CENTRIC} | RADIUS, None),
        ({"geodetic_lat": DETIC} | RADIUS, None),
        ({"geodetic_lat": DETIC, "alt_m": TRUE.radius - 6371.2e3}, 6371.2e3),
    ],
)
def test_a_latitude_is_of_the_kind_that_its_title_says(table, surface):
    points = sv.read_points({"lon": [10.0]} | table, height_above=surface)
    assert_allclose(points.xyz, TRUE.xyz, rtol=0, atol=1e-6)


def test_or_that_its_description_says():
    dataset = xr.Dataset(
        {"lon": ("i", [10.0]), "lat": ("i", CENTRIC, {"long_name": "Geocentric latitude"})}
    )
    points = sv.read_points(dataset, height=4e5, height_above="wgs84")
    assert_allclose(points.xyz, TRUE.xyz, rtol=0, atol=1e-6)


def test_angles_that_may_be_radians(rng):
    table = {"lon": rng.uniform(0, 6.28, 9), "colatitude": rng.uniform(0, 3.14, 9)}
    with pytest.warns(sv.SphinverseWarning, match="radians"):
        sv.read_points(table, radius=1)
    assert_allclose(sv.read_points(table, radius=1, units="rad").lon, np.degrees(table["lon"]))
    assert_allclose(sv.read_points(table, radius=1, units="deg").lon, table["lon"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat lon", "0.5125S 120.25E"),
        ("lat,lon", "S 0.5125,e120.25"),
        ("lat;lon", "0,5125° S;120,25° E"),
        ("lat,lon", "0°30'45\"S,120°15'E"),
        ("lat lon", "0°30'45\"S 120°15'00\"E"),
        ("lat,lon", '"0° 30\' 45"" S",120° 15′ 0″ E'),
        ("lat,lon", "-0:30:45,120:15:00"),
        ("lat\tlon", "0 30.75 S\t120 15 E"),
        ("lat,lon", "-0d30m45s,120d15m"),
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min", "-0,30,45,120,15"),
        ("lat lat_hem lon EW", "0.5125 S 120.25 E"),
    ],
)
def test_hemispheres_minutes_and_seconds(header, row):
    mark = next((mark for mark in ",;\t" if mark in header), " ")
    points = sv.read_points(StringIO(f"{header}{mark}radius\n" + f"{row}{mark}7e6\n" * 2))
    assert_allclose([points.lat, points.lon], [[-0.5125] * 2, [120.25] * 2])


@pytest.mark.parametrize(
    ("row", "problem"),
    [("10E,20N", "swapped"), ("-10S,20E", "either a sign"), ("10°75'N,20E", "up to 60")],
)
def test_angles_that_contradict_themselves(row, problem):
    with pytest.raises(sv.FileFormatError, match=f"line 2.*{problem}"):
        sv.read_points(StringIO(f"lat,lon\n{row}\n"), radius=1)
