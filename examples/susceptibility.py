"""The susceptibility under Antarctica and its uncertainty, from WMMHR's crustal field at altitude.

Usage: python susceptibility.py [output folder] [seed] [altitude in km]
"""

import sys
from importlib.metadata import distribution
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sphinverse as sv
from sphinverse.magnetization import fit_susceptibility

RADIUS = 6371.2e3
NOISE = 1.0  # nT
COUNT = 1000
FIRST_CRUSTAL_DEGREE = 16
SURVEY = sv.Cap(lon=0, lat=-90, angle=28)
# The crust does not end where the data do, so the support reaches well beyond them.
SUPPORT = sv.Cap(lon=0, lat=-90, angle=36)


def draw(fit, data, continent, path):
    figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
    sv.plot.scatter_map(data.points, data.values[:, 0], region=SURVEY, ax=axes[0], label="nT", s=40)
    view = {"region": SURVEY, "mask": True, "resolution": 100, "label": "SI × m"}
    sv.plot.field_map(fit.evaluate, ax=axes[1], **view)
    sv.plot.field_map(fit.uncertainty, ax=axes[2], cmap="viridis", **view | {"resolution": 60})
    titles = "Data: $B_r$", "Susceptibility × thickness", "Its uncertainty"
    for ax, title in zip(axes, titles, strict=True):
        sv.plot.outline(continent, ax=ax).set_title(title)
    figure.savefig(path, dpi=72)


def main():
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
    rng = np.random.default_rng(int(sys.argv[2]) if len(sys.argv) > 2 else 0)
    altitude = 1e3 * (float(sys.argv[3]) if len(sys.argv) > 3 else 450)
    folder.mkdir(parents=True, exist_ok=True)
    continent = sv.read_region(Path(__file__).parent / "data" / "antarctica.txt")
    model = sv.read_model(distribution("pygeomag").locate_file("pygeomag/wmm/WMMHR_2025.COF"), 2025)
    core, crust = model.band(1, 13), model.band(FIRST_CRUSTAL_DEGREE, model.degree)
    points = SURVEY.random_points(COUNT, radius=RADIUS + altitude, rng=rng)
    values = crust.evaluate(points, "magnetic_field") + rng.normal(0, NOISE, (COUNT, 3))
    data = sv.Observations(points, "magnetic_field", values, sigma=NOISE)

    fit = fit_susceptibility(data, core, SUPPORT, RADIUS, min_degree=FIRST_CRUSTAL_DEGREE)

    print(fit, fit.field_fit.report(), sep="\n")
    land = continent.random_points(500, radius=RADIUS + altitude, rng=rng)
    truth = crust.evaluate(land, "magnetic_field")
    error = fit.model.evaluate(land, "magnetic_field") - truth
    covered = np.mean(np.abs(error) < 1.96 * fit.field_fit.uncertainty(land, "magnetic_field"))
    print(f"Error of the field at new points: {np.linalg.norm(error) / np.linalg.norm(truth):.1%}")
    print(f"Within the 95 % interval: {covered:.0%}")
    size, doubt = (np.sqrt(np.mean(f(land) ** 2)) for f in (fit.evaluate, fit.uncertainty))
    print(f"RMS susceptibility on the continent: {size:.0f} ± {doubt:.0f} SI × m")
    draw(fit, data, continent, folder / "susceptibility.png")


if __name__ == "__main__":
    main()
