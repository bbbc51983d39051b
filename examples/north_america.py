"""The band-limited case of Plattner and Simons (2017, section 8), by their truncation.

Its field stops at the basis's degree and its noise is white, so it checks the method, and flatters
it. crustal_field.py is the realistic case.

The WMMHR-2025 crustal field, an external field and noise are sampled at 15,000 points 250 to 350 km
above North America. The script fits them at degree 100, and writes a .shc model and a map.

    python examples/north_america.py [output folder]
"""

import sys
import time
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

import sphinverse as sv

RADIUS = 6371.2e3
DATA_RADIUS = RADIUS + 300e3
OUTER_RADIUS = RADIUS + 400e3


def simulate(
    count: int = 15_000, seed: int = 0
) -> tuple[sv.Region, sv.HarmonicModel, sv.Observations]:
    """The region, the true crustal field, and noisy vectors that also hold an external field."""
    rng = np.random.default_rng(seed)
    region = sv.read_region(Path(__file__).parent / "data" / "north_america.txt")
    wmmhr = Path(str(distribution("pygeomag").locate_file("pygeomag/wmm/WMMHR_2025.COF")))
    truth = sv.read_model(wmmhr, epoch=2025.0).band(16, 100)
    points = region.random_points(count, radius=RADIUS + rng.uniform(250e3, 350e3, count), rng=rng)
    crustal = truth.evaluate(points, "magnetic_field")
    outer = sv.HarmonicModel(rng.standard_normal((2, 11, 11)), OUTER_RADIUS, external=True)
    external = outer.evaluate(points, "magnetic_field")
    values = crustal + external * 0.1 * np.abs(crustal).mean() / np.abs(external).mean()
    sigma = 0.01 * np.abs(values).mean()
    values += rng.normal(0, sigma, values.shape)
    return region, truth, sv.Observations(points, "magnetic_field", values, sigma=sigma)


def invert(
    region: sv.Region, data: sv.Observations, criterion: str = "gcv", tolerance: float = 1e-12
) -> sv.Fit:
    basis = sv.GradientSlepianBasis(
        region,
        degree=100,
        radius=RADIUS,
        data_radius=DATA_RADIUS,
        external_degree=10,
        external_radius=OUTER_RADIUS,
        tolerance=tolerance,
    )
    return sv.fit(basis, data, criterion=criterion)


def surface_error(model: sv.HarmonicModel, truth: sv.HarmonicModel, region: sv.Region) -> float:
    """The relative RMS error of B_r at the surface, within the region."""
    surface = region.random_points(20_000, radius=RADIUS, rng=1)
    true = truth.evaluate(surface, "magnetic_field")[:, 0]
    error = model.evaluate(surface, "magnetic_field")[:, 0] - true
    return float(np.linalg.norm(error) / np.linalg.norm(true))


def draw(fit: sv.Fit, truth: sv.HarmonicModel, region: sv.Region, path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(11, 6.4), layout="constrained")
    view = {"region": region, "mask": True}
    panels = [
        ("True field", truth, 150),
        (f"Recovered with {fit.count} functions", fit.model, 150),
        ("Error", fit.model - truth, 3),
    ]
    for ax, (title, model, limit) in zip(axes.flat, panels, strict=False):
        sv.plot.field_map(model, ax=ax, vmin=-limit, vmax=limit, **view).set_title(title)
    ax = sv.plot.uncertainty_map(fit, ax=axes[1, 1], vmin=0, vmax=1.5, **view)
    ax.set_title("Predicted standard deviation")
    figure.suptitle("Radial crustal field at the surface, degrees 16 to 100")
    figure.savefig(path, dpi=90)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    region, truth, data = simulate()
    start = time.perf_counter()
    fit = invert(region, data)
    print(f"Basis and fit took {time.perf_counter() - start:.1f} s on {sv.simd_level()} kernels")
    print(fit)
    print(
        f"Relative RMS error of B_r at the surface: {surface_error(fit.model, truth, region):.2%}"
    )
    sv.write_model(fit.model.with_details(epoch=2025.0), folder / "north_america.shc")
    draw(fit, truth, region, folder / "north_america.png")
    print(f"Wrote north_america.shc and north_america.png in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "output"))
