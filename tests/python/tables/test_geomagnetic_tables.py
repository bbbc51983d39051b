"""Fixed columns, IAGA-2002, residuals, and fields that change in time."""

from io import StringIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from sphinverse._cli import main

PLACE = {"lon": [10.0], "lat": [20.0], "radius": [7e6]}


@pytest.mark.parametrize("touching", [slice(None), slice(777, 778)])
@pytest.mark.parametrize("header", ["", "# a note of 1.5 lines\n     lat     lon  r_km X Y Z\n"])
def test_fixed_columns_that_touch(rng, header, touching):
    cells = rng.uniform([1, 10, 6800, 0, 0, 0], [80, 99, 6900, 999, 999, 999], (1000, 6))
    cells[touching] *= rng.choice([-1, 1], cells[touching].shape) * [1, 3.6, 1, 99, 99, 99]
    cells[777, [1, 5]] = -120.25, 123456.7
    cells[:, 2] = np.abs(cells[:, 2])
    cells = np.hstack([cells[:, :3].round(3), cells[:, 3:].round(1)])
    text = "".join("{:8.3f}{:8.3f}{:9.3f}{:8.1f}{:8.1f}{:8.1f}\n".format(*row) for row in cells)
    names = None if header else ["lat", "lon", "r_km", "X", "Y", "Z"]
    data = sv.read_observations(StringIO(header + text), columns=names, missing=[])
    assert_array_equal(np.c_[data.points.lat, data.points.lon], cells[:, :2])
    assert_array_equal(data.values, cells[:, 3:])


def test_columns_that_only_look_fixed_are_not_cut():
    rows = ["2020-01-31T00:00:00.5 10.5  20.5 7e6 1.5\n"] * 500
    rows[333] = "2020-01-31T00:00:00.5 10.25 20.5 7e6 1.5\n"
    data = sv.read_observations(StringIO("time lon lat r v\n" + "".join(rows)))
    assert data.points.lon[333] == 10.25
    rows = ["10.5 20.5 1 7\n"] * 500
    rows[333] = "10.5 20.5 125 7\n"
    assert (
        sv.read_observations(StringIO("lon lat v n\n" + "".join(rows)), radius=1).values[333] == 125
    )


def iaga(elements, row, **changes):
    header = {"Format": "IAGA-2002", "IAGA CODE": "ABC", "Geodetic Latitude": "50.000"}
    header |= {"Geodetic Longitude": "350.000", "Elevation": "100"} | changes
    text = "".join(f" {name:23}{value:45}|\n" for name, value in header.items())
    text += " # A remark from 1999 on 2 lines" + " " * 37 + "|\n"
    text += "DATE       TIME         DOY     " + "      ".join("ABC" + e for e in elements) + " |\n"
    for minute, cells in enumerate([row, [99999, 99999, 88888, 99999], row]):
        text += (
            f"2020-01-01 00:0{minute}:00.000 001   " + "".join(f"{c:10.2f}" for c in cells) + "\n"
        )
    return StringIO(text)


@pytest.mark.filterwarnings("ignore:.*dropped 1 of 3")
@pytest.mark.parametrize(
    ("elements", "row"),
    [
        ("XYZF", [10000, -17320.51, 20000, 28284.27]),
        ("XYZG", [10000, -17320.51, 20000, 0]),
        ("HDZF", [20000, -3600, 20000, 28284.27]),
        ("DHIF", [-3600, 20000, 2700, 28284.27]),
    ],
)
def test_iaga_2002(elements, row):
    data = sv.read_observations(iaga(elements, row))
    assert_allclose(data.values, [[10000, -17320.51, 20000]] * 2, atol=0.01)
    assert (data.frame, data.track[0]) == ("ned", "ABC")
    assert data.time[1] == np.datetime64("2020-01-01T00:02")
    assert_allclose(data.points.xyz[:1], sv.Points.from_geodetic(lon=-10, lat=50, height=100).xyz)
    intensity = sv.read_observations(iaga(elements, row), "magnetic_intensity")
    assert_allclose(intensity.values, 28284.27, atol=0.01)


def test_iaga_2002_without_a_position():
    with pytest.raises(sv.FileFormatError, match="Geodetic Latitude must be a number"):
        sv.read_points(iaga("XYZF", [1, 2, 3, 4], **{"Geodetic Latitude": ""}))


@pytest.mark.parametrize(
    ("names", "frame"),
    [
        ("N_res E_res C_res F_res", "ned"),
        ("X_anom_nT Y_anom_nT Z_anom_nT F", "ned"),
        ("res_X res_Y res_Z res_F", "ned"),
        ("Br_CHAOS Btheta_CHAOS Bphi_CHAOS F_CHAOS", "rtp"),
        ("B_NEC_res_M_N B_NEC_res_M_E B_NEC_res_M_C F_res_M", "ned"),
    ],
)
def test_a_vector_is_preferred_to_the_scalar_beside_it(names, frame):
    data = sv.read_observations(PLACE | {name: [i] for i, name in enumerate(names.split())})
    assert (data.frame, data.values.tolist()) == (frame, [[0, 1, 2]])


def test_unless_a_main_field_is_given_or_the_vector_is_something_else():
    residuals = PLACE | {"N_res": [1], "E_res": [2], "C_res": [3], "F_res": [4]}
    assert sv.read_observations(residuals, main_field=[1, 0, 0]).values.tolist() == [4]
    survey = PLACE | {"X_utm": [1], "Y_utm": [2], "Z_utm": [3], "F": [4]}
    assert sv.read_observations(survey).quantity == "magnetic_intensity"


@pytest.fixture
def dipole(tmp_path):
    """On the equator its north component grows from 30000 nT in 2020 by 100 nT a year."""
    path = tmp_path / "dipole.shc"
    path.write_text("1 1 2 2 1\n2020 2030\n1 0 -30000 -31000\n1 1 0 0\n1 -1 0 0\n")
    return path


EQUATOR = {"lon": [0, 90], "lat": [0, 0], "radius": [6371.2e3] * 2, "year": [2021, 2025]}
NORTH = {"X": [30107, 30507], "Y": [0, 0], "Z": [0, 0]}


def test_a_field_in_time_is_taken_at_each_row(dipole):
    for field in (dipole, str(dipole), sv.read_series(dipole)):
        assert_allclose(sv.read_observations(EQUATOR | NORTH, subtract=field).values[:, 0], 7)
        assert_allclose(sv.read_observations(EQUATOR | {"F": NORTH["X"]}, subtract=field).values, 7)
        data = sv.read_observations(EQUATOR | {"dF": NORTH["X"]}, subtract=field, main_field=field)
        assert_allclose(data.values, 7)


def test_rows_need_a_time_for_it(dipole):
    with pytest.warns(sv.SphinverseWarning, match="1 with no time"):
        assert (
            len(sv.read_observations(EQUATOR | NORTH | {"year": [2021, np.nan]}, subtract=dipole))
            == 1
        )
    with pytest.raises(ValueError, match="subtract= changes in time, and found no times"):
        sv.read_observations(PLACE | {"Br": [1]}, subtract=dipole)
    sv.write_model(sv.read_model(dipole, 2020), dipole.with_name("static.shc"))
    table = {name: cells for name, cells in (EQUATOR | NORTH).items() if name != "year"}
    data = sv.read_observations(table, subtract=dipole.with_name("static.shc"))
    assert_allclose(data.values[:, 0], [107, 507])


def test_the_command_line_takes_it_at_each_row_or_at_one_epoch(dipole, capsys):
    path = dipole.with_name("table.csv")
    path.write_text("lon,lat,radius,year,F\n0,0,6371200,2021,30107\n9,0,6371200,2025,30507\n")
    sv.save(sv.read_series(dipole), dipole.with_suffix(".spv"))
    for model in (dipole, dipole.with_suffix(".spv")):
        for epoch, rms in (([], "7 nT"), (["--epoch", "2020"], "366.4 nT")):
            assert not main(["info", str(path), "--subtract", str(model), *epoch])
            assert f" {rms}" in capsys.readouterr().out
