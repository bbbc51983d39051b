"""Dense algebra through SciPy's BLAS and LAPACK.

NumPy's wheels carry a second BLAS with its own threads, which would fight SciPy's for the cores.
"""

import numpy as np
from scipy.linalg import blas, eigh, lapack

from .._core import linalg
from .._support.arrays import Array, blocks

# Once woken, BLAS threads spin for a tenth of a second and slow the core's. A product with a vector
# is worth that only from this many entries.
_THREADED_VECTOR_PRODUCT = 20_000_000
_ABOVE = ~np.tri(64, dtype=bool)


def _fortran(matrix: Array) -> tuple[Array, bool]:
    """The matrix or its transpose, whichever BLAS can read without a copy."""
    flipped = matrix.flags.c_contiguous and not matrix.flags.f_contiguous
    return (matrix.T if flipped else matrix), flipped


def product(matrix: Array, other: Array) -> Array:
    """matrix @ other, for a vector or a matrix."""
    if not matrix.size or not other.size:
        return matrix @ other
    if other.ndim == 1 and matrix.size < _THREADED_VECTOR_PRODUCT:
        return np.einsum("ij,j->i", matrix, other)
    left, flip_left = _fortran(matrix)
    if other.ndim == 1:
        return blas.dgemv(1.0, left, other, trans=flip_left)
    right, flip_right = _fortran(other)
    return blas.dgemm(1.0, left, right, trans_a=flip_left, trans_b=flip_right)


def dot(a: Array, b: Array) -> float:
    return float(np.einsum("i,i", a, b))


def mirror_lower(matrix: Array) -> Array:
    """Copy the lower triangle onto the upper, in place."""
    for block in blocks(len(matrix), 128):
        matrix[: block.start, block] = matrix[block, : block.start].T
        matrix[block, block] = np.tril(matrix[block, block]) + np.tril(matrix[block, block], -1).T
    return matrix


def congruence(lower: Array, mixing: Array) -> Array:
    """mixing.T @ S @ mixing, reading only the lower triangle of the symmetric S."""
    # S = T + Tᵀ, where T is its lower triangle with half the diagonal.
    half, diagonal = blas.dtrmm(1.0, lower, mixing, lower=True), lower.diagonal()[:, None] / 2
    for block in blocks(mixing.shape[1], 64):
        half[:, block] -= diagonal * mixing[:, block]
    return mirror_lower(blas.dsyr2k(1.0, mixing, half, trans=True, lower=True))


def solve_lower(factor: Array, right: Array, *, transposed: bool = False) -> Array:
    """L⁻¹ right, or L⁻ᵀ right."""
    if right.ndim == 1:
        return blas.dtrsv(factor, right, lower=True, trans=transposed)
    return blas.dtrsm(1.0, factor, right, lower=True, trans_a=transposed)


def cholesky_solve(factor: Array, right: Array) -> Array:
    return solve_lower(factor, solve_lower(factor, right), transposed=True)


def semidefinite_cholesky(matrix: Array, *, keep_upper: bool = False) -> Array:
    """L with L Lᵀ = matrix, which it overwrites; the matrix must be symmetric, in Fortran order.

    If rounding has left the matrix singular or indefinite, the least share of its diagonal that
    mends this is added, in steps of a hundred. `keep_upper` leaves the matrix above the diagonal.
    """
    matrix = np.asfortranarray(matrix)
    linalg.semidefinite_cholesky(matrix)
    return matrix if keep_upper else clear_upper(matrix)


def pivoted_cholesky(matrix: Array, tolerance: float) -> tuple[Array, Array]:
    """(L, order) with L Lᵀ = matrix[order][:, order], which it overwrites, to numerical rank."""
    stop = tolerance * matrix.diagonal().max()
    factor, order, rank, _ = lapack.dpstrf(matrix, tol=stop, lower=True, overwrite_a=True)
    return clear_upper(factor[:, :rank]), order - 1


def eigenpairs(matrix: Array, **options: bool) -> tuple[Array, Array]:
    """Rising eigenvalues of a symmetric matrix, and its eigenvectors; the options are `eigh`'s."""
    # Divide and conquer is the fastest, but SciPy 1.12 gives it too little room for one row.
    driver = "evd" if len(matrix) > 1 else "ev"
    return eigh(matrix, driver=driver, **options)


def clear_upper(matrix: Array) -> Array:
    for block in blocks(matrix.shape[1], 64):
        matrix[: block.start, block] = 0
        corner = matrix[block, block]
        np.copyto(corner, 0, where=_ABOVE[: corner.shape[0], : corner.shape[1]])
    return matrix
