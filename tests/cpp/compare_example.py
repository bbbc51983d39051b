"""Fit the C++ example's data in Python, and compare with what the example wrote in a folder."""

import sys
from pathlib import Path

import numpy as np

import sphinverse as sv

RADIUS = 6371.2e3
# Both take the same steps, so they differ by rounding: a small share of a standard deviation.
SHARE = 1e-3

folder = Path(sys.argv[1])
xyz, values, sigma = np.hsplit(np.loadtxt(folder / "data.txt"), 3)
data = sv.Observations(sv.Points.from_cartesian(xyz), "magnetic_field", values, sigma)
region = sv.Polygon(lon=[-10, 50, 40, 0], lat=[0, 5, 50, 45])
basis = sv.GradientSlepianBasis(region, 30, RADIUS, RADIUS + 350e3, tolerance=1e-10)
fit = sv.fit(basis, data, criterion="gcv", robust="huber")

xyz, predicted, deviations = np.hsplit(np.loadtxt(folder / "surface.txt"), 3)
surface = sv.Points.from_cartesian(xyz)
expected = fit.model.evaluate(surface, "magnetic_field")
from_file = sv.read_model(folder / "model.shc").evaluate(surface, "magnetic_field")
differences = {
    "predictions": predicted - expected,
    "model file": from_file - expected,
    "standard deviations": deviations - fit.std(surface, "magnetic_field"),
}
shares = {name: float(np.max(abs(each) / deviations)) for name, each in differences.items()}
print(f"{fit.count} functions, damping {fit.damping:.3g}; in standard deviations: {shares}")
sys.exit(not all(share < SHARE for share in shares.values()))
