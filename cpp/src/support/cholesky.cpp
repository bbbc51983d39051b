#include "support/cholesky.hpp"

#include <Eigen/Cholesky>

#include "support/dense.hpp"

namespace sphinverse {
namespace {

// Returns false where Eigen must do it. One column is not worth waking the threads of the BLAS.
bool solved_by_blas(const char* transposed, const MatrixView& factor, Eigen::Ref<Matrix>& right,
                    const Lapack& lapack) {
  if (lapack.dtrsm == nullptr || right.cols() <= 1 || right.rows() == 0) return false;
  const int sizes[] = {as_int(right.rows()), as_int(right.cols()), as_int(factor.outerStride()),
                       as_int(right.outerStride())};
  const double one = 1;
  lapack.dtrsm("L", "L", transposed, "N", &sizes[0], &sizes[1], &one, factor.data(), &sizes[2],
               right.data(), &sizes[3]);
  return true;
}

}  // namespace

Index cholesky(Eigen::Ref<Matrix> matrix, const Lapack& lapack) {
  if (lapack.dpotrf == nullptr || matrix.size() == 0) {
    // Eigen::LLT does not tell which column failed.
    const Index failed = Eigen::internal::llt_inplace<double, Eigen::Lower>::blocked(matrix);
    return failed < 0 ? matrix.rows() : failed;
  }
  const int n = as_int(matrix.rows());
  const int stride = as_int(std::max(matrix.outerStride(), matrix.rows()));
  int info = 0;
  lapack.dpotrf("L", &n, matrix.data(), &stride, &info);
  return info == 0 ? n : info - 1;
}

void solve_lower(const MatrixView& factor, Eigen::Ref<Matrix> right, const Lapack& lapack) {
  if (solved_by_blas("N", factor, right, lapack)) return;
  if (right.cols() != 1) {
    factor.triangularView<Eigen::Lower>().solveInPlace(right);
    return;
  }
  auto x = right.col(0);
  for (Index k = 0, rest = x.size() - 1; rest >= 0; ++k, --rest) {
    x[k] /= factor(k, k);
    x.tail(rest) -= x[k] * factor.col(k).tail(rest);
  }
}

void solve_transposed(const MatrixView& factor, Eigen::Ref<Matrix> right, const Lapack& lapack) {
  if (solved_by_blas("T", factor, right, lapack)) return;
  if (right.cols() != 1) {
    factor.transpose().triangularView<Eigen::Upper>().solveInPlace(right);
    return;
  }
  auto x = right.col(0);
  for (Index k = x.size() - 1, rest = 0; k >= 0; --k, ++rest) {
    x[k] = (x[k] - factor.col(k).tail(rest).dot(x.tail(rest))) / factor(k, k);
  }
}

void cholesky_solve(const MatrixView& factor, const Eigen::Ref<Matrix>& right,
                    const Lapack& lapack) {
  solve_lower(factor, right, lapack);
  solve_transposed(factor, right, lapack);
}

Matrix inverse_transposed(const MatrixView& factor, const Lapack& lapack) {
  const int n = as_int(factor.rows());
  Matrix inverse;
  if (lapack.dtrtri == nullptr) {
    inverse.setIdentity(n, n);
    solve_transposed(factor, inverse, lapack);
    return inverse;
  }
  inverse = factor;
  int info = 0;
  lapack.dtrtri("L", "N", &n, inverse.data(), &n, &info);
  mirror_lower(inverse);
  for (Index k = 0; k < n; ++k) inverse.col(k).tail(n - k - 1).setZero();
  return inverse;
}

Matrix whitened(Matrix symmetric, const MatrixView& factor, const Lapack& lapack) {
  if (lapack.dsygst == nullptr) {
    solve_lower(factor, symmetric, lapack);
    symmetric.transposeInPlace();
    solve_lower(factor, symmetric, lapack);
    return symmetric;
  }
  const int kind = 1;
  const int n = as_int(factor.rows());
  const int stride = as_int(std::max(factor.outerStride(), factor.rows()));
  int info = 0;
  lapack.dsygst(&kind, "L", &n, symmetric.data(), &n, factor.data(), &stride, &info);
  return symmetric;
}

}  // namespace sphinverse
