#include "support/dense.hpp"

#include <Eigen/Eigenvalues>
#include <climits>
#include <vector>

#include "support/huge_pages.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kOne = 1;

void require_converged(bool converged) {
  if (!converged) throw std::runtime_error("the eigensolver did not converge");
}

// result = a b + kept * result, with `kept` 0 or 1.
void general_product(const MatrixView& a, const MatrixView& b, double kept,
                     Eigen::Ref<Matrix>& result, const Lapack& lapack) {
  if (lapack.dgemm == nullptr || a.size() == 0 || b.size() == 0) {
    if (kept == 0) result.setZero();
    result.noalias() += a * b;
    return;
  }
  const int sizes[] = {as_int(a.rows()),        as_int(b.cols()),
                       as_int(a.cols()),        as_int(a.outerStride()),
                       as_int(b.outerStride()), as_int(result.outerStride())};
  lapack.dgemm("N", "N", &sizes[0], &sizes[1], &sizes[2], &kOne, a.data(), &sizes[3], b.data(),
               &sizes[4], &kept, result.data(), &sizes[5]);
}

}  // namespace

int as_int(Index size) {
  require(size <= INT_MAX, "the matrix is too large for a LAPACK with 32-bit integers");
  return static_cast<int>(size);
}

Eigenpairs all_eigenpairs(Matrix lower, const Lapack& lapack) {
  if (lapack.dsyevd == nullptr) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(lower);
    require_converged(solver.info() == Eigen::Success);
    return {solver.eigenvalues().reverse(), solver.eigenvectors().rowwise().reverse()};
  }
  const int n = as_int(lower.rows());
  const int work_size = as_int(1 + 70 * lower.rows() + 2 * lower.size());
  const int index_size = 3 + 5 * n;
  Vector values(n);
  Matrix work = large_matrix(work_size, 1);
  std::vector<int> indices(index_size);
  int info = 0;
  lapack.dsyevd("V", "L", &n, lower.data(), &n, values.data(), work.data(), &work_size,
                indices.data(), &index_size, &info);
  require_converged(info == 0);
  lower.rowwise().reverseInPlace();
  return {values.reverse(), std::move(lower)};
}

void multiply(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> product,
              const Lapack& lapack) {
  general_product(a, b, 0, product, lapack);
}

void add_product(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> sum,
                 const Lapack& lapack) {
  general_product(a, b, 1, sum, lapack);
}

Vector times(const MatrixView& matrix, const VectorView& vector) { return matrix * vector; }

Vector transposed_times(const MatrixView& matrix, const VectorView& vector) {
  return matrix.transpose() * vector;
}

void mirror_lower(Matrix& matrix) {
  constexpr Index kBand = 16;
  for (Index first = 0; first < matrix.cols(); first += kBand) {
    for (Index i = first + 1; i < matrix.rows(); ++i) {
      for (Index j = first; j < std::min(first + kBand, i); ++j) matrix(j, i) = matrix(i, j);
    }
  }
}

void add_gram(const MatrixView& rows, Eigen::Ref<Matrix> lower, const Lapack& lapack) {
  if (rows.size() == 0) return;
  if (lapack.dsyrk == nullptr) {
    lower.selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose());
    return;
  }
  const int n = as_int(rows.cols());
  const int depth = as_int(rows.rows());
  const int stride = as_int(std::max(rows.outerStride(), rows.rows()));
  const int height = as_int(std::max(lower.outerStride(), lower.rows()));
  lapack.dsyrk("L", "T", &n, &depth, &kOne, rows.data(), &stride, &kOne, lower.data(), &height);
}

// Each vector comes from a twisted factorisation at its eigenvalue (Parlett and Dhillon 1997).
Matrix tridiagonal_eigenvectors(const Vector& diagonal, const Vector& beside) {
  const Index n = diagonal.size();
  if (n == 1) return Matrix::Ones(1, 1);
  const double scale = std::max(diagonal.cwiseAbs().maxCoeff(), beside.cwiseAbs().maxCoeff());
  const Vector d = diagonal / scale;
  const Vector e = beside / scale;
  Eigen::SelfAdjointEigenSolver<Matrix> solver;
  solver.computeFromTridiagonal(d, e, Eigen::EigenvaluesOnly);
  require_converged(solver.info() == Eigen::Success);
  const auto nonzero = [](double pivot) { return pivot == 0 ? kEpsilon * kEpsilon : pivot; };
  Matrix vectors(n, n);
  Vector down(n), up(n);  // reciprocal pivots from the top and from the bottom
  for (Index k = 0; k < n; ++k) {
    const Vector shifted = d.array() - solver.eigenvalues()[k];
    Vector residual = -shifted;
    for (Index i = 0, j = n - 1; i < n; ++i, --j) {
      const double above = shifted[i] - (i > 0 ? e[i - 1] * e[i - 1] * down[i - 1] : 0);
      const double below = shifted[j] - (i > 0 ? e[j] * e[j] * up[j + 1] : 0);
      down[i] = 1 / nonzero(above);
      up[j] = 1 / nonzero(below);
      residual[i] += above;
      residual[j] += below;
    }
    Index twist = 0;
    residual.cwiseAbs().minCoeff(&twist);
    auto v = vectors.col(k);
    v[twist] = 1;
    for (Index i = twist - 1; i >= 0; --i) v[i] = -e[i] * down[i] * v[i + 1];
    for (Index i = twist + 1; i < n; ++i) v[i] = -e[i - 1] * up[i] * v[i - 1];
    v.normalize();
  }
  return vectors;
}

}  // namespace sphinverse
