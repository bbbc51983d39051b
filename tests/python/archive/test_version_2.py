"""The samples of version 2 must load for ever. Never write them again; add others beside them.

All are fits to 80 values of the potential `truth` at a radius of 1.2, with noise of 0.01: one of a
basis in time, and at 2017.0 by the iterative solvers of harmonics and of surveys. The last has
point masses, and tracks with a stated offset of 0.003.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv

POINTS = sv.Points(lon=[10, 100, -60], lat=[20, -50, 70], radius=[1, 1.5, 2])


def truth(points, time):
    x, _, z = points.xyz.T
    return (x + (time - 2016) * z) / points.radius**3


# The uncertainties are those that the fits gave before they were saved.
@pytest.mark.parametrize(
    ("name", "options", "solver", "stated"),
    [
        ("time", {"time": 2017.0}, "dense", [0.0034544022, 0.00131059826, 0.0007634361]),
        ("iterative", {}, "iterative", [0.00489211922, 0.00179234899, 0.00082215372]),
        ("survey", {}, "iterative", [0.007414969484, 0.002287119289, 0.001335213881]),
    ],
)
def test_a_sample_gives_its_field_and_its_uncertainty(name, options, solver, stated):
    fit = sv.load(Path(__file__).with_name(f"version-2-{name}.spv"))
    assert_allclose(fit.uncertainty(POINTS, **options), stated, rtol=1e-7)
    error = fit.model.evaluate(POINTS, **options) - truth(POINTS, 2017)
    assert (np.abs(error) < 3 * np.array(stated)).all()
    assert fit.solver == solver and "every check passed" in fit.report()
    assert_allclose(fit.noise.white, 0.01, rtol=0.15)
