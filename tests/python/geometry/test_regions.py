import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

import sphinverse as sv
from synthetic import box, outline, random_model, random_points

seeds = st.integers(0, 2**32)


def box_area(west, east, south, north):
    return np.radians(east - west) * (np.sin(np.radians(north)) - np.sin(np.radians(south)))


def cap_area(angle):
    return 4 * np.pi * np.sin(np.radians(angle) / 2) ** 2


def random_region(rng):
    lon, lat = rng.uniform(150, 210), rng.uniform(-30, 30)
    if rng.random() < 0.3:
        return sv.Cap(lon=lon, lat=lat, angle=rng.uniform(5, 120))
    bearing = np.radians(np.arange(8) * 45 + rng.uniform(0, 30, 8))
    reach = rng.uniform(15, 45, 8)
    edges = rng.choice(["straight", "geodesic"])
    return sv.Polygon(
        lon=lon + reach * np.cos(bearing), lat=lat + reach * np.sin(bearing), edges=edges
    )


@pytest.mark.parametrize(
    "bounds",
    [
        (10, 50, -20, 35),
        (170, 200, 5, 10),
        (0, 180, 10, 20),
        (-30, 40, 60, 90),
        (7, 7.001, 45, 45.001),
    ],
)
def test_box_area(bounds):
    assert box(*bounds).area == pytest.approx(box_area(*bounds), rel=1e-10, abs=0)


@pytest.mark.parametrize("angle", [0.01, 1, 30, 90, 170, 180])
def test_cap_area(angle):
    assert sv.Cap(lon=40, lat=-63, angle=angle).area == pytest.approx(
        cap_area(angle), rel=1e-11, abs=0
    )


def test_ring_and_belt():
    ring = sv.Cap(lon=10, lat=20, angle=30, inner_angle=10)
    assert ring.area == pytest.approx(cap_area(30) - cap_area(10), rel=1e-13)
    assert ring.contains(lon=10, lat=[20, 35, 55]).tolist() == [False, True, False]
    belt = sv.Belt(lat_min=-10, lat_max=90)
    assert belt.area == pytest.approx(box_area(0, 360, -10, 90), rel=1e-13)
    assert belt.contains(lon=0, lat=[90, -11]).tolist() == [True, False]


@given(seeds)
def test_geodesic_triangle_has_its_spherical_excess(seed):
    corners = random_points(np.random.default_rng(seed), 3, 1, 1)
    a, b, c = corners.xyz
    excess = 2 * np.arctan2(abs(a @ np.cross(b, c)), 1 + a @ b + b @ c + c @ a)
    triangle = sv.Polygon(lon=corners.lon, lat=corners.lat, edges="geodesic")
    assert triangle.area == pytest.approx(excess, abs=1e-12)
    assert triangle.contains(sv.Points.from_cartesian(a + b + c))


@pytest.mark.parametrize(
    ("lon", "lat", "area"),
    [
        ([0, 90, 33], [0, 0, 90], np.pi / 2),
        ([0, 90, 180], [-45, 0, -45], 4 * np.arctan(2**0.5 - 1)),
    ],
)
def test_geodesic_edges_at_and_over_a_pole(lon, lat, area):
    assert sv.Polygon(lon=lon, lat=lat, edges="geodesic").area == pytest.approx(area, rel=1e-13)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("lat", [70, -70])
def test_ring_around_a_pole_takes_the_smaller_side(step, lat):
    polygon = sv.Polygon(lon=[0, 120, 240][::step], lat=lat)
    assert polygon.area == pytest.approx(cap_area(20), rel=1e-13)
    assert polygon.contains(lon=5, lat=np.sign(lat) * np.array([90, 0])).tolist() == [True, False]


def test_a_ring_cut_open_to_the_pole_is_the_same_region():
    cut = sv.Polygon(lon=[-180, -60, 60, 180, 180, -180], lat=[-70, -70, -70, -70, -90, -90])
    assert cut.area == pytest.approx(cap_area(20), rel=1e-13)
    assert len(cut.outline()) == 1


def test_continents_have_their_known_areas():
    million_km2 = 6.371**2
    assert outline("antarctica").area * million_km2 == pytest.approx(12.1, abs=0.2)
    assert outline("antarctica").contains(lon=0, lat=[-90, -60]).tolist() == [True, False]
    assert outline("north_america").enclosing_cap.angle == pytest.approx(41.8, abs=0.2)


def test_holes_parts_and_shared_borders():
    holed = box(170, 200, 0, 30, holes=[box(175, 185, 10, 20)])
    assert holed.area == pytest.approx(box_area(170, 200, 0, 30) - box_area(175, 185, 10, 20))
    assert holed.contains(lon=[-179, -170, 0], lat=15).tolist() == [False, True, False]
    joined = box(0, 10, 0, 10) | box(10, 17, 3, 25) | box(0, 10, 0, 10)
    assert joined.area == pytest.approx(box_area(0, 10, 0, 10) + box_area(10, 17, 3, 25), rel=1e-13)
    assert len(joined.outline()) == 1
    assert (holed - holed).area == 0
    assert (holed | ~holed).area == 4 * np.pi


def test_lens_of_two_caps():
    r, d = np.radians(30), np.radians(40)
    rim = np.arccos((np.cos(d) - np.cos(r) ** 2) / np.sin(r) ** 2)
    centre = np.arccos(np.cos(r) * (1 - np.cos(d)) / (np.sin(d) * np.sin(r)))
    lens = sv.Cap(lon=0, lat=10, angle=30) & sv.Cap(lon=0, lat=50, angle=30)
    assert lens.area == pytest.approx(2 * (np.pi - rim - 2 * centre * np.cos(r)), rel=1e-12)


@given(seeds)
def test_set_operations_obey_inclusion_and_exclusion(seed):
    rng = np.random.default_rng(seed)
    a, b = random_region(rng), random_region(rng)
    np.testing.assert_allclose(
        (a | b).indicator(6) + (a & b).indicator(6), a.indicator(6) + b.indicator(6), atol=1e-12
    )
    assert (a - b).area + (~a).area + (a & b).area == pytest.approx(4 * np.pi, abs=1e-12)
    points = random_points(rng, 4000)
    share = (a - b).contains(points).mean()
    assert share == pytest.approx((a - b).area / (4 * np.pi), abs=0.035)
    assert (a | b).enclosing_cap.contains(points)[(a | b).contains(points)].all()


def test_indicator_and_quadrature_match_a_product_rule_on_a_box(rng):
    model = random_model(rng, 90, radius=1.0, min_degree=0)
    lon, lon_weights = sv.gauss_legendre(80, 160, 215)
    lat, lat_weights = sv.gauss_legendre(80, 20, 75)
    grid = sv.Points(lon=lon[None, :], lat=lat[:, None], radius=1)
    weights = np.outer(lat_weights * np.cos(np.radians(lat)), lon_weights) * np.radians(1) ** 2
    expected = weights.ravel() @ model.evaluate(grid)
    region = box(160, 215, 20, 75)
    assert np.sum(region.indicator(90) * model.coefficients) == pytest.approx(expected, rel=1e-11)
    nodes, weights = region.quadrature(90)
    assert weights @ model.evaluate(nodes) == pytest.approx(expected, rel=1e-11)


def test_quadrature_of_zones_lies_inside(rng):
    region = sv.Cap(lon=30, lat=40, angle=20) | sv.Cap(lon=210, lat=-40, angle=50, inner_angle=10)
    model = random_model(rng, 21, radius=1.0, min_degree=0)
    nodes, weights = region.quadrature(21)
    assert region.contains(nodes).all()
    assert weights @ model.evaluate(nodes) == pytest.approx(
        np.sum(region.indicator(21) * model.coefficients), rel=1e-11
    )


def test_geodesic_polygons_rotate_with_their_harmonics():
    corners = sv.Points(lon=[0, 40, 35, -10], lat=[0, 5, 50, 30], radius=1)
    rotation = Rotation.from_euler("y", -65, degrees=True)
    moved = sv.Points.from_cartesian(corners.xyz @ rotation.as_matrix().T)
    before, after = (sv.Polygon(lon=p.lon, lat=p.lat, edges="geodesic") for p in (corners, moved))
    assert after.contains(lon=0, lat=89) or after.enclosing_cap.contains(lon=0, lat=90)
    expected = sv.HarmonicModel(before.indicator(40), 1).rotate(rotation).coefficients
    np.testing.assert_allclose(after.indicator(40), expected, atol=1e-14)


def test_random_points_are_uniform_and_seeded():
    region = box(170, 200, 30, 80)
    points = region.random_points(3000, radius=2.0, rng=1)
    low, high = np.sin(np.radians([30, 80]))
    assert kstest(np.sin(np.radians(points.lat)), "uniform", (low, high - low)).pvalue > 0.01
    assert kstest(points.lon % 360, "uniform", (170, 30)).pvalue > 0.01
    np.testing.assert_array_equal(points.lon, region.random_points(3000, rng=1).lon)
    poles = (~sv.Belt(lat_min=-60, lat_max=30)).random_points(4000, rng=2)
    assert np.mean(poles.lat > 0) == pytest.approx(0.5 / (1.5 - 3**0.5 / 2), abs=0.03)


def test_regions_pickle():
    region = ~(
        box(0, 20, 0, 20, holes=[sv.Cap(lon=5, lat=5, angle=2)]) | sv.Belt(lat_min=10, lat_max=15)
    )
    assert pickle.loads(pickle.dumps(region)).indicator(3) == pytest.approx(region.indicator(3))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sv.Polygon(lon=[0, 10, 10, 0], lat=[0, 10, 0, 10]), "self-crossing.*lon 5, lat 5"),
        (lambda: sv.Polygon(lon=[0, 5, 10, 10, 5, 0], lat=[0, 5, 10, 0, 5, 10]), "self-crossing"),
        (lambda: sv.Polygon(lon=[175, -175, -172, 175], lat=[0, 9, 0, 10]), "self-crossing"),
        (lambda: sv.Polygon(lon=[0, 1], lat=[0, 1]), "three vertices"),
        (lambda: sv.Polygon(lon=[0, 1, 2], lat=[0, 1, 2]), "no area"),
        (lambda: sv.Polygon(lon=[3, 3, 3], lat=[1, 1, 1]), "no area"),
        (lambda: box(-180, 180, -30, 30), "use a belt"),
        (lambda: sv.Polygon(lon=[0, 1, 2], lat=[0, 95, 2]), "between -90 and 90"),
        (lambda: sv.Polygon(lon=[0, np.nan, 2], lat=[0, 5, 2]), "finite"),
        (lambda: sv.Polygon(lon=[0, 180, 90], lat=[0, 0, 40], edges="geodesic"), "opposite"),
        (lambda: sv.Cap(lon=0, lat=91, angle=5), "latitude"),
        (lambda: sv.Cap(lon=0, lat=0, angle=0), "angle"),
        (lambda: sv.Belt(lat_min=10, lat_max=5), "lat_min < lat_max"),
        (lambda: (box(0, 1, 0, 1) & box(5, 6, 5, 6)).random_points(1), "empty"),
    ],
)
def test_bad_regions_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("edges", ["straight", "geodesic"])
@pytest.mark.parametrize("pole", [90, -90])
def test_a_pole_is_inside_at_the_longitudes_that_reach_it(pole, edges):
    wedge = box(100, 140, pole / 2, pole, edges=edges)
    assert wedge.contains(lon=[0, 101, 139, 180], lat=pole).tolist() == [False, True, True, False]


def test_a_small_loop_is_repaired_aloud_and_only_once(tmp_path):
    with pytest.warns(sv.SphinverseWarning, match="near lon 30, lat 10; repaired.* 0.7. %"):
        looped = sv.Polygon(lon=[17, 30, 30, 31, 31, 17], lat=[0, 0, 11, 11, 10, 10])
    sv.save(looped, tmp_path / "a.spv")
    area = box_area(17, 30, 0, 10) + box_area(30, 31, 10, 11)
    assert sv.load(tmp_path / "a.spv").area == pytest.approx(area, rel=1e-12)
    with pytest.raises(ValueError, match="self-crossing"):
        sv.Polygon(lon=[22, 30, 30, 31, 31, 22], lat=[0, 0, 11, 11, 10, 10])
