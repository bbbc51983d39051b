"""The time and the track of each row."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv

BASE = {"lon": [1.0, 2], "lat": [3.0, 4], "radius": [7e6, 7e6], "potential": [5.0, 6]}
MOMENTS = np.array(["2014-09-08T00:00:00", "2014-09-08T06:00:30.25"], dtype="datetime64[ms]")


def read(titles, first, second, **options):
    text = f"lon,lat,radius,potential,{titles}\n1,3,7e6,5,{first}\n2,4,7e6,6,{second}\n"
    return sv.read_observations(StringIO(text), **options)


@pytest.mark.parametrize(
    "cells",
    [
        ("Timestamp", "2014-09-08T00:00:00Z", "2014-09-08T06:00:30.25Z"),
        ("time", "2014-09-08 02:00+02:00", "2014-09-08 01:00:30.25-05:00"),
        ("epoch", 1410134400, 1410156030.25),
        ("time", 1410134400000, 1410156030250),
        ("epoch", 63577353600000, 63577375230250),
        ("t [hours since 2014-9-7 18:00 -6]", 0, 6 + 30.25 / 3600),
        ("mjd2000", 5364, 5364.25 + 30.25 / 86400),
        ("date,time", "2014/09/08,00:00", "2014/09/08,06:00:30.25"),
        ("date,time [s]", "20140908,0", "20140908,21630.25"),
        ("year,month,day,hour,minute,second", "2014,9,8,0,0,0", "2014,9,8,6,0,30.25"),
        ("year,doy,time", "2014,251,0:00", "2014,251,6:00:30.25"),
        ("year,utc", "2014,2014-09-08T00:00", "2014,2014-09-08T06:00:30.25"),
    ],
)
def test_forms_of_time(cells):
    assert_array_equal(read(*cells).time, MOMENTS)


def test_years_stay_years_and_nanoseconds_are_kept():
    assert read("year", 2014.123456789, 2015).time.tolist() == [2014.123456789, 2015]
    fine = MOMENTS + np.timedelta64(1, "ns")
    assert_array_equal(read("time", *fine).time, fine)
    frame = pd.DataFrame(BASE)
    for source in (
        BASE | {"when": fine},
        frame.assign(time=fine.astype(np.int64)),
        frame.assign(time=pd.DatetimeIndex(fine, tz="UTC").tz_convert("+09:00")),
        frame.set_index(pd.Index(fine, name="Timestamp")),
        xr.Dataset({name: ("time", cells) for name, cells in BASE.items()}, {"time": fine}),
    ):
        assert_array_equal(sv.read_observations(source).time, fine)


@pytest.mark.parametrize("cells", [("time", 1, 2), ("time [s]", 1990, 1991), ("date", "May", "x")])
def test_an_unknown_time_is_left_out_unless_named(cells):
    assert read(*cells).time is None
    with pytest.raises(ValueError, match="cannot tell the time"):
        read(*cells, columns={"time": 4})


def test_the_user_states_the_epoch():
    data = read("s", 0, 21630.25, columns={"time": "s"}, units={"time": "s since 2014-09-08"})
    assert_array_equal(data.time, MOMENTS)


@pytest.mark.parametrize(
    ("role", "first", "second"),
    [
        ("time", "2014-09-08", ""),
        ("time", "2014-09-08", "2014-13-45"),
        ("time", 2014.5, "late"),
        ("track", "A", "NA"),
        ("track", 10, ""),
    ],
)
def test_gaps_cost_the_column_or_if_it_is_named_the_rows(role, first, second):
    with pytest.warns(sv.SphinverseWarning, match="left out"):
        data = read(role, first, second)
    assert len(data) == 2
    assert getattr(data, role) is None
    with pytest.warns(sv.SphinverseWarning, match=f"1 with no {role}"):
        assert len(getattr(read(role, first, second, columns={role: role}), role)) == 1


def test_tracks():
    assert read("Spacecraft", "A", "B").track.tolist() == ["A", "B"]
    assert read("flight,line", "1,10", "1,10A").track.tolist() == ["10", "10A"]
    assert read("line_type,line", "L,1", "T,2").track.tolist() == [1, 2]
    assert read("line_type,line", "L,1", "T,1").track.tolist() == ["L 1", "T 1"]
    assert read("line,ship", "1,a", "1,b", columns={"track": "ship"}).track.tolist() == ["a", "b"]
    assert read("line", 1, 2, columns={"track": None}).track is None
    assert read("line", 1, 2, where={"track": 2}).track.tolist() == [2]
    text = "/ lon lat radius potential\nLine 10\n1 3 7e6 5\n2 3 7e6 5\nTie  10\n2 4 7e6 6\n"
    assert sv.read_observations(StringIO(text)).track.tolist() == ["Line 10", "Line 10", "Tie 10"]


def test_intensity_is_read_when_nothing_else_is_there():
    table = {"lon": [0.0], "lat": [0.0], "radius": [6371.2e3], "F": [30007.0]}
    assert sv.read_observations(table).quantity == "magnetic_intensity"
    assert (
        sv.read_observations(
            table | {"Br": [1.0]}, where={"F": 30007}, columns={"values": ["Br", None, None]}
        ).quantity
        == "magnetic_field"
    )
    gauss = np.zeros((2, 2, 2))
    gauss[0, 1, 0] = -30000
    data = sv.read_observations(table, subtract=sv.HarmonicModel.from_gauss(gauss))
    assert data.quantity == "total_field_anomaly"
    assert_allclose(data.values, [7])


@pytest.mark.filterwarnings("ignore:.*dropped")
def test_published_tables(data_dir):
    def published(name, *quantity, **options):
        return sv.read_observations(data_dir / "observations" / name, *quantity, **options)

    start = np.datetime64("2016-01-01T00:28:00")
    for suffix in ("csv", "cdf"):
        data = published(f"swarmA_20160101_vires.{suffix}", "magnetic_intensity")
        assert_array_equal(data.time, start + np.arange(len(data)) * np.timedelta64(10, "s"))
        assert set(data.track) == {"A"}
        assert_allclose(data.values[0], 24630.6298)
    data = published(
        "swarmB_20140908_residuals.csv",
        main_field=None,
        quantity="magnetic_field",
        columns={"values": ["N_res", "E_res", "C_res"]},
        frame="ned",
    )
    assert (data.time[1], data.track[1]) == (np.datetime64("2014-09-08T00:00:30"), "B")
    data = published(
        "rio-magnetic.csv.xz", columns={"height": 3}, height_above="wgs84", main_field=[1, 0, 0]
    )
    peer = pd.read_csv(data_dir / "observations/rio-magnetic.csv.xz")
    assert_array_equal(data.track, peer["line_number"])
    assert published("SwarmVO_IAGASummerSchool.dat", missing=99999).time[0] == 2014
    data = published("oamjumpsapplied.dat", missing=[-999, 88888], height_above="wgs84")
    assert (data.time[0], data.track[0]) == (1961.9, "ALE")
