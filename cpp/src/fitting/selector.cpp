#include "fitting/selector.hpp"

#include <limits>
#include <stdexcept>

#include "support/cholesky.hpp"
#include "support/low_rank.hpp"

namespace sphinverse {

Selector::Selector(Matrix matrix, FitOptions options, Index data_count, double data_squares)
    : matrix_(std::move(matrix)),
      options_(std::move(options)),
      data_count_(data_count),
      data_squares_(data_squares) {}

Choice Selector::choose(const detail::Quadratic& misfit, const Choice& last) {
  Choice choice{matrix_.rows(), options_.damping.value_or(0), 0};
  if (!options_.count) {
    if (!counts_) counts_.emplace(matrix_, options_.penalty, choice.damping, options_.lapack);
    if (choice.damping == 0) determined_ = counts_->size();
    const detail::Trace trace = counts_->trace(misfit.leading(matrix_, counts_->size()));
    choice.count = 1 + best(trace, misfit_floor(misfit), static_cast<double>(last.count));
  }
  if (!options_.damping) return choose_damping(misfit.leading(matrix_, choice.count), last);
  if (choice.count == last.count) return last;
  if (choice.damping > 0) {
    choice.freedom = whitened(leading(choice.count), factor(choice), options_.lapack).trace();
  } else if (is_determined(choice.count)) {
    choice.freedom = static_cast<double>(choice.count);
  } else {
    throw std::runtime_error(
        "the data do not determine this many functions; lower the count or leave the damping "
        "unset");
  }
  return choice;
}

Choice Selector::choose_damping(const detail::Quadratic& misfit, const Choice& last) {
  const Index count = misfit.centre.size();
  if (!pencil_ || pencil_->seen.size() != count) {
    pencil_.emplace(leading(count), penalty(count), options_.lapack);
  }
  const Vector seen = pencil_->seen.cwiseMax(0).cwiseMin(1);
  const Vector weights = (1 - seen.array()) / pencil_->balance;
  const detail::Trace trace =
      detail::filter_trace(seen, weights, pencil_->diagonalised(misfit), pencil_->dampings());
  const double floor = misfit_floor(misfit);
  const Index k = best(trace, floor, last.damping);
  // Damping that changes nothing, or that exact data do not need, is applied as none.
  const bool negligible = trace.freedom[k] > count - 1e-3 || k == 0 || trace.misfit[0] <= floor;
  if (negligible && count < data_count_ && is_determined(count)) {
    return {count, 0, static_cast<double>(count)};
  }
  return {count, trace.values[k], trace.freedom[k]};
}

// Misfits are known no better than these shares of the squares at the centre, and of the data's.
double Selector::misfit_floor(const detail::Quadratic& misfit) const {
  return 1e-14 * misfit.squares + 1e-30 * data_squares_ + std::numeric_limits<double>::min();
}

// The lowest score; but the last choice if it is about as good, so that passes settle.
Index Selector::best(const detail::Trace& trace, double floor, double last) const {
  constexpr double kToleratedFreedom = 2;
  const auto n = static_cast<double>(data_count_);
  const Vector score =
      detail::generalised_cross_validation(trace.misfit.cwiseMax(floor), trace.freedom, n, floor);
  Index lowest = 0;
  const double enough = score.minCoeff(&lowest) * (1 + kToleratedFreedom / n);
  for (Index k = 0; k < score.size(); ++k) {
    if (trace.values[k] == last && score[k] <= enough) return k;
  }
  return lowest;
}

bool Selector::is_determined(Index count) {
  if (count > data_count_ || !(matrix_(0, 0) > 0)) return false;
  if (!determined_) {
    determined_ = detail::CountPath(matrix_, options_.penalty, 0, options_.lapack).size();
  }
  return count <= *determined_;
}

Matrix Selector::factored(const Matrix& matrix, const Choice& choice) const {
  Matrix result = detail::damped_matrix(matrix.topLeftCorner(choice.count, choice.count),
                                        penalty(choice.count), choice.damping);
  // A chosen damping is applied with the ridge for which it was chosen.
  const double ridge = pencil_ && choice.damping > 0 ? pencil_->ridge : 0;
  for (Index k = 0; k < choice.count; ++k) result(k, k) += ridge * matrix(k, k);
  detail::semidefinite_cholesky(result, options_.lapack);
  return result;
}

const Matrix& Selector::factor(const Choice& choice) {
  if (factor_.rows() != choice.count || factor_damping_ != choice.damping) {
    factor_ = factored(matrix_, choice);
    factor_damping_ = choice.damping;
  }
  return factor_;
}

Vector Selector::refined(const Matrix& factor, const detail::Quadratic& misfit,
                         double damping) const {
  const Index count = factor.rows();
  Vector step = misfit.gradient - damping * detail::penalty_times(penalty(count), misfit.centre);
  cholesky_solve(factor, step, options_.lapack);
  Vector solution = Vector::Zero(matrix_.rows());
  solution.head(count) = misfit.centre + step;
  return solution;
}

Vector Selector::solve(const detail::Quadratic& misfit, const Choice& choice) {
  return refined(factor(choice), misfit.leading(matrix_, choice.count), choice.damping);
}

Vector Selector::solve(const Matrix& other, const detail::Quadratic& misfit,
                       const Choice& choice) const {
  return refined(factored(other, choice), misfit.leading(other, choice.count), choice.damping);
}

Matrix Selector::covariance_root(const Choice& choice) {
  if (choice.damping == 0) return inverse_transposed(factor(choice), options_.lapack);
  // Scaled to a unit diagonal, so that weakly seen functions keep their precision.
  Matrix root = leading(choice.count);
  const Vector sizes = detail::scale_to_unit_diagonal(root);
  root = pivoted_cholesky(std::move(root), 1e-15, options_.lapack);
  root.array().colwise() *= sizes.array();
  cholesky_solve(factor(choice), root, options_.lapack);
  return root;
}

}  // namespace sphinverse
