#include "support/low_rank.hpp"

#include <Eigen/QR>
#include <numeric>
#include <optional>
#include <vector>

#include "support/cholesky.hpp"
#include "support/huge_pages.hpp"

namespace sphinverse {
namespace {

constexpr double kUnitRounding = std::numeric_limits<double>::epsilon();
// Below this rank, Householder's reflections cost little.
constexpr Index kLargeRank = 200;
constexpr Index kStairRows = 384;
constexpr double kMostSkew = 2e-13;

// A pivoted Cholesky factor in the leading columns, which are zero above the diagonal.
struct Staircase {
  Matrix storage;
  std::vector<int> rows;  // The matrix's row for each of its own.
  Index rank = 0;

  auto factor() const { return storage.leftCols(rank); }

  // The rows of `columns` follow those of the factor, and are put back in the matrix's order.
  void restore_order(Eigen::Ref<Matrix> columns) const {
    Vector own;
    for (auto column : columns.colwise()) {
      own = column;
      for (Index i = 0; i < own.size(); ++i) column[rows[i]] = own[i];
    }
  }
};

void factor_without_lapack(Staircase& stairs, double stop) {
  Matrix& matrix = stairs.storage;
  const Index n = matrix.rows();
  mirror_lower(matrix);
  std::iota(stairs.rows.begin(), stairs.rows.end(), 0);
  Vector remainder = matrix.diagonal();
  Index& k = stairs.rank;
  for (Index pivot = 0; k < n && remainder.tail(n - k).maxCoeff(&pivot) > stop; ++k) {
    pivot += k;
    matrix.row(k).swap(matrix.row(pivot));
    matrix.col(k).swap(matrix.col(pivot));
    std::swap(remainder[k], remainder[pivot]);
    std::swap(stairs.rows[k], stairs.rows[pivot]);
    const Vector earlier = matrix.row(k).head(k);
    auto column = matrix.col(k).tail(n - k);
    column -= times(matrix.bottomLeftCorner(n - k, k), earlier);
    column /= std::sqrt(remainder[k]);
    remainder.tail(n - k) -= column.cwiseAbs2();
  }
}

Staircase staircase_of(Matrix lower, double stop, const Lapack& lapack) {
  const int n = as_int(lower.rows());
  Staircase stairs{std::move(lower), std::vector<int>(n)};
  if (lapack.dpstrf == nullptr) {
    factor_without_lapack(stairs, stop);
  } else {
    Vector work(2 * n);
    int rank = 0, info = 0;
    lapack.dpstrf("L", &n, stairs.storage.data(), &n, stairs.rows.data(), &rank, &stop, work.data(),
                  &info);
    for (int& row : stairs.rows) --row;
    stairs.rank = rank;
  }
  for (Index k = 1; k < stairs.rank; ++k) stairs.storage.col(k).head(k).setZero();
  return stairs;
}

// Calls use(first row, step) for bands of rows, each without the zeros to its right.
template <class Use>
void each_step(const MatrixView& stairs, Use use) {
  for (Index first = 0, end = 0; first < stairs.rows(); first = end) {
    end = first + kStairRows < stairs.cols() ? first + kStairRows : stairs.rows();
    use(first, stairs.block(first, 0, end - first, std::min(end, stairs.cols())));
  }
}

// The lower triangle of stairsᵀ stairs.
Matrix gram_of_stairs(const MatrixView& stairs, const Lapack& lapack) {
  Matrix gram = large_matrix(stairs.cols(), stairs.cols());
  gram.setZero();
  each_step(stairs, [&](Index /*first*/, const MatrixView& step) {
    add_gram(step, gram.topLeftCorner(step.cols(), step.cols()), lapack);
  });
  return gram;
}

// With F = QR and `lower` = Rᵀ, the eigenvectors of F Fᵀ are Q times these, of the smaller R Rᵀ.
Eigenpairs small_eigenpairs(const MatrixView& lower, double tolerance, const Lapack& lapack,
                            const Progress& progress) {
  if (progress) progress(0.4);
  Eigenpairs pairs = all_eigenpairs(gram_of_stairs(lower, lapack), lapack);
  if (progress) progress(0.8);
  const Index kept = (pairs.values.array() > tolerance * pairs.values[0]).count();
  pairs.values.conservativeResize(kept);
  pairs.vectors.conservativeResize(Eigen::NoChange, kept);
  return pairs;
}

Eigenpairs by_reflections(const MatrixView& factor, double tolerance, const Lapack& lapack,
                          const Progress& progress) {
  const Eigen::HouseholderQR<Matrix> qr(factor);
  Matrix lower = qr.matrixQR().topRows(factor.cols()).transpose();
  for (Index k = 1; k < lower.cols(); ++k) lower.col(k).head(k).setZero();
  Eigenpairs pairs = small_eigenpairs(lower, tolerance, lapack, progress);
  pairs.vectors.conservativeResizeLike(Matrix::Zero(factor.rows(), pairs.values.size()));
  pairs.vectors.applyOnTheLeft(qr.householderQ());
  return pairs;
}

// R is also the Cholesky factor of FᵀF, and Q = F R⁻¹. That takes half the work. It squares the
// condition of F, but pivoting leaves that small once the columns are scaled; a probe makes sure.
std::optional<Eigenpairs> by_products(const MatrixView& factor, double tolerance,
                                      const Lapack& lapack, const Progress& progress) {
  Matrix lower = gram_of_stairs(factor, lapack);
  if (cholesky(lower, lapack) < lower.rows()) return std::nullopt;
  Eigenpairs pairs = small_eigenpairs(lower, tolerance, lapack, progress);
  solve_transposed(lower, pairs.vectors, lapack);
  Matrix vectors = large_matrix(factor.rows(), pairs.values.size());
  each_step(factor, [&](Index first, const MatrixView& step) {
    multiply(step, pairs.vectors.topRows(step.cols()), vectors.middleRows(first, step.rows()),
             lapack);
  });
  Vector probe(vectors.cols());
  for (Index k = 0; k < probe.size(); ++k) probe[k] = std::sin(1.0 + k * k);
  const Vector skew = transposed_times(vectors, times(vectors, probe)) - probe;
  if (!(skew.norm() <= kMostSkew * probe.norm())) return std::nullopt;
  return Eigenpairs{std::move(pairs.values), std::move(vectors)};
}

}  // namespace

Matrix pivoted_cholesky(Matrix lower, double stop, const Lapack& lapack) {
  const Staircase stairs = staircase_of(std::move(lower), stop, lapack);
  Matrix factor = stairs.factor();
  stairs.restore_order(factor);
  return factor;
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
  if (!(largest > std::numeric_limits<double>::min() / kUnitRounding)) {
    return {{}, Matrix(lower.rows(), 0)};
  }
  const double stop = std::max(tolerance / 100, 4 * kUnitRounding) * largest;
  const Staircase stairs = staircase_of(std::move(lower), stop, lapack);
  if (progress) progress(0.2);
  std::optional<Eigenpairs> pairs;
  if (stairs.rank >= kLargeRank) pairs = by_products(stairs.factor(), tolerance, lapack, progress);
  if (!pairs) pairs = by_reflections(stairs.factor(), tolerance, lapack, progress);
  stairs.restore_order(pairs->vectors);
  return std::move(*pairs);
}

}  // namespace sphinverse
