"""A gravity survey of many points, fitted at its full resolution.

The truth is a crust of random masses at every depth, which no frame of wavelets holds exactly. It
is measured on hilly ground at scattered stations, some of them blunders, or along flight lines
whose noise is correlated. More points cover more land, 1 km apart on average.

    python examples/large_survey.py [output folder] [points]
"""

import sys
import time
from pathlib import Path

import numpy as np

import sphinverse as sv

GRAVITY = "gravity_disturbance"
RADIUS, CENTRE = 6371e3, (135.0, -25.0)
SPACING = 1e3
LINE_SPACING, ALTITUDE = 2.5e3, 600.0


def points_at(east: np.ndarray, north: np.ndarray, height: np.ndarray | float) -> sv.Points:
    """From metres east and north of the centre, and above the sphere."""
    lat = CENTRE[1] + np.degrees(north / RADIUS)
    lon = CENTRE[0] + np.degrees(east / RADIUS) / np.cos(np.radians(lat))
    return sv.Points(lon=lon, lat=lat, radius=RADIUS + height)


def hills(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return 200 + 120 * np.sin(east / 9e3 + np.cos(north / 23e3)) + 80 * np.sin(north / 6e3)


def side_of(count: int) -> float:
    return SPACING * count**0.5


def crust(count: int, rng: np.random.Generator) -> sv.PointMassModel:
    """Each layer lies twice as deep as the last, and makes anomalies 1.5 times as large."""
    columns = []
    for layer, depth in enumerate(1.5e3 * 2.0 ** np.arange(7)):
        side = side_of(count) + 8 * depth
        east, north = rng.uniform(-side / 2, side / 2, (2, int((side / depth) ** 2)))
        sizes = 1e-5 * 1.5**layer * depth**2 * rng.standard_normal(len(east))
        columns.append([east, north, -depth * rng.uniform(0.75, 1.5, len(east)), sizes])
    east, north, height, sizes = np.hstack(columns)
    return sv.PointMassModel(sv.PointMasses(points_at(east, north, height)), sizes, "gravity")


def ground(count: int, total: int, rng: np.random.Generator, above: float = 0) -> sv.Points:
    """Random places within a survey of `total` points."""
    east, north = rng.uniform(-0.5, 0.5, (2, count)) * side_of(total)
    return points_at(east, north, hills(east, north) + above)


def stations(truth: sv.Model, count: int, rng: np.random.Generator) -> sv.Observations:
    """With 0.3 mGal of noise. One value in a thousand is a blunder of about 30 mGal."""
    points = ground(count, count, rng)
    noise = rng.normal(0, np.where(rng.random(count) < 1e-3, 30, 0.3))
    return sv.Observations(points, GRAVITY, truth.evaluate(points, GRAVITY) + noise)


def flight_lines(truth: sv.Model, count: int, rng: np.random.Generator) -> sv.Observations:
    """Draped lines, with every tenth across the others. Each has an offset, and drifting noise."""
    side = side_of(count)
    lines = round(side / LINE_SPACING / 0.9)
    ties, along = lines // 10, np.linspace(-side / 2, side / 2, count // lines)
    across = np.concatenate([(np.arange(n) + 0.5) / n - 0.5 for n in (lines - ties, ties)]) * side
    east, north = np.meshgrid(along, across)
    north += 100 * np.sin(east / 7e3 + rng.uniform(0, 7, (lines, 1)))
    east[-ties:], north[-ties:] = north[-ties:].copy(), east[-ties:].copy()
    points = points_at(east.ravel(), north.ravel(), hills(east, north).ravel() + ALTITUDE)
    drift = rng.normal(0, 0.3, east.shape)
    for step in range(1, len(along)):
        drift[:, step] = 0.9 * drift[:, step - 1] + 0.19**0.5 * drift[:, step]
    noise = rng.normal(0, 0.2, east.shape) + drift + rng.normal(0, 0.5, (lines, 1))
    values = truth.evaluate(points, GRAVITY) + noise.ravel()
    return sv.Observations(points, GRAVITY, values, track=np.arange(lines).repeat(len(along)))


def judged(fit: sv.Fit, truth: sv.Model, points: sv.Points) -> dict[str, float]:
    """Root mean squares in mGal, and the share of the errors within their 95 % interval."""
    true = truth.evaluate(points, GRAVITY)
    error, stated = fit.model.evaluate(points, GRAVITY) - true, fit.uncertainty(points, GRAVITY)
    sizes = {"signal": true, "error": error, "stated": stated}
    found = {name: float(np.sqrt(np.mean(values**2))) for name, values in sizes.items()}
    return found | {"covered": float(np.mean(np.abs(error) < 1.96 * stated))}


def draw(fit: sv.Fit, truth: sv.Model, count: int, path: Path) -> None:
    import matplotlib.pyplot as plt

    steps = np.linspace(-0.55, 0.55, int(min(count**0.5, 160))) * side_of(count)
    east, north = (axis.ravel() for axis in np.meshgrid(steps, steps))
    points = points_at(east, north, hills(east, north))
    model = fit.model.evaluate(points, GRAVITY)
    panels = [
        ("Fitted gravity", model, "RdBu_r", (-40, 40)),
        ("Its error", model - truth.evaluate(points, GRAVITY), "RdBu_r", (-2, 2)),
        ("Stated uncertainty", fit.uncertainty(points, GRAVITY), "viridis", (0, 1)),
    ]
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.7), layout="constrained")
    for ax, (title, values, colours, limits) in zip(axes, panels, strict=True):
        image = values.reshape(len(steps), -1)
        mesh = ax.pcolormesh(steps / 1e3, steps / 1e3, image, cmap=colours, clim=limits)
        ax.set(title=title, xlabel="km east", ylabel="km north", aspect=1)
        figure.colorbar(mesh, label="mGal")
    figure.savefig(path, dpi=90)


def main(folder: Path, count: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    truth = crust(count, rng)
    data = stations(truth, count, rng)
    start = time.perf_counter()
    fit = sv.fit(sv.WaveletFrame.for_data(data), data)
    print(f"The frame and the fit took {time.perf_counter() - start:.0f} s\n{fit.report()}")
    print("At other places on the ground:", judged(fit, truth, ground(1000, count, rng)))
    draw(fit, truth, count, folder / "large_survey.png")
    print(f"Wrote large_survey.png in {folder}")


if __name__ == "__main__":
    arguments = [*sys.argv[1:], *["output", "20000"][len(sys.argv) - 1 :]]
    main(Path(arguments[0]), int(arguments[1]))
