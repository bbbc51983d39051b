import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from synthetic import EARTH, assert_close, box, observe, random_model


def nodes(dataset, radius=EARTH):
    return sv.Points(lon=dataset.lon.values[None], lat=dataset.lat.values[:, None], radius=radius)


def test_a_global_grid_agrees_with_pyshtools(rng):
    model = random_model(rng, 8, kind="magnetic")
    peer = sv.to_pyshtools(model).expand(lmax=17, extend=True)
    ours = sv.grid(model, spacing=5, bounds=(0, 360, -90, 90))
    assert_close(ours.magnetic_field_r[::-1], peer.rad.data, 1e-12)
    # pyshtools leaves the horizontal components at the poles zero.
    assert_close(ours.magnetic_field_theta[-2:0:-1], peer.theta.data[1:-1], 1e-12)
    assert_close(ours.magnetic_field_phi[-2:0:-1], peer.phi.data[1:-1], 1e-12)


@pytest.mark.parametrize("spacing", [30, 5])
@pytest.mark.parametrize("frame", ["rtp", "xyz"])
def test_coarse_and_fine_grids_hold_the_models_values(rng, spacing, frame):
    model = random_model(rng, 6, kind="gravity")
    dataset = sv.grid(model, "gradient_tensor", spacing=spacing, frame=frame, radius=7e6)
    expected = model.evaluate(nodes(dataset, 7e6), "gradient_tensor", frame=frame)
    assert len(dataset) == 6
    for name, variable in dataset.items():
        i, j = (frame.index(letter) for letter in name[-2:])
        assert_close(variable.values.ravel(), expected[:, i, j], 1e-12)


def test_a_height_makes_the_latitudes_geodetic(rng):
    model = random_model(rng, 4, kind="magnetic")
    dataset = sv.grid(model, height=5e3, frame="ned", spacing=5)
    point = sv.Points.from_geodetic(lon=20, lat=45, height=5e3)
    expected = model.evaluate(point, "magnetic_field", frame="ned")[0]
    assert_allclose(dataset.sel(lon=20, lat=45).to_array(), expected)
    assert dataset.lat.long_name == "geodetic latitude"


def test_regions_on_the_date_line_and_the_pole(rng):
    model = random_model(rng, 3)
    dataset = sv.grid(model, region=box(170.5, -172.5, -3.5, 2.5))
    assert_array_equal(dataset.lon, np.arange(170, 189))
    assert int(dataset.potential.count()) == 17 * 6
    polar = sv.grid(model, region=sv.Cap(lon=40, lat=-85, angle=10), spacing=5)
    assert polar.lon[[0, -1]].values.tolist() == [-180, 180]
    assert polar.potential.sel(lat=-90).notnull().all()


def test_a_fit_gives_its_region_and_its_errors(rng):
    cap = sv.Cap(lon=10, lat=50, angle=21)
    points = cap.random_points(100, radius=EARTH, rng=rng)
    data = observe(random_model(rng, 5), points, "gravity_disturbance", sigma=1e3, rng=rng)
    fit = sv.fit(sv.SlepianBasis(cap, 5, EARTH), data)
    dataset = sv.grid(fit, spacing=5, std=True, uncertainty=True)
    inside = cap.contains(nodes(dataset))
    errors = dataset.gravity_disturbance_std.values.ravel()
    assert_array_equal(~np.isnan(errors), inside)
    assert_allclose(errors[inside], fit.std(nodes(dataset)[inside], "gravity_disturbance"))
    whole = dataset.gravity_disturbance_uncertainty.values.ravel()[inside]
    assert_allclose(whole, fit.uncertainty(nodes(dataset)[inside], "gravity_disturbance"))


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_netcdf_keeps_values_and_cf_attributes(rng, tmp_path):
    dataset = sv.grid(random_model(rng, 3, kind="gravity", name="Mars", epoch=2020), spacing=30)
    dataset.to_netcdf(tmp_path / "grid.nc")
    read = xr.load_dataset(tmp_path / "grid.nc")
    xr.testing.assert_identical(read, dataset)
    assert read.gravity_disturbance.dims == ("lat", "lon")
    units = [read[name].units for name in ("lon", "lat", "gravity_disturbance")]
    assert units == ["degrees_east", "degrees_north", "mGal"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"spacing": 1e-6}, MemoryError, "raise spacing"),
        ({"spacing": 1000}, ValueError, "in degrees"),
        ({"bounds": (0, 10, 0, 10), "spacing": 3}, ValueError, "multiples of spacing"),
        ({"radius": EARTH, "height": 0}, ValueError, "not both"),
        ({"std": True}, ValueError, "pass the fit"),
        ({"region": box(0.2, 0.4, 0.2, 0.4)}, ValueError, "no node"),
    ],
)
def test_bad_requests(rng, options, error, message):
    with pytest.raises(error, match=message):
        sv.grid(random_model(rng, 2), **options)


@pytest.mark.parametrize("south", [45, -45.2])
def test_a_grid_at_a_height_covers_its_region(rng, south):
    region = box(10.005, 10.195, south + 0.005, south + 0.195, latitude="geodetic")
    dataset = sv.grid(random_model(rng, 2), region=region, height=500, spacing=0.01)
    assert_allclose(dataset.lat[[0, -1]], [south, south + 0.2])
    assert int(dataset.potential.count()) == 19 * 19


def test_north_west_up_agrees_with_pyshtools(rng):
    table = 1e-6 * rng.normal(size=(2, 9, 9)) * np.tri(9)
    table[1, :, 0], table[:, 1], table[0, 0, 0] = 0, 0, 1
    model = sv.HarmonicModel.from_stokes(table, radius=EARTH, gm=4e14)
    peer = sv.to_pyshtools(model).tensor(lmax=17, degree0=True, extend=True)
    ours = sv.grid(model, "gradient_tensor", frame="nwu", spacing=5, bounds=(0, 360, -90, 90))
    for name, variable in ours.items():
        theirs = getattr(peer, "v" + name[-2:].translate(str.maketrans("nwu", "xyz")))
        assert_close(variable[-2:0:-1], theirs.data[1:-1], 1e-8)
    nwu, ned = (sv.grid(model, "gravity", frame=f, height=0, spacing=30) for f in ("nwu", "ned"))
    assert list(nwu) == ["gravity_north", "gravity_west", "gravity_up"]
    assert_allclose(nwu.to_array().T * [1, -1, -1], ned.to_array().T, atol=1e-8)
