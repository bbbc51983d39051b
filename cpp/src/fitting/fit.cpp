// From data to a solution: choose, solve, look at the residuals, and repeat.
#include "sphinverse/fit.hpp"

#include "fitting/selector.hpp"
#include "fitting/weighted_rows.hpp"
#include "sphinverse/detail/robust.hpp"
#include "sphinverse/normal_equations.hpp"
#include "support/dense.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr int kMostPasses = 60;
// The count and the damping follow the weights for this many steps, and then stay.
constexpr std::size_t kAdaptingSteps = 20;
// Converged: no prediction moves by a tenth of its standard deviation, or the whole solution by a
// hundredth of its own.
constexpr double kSingleStep = 0.1;
constexpr double kOverallStep = 0.01;
constexpr double kSettledDrift = 0.02;
constexpr double kUsableDrift = 0.3;
// Steps that shrink more slowly than this call for the exactly reweighted matrix.
constexpr double kStalled = 0.7;
// Residuals below this share of the data are rounding errors, never outliers.
constexpr double kLeastScale = 1e-7;

// What one pass finds about a solution.
struct Sweep {
  detail::Quadratic misfit;  // of the pseudo-data
  double scale = 0;          // by which it weighed; zero for no weights
  double plain_squares = 0;
  double deviation = 0;
  bool clipped = false;
};

// Robust passes keep the unweighted normal matrix and its factors, and change only the right side
// (Huber's pseudo-data).
class Iteration {
 public:
  Iteration(const WeightedRows& rows, Selector& selector, const FitOptions& options,
            Index data_count, const detail::Quadratic& start)
      : rows_(rows),
        selector_(selector),
        options_(options),
        scheme_(options.robust == Robust::inverse_residual ? 2 : 1),
        data_count_(static_cast<double>(data_count)),
        choice_(selector.choose(start, {})),
        solution_(selector.solve(start, choice_)) {}

  // The first pass refines the solution and measures the residuals; later ones reweight.
  bool converge(double least_scale) {
    std::vector<double> steps;
    bool exact = false;
    for (double scale = 0; passes_ < kMostPasses;) {
      const Sweep found = sweep(scale);
      // The fit has taken its share from the residuals.
      const double spare = std::max(1 - choice_.freedom / data_count_, 1e-3);
      scale = std::max(found.deviation / std::sqrt(spare), least_scale);
      // A pass weighs by the last one's scale, and is repeated if that proves unfit.
      const double drift = found.scale > 0 ? std::abs(std::log(scale / found.scale)) : 0;
      if (drift >= kUsableDrift && !(scale < found.scale && found.clipped)) continue;
      advance(found, steps.size() < kAdaptingSteps, exact);
      if (options_.robust == Robust::none) return true;
      if (found.scale == 0) continue;
      const Vector change = solution_ - found.misfit.centre;
      const double step = std::sqrt(std::abs(change.dot(times(matrix(), change)))) / scale;
      const double enough = std::max(kSingleStep, kOverallStep * std::sqrt(choice_.freedom));
      if (drift < kSettledDrift && (step <= enough || !found.clipped)) return true;
      exact = exact || (steps.size() > 2 && step > kStalled * kStalled * steps[steps.size() - 2]);
      steps.push_back(step);
    }
    return false;
  }

  Fit result(const std::vector<Observations>& data) {
    const Vector change = solution_ - last_.misfit.centre;
    const double gain = change.dot(times(matrix(), change) - 2 * last_.misfit.gradient);
    const double squares = std::max(last_.misfit.squares + gain, 0.0);
    const double spare = data_count_ - choice_.freedom;
    Fit fit;
    fit.coefficients = solution_.head(choice_.count);
    fit.damping = choice_.damping;
    fit.degrees_of_freedom = choice_.freedom;
    fit.misfit = std::sqrt((last_.clipped ? last_.plain_squares : squares) / data_count_);
    if (data.front().sigma.size() > 0) {
      fit.noise_scale = last_.clipped ? std::sqrt(scheme_.variance) : 1;
    } else if (spare >= 0.5) {
      fit.noise_scale = std::sqrt(squares / spare);
    }
    for (const Observations& set : data) fit.weights.emplace_back(set.values.size());
    rows_.pass([&](const WeightedRows::Block& block, const Matrix& rows) {
      const Vector kept = weights(block.values - times(rows, solution_), last_.scale);
      for (Index i = 0; i < kept.size(); ++i) {
        fit.weights[block.data_set][block.places[i]] = block.factors[i] > 0 ? kept[i] : 0;
      }
    });
    fit.passes = passes_;
    fit.covariance_root = selector_.covariance_root(choice_);
    return fit;
  }

 private:
  const Matrix& matrix() const { return selector_.matrix(); }

  Vector weights(const Vector& residuals, double scale) const {
    if (scale > 0) return scheme_.weights(residuals, scale);
    return Vector::Ones(residuals.size());
  }

  Sweep sweep(double scale) {
    ++passes_;
    Sweep sums{{solution_, Vector::Zero(solution_.size()), 0}, scale};
    Vector histogram = detail::size_histogram(Vector());
    rows_.pass([&](const WeightedRows::Block& block, const Matrix& rows) {
      Vector residuals = block.values - times(rows, solution_);
      const Vector weighted = weights(residuals, scale).cwiseProduct(residuals);
      sums.misfit.gradient += transposed_times(rows, weighted);
      sums.misfit.squares += weighted.squaredNorm();
      sums.plain_squares += residuals.squaredNorm();
      sums.clipped = sums.clipped || weighted != residuals;
      Index present = 0;
      for (Index i = 0; i < residuals.size(); ++i) {
        if (block.factors[i] > 0) residuals[present++] = residuals[i];
      }
      histogram += detail::size_histogram(residuals.head(present));
    });
    sums.deviation = detail::robust_deviation(histogram);
    // With no outlier there is nothing to reweight, and the fit is plain least squares.
    if (sums.clipped) {
      sums.misfit.gradient /= scheme_.slope;
      sums.misfit.squares /= scheme_.slope * scheme_.slope;
    }
    return sums;
  }

  void advance(const Sweep& found, bool adapt, bool exact) {
    const Choice choice = adapt ? selector_.choose(found.misfit, choice_) : choice_;
    solution_ = exact && found.clipped && choice.count == choice_.count
                    ? selector_.solve(reweighted_matrix(found.scale), found.misfit, choice)
                    : selector_.solve(found.misfit, choice);
    choice_ = choice;
    last_ = found;
  }

  // For a step of iteratively reweighted least squares, which outliers of high leverage need.
  Matrix reweighted_matrix(double scale) const {
    Matrix sum = Matrix::Zero(solution_.size(), solution_.size());
    rows_.pass([&](const WeightedRows::Block& block, Matrix rows) {
      Vector factors = weights(block.values - times(rows, solution_), scale);
      for (double& factor : factors) factor = std::sqrt(factor / scheme_.slope);
      rows.array().colwise() *= factors.array();
      add_gram(rows, sum, options_.lapack);
    });
    mirror_lower(sum);
    return sum;
  }

  const WeightedRows& rows_;
  Selector& selector_;
  const FitOptions& options_;
  detail::Scheme scheme_;
  double data_count_;
  Choice choice_;
  Vector solution_;
  Sweep last_;
  int passes_ = 0;
};

Matrix checked_penalty(const Matrix& penalty, Index size) {
  if (penalty.size() == 0) return Matrix::Ones(size, 1);
  const bool diagonal = penalty.cols() == 1;
  require(penalty.rows() >= size && (diagonal || penalty.cols() == penalty.rows()),
          "the penalty must be square or one column, with a row for each function in use");
  for (Index j = 0; j < size; ++j) {
    const double own = penalty(j, diagonal ? 0 : j);
    require(own >= 0 && std::isfinite(own), "the penalty must be finite and not negative");
    for (Index i = 0; i < j && !diagonal; ++i) {
      require(std::abs(penalty(i, j) - penalty(j, i)) <= 1e-8 * (own + penalty(i, i)),
              "the penalty must be finite and symmetric; fill in both triangles");
    }
  }
  return detail::leading_penalty(penalty, size);
}

}  // namespace

Fit fit(const Basis& basis, const std::vector<Observations>& data, const FitOptions& options) {
  const Index data_count = checked_value_count(data);
  const bool truncates = !options.count && basis.ranked() && options.penalty.size() == 0;
  const Index size =
      truncates ? std::min(basis.size(), data_count) : options.count.value_or(basis.size());
  require(size >= 1 && size <= basis.size(), "count must lie between 1 and the basis's size");
  const double damping = options.damping.value_or(0);
  require(damping >= 0 && std::isfinite(damping), "damping must be finite and not negative");
  require_memory(64.0 * size * size, "Fitting " + std::to_string(size) + " functions",
                 "lower the degree or the count, or use a regional basis");
  FitOptions filled = options;
  filled.penalty = checked_penalty(options.penalty, size);
  if (!truncates) filled.count = size;

  const WeightedRows rows(basis, size, data);
  detail::Quadratic start;
  Matrix matrix;
  {
    NormalEquations sums(size, options.lapack);
    rows.pass([&](const auto& block, const Matrix& part) { sums.add_rows(part, block.values); });
    start = {Vector::Zero(size), sums.right_side(), sums.sum_of_squares()};
    matrix = sums.matrix();
  }
  mirror_lower(matrix);
  require(std::isfinite(start.squares + matrix.trace()),
          "the weighted data or rows overflow; check sigma and the radii");
  require(matrix.trace() > 0, "the data do not depend on any function of the basis");

  Selector selector(std::move(matrix), std::move(filled), data_count, start.squares);
  Iteration iteration(rows, selector, options, data_count, start);
  // Residuals within a stated sigma are never outliers.
  const double least_scale = std::max(kLeastScale * std::sqrt(start.squares / data_count),
                                      data.front().sigma.size() > 0 ? 1 : 1e-150);
  const bool converged = iteration.converge(least_scale);
  Fit result = iteration.result(data);
  result.converged = converged;
  return result;
}

}  // namespace sphinverse
