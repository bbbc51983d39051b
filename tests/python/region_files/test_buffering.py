"""Buffers, against closed forms and distances found by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import sphinverse as sv
from sphinverse._io.regions.buffering import buffered

TOLERANCE = 0.003


def distances(region, points, spacing):
    outline = np.concatenate([line.xyz for line in region.outline(spacing)])
    return np.degrees(2 * np.arcsin(KDTree(outline).query(points.xyz)[0] / 2))


@given(
    lat=st.sampled_from([90, 37, -89]),
    angle=st.floats(0.01, 85),
    share=st.floats(-0.9, -0.1) | st.floats(0.1, 1),
)
def test_a_cap_stays_a_cap(lat, angle, share):
    degrees = share * angle
    area = buffered(sv.Cap(lon=180, lat=lat, angle=angle), degrees).area
    found = np.degrees(2 * np.arcsin(np.sqrt(area / (4 * np.pi))))
    assert found == pytest.approx(angle + degrees, abs=TOLERANCE * abs(degrees))


@pytest.mark.parametrize(
    ("name", "degrees"),
    [("north_america", 1), ("north_america", -2), ("antarctica", 10), ("antarctica", 80)],
)
def test_a_coast_moves_by_the_buffer(project, name, degrees, rng):
    path = project / "examples" / "data" / f"{name}.txt"
    region, moved = sv.read_region(path), sv.read_region(path, buffer=degrees)
    edge = sv.Points.from_cartesian(np.concatenate([line.xyz for line in moved.outline()]))
    np.testing.assert_allclose(distances(region, edge, 0.02), abs(degrees), rtol=TOLERANCE)
    points = buffered(region.enclosing_cap, abs(degrees) + 1).random_points(2000, rng=rng)
    signed = distances(region, points, 0.02) * np.where(region.contains(points), -1, 1)
    clear = np.abs(signed - degrees) > TOLERANCE * abs(degrees)
    np.testing.assert_array_equal(moved.contains(points)[clear], signed[clear] < degrees)


def test_holes_close_and_islands_merge():
    ring = sv.Cap(lon=0, lat=0, angle=20, inner_angle=5) | sv.Cap(lon=30, lat=0, angle=1e-3)
    assert [len(buffered(ring, degrees).outline()) for degrees in (2, 6, -1)] == [3, 1, 2]


def test_the_limits_of_a_buffer():
    cap = sv.Cap(lon=0, lat=0, angle=100)
    assert buffered(cap, 85).area == pytest.approx(4 * np.pi)
    with pytest.raises(ValueError, match="leaves nothing"):
        buffered(~cap, -85)
    with pytest.raises(ValueError, match="degrees"):
        buffered(cap, 500e3)
