"""GeoJSON, shapefiles and text, against areas in closed form and what pyshp reads."""

import gzip
import json
import struct
import warnings
import zipfile
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
import shapefile
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path as PlanarPath

import sphinverse as sv
from byte_damage import damages
from region_files.drawn import SQUASH, box, box_area, geometry, written
from synthetic import random_points

LAND, LAKE, ISLET, ISLE = (0, 40, 0, 40), (10, 30, 10, 30), (15, 20, 15, 20), (40, 50, 0, 10)
COUNTRIES = [
    ({"name": "Lakeland", "rank": 1}, [[box(*LAND), box(*LAKE)[::-1]], [box(*ISLET)]]),
    ({"name": "Côte", "rank": 2}, [[box(*ISLE)]]),
]
LAKELAND = box_area(*LAND) - box_area(*LAKE) + box_area(*ISLET)
COLLECTION = {
    "type": "FeatureCollection",
    "features": [
        {"type": "Feature", "properties": properties, "geometry": geometry(*polygons)}
        for properties, polygons in COUNTRIES
    ],
}


def write_shapefile(folder, encoding="utf-8", kind=shapefile.POLYGON):
    with shapefile.Writer(str(folder / "map"), kind, encoding=encoding) as writer:
        writer.field("name", "C")
        writer.field("rank", "N")
        for properties, polygons in COUNTRIES:
            draw = writer.poly if kind == shapefile.POLYGON else writer.polyz
            draw([ring for polygon in polygons for ring in polygon])
            writer.record(**properties)
    return folder / "map.shp"


def zipped(folder):
    parts = list(write_shapefile(folder).parent.glob("map.*"))
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in parts:
            archive.write(part, f"data/{part.name.upper()}")
    return folder / "all.zip"


def wkt(polygons, layout="{} {}"):
    rings = [[", ".join(layout.format(*v) for v in ring) for ring in rings] for rings in polygons]
    return "(" + ",".join("((" + "), (".join(polygon) + "))" for polygon in rings) + ")"


def kml(encoding="UTF-8"):
    def boundary(side, ring):
        positions = "\n".join(f"{lon}, {lat},0" for lon, lat in ring)
        ring = f"<LinearRing><coordinates>{positions}</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{ring}</{side}BoundaryIs>"

    text = f'\n<?xml version="1.0" encoding="{encoding}"?><kml xmlns="urn:kml" xsi:a="b"><Folder>'
    for properties, polygons in COUNTRIES:
        text += f"<Placemark><name><![CDATA[{properties['name']}]]></name><ExtendedData>"
        text += f'<Data name="rank"><value>{properties["rank"]}</value></Data></ExtendedData>'
        text += "<MultiGeometry><Point><coordinates>1,2</coordinates></Point>"
        for outer, *holes in polygons:
            inner = "".join(boundary("inner", hole) for hole in holes)
            text += f"<Polygon>{inner}{boundary('outer', outer)}</Polygon>"
        text += "</MultiGeometry></Placemark>"
    return (text + "</Folder></kml>").encode(encoding)


def kmz(folder):
    with zipfile.ZipFile(folder / "map.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "<kml><NetworkLink/></kml>")
        archive.writestr("files/icon.png", b"\0")
        archive.writestr("layers/map.kml", kml())
    return folder / "map.kmz"


def wkt_table(delimiter, quote):
    rows = [["name", "WKT", "rank"]] + [
        [f'"{row["name"]}"', f"{quote}MULTIPOLYGON {wkt(polygons)}{quote}", str(row["rank"])]
        for row, polygons in COUNTRIES
    ]
    return "".join(delimiter.join(row) + "\r\n" for row in rows)


SOURCES = {
    "geojson": lambda folder: written(folder, json.dumps(COLLECTION)),
    "gzipped utf-16": lambda folder: written(
        folder, gzip.compress(json.dumps(COLLECTION, ensure_ascii=False).encode("utf-16"))
    ),
    "sequence": lambda folder: written(
        folder, "".join(f"\x1e{json.dumps(feature)}\n" for feature in COLLECTION["features"])
    ),
    "geo interface": lambda folder: SimpleNamespace(__geo_interface__=COLLECTION),
    "shapefile": write_shapefile,
    "latin-1 by its dbf": lambda folder: write_shapefile(folder, "latin-1").with_suffix(".dbf"),
    "with heights, no suffix": lambda folder: write_shapefile(
        folder, kind=shapefile.POLYGONZ
    ).with_suffix(""),
    "zip": zipped,
    "kml": lambda folder: written(folder, kml()),
    "kml in a declared code page": lambda folder: written(folder, kml("cp850")),
    "kmz": kmz,
    "wkt in csv": lambda folder: written(folder, wkt_table(",", '"')),
    "wkt between tabs": lambda folder: written(folder, wkt_table("\t", "")),
}


@pytest.mark.parametrize("source", SOURCES)
def test_holes_islands_and_choosing_features(source, tmp_path):
    source = SOURCES[source](tmp_path)
    assert sv.read_region(source, "lakeland").area == pytest.approx(LAKELAND, rel=1e-12)
    for options in ({"name": "CÔTE"}, {"where": {"Rank": (2, None)}}):
        assert sv.read_region(source, **options).area == pytest.approx(box_area(*ISLE), rel=1e-12)
    whole = sv.read_region(source)
    assert whole.area == pytest.approx(LAKELAND + box_area(*ISLE), rel=1e-12)
    assert len(whole.outline()) == 3


@pytest.mark.parametrize(
    ("rings", "bounds", "lines"),
    [
        ([box(170, 180, 0, 10), box(-180, -160, 0, 10)], (170, 200, 0, 10), 1),
        ([box(170, 180.00000000000006, 0, 10), box(-179.99999, -160, 0, 10)], (170, 200, 0, 10), 1),
        ([box(178, 183, 0, 10)], (178, 183, 0, 10), 1),
        ([box(-180, 180, -90, -60)], (-180, 180, -90, -60), 1),
        ([box(0, 360, 70, 80)], (0, 360, 70, 80), 2),
        ([box(-180, 180, -60, 60)], (-180, 180, -60, 60), 2),
        ([box(-180, 180, 0, 90)], (-180, 180, 0, 90), 1),
        ([box(-180, 180, -90, 0)], (-180, 180, -90, 0), 1),
        ([box(-180, 180, -90, 90)], (-180, 180, -90, 90), 0),
        ([[[lon, -60] for lon in range(-180, 181, 60)]], (-180, 180, -90, -60), 1),
    ],
)
def test_cuts_at_the_date_line_and_the_poles_are_rejoined(rings, bounds, lines, rng):
    region = sv.read_region(geometry(*([ring] for ring in rings)))
    west, east, south, north = bounds
    assert region.area == pytest.approx(box_area(*bounds), rel=1e-12)
    assert len(region.outline()) == lines
    points = random_points(rng, 2000)
    lat = np.degrees(np.arctan(np.tan(np.radians(points.lat)) / SQUASH))
    inside = ((points.lon - west) % 360 < east - west) & (south < lat) & (lat < north)
    np.testing.assert_array_equal(region.contains(points), inside)


def test_features_without_area_are_counted():
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}
    mixed = {
        "type": "GeometryCollection",
        "geometries": [point["geometry"], geometry([box(*ISLE)])],
    }
    with pytest.warns(sv.SphinverseWarning, match="skipped 1 .* feature 2"):
        region = sv.read_region({"type": "FeatureCollection", "features": [mixed, point]})
    assert region.area == pytest.approx(box_area(*ISLE))


def lines_of(bounds, *, closed=True, layout="{} {}\n"):
    return "".join(layout.format(*vertex) for vertex in box(*bounds)[: 4 + closed])


TEXTS = {
    "segments": "".join("> ring\n" + lines_of(b, closed=False) for b in (LAKE, LAND, ISLET)),
    "nan": "NaN NaN\n".join(lines_of(b, closed=False) for b in (LAND, LAKE, ISLET)),
    "closed rings": "\n".join(lines_of(b) for b in (LAND, LAKE, ISLET)),
    "lat first": "Lat;Lon\n"
    + "".join(lines_of(b, layout="{1},0;{0}\n") for b in (LAND, LAKE, ISLET)),
    "x and y": "id,X,Y\n" + "".join(lines_of(b, layout="7,{},{}\n") for b in (LAND, LAKE, ISLET)),
}


@pytest.mark.parametrize("form", TEXTS)
def test_rings_in_text(form, tmp_path):
    path = written(tmp_path, TEXTS[form])
    area = box_area(*LAND, 1) - box_area(*LAKE, 1) + box_area(*ISLET, 1)
    assert sv.read_region(path).area == pytest.approx(area, rel=1e-12)
    assert sv.read_region(path, latitude="geodetic").area == pytest.approx(LAKELAND, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        f"MULTIPOLYGON{wkt(COUNTRIES[0][1])}",
        f"SRID=4326;multipolygon zm {wkt(COUNTRIES[0][1], '{}e0 {} 5 -1')};",
        f"GEOMETRYCOLLECTION (MULTIPOINT ((1 2), (3 4)), POLYGON EMPTY,\n"
        f" GEOMETRYCOLLECTION(MULTIPOLYGON {wkt(COUNTRIES[0][1])}))",
        "# Lakeland\n" + "".join(f'"POLYGON {wkt([p])[1:-1]}"\n' for p in COUNTRIES[0][1]),
    ],
    ids=range(4),
)
def test_well_known_text(text, tmp_path):
    for source in (text, written(tmp_path, text)):
        assert sv.read_region(source).area == pytest.approx(LAKELAND, rel=1e-12)


def test_overlapping_rings_in_text_are_united(tmp_path):
    region = sv.read_region(written(tmp_path, lines_of(LAND) + lines_of((1, 41, 1, 39))))
    assert region.area == pytest.approx(box_area(*LAND, 1) + box_area(40, 41, 1, 39, 1))


def test_columns_and_geodesic_edges(tmp_path):
    path = written(tmp_path, "0 0\n0 90\n\n90 45\n")
    assert sv.read_region(path, columns="lat,lon", edges="geodesic").area == pytest.approx(
        np.pi / 2
    )


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("0 0\n10 10\n10 0\n0 10\n", {}, "line 1.*self-crossing"),
        ("0 0\n10 0\n10 100\n", {}, "line 3, column 'lat'"),
        ("0,0\n10,\n10,10\n0,10\n", {}, "line 2.*lacks a coordinate"),
        ("0 0\n1 0\n1 1\n\n5 5\n6 5\n6 6\n", {}, "line 5.*may or may not end a ring"),
        ("0 0\n1 1\n", {}, "no polygon"),
        ("0 0\n1 0\n1 1\n", {"name": "Peru"}, "no attributes"),
        (json.dumps(COLLECTION)[:90], {}, "line 1, column .*JSON"),
        (json.dumps(COLLECTION), {"name": "Lakland"}, "did you mean 'Lakeland'"),
        (json.dumps(COLLECTION), {"where": {"size": 1}}, "there are name, rank"),
        (json.dumps(COLLECTION), {"where": {"rank": 3}}, "hold 1.0, 2.0"),
        (json.dumps(geometry([box(5e5, 6e5, 4e6, 5e6)])), {}, "projected"),
        (json.dumps(geometry(box(*LAND))), {}, "array of rings"),
        ('{"type": "Topology"}', {}, "'Topology'"),
        ('{"a":' * 100_000, {}, "nests too deeply"),
        ("<gpx></gpx>", {}, "not KML; convert it to GeoJSON"),
        (kml()[:-20], {}, "not well-formed XML"),
        (kml().replace(b"40, 40,0", b"40 40"), {}, "line 6.*longitude,latitude"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', {}, "entities"),
        ("<kml>" + "<Folder>" * 100_000, {}, "nest more than 64"),
        ("GEOMETRYCOLLECTION(" * 100_000, {}, "at most 64"),
        ("POLYGON" + "(" * 100_000, {}, "expected a ring"),
        ("POLYGON((0 0, 1 0,\n1 1)", {}, "line 2.*found the end"),
        ("POLYGON((0 0, 1,5 0, 1 1))", {}, "expected a ring"),
        ("CURVEPOLYGON((0 0, 1 0, 1 1))", {}, "straight edges"),
        ("SRID=3857;POLYGON((0 0, 1 0, 1 1))", {}, "EPSG:3857"),
    ],
    ids=range(25),
)
def test_errors_name_the_cause(content, options, words, tmp_path):
    with pytest.raises(sv.FileFormatError, match=words):
        sv.read_region(written(tmp_path, content), **options)


def test_unusable_shapefiles(tmp_path):
    path = write_shapefile(tmp_path)
    whole = path.read_bytes()
    huge = whole[:148] + (10**9).to_bytes(4, "little") + whole[152:]
    points = whole[:32] + b"\1" + whole[33:]
    for content, words in ((whole[:-9], "cut short"), (huge, "shape 1"), (points, "or lines")):
        with pytest.raises(sv.FileFormatError, match=words):
            sv.read_region(written(tmp_path, content, "map.shp"))
    written(tmp_path, 'PROJCS["WGS 84 / UTM zone 33N"]', "map.prj")
    with pytest.raises(sv.FileFormatError, match="not degrees"):
        sv.read_region(written(tmp_path, whole, "map.shp"))


ENDINGS = ("shp", "shx", "dbf", "json", "txt", "kml", "csv")


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = zipped(tmp_path_factory.mktemp("regions")).parent
    written(folder, json.dumps(COLLECTION), "map.json")
    written(folder, TEXTS["segments"], "map.txt")
    written(folder, kml(), "map.kml")
    written(folder, wkt_table(",", '"'), "map.csv")
    return folder


@settings(max_examples=150)
@given(st.sampled_from([*(f"map.{end}" for end in ENDINGS), "all.zip"]), damages())
def test_damage_gives_a_region_or_a_clear_error(intact, name, damage):
    whole = (intact / name).read_bytes()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sv.SphinverseWarning)
            assert 0 <= sv.read_region(written(intact, damage(whole), name)).area <= 4 * np.pi
    except sv.FileFormatError as error:
        assert str(intact) in str(error)
    finally:
        written(intact, whole, name)


def test_every_natural_earth_country_agrees_with_pyshp(data_dir, rng):
    path = data_dir / "regions" / "naturalearth_lowres.shp"
    with shapefile.Reader(str(path)) as peer:
        countries = [(item.record["name"], item.shape) for item in peer]
    assert len(countries) == 177
    for name, shape in countries:
        plane = rng.uniform(shape.bbox[:2], shape.bbox[2:], (200, 2))
        rings = np.split(np.array(shape.points), shape.parts[1:])
        inside = sum(PlanarPath(ring).contains_points(plane) for ring in rings) % 2 == 1
        found = sv.read_region(path, name).contains(lon=plane[:, 0], lat=plane[:, 1])
        np.testing.assert_array_equal(found, inside, name)
    # Islands and mainlands, with no seam along a border, the date line or the way to the pole.
    assert [len(sv.read_region(path, name).outline()) for name in ("Africa", "Fiji")] == [2, 2]
    assert min(line.lat.min() for line in sv.read_region(path, "Antarctica").outline()) > -86


@pytest.mark.parametrize("name", ["africa", "antarctica", "north_america"])
def test_published_rings_agree_with_numpy(data_dir, name):
    path = data_dir / "regions" / f"{name}.txt"
    lon, lat = np.loadtxt(path).T
    assert sv.read_region(path).area == pytest.approx(sv.Polygon(lon=lon, lat=lat).area, rel=1e-7)


def test_the_counts_of_a_surfer_file_are_not_vertices(tmp_path):
    rows = [[1005, 1], *[[0, 0]] * 1000, *box(*LAND), [5, 0], *box(*LAKE)]
    np.savetxt(tmp_path / "a.bln", rows, "%g", ",")
    area = box_area(*LAND, 1) - box_area(*LAKE, 1)
    assert sv.read_region(tmp_path / "a.bln").area == pytest.approx(area)


def test_a_shapefile_edited_in_place_is_read_through_its_index(tmp_path):
    """The first shape shrinks where it is, and the second is written again at the end."""
    path = write_shapefile(tmp_path)
    content, index = bytearray(path.read_bytes()), bytearray(path.with_suffix(".shx").read_bytes())
    with shapefile.Writer(str(tmp_path / "new"), shapefile.POLYGON) as writer:
        writer.field("name", "C")
        for bounds in (ISLET, (60, 70, 0, 10)):
            writer.poly([box(*bounds)])
            writer.record("")
    first, second = np.frombuffer((tmp_path / "new.shp").read_bytes()[100:], np.uint8).reshape(
        2, -1
    )
    content[100 : 100 + len(first)] = first.tobytes()
    index[104:116] = struct.pack(">3i", len(first) // 2 - 4, len(content) // 2, len(first) // 2 - 4)
    content += second.tobytes()
    content[24:28] = struct.pack(">i", len(content) // 2)
    path.write_bytes(content)
    path.with_suffix(".shx").write_bytes(index)
    assert sv.read_region(path, "Lakeland").area == pytest.approx(box_area(*ISLET))
    assert sv.read_region(path, "Côte").contains(lon=[45, 65], lat=5).tolist() == [False, True]
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[struct.unpack_from("<H", table, 8)[0]] = ord("*")
    path.with_suffix(".dbf").write_bytes(table)
    assert sv.read_region(path).area == pytest.approx(box_area(60, 70, 0, 10))
    path.with_suffix(".shx").unlink()
    with pytest.raises(sv.FileFormatError, match=r"edited in place, it needs the \.shx"):
        sv.read_region(path)


def test_an_index_of_another_file_is_passed_over(tmp_path):
    path = write_shapefile(tmp_path)
    index = path.with_suffix(".shx").read_bytes()
    for stale in (index[:-8], index[:-8] + index[100:108] * 1000, index[:100] + b"\1" * 16):
        path.with_suffix(".shx").write_bytes(stale)
        assert sv.read_region(path, "Côte").area == pytest.approx(box_area(*ISLE))


@pytest.mark.parametrize(
    ("pages", "codec", "name"),
    [
        ("1251|ANSI 1251|windows-1251|CP1251\r\n|LDID/201", "cp1251", "Якутия"),
        ("OEM 866|IBM866", "cp866", "Якутия"),
        ("88595|ISO 88595|8859-5|ISO-8859-5|28595", "iso8859-5", "Якутия"),
        ("20866|KOI8-R", "koi8-r", "Якутия"),
        ("10007", "mac-cyrillic", "Якутия"),
        ("885915|28605", "iso8859-15", "Œuvre"),
        ("874|ANSI 874|Windows-874", "cp874", "ไทย"),
        ("932|SJIS|Shift_JIS|Windows-31J", "cp932", "髙松"),
        ("936|GB2312|GBK|54936", "gbk", "镕江"),
        ("950|Big5|ANSI 950", "cp950", "臺灣"),
        ("949|EUC-KR", "cp949", "서울"),
        ("65001|\ufeffUTF-8|utf8|System", "utf-8", "Якутия"),
    ],
)
def test_code_pages(pages, codec, name, tmp_path):
    with shapefile.Writer(str(tmp_path / "a"), shapefile.POLYGON, encoding=codec) as writer:
        writer.field("name", "C")
        writer.poly([box(*ISLE)])
        writer.record(name)
    for page in pages.split("|"):
        written(tmp_path, page, "a.cpg")
        with pytest.warns(sv.SphinverseWarning) if page == "System" else nullcontext():
            assert sv.read_region(tmp_path / "a.shp", name).area == pytest.approx(box_area(*ISLE))


def test_the_members_of_a_zip_share_one_limit(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        for layer in range(9):
            archive.writestr(f"{layer}.kml", b" " * 2**22)
    with pytest.raises(sv.FileFormatError, match="more than 32 MiB"):
        sv.read_region(tmp_path / "a.kmz")
