"""The shared solvers against dense formulas."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from sphinverse._linalg.equations import Equations, Penalty
from sphinverse._linalg.filters import Diagonalised, Eigenblocks, scan_and_refine
from sphinverse._linalg.iterative import conjugate_gradients, estimated_trace
from sphinverse._linalg.kernel import Kernel
from sphinverse._linalg.paths import DampingPath
from synthetic import assert_close

DAMPINGS = np.array([1e-3, 0.7, 50.0])


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_both_spaces_give_the_dense_trace_and_evidence(rng, shape):
    rows, data = rng.standard_normal(shape), rng.standard_normal(shape[0])
    centre, normal = rng.standard_normal(shape[1]), rows.T @ rows
    left = data - rows @ centre
    equations = Equations(normal, centre, rows.T @ left, left @ left)
    problems = (
        DampingPath(normal, Penalty(np.ones(shape[1]))).diagonalised(equations),
        Eigenblocks([rows @ rows.T]).diagonalised([data]),
    )
    for problem in problems:
        trace, (scores, noise) = problem.trace(DAMPINGS), problem.evidence(DAMPINGS, len(data))
        for i, damping in enumerate(DAMPINGS):
            gain = np.linalg.solve(normal + damping * np.eye(shape[1]), rows.T)
            solution = gain @ data
            misfit = np.sum((data - rows @ solution) ** 2)
            found = trace.misfit[i], trace.freedom[i], trace.penalty[i]
            assert_close(found, [misfit, np.trace(rows @ gain), solution @ solution], 1e-7)
            covariance = noise[i] * (rows @ rows.T / damping + np.eye(len(data)))
            density = multivariate_normal(cov=covariance).logpdf(data)
            assert scores[i] == pytest.approx(-2 * density - len(data) * np.log(2 * np.pi), 1e-5)


def test_a_tiny_misfit_keeps_its_digits():
    problem = Diagonalised.of_data(np.array([4.0]), np.array([3.0]))
    assert problem.trace(1e-20).misfit == pytest.approx((3e-20 / 4) ** 2, rel=1e-12, abs=0)


def test_the_bound_is_met_or_does_not_bind():
    problem = Diagonalised.of_data(np.array([4.0]), np.array([3.0]))  # x = 6 / (4 + damping)
    assert problem.damping_for(0.5, 1e-9) == pytest.approx(8, rel=1e-12)
    assert problem.damping_for(2.0, 1e-9) == 1e-9
    with pytest.raises(ValueError, match="too small"):
        problem.damping_for(0.5, 1e-9, 1.0)


def test_the_scan_finds_the_lowest_half_decade():
    assert scan_and_refine(lambda exponent: (exponent + 3.4) ** 2, -12, 2, "") == -3.5
    assert scan_and_refine(lambda exponent: 0.0, -12, 2, "") == 2


@pytest.mark.parametrize("many", [False, True])
def test_conjugate_gradients_solve_and_say_whether_they_did(rng, many):
    rows = rng.standard_normal((40, 12)) * np.logspace(0, 2, 12)
    matrix, right = rows.T @ rows, rng.standard_normal((12, 3)) * [1, 1e6, 0]
    right = right if many else right[:, 0]

    def solve(steps):
        return conjugate_gradients(
            lambda x: matrix @ x,
            np.zeros_like(right),
            right,
            precondition=lambda r: (r.T / matrix.diagonal()).T,
            most_steps=steps,
            stop=lambda r, fall: (abs(r).max(axis=0) <= 1e-12 * abs(right).max(axis=0)).all(),
            many=many,
        )

    solution, converged = solve(20)
    assert converged and not solve(3)[1]
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right), rtol=1e-8)


def test_the_estimated_trace_is_within_its_stated_error(rng):
    rows = rng.standard_normal((60, 60))
    matrix = rows.T @ rows
    estimate = estimated_trace(lambda z: z * (matrix @ z), 60, 200)
    assert abs(estimate - np.trace(matrix)) < 3 * np.sqrt(2 / 200) * np.linalg.norm(matrix)


def test_a_kernel_survives_its_factorisations(rng):
    rows, vector = rng.standard_normal((20, 5)), rng.standard_normal(20)
    matrix = rows @ rows.T
    kernel = Kernel(np.asfortranarray(np.tril(matrix)))
    assert np.isfinite(kernel.solve(1e-30, vector)).all()
    assert_close(kernel.solve(2.0, vector), np.linalg.solve(matrix + 2 * np.eye(20), vector), 1e-12)
    assert_close(kernel.times(vector), matrix @ vector, 1e-13)


def test_only_a_matrix_that_is_singular_to_rounding_gets_a_ridge(rng):
    rows = rng.standard_normal((30, 10)) * np.logspace(-20, 20, 10)
    penalty = Penalty(np.ones(rows.shape[1]))
    assert DampingPath(rows.T @ rows, penalty).ridge == 0
    assert 1e-15 < DampingPath(rows[:9].T @ rows[:9], penalty).ridge < 1e-14
