"""What an outline's numbers mean: its latitudes, its system, its long edges and its loops."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapefile

import sphinverse as sv
from region_files.drawn import SQUASH, box, box_area, geometry, written

BLOCK = (10, 10.3, 45, 45.15)


def test_stations_and_a_wgs84_outline_agree():
    stations = sv.Points.from_geodetic(lon=10.1, lat=[44.999, 45.001, 45.149, 45.151], height=900)
    region = sv.read_region(geometry([box(*BLOCK)]))
    assert region.contains(stations).tolist() == [False, True, True, False]
    assert (
        not sv.read_region(geometry([box(*BLOCK)]), latitude="geocentric").contains(stations).any()
    )
    grown = sv.read_region(geometry([box(*BLOCK)]), buffer=0.05)
    assert grown.contains(lon=10.1, lat=[44.94, 44.96]).tolist() == [False, True]


def prj(shape="6378137,298.257223563", meridian="0", unit='"Degree",0.0174532925199433', more=""):
    return f'GEOGCS["a",DATUM["b",SPHEROID["c",{shape}]],PRIMEM["d",{meridian}],UNIT[{unit}]{more}]'


WKT2 = (
    'GEOGCRS["a",DATUM["b",ELLIPSOID["c",6378137,298.25,LENGTHUNIT["metre",1]]],PRIMEM["d",0,'
    'ANGLEUNIT["degree",0.0174532925199433]],CS[ellipsoidal,2],ANGLEUNIT["{}",{}]]'
)


def sources(system, folder):
    shape = geometry([box(*BLOCK)])
    yield shape | {"crs": {"type": "name", "properties": {"name": system}}}
    yield SimpleNamespace(__geo_interface__=shape, crs=system)
    with shapefile.Writer(str(folder / "a"), shapefile.POLYGON) as writer:
        writer.field("name", "C")
        writer.poly([box(*BLOCK)])
        writer.record("a")
    yield written(folder, system, "a.prj")


@pytest.mark.parametrize(
    ("system", "squash"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", SQUASH),
        ("urn:ogc:def:crs:EPSG:6.6:4269", SQUASH),
        ("http://www.opengis.net/def/crs/EPSG/0/9057", SQUASH),
        ("+proj=longlat +datum=WGS84", SQUASH),
        (prj(meridian="0.0E+00") + ',VERTCS["e",UNIT["Meter",1.0]]', SQUASH),
        (WKT2.format("degree", "1.74532925E-2"), SQUASH),
        ("Projection GEOGRAPHIC\nDatum NAD83\nZunits NO\nUnits DD\n", SQUASH),
        (prj(shape="6371000,0"), 1),
        (prj(shape="3396190.0,169.894447223612"), 1),
        ("urn:ogc:def:crs:IAU_2015::49900", 1),
        ("IAU:2015:30100", 1),
        ("ESRI:104905", 1),
    ],
)
def test_the_system_tells_the_kind_of_latitude(system, squash, tmp_path):
    for source in sources(system, tmp_path):
        assert sv.read_region(source).area == pytest.approx(box_area(*BLOCK, squash), rel=1e-10)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ("urn:ogc:def:crs:EPSG::3857", "EPSG:3857, not longitude"),
        ("EPSG:4807", "EPSG:4807"),
        ("EPSG:4805", "EPSG:4805"),
        ("EPSG:4087", "EPSG:4087"),
        ("ESRI:54009", "ESRI:54009"),
        ("IAU_2015:49901", "IAU:49901"),
        ("+proj=longlat +pm=paris", "Greenwich"),
        (prj(meridian="-17.6666"), "meridian -17.6666"),
        (prj(unit='"gon",0.015707963267949'), "'gon'"),
        (prj(unit='"Degree",0.000290888208665722'), "not degrees"),
        (prj(more=',AXIS["Longitude",WEST]'), "to the west"),
        (WKT2.format("arc-second", "4.848E-06"), "'arc-second'"),
        ("Projection GEOGRAPHIC\nUnits DS\n", "not degrees"),
        ("Projection UTM\nZone 33\n", "not degrees"),
    ],
)
def test_only_degrees_from_greenwich_pass(system, words, tmp_path):
    for source in sources(system, tmp_path):
        with pytest.raises(sv.FileFormatError, match=words):
            sv.read_region(source)


@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize(
    ("written_as", "meant", "words"),
    [
        ((-179.5, 179.5, -60, 60), None, "359 degrees.*across the map"),
        ((-179.5, 179.5, 60, 70), None, "across the map"),
        ((-170, 170, -50, 90), None, "across the map"),
        ((-100, 100, 0, 10), None, "across the map"),
        ((0, 359, -30, 30), None, "across the map"),
        ((178, -177, 0, 10), (178, 183, 0, 10), "shorter way, 5 degrees"),
    ],
)
def test_long_edges_of_boxes(written_as, meant, words, winding):
    with pytest.warns(sv.SphinverseWarning, match=words):
        region = sv.read_region(geometry([box(*written_as)[::winding]]))
    assert region.area == pytest.approx(box_area(*meant or written_as), rel=1e-12)


def test_the_winding_tells_a_band_from_a_box_on_the_date_line():
    for ring, meant in ((box(-160, 160, 0, 30), (-160, 160)), (box(160, -160, 0, 30), (160, 200))):
        with pytest.warns(sv.SphinverseWarning, match="320 degrees"):
            region = sv.read_region(geometry([ring[::-1]]))
        assert region.area == pytest.approx(box_area(*meant, 0, 30))


def test_holes_and_triangles_follow_the_map():
    with pytest.warns(sv.SphinverseWarning, match="across the map"):
        holed = sv.read_region(geometry([box(-179, 179, -60, 60), box(-177, 177, 0, 5)]))
    assert holed.area == pytest.approx(box_area(-179, 179, -60, 60) - box_area(-177, 177, 0, 5))
    with pytest.warns(sv.SphinverseWarning, match="across the map"):
        triangle = sv.read_region("POLYGON((-170 0, 170 0, 0 50, -170 0))")
    assert triangle.contains(lon=0, lat=[-1, 10, 80]).tolist() == [False, True, False]


def test_a_coast_that_is_not_cut_at_the_date_line_stays_an_island():
    angle = np.radians(np.arange(0, 360, 5))
    lon, lat = 180.3 + np.cos(angle), -17 + 4 * np.sin(angle)
    island = sv.Polygon(lon=lon, lat=lat, latitude="geodetic")
    ring = np.column_stack([(lon + 180) % 360 - 180, lat]).tolist()
    for winding in (1, -1):
        assert sv.read_region(geometry([ring[::winding]])).area == pytest.approx(island.area)


def test_text_goes_the_shorter_way(tmp_path):
    path = written(tmp_path, "".join(f"{x} {y}\n" for x, y in box(-179.5, 179.5, -60, 60)))
    assert sv.read_region(path).area == pytest.approx(box_area(0, 1, -60, 60, 1))


@pytest.mark.parametrize(("columns", "rows"), [(1, 2), (2, 1), (2, 2), (4, 3), (6, 1)])
def test_tiles_cover_the_globe(columns, rows):
    lon, lat = np.linspace(-180, 180, columns + 1), np.linspace(-90, 90, rows + 1)
    tiles = [[box(*lon[i : i + 2], *lat[j : j + 2])] for i in range(columns) for j in range(rows)]
    globe = sv.read_region(geometry(*tiles))
    assert (globe.area, (~globe).area, globe.enclosing_cap.angle) == (4 * np.pi, 0, 180)
    assert globe.contains(lon=lon[None], lat=lat[:, None]).all()


def test_loops_are_judged_against_the_whole_region():
    """The islet is two boxes that touch at the corner where its line crosses."""
    islet = [[50, -1], [51, -1], [51, 2], [52, 2], [52, 0], [50, 0]]
    with pytest.warns(sv.SphinverseWarning, match="near lon 51, lat .*repaired.* 0.82 %"):
        region = sv.read_region(geometry([box(0, 12, 0, 10)], [islet]))
    expected = box_area(0, 12, 0, 10) + box_area(50, 51, -1, 0) + box_area(51, 52, 0, 2)
    assert region.area == pytest.approx(expected, rel=1e-12)
    with pytest.raises(sv.FileFormatError, match=r"self-crossing.*over 1 %"):
        sv.read_region(geometry([box(0, 9, 0, 10)], [islet]))


def test_points_in_no_order_are_refused_without_tracing_them(rng):
    with pytest.raises(sv.FileFormatError, match="self-crossing all over"):
        sv.read_region(geometry([rng.uniform(0, 30, (20_000, 2)).tolist()]))
