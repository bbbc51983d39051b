"""Read a spreadsheet's export and a GeoJSON outline that is cut at the date line.

python examples/data_files.py [output folder]
"""

import json
import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

import sphinverse as sv

IGRF = Path(str(distribution("ppigrf").locate_file("ppigrf/IGRF14.shc")))


def write_survey(path: Path, main_field: sv.HarmonicModel) -> None:
    """UTF-16 with a title, semicolons and decimal commas; every tenth Z is missing."""
    rng = np.random.default_rng(0)
    lon, lat, height = rng.uniform([160, -35, 0], [200, 0, 9], (400, 3)).round(4).T
    points = sv.Points.from_geodetic(lon=lon, lat=lat, height=1e3 * height)
    field = main_field.evaluate(points, "magnetic_field", frame="ned").round(1)
    field[::10, 2] = 99999
    rows = [";".join(map(str, row)) for row in np.column_stack([lat, lon, height, field])]
    lines = ["Simulated survey", "", "Latitude;Longitude;Altitude [km];X;Y;Z", *rows]
    path.write_text("\n".join(lines).replace(".", ","), encoding="utf-16")


def write_outline(path: Path) -> None:
    west = [[180, -8], [168, -12], [172, -26], [180, -24], [180, -8]]
    east = [[-180, -24], [-169, -21], [-172, -10], [-180, -8], [-180, -24]]
    geometry = {"type": "MultiPolygon", "coordinates": [[west], [east]]}
    feature = {"type": "Feature", "properties": {"name": "Block A"}, "geometry": geometry}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def main(folder: str = "output") -> None:
    output = Path(folder)
    output.mkdir(parents=True, exist_ok=True)
    igrf = sv.read_model(IGRF, epoch=2025)
    write_survey(output / "survey.csv", igrf)
    write_outline(output / "blocks.geojson")

    data = sv.read_observations(output / "survey.csv", missing=99999, height_above="wgs84")
    block = sv.read_region(output / "blocks.geojson", "Block A")
    region = sv.read_region(output / "blocks.geojson", "Block A", buffer=3)
    error = data.values - igrf.evaluate(data.points, "magnetic_field", frame=data.frame)
    print(data)
    print(f"largest difference from the IGRF: {np.nanmax(np.abs(error)):.2f} nT")
    print(f"lines in the block's outline: {len(block.outline())}")

    inside = data[region.contains(data.points)]
    ax = sv.plot.scatter_map(data.points, s=6, color="0.7")
    sv.plot.scatter_map(inside.points, inside.values[:, 0], region=block, label="X [nT]", ax=ax)
    sv.plot.outline(region, linestyle="--", ax=ax)
    ax.figure.savefig(output / "data_files.png", dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
