// Positive semi-definite matrices of low numerical rank, each given by its lower triangle.
#pragma once

#include "support/dense.hpp"

namespace sphinverse {

// F with F Fᵀ equal to the matrix, but for a remainder whose diagonal is below `stop`.
Matrix pivoted_cholesky(Matrix lower, double stop, const Lapack& lapack);

// The eigenpairs above `tolerance` times the largest. A tolerance of zero gives them all.
Eigenpairs leading_eigenpairs(Matrix lower, double tolerance, const Lapack& lapack = {},
                              const Progress& progress = {});

}  // namespace sphinverse
