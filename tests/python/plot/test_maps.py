"""What the maps show, against closed forms, at the poles and across the date line."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv
from synthetic import EARTH, box, observe, outline, random_model

DIPOLE = sv.HarmonicModel.from_gauss([[[0, 0], [-30000, 2000]], [[0, 0], [0, 5000]]])


def radial_dipole(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return 2 * (-30000 * np.sin(lat) + (2000 * np.cos(lon) + 5000 * np.sin(lon)) * np.cos(lat))


def pixels(ax):
    """The data coordinates and the value of each pixel that shows."""
    values = ax.images[0].get_array().filled(np.nan)
    left, right, bottom, top = ax.images[0].get_extent()
    up, across = ((np.arange(count) + 0.5) / count for count in values.shape)
    x, y = np.meshgrid(left + across * (right - left), bottom + up * (top - bottom))
    shown = ~np.isnan(values)
    return x[shown], y[shown], values[shown]


def longest_segment(line):
    return np.nanmax(np.hypot(*np.diff(line.get_xydata(), axis=0).T))


def test_the_globe_shows_the_field_up_to_its_edges():
    ax = sv.plot.field_map(DIPOLE)
    lon, lat, values = pixels(ax)
    assert (ax.get_xlim(), ax.get_ylim()) == ((-180, 180), (-90, 90))
    assert_allclose(values, radial_dipole(lon, lat), atol=5)
    assert ax.images[0].norm.vmin == -ax.images[0].norm.vmax


def test_a_region_on_the_date_line_is_drawn_in_one_piece():
    ax = sv.plot.field_map(DIPOLE, region=box(160, -170, -20, 10), mask=True, resolution=60)
    lon, lat, values = pixels(ax)
    assert_allclose([lon.min(), lon.max(), lat.min(), lat.max()], [160, 190, -20, 10], atol=0.1)
    assert_allclose(values, radial_dipole(lon, lat), atol=5)
    assert longest_segment(ax.lines[0]) < 0.3
    assert ax.xaxis.get_major_formatter()(190, 0) == "170°W"


@pytest.mark.parametrize("pole", [1, -1])
def test_a_polar_map_is_seen_from_outside_with_equal_areas(pole):
    cap = sv.Cap(lon=0, lat=90 * pole, angle=30)
    x, y, values = pixels(sv.plot.field_map(DIPOLE, region=cap, mask=True, resolution=100))
    colatitude = np.degrees(2 * np.arcsin(np.hypot(x, y) / 2))
    lon = np.degrees(np.arctan2(x, -pole * y))
    assert colatitude.min() < 0.1 and colatitude.max() == pytest.approx(30, abs=0.05)
    assert_allclose(values, radial_dipole(lon, pole * (90 - colatitude)), atol=5)


def test_hammer_follows_its_formula():
    x, y, values = pixels(sv.plot.field_map(DIPOLE, projection="hammer"))
    inner = np.hypot(x / 2, y) < 1.38
    x, y = x[inner], y[inner]
    z = np.sqrt(1 - (x / 4) ** 2 - (y / 2) ** 2)
    lon, lat = 2 * np.arctan2(z * x, 2 * (2 * z**2 - 1)), np.arcsin(z * y)
    # The map interpolates between nodes a degree apart, and has a kink at each pole.
    assert_allclose(values[inner], radial_dipole(*np.degrees([lon, lat])), atol=20)


@pytest.mark.parametrize("projection", ["lonlat", "hammer", "azimuthal"])
def test_outlines_do_not_streak_across_the_map(projection):
    ax = sv.plot.field_map(DIPOLE, projection=projection, resolution=10)
    for region in (outline("antarctica"), sv.Cap(lon=175, lat=75, angle=25)):
        sv.plot.outline(region, ax=ax)
        assert longest_segment(ax.lines[-1]) < 0.03 * np.ptp(ax.get_xlim())


def test_components_radius_and_functions():
    view = {"bounds": (10, 20, 30, 40), "resolution": 30}
    lon, lat, values = pixels(sv.plot.field_map(DIPOLE, component="down", radius=2 * EARTH, **view))
    assert_allclose(values, -radial_dipole(lon, lat) / 8, atol=0.1)
    ax = sv.plot.field_map(lambda points: points.lat, label="latitude", **view)
    assert_allclose(*pixels(ax)[1:])
    assert ax.images[0].colorbar.ax.get_ylabel() == "latitude"


@pytest.mark.parametrize(("criterion", "kind"), [("evidence", "uncertainty"), ("gcv", "std")])
def test_the_error_map_is_the_fits_within_its_region(rng, criterion, kind):
    cap = sv.Cap(lon=-179, lat=20, angle=25)
    points = cap.random_points(200, radius=EARTH, rng=rng)
    data = observe(random_model(rng, 8), points, sigma=0.01, rng=rng)
    fit = sv.fit(sv.GradientSlepianBasis(cap, 8), data, criterion=criterion)
    lon, lat, values = (part[::97] for part in pixels(sv.plot.uncertainty_map(fit)))
    shown = sv.Points(lon=lon, lat=lat, radius=EARTH)
    assert cap.contains(shown).all()
    assert_allclose(values, getattr(fit, kind)(shown, "magnetic_field")[:, 0], rtol=0.01)


def test_maps_draw_on_the_given_axes_and_render(tmp_path):
    figure, (left, right) = plt.subplots(1, 2)
    assert sv.plot.field_map(DIPOLE, bounds=(170, -170, 0, 9), resolution=9, ax=right) is right
    sv.plot.scatter_map(sv.Points(lon=-175, lat=5, radius=1), ax=right)
    assert right.collections[0].get_offsets().tolist() == [[185, 5]]
    assert not left.has_data()
    figure.savefig(tmp_path / "map.png", dpi=30)
    assert plt.imread(tmp_path / "map.png").std() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"component": "sideways"}, "component must be one of"),
        ({"quantity": "potential", "component": "r"}, "has no components"),
        ({"projection": "mercator"}, "projection must be one of"),
        ({"bounds": (0, 10, 50, 40)}, "west, east, south, north"),
        ({"radius": 6371.2}, "metres, not km"),
        ({"region": box(0, 5, 0, 5), "bounds": (50, 60, 0, 5), "mask": True}, "no part"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        sv.plot.field_map(DIPOLE, resolution=5, **options)


@pytest.mark.parametrize("bounds", [(160, 200, -35, 0), (-180, 180, -90, 90), (0, 20, -40, 40)])
def test_labels_stay_on_a_new_figure(bounds):
    figure = sv.plot.field_map(DIPOLE, bounds=bounds, resolution=5).figure
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()


def test_a_map_at_a_height_follows_the_ellipsoid():
    ax = sv.plot.field_map(lambda points: points.radius, height=100, resolution=91)
    radii = ax.images[0].get_array()
    assert [radii.min(), radii.max()] == pytest.approx([6356852.3, 6378237], abs=30)


@pytest.mark.parametrize("geodetic", [True, False])
def test_every_layer_takes_the_latitudes_of_the_first(geodetic):
    block = box(10, 10.3, 45, 45.2, latitude="geodetic")
    corners = sv.Points.from_geodetic(lon=[10, 10.3], lat=[45, 45.2], height=0)
    expected = corners.geodetic_lat if geodetic else corners.lat
    levels = [{"height": 0}, {"radius": EARTH}][:: 1 if geodetic else -1]
    ax = None
    for level in levels:
        ax = sv.plot.field_map(lambda p: p.lat, region=block, mask=True, ax=ax, **level)
    sv.plot.scatter_map(corners, ax=ax)
    sv.plot.scatter_map(corners.at_radius(EARTH), ax=ax)
    _, y, values = pixels(ax)
    for drawn in (y, ax.lines[0].get_ydata(), *(c.get_offsets()[:, 1] for c in ax.collections)):
        assert_allclose([np.nanmin(drawn), np.nanmax(drawn)], expected, rtol=0, atol=1e-3)
    assert_allclose([values.min(), values.max()], corners.lat, rtol=0, atol=1e-3)
    assert_allclose(ax.images[1].get_array().compressed(), values, rtol=0, atol=1e-9)
    assert ax.get_ylabel() == ("geodetic latitude" if geodetic else "")


def test_points_and_outlines_are_drawn_at_the_latitudes_given():
    station = sv.Points.from_geodetic(lon=10, lat=45, height=400e3)
    assert sv.plot.scatter_map(station).collections[0].get_offsets().tolist() == [[10, 45]]
    line = sv.plot.outline(box(10, 11, 45, 46, latitude="geodetic")).lines[0]
    assert np.nanmin(line.get_ydata()) == pytest.approx(45, abs=1e-9)


def test_the_west_component():
    east, west = (
        pixels(sv.plot.field_map(DIPOLE, component=c, resolution=20))[2] for c in ("east", "west")
    )
    assert_allclose(west, -east)
