"""The manual's example of a basis, defined outside the package with public names only."""

import re

import numpy as np
import pytest

import sphinverse as sv


@pytest.fixture(scope="module")
def example(project):
    page = (project / "docs" / "choosing-a-basis.md").read_text("utf-8")
    names = {}
    exec(re.search(r"## Your own basis.*?```python\n(.*?)```", page, re.S)[1], names)
    return names


def test_a_uniform_field_is_the_mean_of_the_vectors(example):
    fit = sv.fit(example["UniformFields"](), example["data"], damping=0, robust=False)
    np.testing.assert_allclose(fit.coefficients, example["vectors"].mean(axis=0), rtol=1e-12)
    values = (fit.model * 2).evaluate(example["points"], "magnetic_field", frame="xyz")
    np.testing.assert_allclose(values - 2 * fit.coefficients, 0, atol=1e-12)
    spread = np.sqrt(example["fit"].covariance.diagonal())
    np.testing.assert_allclose(spread, 0.5 / np.sqrt(200), rtol=0.15)


def test_it_adds_to_other_bases(example, rng):
    core = sv.HarmonicModel.from_gauss(rng.standard_normal((2, 4, 4))).band(1)
    points = example["points"]
    values = core.evaluate(points, "magnetic_field", frame="xyz") + np.array([1.0, 2.0, 3.0])
    data = sv.Observations(points, "magnetic_field", values, frame="xyz")
    fit = sv.fit(sv.HarmonicBasis(3) + example["UniformFields"](), data, damping=0)
    np.testing.assert_allclose(fit.coefficients[-3:], [1, 2, 3], atol=1e-8)


def test_missing_derivatives_are_named(example):
    with pytest.raises(ValueError, match=r"derivatives must return the shape \(200, 10, 3\)"):
        example["UniformFields"]().design_matrix(example["points"], "gradient_tensor")
