"""Axes, attributes and flags of netCDF, CDF and xarray."""

import gzip
import io
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cdflib import cdfwrite
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from synthetic import random_model

pytestmark = pytest.mark.filterwarnings("ignore:.*dropped")

AXES = {"lat": [10.0, 20], "lon": [30.0, 40]}
VALUES = np.array([[5000.0, 1], [2, 3]])
PLACE = {"Latitude": [1.0, 2], "Longitude": [4.0, 5], "Radius": [7e6] * 2}


def grid(values=VALUES, **attributes):
    return xr.Dataset({"gravity_anomaly": (("lat", "lon"), values, attributes)}, AXES)


def through_a_file(dataset, folder, *quantity, **options):
    dataset.to_netcdf(folder / "a.nc")
    return sv.read_observations(folder / "a.nc", *quantity, **options)


def write_cdf(path, variables, **specification):
    file = cdfwrite.CDF(path, specification or None)
    for name, (cells, attributes) in variables.items():
        layout = {"Variable": name, "Data_Type": 45, "Num_Elements": 1, "Rec_Vary": True}
        cells = np.array(cells, float)
        file.write_var(layout | {"Dim_Sizes": list(cells.shape[1:])}, attributes, cells)
    file.close()
    return path


def test_variables_on_other_axes_repeat_no_row():
    track = xr.Dataset({name: ("t", cells) for name, cells in PLACE.items()})
    track["B_NEC"] = ("t", "NEC"), np.ones((2, 3))
    track["q_NEC_CRF"] = ("t", "quaternion"), np.zeros((2, 4))
    track["B_fast"] = "fast", np.zeros(100)
    track["time"] = "fast", np.linspace(2000, 2001, 100)
    data = sv.read_observations(track)
    assert (len(data), data.time, len(sv.read_points(track))) == (2, None, 2)
    with pytest.raises(ValueError, match="does not vary along 'quaternion'"):
        sv.read_observations(track, where={"q_NEC_CRF": 0})


def test_values_in_time_keep_that_axis():
    months = np.array(["2002-01", "2002-02"], dtype="datetime64[ns]")
    dataset = grid().expand_dims(time=months).assign(lat_bounds=(("lat", "nv"), np.ones((2, 2))))
    assert_array_equal(sv.read_observations(dataset, radius=6e6).time, np.repeat(months, 4))


@pytest.mark.parametrize(
    "attributes",
    [{"valid_range": [1, 3]}, {"valid_max": 3}, {"VALIDMAX": 3.0}, {"missing_value": 5000.0},
     {"FILLVAL": 5000}, {"_FillValue": 5000.0}],
)  # fmt: skip
def test_what_is_not_valid_is_missing(tmp_path, attributes):
    assert sv.read_observations(grid(**attributes), radius=6e6).values.tolist() == [1, 2, 3]
    assert through_a_file(grid(**attributes), tmp_path, radius=6e6).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("scale", [0.1, -0.1])
def test_a_valid_range_is_in_packed_numbers(tmp_path, scale):
    packing = {"scale_factor": np.float32(scale), "add_offset": np.float32(100)}
    packed = grid(VALUES.astype(np.int16), valid_range=np.int16([1, 3]), **packing)
    for data in (
        sv.read_observations(packed, radius=6e6),
        through_a_file(packed, tmp_path, radius=6e6),
    ):
        assert_allclose(data.values, 100 + scale * np.array([1, 2, 3]), rtol=1e-6)


def test_the_valid_range_of_a_cdf_may_differ_by_component(tmp_path):
    variables = {name: (cells, {}) for name, cells in PLACE.items()}
    limits = {"VALIDMIN": [0.0, "CDF_DOUBLE"], "VALIDMAX": [[9.0, 9.0, 4.0], "CDF_DOUBLE"]}
    variables["B_NEC"] = [[-1, 5, 5], [1, 2, 3]], limits
    data = sv.read_observations(write_cdf(tmp_path / "a.cdf", variables, Compressed=6))
    assert_array_equal(data.values, [[np.nan, 5, np.nan], [1, 2, 3]])


@pytest.mark.parametrize("name", ["height", "depth", "lev"])
def test_a_level_may_count_downward(name):
    dataset = grid().assign_coords({name: ((), 0.5, {"units": "km", "positive": "Down"})})
    assert set(sv.read_observations(dataset, height_above=6e6).points.radius) == {6e6 - 500}


@pytest.mark.parametrize(
    ("east", "north"),
    [("degree_east", "degree_north"), ("degree_E", "degree_N"), ("degreesE", "degreesN")],
)
def test_axes_are_known_by_their_units(east, north):
    dataset = grid().rename(lon="a", lat="b")
    dataset.a.attrs["units"], dataset.b.attrs["units"] = east, north
    points = sv.read_points(dataset, radius=6e6)
    assert (points.lon[1], points.lat[1]) == (40, 10)


@pytest.mark.parametrize(
    ("unit", "milligals"),
    [("1e-5 m s-2", 1), ("m.s^-2", 1e5), ("meter/second2", 1e5), ("10^-8 m s**-2", 1e-3),
     ("mm/s/s", 100), ("N kg-1", 1e5), ("milligalileo", 1), ("0.01 mGal", 0.01)],
)  # fmt: skip
def test_units_as_udunits_spells_them(unit, milligals):
    assert_allclose(sv.read_observations(grid(units=unit), radius=6e6).values[1], milligals)


def test_a_unit_of_another_kind_is_refused():
    with pytest.raises(ValueError, match="the unit is 'm s-1'"):
        sv.read_observations(grid(units="m s-1"), radius=6e6)


def test_a_time_in_months(tmp_path):
    dataset = grid().assign_coords(time=((), 6.0, {"units": "months since 2002-01-01"}))
    day = through_a_file(dataset, tmp_path, radius=6e6).time[0].astype("datetime64[D]")
    assert day == np.datetime64("2002-07-02")


@pytest.mark.parametrize("frame", ["rtp", "ned", "enu"])
@pytest.mark.parametrize("quantity", ["potential", "gravity", "gradient_tensor"])
def test_our_own_grids_of_each_shape(rng, quantity, frame):
    model = random_model(rng, 2)
    data = sv.read_observations(sv.grid(model, quantity, spacing=45, height=1e5, frame=frame))
    expected = model.evaluate(data.points, quantity, frame=frame)
    assert_allclose(data.values, expected, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_packed_or_cut_short(tmp_path, format):
    grid().to_netcdf(tmp_path / "a.nc", format=format)
    content = (tmp_path / "a.nc").read_bytes()
    assert len(sv.read_observations(io.BytesIO(gzip.compress(content)), radius=6e6)) == 4
    with pytest.raises(sv.FileFormatError, match="check that it is whole"):
        sv.read_observations(io.BytesIO(content[:-8]), radius=6e6)


def test_netcdf_4_without_a_backend_asks_for_one(tmp_path, monkeypatch):
    grid().to_netcdf(tmp_path / "a.nc", format="NETCDF4")
    for name in ("netCDF4", "h5netcdf"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match="pip install netCDF4"):
        sv.read_observations(tmp_path / "a.nc", radius=6e6)


def test_only_the_variables_in_use_are_read(tmp_path):
    grid().to_netcdf(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file.createDimension("band", 2**40)
        file.createVariable("huge", "f8", ("lat", "lon", "band"), chunksizes=(1, 1, 1024))
    assert len(sv.read_observations(tmp_path / "a.nc", radius=6e6)) == 4
    with pytest.raises(MemoryError, match="select a part"):
        sv.read_observations(tmp_path / "a.nc", "potential", columns={"values": "huge"}, radius=6e6)


@pytest.mark.parametrize("whole_file", [0, 9])
def test_a_cdf_unpacks_within_the_limit(tmp_path, whole_file, monkeypatch):
    monkeypatch.setattr("sphinverse._io.packing._ALWAYS_ALLOWED", 10**5)
    monkeypatch.setattr("sphinverse._io.packing._LARGEST_RATIO", 10)
    variables = {"Latitude": (np.zeros(10**5), {})}
    with pytest.raises(sv.FileFormatError, match="which is the limit"):
        sv.read_points(write_cdf(tmp_path / "a.cdf", variables, Compressed=whole_file))


def test_swarm_flags():
    table = {name: [cells[0]] * 4 for name, cells in PLACE.items()}
    table |= {"B_NEC": np.arange(12.0).reshape(4, 3), "F": [0.0, 1, 2, 3]}
    table |= {"Flags_B": [255, 0, 0, 5], "Flags_q": [0, 255, 0, 0], "Flags_F": [0, 0, 255, 0]}
    with pytest.warns(sv.SphinverseWarning, match="2 of 4 rows: 1 with Flags_B = 255.*Flags_q"):
        assert sv.read_observations(table).values[:, 0].tolist() == [6, 9]
    assert sv.read_observations(table, "magnetic_intensity").values.tolist() == [0, 1, 3]
    data = sv.read_observations(table, where={"Flags_B": lambda flags: flags & 4 == 0})
    assert data.values[:, 0].tolist() == [6]
