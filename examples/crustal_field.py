"""North America's crustal field from satellite tracks, with nothing given but the data.

The data are simulated by flight.py: correlated noise, a ring current, and a field that goes on
beyond any basis. The script lets the library choose the basis, fits it, and compares the model and
its error bars with the truth. It writes a .shc model and a picture.

    python examples/crustal_field.py [output folder] [--small]

--small takes a cap in place of the continent, and seconds in place of a minute or two.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np

import sphinverse as sv

HERE = Path(__file__).parent
FLIGHT = runpy.run_path(str(HERE / "flight.py"))
RADIUS, BAND = FLIGHT["RADIUS"], (16, 100)


def simulate(small: bool = False) -> tuple[sv.Region, sv.HarmonicModel, sv.Observations]:
    """The region, the true field, and vectors along tracks."""
    truth = FLIGHT["crustal_field"]()
    if small:
        region: sv.Region = sv.Cap(lon=-95, lat=45, angle=9)
        return region, truth, FLIGHT["survey"](truth, region, days=30, height=400e3, step=30)
    region = sv.read_region(HERE / "data" / "north_america.txt")
    return region, truth, FLIGHT["survey"](truth, region, days=75)


def invert(region: sv.Region, data: sv.Observations) -> sv.Fit:
    return sv.fit(sv.GradientSlepianBasis.for_data(data, region, min_degree=16), data)


def judge(fit: sv.Fit, truth: sv.HarmonicModel, band: tuple[int, int]) -> dict[str, float]:
    """For B_r at the surface within the region, in these degrees."""
    points = fit.basis.region.random_points(1000, radius=RADIUS, rng=1)
    true = truth.band(*band).evaluate(points, "magnetic_field")[:, 0]
    error = fit.model.band(*band).evaluate(points, "magnetic_field")[:, 0] - true
    stated = fit.uncertainty(points, "magnetic_field", band=band)[:, 0]
    return {
        "error": float(np.linalg.norm(error) / np.linalg.norm(true)),
        "stated": float(np.linalg.norm(stated) / np.linalg.norm(true)),
        "covered": float(np.mean(np.abs(error) < 1.96 * stated)),
    }


def draw(fit: sv.Fit, truth: sv.HarmonicModel, path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(11, 6.4), layout="constrained")
    view = {"region": fit.basis.region, "mask": True}
    true, model = truth.band(*BAND), fit.model.band(*BAND)
    panels = [("True field", true, 150), ("Model", model, 150), ("Error", model - true, 30)]
    for ax, (title, shown, limit) in zip(axes.flat, panels, strict=False):
        sv.plot.field_map(shown, ax=ax, vmin=-limit, vmax=limit, **view).set_title(title)
    ax = sv.plot.uncertainty_map(fit, band=BAND, ax=axes[1, 1], resolution=60, vmin=0, **view)
    ax.set_title("Stated uncertainty")
    figure.suptitle(f"Radial crustal field at the surface, degrees {BAND[0]} to {BAND[1]}")
    figure.savefig(path, dpi=90)


def main(folder: Path, small: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    region, truth, data = simulate(small)
    start = time.perf_counter()
    fit = invert(region, data)
    print(f"Basis and fit took {time.perf_counter() - start:.0f} s for {len(data)} vectors")
    print(fit.report())
    for band in (BAND, (16, truth.degree)):
        found = judge(fit, truth, band)
        print(
            f"Degrees {band[0]} to {band[1]}: error {found['error']:.1%}, stated "
            f"{found['stated']:.1%}, {found['covered']:.0%} within 1.96 stated uncertainties"
        )
    sv.write_model(fit.model.with_details(epoch=2025.0), folder / "crustal_field.shc")
    draw(fit, truth, folder / "crustal_field.png")
    print(f"Wrote crustal_field.shc and crustal_field.png in {folder}")


if __name__ == "__main__":
    folders = [argument for argument in sys.argv[1:] if argument != "--small"]
    main(Path(folders[0] if folders else "output"), "--small" in sys.argv)
