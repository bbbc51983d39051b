"""The net moment of a thin section from a disturbed microscope map, beside a single-dipole fit.

Usage: python moments.py [output folder]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sphinverse.moments import MapEstimator, ProfileEstimator, dipole_map

X = np.linspace(-2e-3, 2e-3, 161)
Y = np.linspace(-1.5e-3, 1.5e-3, 121)
HEIGHT = 1.5e-4
SAMPLE = np.array([(-1e-3, 1e-3), (-0.6e-3, 0.6e-3)])
GRAINS = 300


def random_sample(rng):
    """The true moment of weakly aligned grains, and their map with its disturbances."""
    positions = rng.uniform(*SAMPLE.T, size=(GRAINS, 2))
    moments = 1e-13 * (rng.normal(size=(GRAINS, 3)) + np.array([0.1, 0.2, -0.2]))
    b_z = dipole_map(positions, moments, x=X, y=Y, height=HEIGHT)
    sigma = 0.01 * b_z.std()
    curved = 20 * sigma * np.cos(X / 1.2e-3) * np.cos(Y / 1e-3 - 0.4)[:, None]
    drift = rng.normal(0, sigma, (len(Y), 1))
    stray = dipole_map([[1.5e-3, -1e-3]], [[2e-13, 0, 2e-13]], x=X, y=Y, height=HEIGHT)
    return moments.sum(axis=0), b_z + 50 + curved + drift + stray + rng.normal(0, sigma, b_z.shape)


def show_profile(functions_ax, curve_ax):
    x = np.linspace(-1.5, 1.5, 600)
    paper = {"sample": (-1, 1), "profile": (-1.5, 1.5), "height": 0.1}
    for space, damping in (("W0", 1e-8), ("L2", 1e-5)):
        estimator = ProfileEstimator(**paper, space=space, damping=damping)
        functions_ax.plot(x, estimator.functions(x)[:, 1], label=f"{space}, λ = {damping:g}")
    functions_ax.set(title="Profile: φ for the normal moment", xlabel="x")
    functions_ax.legend()
    curve = estimator.curve()
    curve_ax.loglog(curve.norms, curve.approximation_errors, label=["along", "normal"])
    curve_ax.set(title="Profile: the trade-off in L2", xlabel="M", ylabel="‖b₂*φ − e‖")
    curve_ax.legend()


def main():
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
    folder.mkdir(parents=True, exist_ok=True)
    truth, b_z = random_sample(np.random.default_rng(0))

    # It warns that the dipole fit disagrees: these grains are no single dipole.
    result = MapEstimator(sample=SAMPLE, x=X, y=Y).estimate(b_z)
    plain = MapEstimator(sample=SAMPLE, x=X, y=Y, height=HEIGHT, background="constant")
    print(f"height {result.height:.3g} m, stray grains {result.strays}")
    for name, found in (
        ("learned background", result),
        ("constant background", plain.estimate(b_z)),
        ("single dipole", result.dipole),
    ):
        error = np.linalg.norm(found.moment - truth) / np.linalg.norm(truth)
        print(f"{name}: error {error:.1%}, {found}")

    figure, axes = plt.subplots(2, 2, figsize=(10, 6.6), layout="constrained")
    result.plot(ax=axes[0, 0])
    result.plot("background", ax=axes[0, 1]).set_title("What was learned beside the sample")
    show_profile(*axes[1])
    figure.savefig(folder / "moments.png", dpi=75)


if __name__ == "__main__":
    main()
