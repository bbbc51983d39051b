// The whole fit: the count and the damping by cross-validation, robust weights and error bars.
#pragma once

#include <optional>
#include <vector>

#include "sphinverse/basis.hpp"
#include "sphinverse/lapack.hpp"

namespace sphinverse {

struct Observations {
  Functionals functionals;
  /// One for each functional; NaN if it is missing.
  Vector values;
  /// The standard deviation of each value. Leave it empty, in every data set, to weigh all alike
  /// and take the noise from the residuals.
  Vector sigma;
};

/// Residuals beyond 1.5 robust standard deviations are weighted by 1/|r| (Huber), or by 1/r²
/// (Plattner and Simons 2017, eq. 88).
enum class Robust { none, huber, inverse_residual };

struct FitOptions {
  /// How many leading functions to use. If it is unset, it is chosen by generalised
  /// cross-validation for a ranked basis with the default penalty, and otherwise all are used.
  std::optional<Index> count;
  /// The weight of the penalty. If it is unset, it is chosen in the same way, after the count.
  std::optional<double> damping;
  Robust robust = Robust::huber;
  /// The symmetric P of the penalty xᵀPx, or its diagonal as one column, with a row for each
  /// function in use. Empty for the sum of the squared coefficients.
  Matrix penalty;
  Lapack lapack;
};

struct Fit {
  /// Of the leading functions; their number is the count.
  Vector coefficients;
  double damping = 0;
  double degrees_of_freedom = 0;
  /// The root mean square of the residuals divided by their sigma.
  double misfit = 0;
  /// The noise in units of sigma, as the error bars take it. Unset if there is no sigma and the fit
  /// leaves no residuals to estimate it from.
  std::optional<double> noise_scale;
  /// For each data set, the robust weight of each value: 1 in full, and 0 if it is missing.
  std::vector<Vector> weights;
  /// Passes over the residuals, and whether the robust weights settled in them.
  int passes = 0;
  bool converged = true;
  /// R, such that R Rᵀ is the covariance for a noise_scale of one.
  Matrix covariance_root;

  /// Of the coefficients: the data's noise, propagated. It leaves out the bias of truncation and
  /// damping. Throws std::runtime_error if noise_scale is unset.
  Matrix covariance() const;
  /// The fitted field's value for each functional. `basis` must be the one that was fitted.
  Vector predict(const Basis& basis, const Functionals& functionals) const;
  /// The standard deviation of each of those values, from covariance().
  Vector standard_deviations(const Basis& basis, const Functionals& functionals) const;
};

/// Minimises Σ (residual / sigma)² + damping · penalty over data sets of any quantities. Throws
/// std::runtime_error if the damping is given as zero and the data do not determine the functions.
Fit fit(const Basis& basis, const std::vector<Observations>& data, const FitOptions& options = {});

}  // namespace sphinverse
