"""Microscope maps that break the assumptions of the learned model.

The sources are few and of very unequal strength, at several depths. Backgrounds are polynomials,
waves or bumps rather than random fields. `python simulated_maps.py [count] [first seed]` prints the
errors and the coverage that docs/moments.md reports.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np

from sphinverse.moments import MapEstimator, dipole_map

STEP = 2.5e-5
X, Y = STEP * np.arange(96), STEP * np.arange(72)
MIDDLE = np.array([X[-1], Y[-1]]) / 2
SOURCES = ("cluster", "filled", "pair", "bar")


@dataclass
class Simulated:
    b_z: np.ndarray
    moment: np.ndarray
    sample: np.ndarray
    height: float

    def estimate(self, **options):
        layout = {"sample": self.sample, "x": X, "y": Y} | options
        return MapEstimator(**layout).estimate(self.b_z)


def source(rng, kind, sample, height):
    middle, sides = sample.mean(axis=1), np.ptp(sample, axis=1)
    count = {"cluster": 12, "filled": 80, "pair": 2, "bar": 25}[kind]
    places = {
        "cluster": middle + np.clip(rng.normal(0, 0.1, (count, 2)), -0.4, 0.4) * sides,
        "filled": rng.uniform(*sample.T, (count, 2)),
        "pair": middle + rng.uniform(-0.35, 0.35, (count, 2)) * sides,
        "bar": middle + np.outer(np.linspace(-1, 1, count), rng.uniform(-0.35, 0.35, 2) * sides),
    }[kind]
    alignment, disorder = {"filled": (0.3, 1), "bar": (1, 0)}.get(kind, (0.7, 1))
    moments = alignment * rng.normal(size=3) + disorder * rng.normal(size=(count, 3))
    moments *= 1e-12 * np.exp(disorder * rng.normal(0, 0.7, (count, 1)))
    return np.column_stack([places, rng.uniform(-0.2, 0.2, count) * height]), moments


def background(rng):
    """Of unit standard deviation."""
    u, v = np.meshgrid(X / MIDDLE[0] - 1, Y / MIDDLE[1] - 1)
    a = rng.normal(size=8)
    shape = [
        a[0] * u
        + a[1] * v
        + a[2] * u * u
        + a[3] * u * v
        + a[4] * v * v
        + a[5] * u**3
        + a[6] * v**4,
        np.cos(2 * a[0] * u + 2 * a[1] * v + a[2])
        + np.sin(2 * a[3] * u + a[4]) * np.cos(2 * a[5] * v),
        np.exp(-((u - a[0] / 2) ** 2 + (v - a[1] / 2) ** 2) / (0.3 + a[2] ** 2)),
    ][rng.integers(3)]
    return shape / shape.std()


def stray_grains(rng, count, sample, height, size):
    places = rng.uniform([0, 0], 2 * MIDDLE, (20 * count, 2))
    places = places[np.abs(places - np.clip(places, *sample.T)).max(axis=1) > height][:count]
    lifts = rng.uniform(0, 0.7, (len(places), 1))
    moments = size * (1 - lifts) ** 2 * rng.normal(size=(len(places), 3))
    return dipole_map(np.hstack([places, lifts * height]), moments, x=X, y=Y, height=height)


def simulated(seed):
    """Noise of 0.1 to 2 % of the peak and a background of 0.1 to 3 %; half have drift or strays."""
    rng = np.random.default_rng(seed)
    height = rng.uniform(3, 7) * STEP
    middle, half = MIDDLE * rng.uniform(0.8, 1.2, 2), MIDDLE * rng.uniform(0.3, 0.5, 2)
    sample = np.column_stack([middle - half, middle + half])
    places, moments = source(rng, SOURCES[seed % len(SOURCES)], sample, height)
    b_z = dipole_map(places, moments, x=X, y=Y, height=height)
    peak, moment = np.abs(b_z).max(), moments.sum(axis=0)
    sigma = peak * 10 ** rng.uniform(-3, -1.7)
    b_z += rng.normal(0, sigma, b_z.shape) + peak * 10 ** rng.uniform(-3, -1.5) * background(rng)
    if rng.random() < 0.5:
        b_z += sigma * (rng.standard_t(3, len(Y)) + 0.3 * rng.normal(size=len(Y)).cumsum())[:, None]
    if rng.random() < 0.5:
        b_z += stray_grains(rng, rng.integers(1, 9), sample, height, 0.1 * np.linalg.norm(moment))
    return Simulated(b_z, moment, sample, height)


def main(count=40, first=1000):
    warnings.simplefilter("ignore")
    maps = [simulated(seed) for seed in range(first, first + count)]
    learned = [case.estimate() for case in maps]
    constant = [case.estimate(height=case.height, background="constant") for case in maps]
    truths = np.array([case.moment for case in maps])
    for name, results in {
        "learned": learned,
        "constant": constant,
        "dipole fit": [result.dipole for result in learned],
    }.items():
        errors = np.array([result.moment for result in results]) - truths
        relative = np.linalg.norm(errors, axis=1) / np.linalg.norm(truths, axis=1)
        print(f"{name}: median error {np.median(relative):.1%}, worst {relative.max():.0%}")
        if name != "dipole fit":
            scores = np.abs(errors) / [result.uncertainty for result in results]
            print(
                "  within 1, 1.96 and 3 σ:", *(f"{np.mean(scores < k):.0%}" for k in (1, 1.96, 3))
            )
    ratios = [result.height / case.height for result, case in zip(learned, maps, strict=True)]
    print("height over the mean true one, 5 to 95 %:", np.percentile(ratios, [5, 50, 95]).round(2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
