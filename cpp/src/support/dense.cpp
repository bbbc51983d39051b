#include "support/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <climits>
#include <vector>

#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kOne = 1;

void require_converged(bool converged) {
  if (!converged) throw std::runtime_error("the eigensolver did not converge");
}

// With F = QR, the eigenvectors of F Fᵀ are Q times those of the smaller R Rᵀ.
Eigenpairs factor_eigenpairs(Matrix factor, const Lapack& lapack, const Progress& progress) {
  const int n = as_int(factor.rows());
  const int rank = as_int(factor.cols());
  const auto of_triangle = [&](const Matrix& packed) {
    Matrix triangle = packed.topRows(rank).transpose();
    triangle.triangularView<Eigen::StrictlyUpper>().setZero();
    Matrix small = Matrix::Zero(rank, rank);
    add_gram(triangle, small, lapack);
    if (progress) progress(0.4);
    Eigenpairs pairs = all_eigenpairs(std::move(small), lapack);
    if (progress) progress(0.8);
    pairs.vectors.conservativeResizeLike(Matrix::Zero(n, rank));
    return pairs;
  };
  if (lapack.dgeqrt == nullptr || lapack.dgemqrt == nullptr) {
    const Eigen::HouseholderQR<Matrix> qr(factor);
    Eigenpairs pairs = of_triangle(qr.matrixQR());
    pairs.vectors.applyOnTheLeft(qr.householderQ());
    return pairs;
  }
  const int block = std::min(rank, 128);
  Matrix reflectors(block, rank);
  Matrix work(block, rank);
  int info = 0;
  lapack.dgeqrt(&n, &rank, &block, factor.data(), &n, reflectors.data(), &block, work.data(),
                &info);
  Eigenpairs pairs = of_triangle(factor);
  lapack.dgemqrt("L", "N", &n, &rank, &rank, &block, factor.data(), &n, reflectors.data(), &block,
                 pairs.vectors.data(), &n, work.data(), &info);
  return pairs;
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
  Vector work(work_size);
  std::vector<int> indices(index_size);
  int info = 0;
  lapack.dsyevd("V", "L", &n, lower.data(), &n, values.data(), work.data(), &work_size,
                indices.data(), &index_size, &info);
  require_converged(info == 0);
  lower.rowwise().reverseInPlace();
  return {values.reverse(), std::move(lower)};
}

Matrix pivoted_cholesky(Matrix lower, double stop, const Lapack& lapack) {
  const int n = as_int(lower.rows());
  int rank = 0;
  Matrix factor;
  if (lapack.dpstrf != nullptr) {
    std::vector<int> pivots(n);
    Vector work(2 * n);
    int info = 0;
    lapack.dpstrf("L", &n, lower.data(), &n, pivots.data(), &rank, &stop, work.data(), &info);
    factor.setZero(n, rank);
    for (Index k = 0; k < rank; ++k) {
      for (Index i = k; i < n; ++i) factor(pivots[i] - 1, k) = lower(i, k);
    }
    return factor;
  }
  factor.resize(n, n);
  Vector remainder = lower.diagonal();
  for (Index pivot = 0; rank < n && remainder.maxCoeff(&pivot) > stop; ++rank) {
    Vector column(n);
    column << lower.row(pivot).head(pivot).transpose(), lower.col(pivot).tail(n - pivot);
    column.noalias() -= factor.leftCols(rank) * factor.row(pivot).head(rank).transpose();
    factor.col(rank) = column / std::sqrt(remainder[pivot]);
    remainder -= factor.col(rank).cwiseAbs2();
    remainder[pivot] = 0;
  }
  return factor.leftCols(rank);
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

void add_gram(const MatrixView& rows, Matrix& lower, const Lapack& lapack) {
  if (rows.size() == 0) return;
  if (lapack.dsyrk == nullptr) {
    lower.selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose());
    return;
  }
  const int n = as_int(rows.cols());
  const int depth = as_int(rows.rows());
  const int stride = as_int(std::max(rows.outerStride(), rows.rows()));
  lapack.dsyrk("L", "T", &n, &depth, &kOne, rows.data(), &stride, &kOne, lower.data(), &n);
}

Eigenpairs leading_eigenpairs(Matrix lower, double tolerance, const Lapack& lapack,
                              const Progress& progress) {
  if (tolerance == 0) {
    Eigenpairs pairs = all_eigenpairs(std::move(lower), lapack);
    pairs.values = pairs.values.cwiseMax(0);
    return pairs;
  }
  // Concentration matrices have a low numerical rank, and factoring is far cheaper than reducing.
  const double largest = lower.diagonal().maxCoeff();
  if (!(largest > std::numeric_limits<double>::min() / kEpsilon))
    return {{}, Matrix(lower.rows(), 0)};
  const double stop = std::max(tolerance / 100, 4 * kEpsilon) * largest;
  Matrix factor = pivoted_cholesky(std::move(lower), stop, lapack);
  if (progress) progress(0.2);
  Eigenpairs pairs = factor_eigenpairs(std::move(factor), lapack, progress);
  const Index kept = (pairs.values.array() > tolerance * pairs.values[0]).count();
  pairs.values.conservativeResize(kept);
  pairs.vectors.conservativeResize(Eigen::NoChange, kept);
  return pairs;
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
