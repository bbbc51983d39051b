#include "sphinverse/detail/paths.hpp"

#include <algorithm>
#include <limits>
#include <vector>

#include "support/cholesky.hpp"
#include "support/dense.hpp"
#include "support/require.hpp"

namespace sphinverse::detail {
namespace {

constexpr double kRounding = std::numeric_limits<double>::epsilon();
// Truncations stop where the scaled leading block's condition number would pass this.
constexpr double kLargestCondition = 1e13;
constexpr double kLeastDamping = 1e-14;
constexpr double kMostDamping = 1e6;
constexpr double kStepsPerDecade = 10;
constexpr double kMostFreedomPerDatum = 0.8;

void require_matching(const MatrixView& matrix, const MatrixView& penalty) {
  const Index size = matrix.rows();
  require(size > 0 && matrix.cols() == size && penalty.rows() == size &&
              (penalty.cols() == 1 || penalty.cols() == size),
          "the normal matrix must be square, and the penalty a matrix or a diagonal of its size");
}

void require_unknowns(const Quadratic& misfit, Index size) {
  require(misfit.centre.size() == size && misfit.gradient.size() == size,
          "the centre and the gradient need one entry for each unknown");
}

Trace empty_trace(const VectorView& values) {
  const Vector zero = Vector::Zero(values.size());
  return {values, zero, zero, zero};
}

}  // namespace

Quadratic Quadratic::leading(const MatrixView& matrix, Index count) const {
  const Index rest = centre.size() - count;
  const Vector shift = times(matrix.rightCols(rest), centre.tail(rest));
  return {centre.head(count), gradient.head(count) + shift.head(count),
          squares + centre.tail(rest).dot(2 * gradient.tail(rest) + shift.tail(rest))};
}

MatrixView leading_penalty(const MatrixView& penalty, Index count) {
  return penalty.topLeftCorner(count, std::min(count, penalty.cols()));
}

Vector penalty_times(const MatrixView& penalty, const VectorView& vector) {
  if (penalty.cols() == 1) return penalty.col(0).cwiseProduct(vector);
  return times(penalty, vector);
}

Matrix damped_matrix(const MatrixView& matrix, const MatrixView& penalty, double damping) {
  Matrix sum = matrix;
  if (penalty.cols() == 1) {
    sum.diagonal() += damping * penalty.col(0);
  } else if (damping != 0) {
    sum += damping * penalty;
  }
  return sum;
}

void semidefinite_cholesky(Eigen::Ref<Matrix> matrix, const Lapack& lapack) {
  const Index n = matrix.rows();
  require(matrix.cols() == n, "only a square matrix has a Cholesky factor");
  if (n == 0) return;
  const Vector diagonal = matrix.diagonal();
  const double least = diagonal.maxCoeff() * kRounding;
  Vector sizes = diagonal;
  for (double& size : sizes) {
    if (!(size > 0)) size = least != 0 ? least : 1;
  }
  for (int attempt = 0; attempt <= 8; ++attempt) {
    const double share = attempt == 0 ? 0 : kRounding * std::pow(100.0, attempt);
    for (Index k = 0; k < n; ++k) matrix(k, k) = diagonal[k] + share * sizes[k];
    bool sound = cholesky(matrix, lapack) == n;
    for (Index k = 0; k < n && sound; ++k) {
      sound = matrix(k, k) * matrix(k, k) > 10 * kRounding * sizes[k];
    }
    if (sound) return;
    for (Index j = 0; j < n; ++j) {
      for (Index i = j + 1; i < n; ++i) matrix(i, j) = matrix(j, i);
    }
  }
  require(false, "the normal matrix or the prior is not finite and positive semi-definite");
}

Vector scale_to_unit_diagonal(Matrix& matrix) {
  Vector sizes = matrix.diagonal();
  for (double& size : sizes) size = std::sqrt(std::max(size, std::numeric_limits<double>::min()));
  for (Index k = 0; k < sizes.size(); ++k) {
    matrix.col(k) = matrix.col(k).cwiseQuotient(sizes) / sizes[k];
  }
  return sizes;
}

double rounding_ridge(Matrix matrix, const Lapack& lapack) {
  require(matrix.rows() == matrix.cols(), "a normal matrix must be square");
  scale_to_unit_diagonal(matrix);
  const double share = 4 * kRounding * matrix.norm();
  matrix.diagonal().setConstant(1 - share);
  return cholesky(matrix, lapack) < matrix.rows() ? share : 0;
}

CountPath::CountPath(const MatrixView& matrix, const MatrixView& penalty, double damping,
                     const Lapack& lapack)
    : lapack_(lapack), damping_(damping) {
  require_matching(matrix, penalty);
  Vector diagonal;
  for (Index count = matrix.rows(); count != size();) {
    factor_.resize(0, 0);
    factor_ =
        damped_matrix(matrix.topLeftCorner(count, count), leading_penalty(penalty, count), damping);
    diagonal = factor_.diagonal().cwiseAbs();
    count = cholesky(factor_, lapack);
    require(count > 0, "the data do not depend on the basis's first function; check the points");
  }
  steps_ = inverse_transposed(factor_, lapack);
  Index kept = 0;
  for (double growth = 0; kept < size(); ++kept) {
    growth += steps_.col(kept).cwiseAbs2().dot(diagonal);
    if (kept > 0 && !(growth < kLargestCondition)) break;
  }
  if (kept < size()) {
    factor_ = Matrix(factor_.topLeftCorner(kept, kept));
    steps_ = Matrix(steps_.topLeftCorner(kept, kept));
  }
  penalty_ = leading_penalty(penalty, kept);
}

CountPath::Amplitudes CountPath::amplitudes(const Quadratic& misfit) const {
  require_unknowns(misfit, size());
  const Vector pull = damping_ * penalty_times(penalty_, misfit.centre);
  const Vector slope = misfit.gradient - pull;
  Amplitudes result{Vector(size()), misfit.squares + misfit.centre.dot(pull)};
  double gained = 0;
  for (Index k = 0; k < size(); ++k) {
    const double step = steps_.col(k).head(k + 1).dot(slope.head(k + 1));
    result.values[k] = factor_.col(k).tail(size() - k).dot(misfit.centre.tail(size() - k)) + step;
    gained += step * step;
  }
  result.least -= gained;
  return result;
}

Trace CountPath::trace(const Quadratic& misfit) {
  const auto [z, least] = amplitudes(misfit);
  const bool full = penalty_.cols() > 1;
  if (full && penalised_steps_.size() == 0) {
    penalised_steps_.resize(size(), size());
    multiply(penalty_, steps_, penalised_steps_, lapack_);
  }
  Trace result = empty_trace(Vector::Zero(size()));
  Vector solution = Vector::Zero(size());
  Vector penalised = solution;
  double freedom = 0;
  for (Index k = 0; k < size(); ++k) {
    const Vector step = full ? penalised_steps_.col(k) : penalty_times(penalty_, steps_.col(k));
    solution += z[k] * steps_.col(k);
    penalised += z[k] * step;
    freedom += 1 - damping_ * steps_.col(k).dot(step);
    result.values[k] = static_cast<double>(k + 1);
    result.freedom[k] = freedom;
    result.penalty[k] = solution.dot(penalised);
  }
  double omitted = 0;
  for (Index k = size() - 1; k >= 0; --k) {
    result.misfit[k] = least + omitted - damping_ * result.penalty[k];
    omitted += z[k] * z[k];
  }
  return result;
}

Matrix CountPath::solutions(const Quadratic& misfit) const {
  const Vector z = amplitudes(misfit).values;
  Matrix result(size(), size());
  Vector solution = Vector::Zero(size());
  for (Index k = 0; k < size(); ++k) {
    solution += z[k] * steps_.col(k);
    result.col(k) = solution;
  }
  return result;
}

Pencil::Pencil(const MatrixView& matrix, const MatrixView& penalty, const Lapack& lapack) {
  require_matching(matrix, penalty);
  require_memory(32.0 * matrix.size(),
                 "Choosing the damping of " + std::to_string(matrix.rows()) + " functions",
                 "give the damping, or use fewer functions");
  const double weight = penalty.cols() == 1 ? penalty.col(0).sum() : penalty.trace();
  balance = weight > 0 ? matrix.trace() / weight : 1;
  ridge = rounding_ridge(matrix, lapack);
  Matrix ridged = matrix;
  ridged.diagonal() += ridge * matrix.diagonal();
  factor = damped_matrix(ridged, penalty, balance);
  semidefinite_cholesky(factor, lapack);
  for (Index k = 1; k < factor.cols(); ++k) factor.col(k).head(k).setZero();
  Eigenpairs pairs = all_eigenpairs(whitened(std::move(ridged), factor, lapack), lapack);
  seen = pairs.values.reverse();
  vectors = std::move(pairs.vectors);
  vectors.rowwise().reverseInPlace();
}

Vector Pencil::dampings() const {
  const double least = std::max(kLeastDamping, ridge);
  const double first = std::ceil(kStepsPerDecade * std::log10(least));
  Vector values(static_cast<Index>(std::ceil(kStepsPerDecade * std::log10(kMostDamping)) - first));
  for (Index k = 0; k < values.size(); ++k) {
    values[k] = balance * std::pow(10.0, (first + k) / kStepsPerDecade);
  }
  return values;
}

Quadratic Pencil::diagonalised(const Quadratic& misfit) const {
  require_unknowns(misfit, seen.size());
  Vector gradient = misfit.gradient;
  solve_lower(factor, gradient, {});
  return {transposed_times(vectors, transposed_times(factor, misfit.centre)),
          transposed_times(vectors, gradient), misfit.squares};
}

Trace filter_trace(const VectorView& seen, const VectorView& weights, const Quadratic& misfit,
                   const VectorView& dampings) {
  require(weights.size() == seen.size(), "each direction needs a weight");
  require_unknowns(misfit, seen.size());
  Trace trace = empty_trace(dampings);
  for (Index k = 0; k < dampings.size(); ++k) {
    double change = 0, freedom = 0, penalty = 0;
    for (Index i = 0; i < seen.size(); ++i) {
      const double pull = dampings[k] * weights[i];
      const double step = (misfit.gradient[i] - pull * misfit.centre[i]) / (seen[i] + pull);
      const double solution = (seen[i] * misfit.centre[i] + misfit.gradient[i]) / (seen[i] + pull);
      change += step * (seen[i] * step - 2 * misfit.gradient[i]);
      freedom += seen[i] / (seen[i] + pull);
      penalty += weights[i] * solution * solution;
    }
    trace.misfit[k] = misfit.squares + change;
    trace.freedom[k] = freedom;
    trace.penalty[k] = penalty;
  }
  return trace;
}

Vector generalised_cross_validation(const VectorView& misfit, const VectorView& freedom,
                                    double data_count, double floor) {
  constexpr double kUnjudged = std::numeric_limits<double>::infinity();
  require(misfit.size() == freedom.size(), "each candidate needs a misfit and its freedom");
  Vector score(misfit.size());
  std::vector<Index> crowded;
  double lowest = kUnjudged;
  for (Index k = 0; k < score.size(); ++k) {
    const double spare = data_count - freedom[k];
    score[k] = spare >= 1 ? data_count * misfit[k] / (spare * spare) : kUnjudged;
    if (freedom[k] > kMostFreedomPerDatum * data_count) {
      crowded.push_back(k);
    } else {
      lowest = std::min(lowest, score[k]);
    }
  }
  std::sort(crowded.begin(), crowded.end(),
            [&](Index a, Index b) { return std::pair(freedom[a], a) < std::pair(freedom[b], b); });
  bool falling = true;
  for (const Index k : crowded) {
    falling = falling && score[k] <= lowest;
    lowest = score[k];
    if (!falling && misfit[k] > floor) score[k] = kUnjudged;
  }
  return score;
}

}  // namespace sphinverse::detail
