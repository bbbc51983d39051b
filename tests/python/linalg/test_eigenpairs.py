import numpy as np
import pytest
from numpy.testing import assert_allclose

from sphinverse._linalg.dense import eigenpairs


@pytest.mark.parametrize("size", [1, 2, 30])
def test_second_differences_have_their_closed_form(size):
    matrix = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    values, vectors = eigenpairs(matrix)
    assert_allclose(values, 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1)), atol=1e-13)
    assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-13)
