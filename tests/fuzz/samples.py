"""Sound files of each kind, from which the fuzzer starts."""

import bz2
import gzip
import json
import lzma
import struct
import sys
import zipfile
from pathlib import Path

from mutation import zipped

TESTS = Path(__file__).parents[1] / "python"

_TABLES = [
    "Spacecraft,Timestamp,Latitude,Longitude,Radius,F,B_NEC,Flags_B\n"
    "A,2016-01-01T00:28:00Z,0.19,-102.68,6828390.6,24630.6,{23432.0;2929.1;7001.0},0\n"
    "B,2016-01-01T00:28:10.123456789+01:00,0.83,-102.69,6828288.8,24808.1,{1;2;3},255\n",
    "% A title\n% year | theta | phi | r | Br Bt Bp |\n% | [deg] | [deg] | [km] | [nT] |\n"
    "2014.0\t12.7\t25.7\t6861.2\t-44404.0\t-5938.3\t1036.5\n2015.0\t13.7\t5.7\t6861.2\t1\t2\t3\n",
    'date;time;lat;lon;geodetic_height [ft];faa [1e-5 m s-2];sigma;"station"\n'
    "2020/01/31;12:00:05;10°30'15\"N;20,5W;100,5;3,25;0,1;A\n20200201;0:00;1 2 S;3 E;4;5;6;B\n",
    "/ year month day hour geocentric_lat lon_deg lon_min hae_m N_res E_res C_res\nLine 10\n"
    "2020 1 31 12 10.5 20 30 100 1 2 3\nTie 20\n2020 2 1 0 11.5 21 0 100 * 5 6\n",
    "epoch,t [days since 2000-01-01 00:00 -6],x_km,y_km,z_km,line,potential\n"
    "1410134400,5.5,7000,1,2,10,3\n1410134430,6.5,7000,2,3,11,4\n",
    "geodetic_lat lon r_km X Y Z\n  10.500-120.250 6800.000 20000.0  -150.0-40000.0\n"
    " -33.125  20.500 6800.000 20000.0  -150.0  4000.0\n",
    " Format IAGA-2002 |\n IAGA CODE ABC |\n Geodetic Latitude 50.0 |\n Geodetic Longitude 10.0 |\n"
    " Elevation 100 |\nDATE TIME DOY ABCH ABCD ABCZ ABCG |\n"
    "2020-01-01 00:00:00.000 001 20000.00 100.00 44000.00 0.5\n"
    "2020-01-01 00:01:00.000 001 20001.00 101.00 99999.00 0.5\n",
]
_RING = [[0, 0], [0, 20], [20, 20], [20, 0], [0, 0]]
_HOLE = [[5, 5], [9, 5], [9, 9], [5, 5]]


def tables():
    texts = [text.encode() for text in _TABLES]
    packed = [pack(texts[0]) for pack in (gzip.compress, bz2.compress, lzma.compress)]
    methods = (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    packed += [zipped({"a": texts[0]}, method) for method in methods]
    return [*texts * 3, *packed, _TABLES[2].encode("utf-16")]


def models():
    sys.path.append(str(TESTS))
    from model_samples import SAMPLES

    return [sample.text.encode() for sample in SAMPLES.values()]


def outlines():
    geometry = {"type": "Polygon", "coordinates": [_RING, _HOLE]}
    feature = {"type": "Feature", "properties": {"name": "A"}, "geometry": geometry}
    pairs = [f"{lon} {lat}" for lon, lat in _RING]
    texts = [
        json.dumps({"type": "FeatureCollection", "features": [feature]}),
        "lon lat\n" + "\n".join(pairs) + "\n>\n170 -60\n-170 -60\n-175 -90\n",
        "5 1\n" + "\n".join(pairs) + "\n",
        f"MULTIPOLYGON ((({', '.join(pairs)})))",
        "<kml><Placemark><name>A</name><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        + " ".join(pair.replace(" ", ",") for pair in pairs)
        + "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
    ]
    return [*(text.encode() for text in texts), _shapefile()]


def _shapefile():
    shape = struct.pack("<i4d3i10d", 5, 0, 0, 20, 20, 1, 5, 0, *(x for xy in _RING for x in xy))

    def with_header(body):
        start = struct.pack(">7i", 9994, 0, 0, 0, 0, 0, 50 + len(body) // 2)
        return start + struct.pack("<2i8d", 1000, 5, 0, 0, 20, 20, 0, 0, 0, 0) + body

    table = struct.pack("<4BIHH20x11sc4xB15x", 3, 99, 1, 1, 1, 65, 5, b"NAME", b"C", 4)
    return zipped(
        {
            "a.shp": with_header(struct.pack(">2i", 1, len(shape) // 2) + shape),
            "a.shx": with_header(struct.pack(">2i", 50, len(shape) // 2)),
            "a.dbf": table + b"\r Peru\x1a",
            "a.cpg": b"UTF-8",
        }
    )


def archives():
    return [path.read_bytes() for path in sorted(TESTS.glob("archive/*.spv"))]
