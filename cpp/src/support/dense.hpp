// Dense linear algebra, through the Lapack seam where it is filled in.
#pragma once

#include "sphinverse/lapack.hpp"
#include "sphinverse/runtime.hpp"
#include "sphinverse/types.hpp"

namespace sphinverse {

// A size as LAPACK takes it.
int as_int(Index size);

void multiply(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> product,
              const Lapack& lapack);

void add_product(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> sum,
                 const Lapack& lapack);

// matrix · vector and matrixᵀ · vector, on the calling thread.
Vector times(const MatrixView& matrix, const VectorView& vector);
Vector transposed_times(const MatrixView& matrix, const VectorView& vector);

// Copies the lower triangle onto the upper.
void mirror_lower(Matrix& matrix);

// Adds rowsᵀ rows to the lower triangle.
void add_gram(const MatrixView& rows, Eigen::Ref<Matrix> lower, const Lapack& lapack);

struct Eigenpairs {
  Vector values;  // descending
  Matrix vectors;
};

// Of a symmetric matrix, given by its lower triangle.
Eigenpairs all_eigenpairs(Matrix lower, const Lapack& lapack);

// The eigenvectors of a symmetric tridiagonal matrix with well separated eigenvalues, in O(n²).
Matrix tridiagonal_eigenvectors(const Vector& diagonal, const Vector& beside);

}  // namespace sphinverse
