"""The crustal field of the whole Earth from a polar satellite, without a normal matrix.

The fit is given only the vectors and their times. It learns the noise and the spectrum, and
iterates because that is quicker at this size. The same lines take a million vectors to degree 185.
Here the simulated field stops at the basis's degree, to keep the example short.

    python examples/whole_planet.py [output folder] [degree]
"""

import sys
from pathlib import Path

import numpy as np
from flight import RADIUS, crustal_field, survey

import sphinverse as sv

GLOBE = sv.Belt(lat_min=-90, lat_max=90)


def judged(fit: sv.Fit, truth: sv.HarmonicModel) -> dict[str, float]:
    """The relative error of B_r at the surface, and the share of it within the 95 % interval."""
    points = GLOBE.random_points(1000, radius=RADIUS, rng=1)
    true = truth.evaluate(points, "magnetic_field")[:, 0]
    errors = fit.model.evaluate(points, "magnetic_field")[:, 0] - true
    stated = fit.uncertainty(points, "magnetic_field")[:, 0]
    return {
        "error": float(np.linalg.norm(errors) / np.linalg.norm(true)),
        "covered": float(np.mean(np.abs(errors) < 1.96 * stated)),
    }


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
    degree = int(sys.argv[2]) if len(sys.argv) > 2 else 58
    output.mkdir(parents=True, exist_ok=True)
    truth = crustal_field(degree)
    data = survey(truth, None, days=degree / 7, step=1500 / degree, disturbed=False)
    fit = sv.fit(sv.HarmonicBasis(degree, min_degree=16), data)
    print(fit.report())
    found = judged(fit, truth)
    print(f"Surface error {found['error']:.1%}; the 95% intervals cover {found['covered']:.0%}")
    sv.save(fit, output / "whole_planet.spv")
