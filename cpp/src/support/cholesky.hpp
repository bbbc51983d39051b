// Cholesky factors and triangular solves, through the Lapack seam where it is filled in.
#pragma once

#include "sphinverse/lapack.hpp"
#include "sphinverse/types.hpp"

namespace sphinverse {

// Overwrites the lower triangle with its factor, and leaves the upper alone. Returns the size of
// the leading block that is positive definite; the factor is valid only if that is the whole.
Index cholesky(Eigen::Ref<Matrix> matrix, const Lapack& lapack);

// Each of these reads only the lower triangle L of `factor`, and overwrites `right`.
void solve_lower(const MatrixView& factor, Eigen::Ref<Matrix> right, const Lapack& lapack);
void solve_transposed(const MatrixView& factor, Eigen::Ref<Matrix> right, const Lapack& lapack);
void cholesky_solve(const MatrixView& factor, const Eigen::Ref<Matrix>& right,
                    const Lapack& lapack);

// The upper triangular L⁻ᵀ.
Matrix inverse_transposed(const MatrixView& factor, const Lapack& lapack);

// L⁻¹ S L⁻ᵀ for a symmetric S. Only the result's lower triangle is valid.
Matrix whitened(Matrix symmetric, const MatrixView& factor, const Lapack& lapack);

}  // namespace sphinverse
