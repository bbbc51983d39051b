"""The mass of an ice sheet through time, corrected for leakage, beside the Slepian recipe.

    python examples/basin_mass.py [output folder] [months outline TN-13 TN-14 rebound]

Without files it simulates six years of an island that loses 200 Gt a year near its coast, while
an ice cap nearby loses 40.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sphinverse as sv

DEGREE, RADIUS = 50, 6359e3
ISLAND = sv.Polygon(lon=[-44, -22, -18, -35, -68, -55, -52], lat=[60, 70, 80, 83, 78, 72, 64])
# Longitude, latitude, and Gt a year.
GLACIERS = [(-49, 68, -70), (-40, 66, -60), (-56, 75.5, -50), (-26, 78, -20), (-88, 79, -40)]


def simulated_months() -> sv.ModelSeries:
    rng, times = np.random.default_rng(0), 2005 + (np.arange(72) + 0.5) / 12
    rate = np.zeros((2, DEGREE + 1, DEGREE + 1))
    for lon, lat, gigatonnes in GLACIERS:
        cap = sv.Cap(lon=lon, lat=lat, angle=0.7)
        rate += gigatonnes * 1e9 / (cap.area * RADIUS**2) * cap.indicator(DEGREE)
    noise = 4e-4 * np.exp(np.arange(DEGREE + 1) / 20)[:, None]
    months = []
    for time in times:
        water = rate * (time - 2008 - 0.5 * np.sin(2 * np.pi * time)) + rng.normal(
            0, noise, rate.shape
        )
        months.append(sv.mass.load_potential(sv.HarmonicModel(water, RADIUS, kind="surface")))
    return sv.ModelSeries.from_models(months, times)


def main(folder: str = "output", *files: str) -> None:
    if files:
        paths, outline, tn13, tn14, rebound = files
        months = sv.mass.read_grace(paths, degree_one=tn13, low_degrees=tn14)
        region, options = sv.read_region(outline), {"rebound": rebound}
    else:
        months, region, options = simulated_months(), ISLAND, {"radius": RADIUS}

    basin = sv.mass.basin(months, region, **options)
    trend = basin.trend()
    print(basin.report(trend))
    for buffer in (0, 1, 2):
        recipe = sv.mass.basin(months, region, method="slepian", buffer=buffer, **options)
        print(f"Slepian recipe with a buffer of {buffer}°: {recipe.trend().rate:.0f} Gt a year")

    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), width_ratios=(3, 2), layout="constrained")
    sv.plot.mass_series(basin, trend, ax=axes[0])
    sv.plot.mass_trend(trend, ax=axes[1])
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "basin_mass.png", dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
