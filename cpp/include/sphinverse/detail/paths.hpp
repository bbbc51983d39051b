// Every truncation, or every damping, of |d - Ax|² + damping xᵀPx from one factorisation.
//
// `matrix` is AᵀA with both triangles filled. `penalty` is P, or its diagonal as one column.
#pragma once

#include "sphinverse/lapack.hpp"
#include "sphinverse/types.hpp"

namespace sphinverse::detail {

// The misfit |d - Ax|² about `centre`, where the residuals are r. About a centre near the solution
// no digits are lost, however large the data are beside their noise.
struct Quadratic {
  Vector centre;
  Vector gradient;     // Aᵀr
  double squares = 0;  // rᵀr

  // With every unknown beyond the first `count` held at zero.
  Quadratic leading(const MatrixView& matrix, Index count) const;
};

// Candidates, with the misfit, the degrees of freedom and the penalty xᵀPx of each.
struct Trace {
  Vector values, misfit, freedom, penalty;
};

MatrixView leading_penalty(const MatrixView& penalty, Index count);
Vector penalty_times(const MatrixView& penalty, const VectorView& vector);
Matrix damped_matrix(const MatrixView& matrix, const MatrixView& penalty, double damping);

// Overwrites the lower triangle of a symmetric matrix with its Cholesky factor. If rounding has
// left it singular or indefinite, the least share of its diagonal that mends this is added, in
// steps of a hundred.
void semidefinite_cholesky(Eigen::Ref<Matrix> matrix, const Lapack& lapack);

// Returns the square roots of the diagonal, by which it divides the rows and the columns.
Vector scale_to_unit_diagonal(Matrix& matrix);

// The share of its diagonal that outweighs the rounding of a normal matrix; zero if its own
// eigenvalues do. Scaled to a unit diagonal, they are uncertain by about epsilon times its norm.
double rounding_ridge(Matrix matrix, const Lapack& lapack);

// Nested truncations share one Cholesky factor L: the solutions are partial sums over L⁻ᵀ.
class CountPath {
 public:
  CountPath(const MatrixView& matrix, const MatrixView& penalty, double damping,
            const Lapack& lapack);

  // The largest count whose equations are well conditioned. A Quadratic must be cut to it.
  Index size() const { return factor_.rows(); }
  Trace trace(const Quadratic& misfit);
  // One column for each count.
  Matrix solutions(const Quadratic& misfit) const;

 private:
  struct Amplitudes {
    Vector values;  // L⁻¹Aᵀd
    double least;   // of the damped misfit
  };
  Amplitudes amplitudes(const Quadratic& misfit) const;

  Lapack lapack_;
  double damping_;
  Matrix penalty_, factor_, steps_;
  Matrix penalised_steps_;  // P L⁻ᵀ for a full P, made by the first trace
};

// The generalised eigenvectors of AᵀA and P. Both are whitened by the factor L of their balanced
// sum, so either may be singular: L⁻¹ AᵀA L⁻ᵀ = vectors diag(seen) vectorsᵀ.
struct Pencil {
  Pencil(const MatrixView& matrix, const MatrixView& penalty, const Lapack& lapack);

  // Ten to a decade, from the least that outweighs the rounding noise.
  Vector dampings() const;
  // The same misfit in the coordinates of the eigenvectors.
  Quadratic diagonalised(const Quadratic& misfit) const;

  double balance;  // the damping at which the penalty weighs as much as the matrix
  // Rounding gives the null space of a redundant frame eigenvalues of either sign, which a weak
  // penalty magnifies. With this share of its diagonal added to AᵀA, every processor finds the
  // same.
  double ridge;
  Matrix factor;
  Vector seen;  // each direction's share from the data, ascending; in [0, 1] but for rounding
  Matrix vectors;
};

// The trace over `dampings` of a diagonal problem: AᵀA = diag(seen) and P = diag(weights).
Trace filter_trace(const VectorView& seen, const VectorView& weights, const Quadratic& misfit,
                   const VectorView& dampings);

// n |r|² / (n - degrees of freedom)², or infinity for a candidate that it cannot judge.
//
// Near interpolation a few residuals decide the score, and they may be small by chance. Candidates
// there count only if they fit to rounding (`floor`), or if the score falls all the way to them.
Vector generalised_cross_validation(const VectorView& misfit, const VectorView& freedom,
                                    double data_count, double floor);

}  // namespace sphinverse::detail
