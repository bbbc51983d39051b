#include "magnetization/shell_sampler.hpp"

#include <algorithm>
#include <numeric>

#include "support/require.hpp"

namespace sphinverse::magnetization {
namespace {

// Errors allowed between the shells, for a harmonic of unit amplitude on the unit sphere.
constexpr double kShellValueError = 1e-6;
constexpr double kShellSlopeError = 1e-4;
// Data at one radius still need two shells for a radial derivative.
constexpr double kLeastShellHalfWidth = 1e-7;
constexpr Index kShellPointsAtOnce = 64;

// The error of interpolating u^n at `count` Chebyshev nodes, for the worst n to degree + 1.
double shell_error(double highest, double half_width, Index count, int degree) {
  double term = 2 * std::pow(half_width / 2, count);
  double worst = 0;
  for (Index n = count; n <= degree + 1; ++n) {
    worst = std::max(worst, term);
    term *= highest * (n + 1.0) / (n + 1 - count);
  }
  return worst;
}

Vector choose_shells(const Functionals& functionals, int degree) {
  const Vector& radii = functionals.points().radius;
  require(functionals.order() <= 1, "only the potential and its gradient can be sampled");
  require(radii.size() > 0 && radii.minCoeff() > 1, "the points must lie outside the unit sphere");
  const double highest = 1 / radii.minCoeff();
  const double middle = (highest + 1 / radii.maxCoeff()) / 2;
  const double half_width = std::max(highest - middle, kLeastShellHalfWidth);
  Index count = 1 + functionals.order();
  for (;; ++count) {
    const double error = shell_error(highest, half_width, count, degree);
    const double slope_error = functionals.order() * error * count * count / half_width;
    if (error <= kShellValueError && slope_error <= kShellSlopeError) break;
  }
  Vector shells(count);
  for (Index j = 0; j < count; ++j) {
    shells[j] = middle + half_width * std::cos(kPi * (j + 0.5) / count);
  }
  return shells;
}

}  // namespace

// Three points to the shortest wave, which is faint at the data's altitude.
ShellSampler::ShellSampler(const Functionals& functionals, int degree)
    : functionals_(functionals),
      grid_(degree, 3 * degree),
      shells_(choose_shells(functionals, degree)),
      order_(functionals.points().size()),
      stencils_(order_.size()),
      slopes_(functionals.order() * order_.size()),
      shell_weights_(order_.size(), shells_.size()),
      shell_slopes_(order_.size(), shells_.size()) {
  const Points& points = functionals.points();
  Vector keys(points.size());
  for (Index i = 0; i < points.size(); ++i) {
    const double theta = std::atan2(points.sin_theta[i], points.cos_theta[i]);
    const double band = std::floor(theta / kPi * grid_.grid().rows() / kernels::kStencilWidth);
    keys[i] = 2 * kPi * band + std::atan2(points.sin_phi[i], points.cos_phi[i]);
  }
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](Index a, Index b) { return keys[a] < keys[b]; });
  Vector weights(shells_.size()), slopes(shells_.size());
  for (Index k = 0; k < points.size(); ++k) {
    stencils_[k] = grid_.stencil(points, order_[k], slopes_.empty() ? nullptr : &slopes_[k]);
    const double u = 1 / points.radius[order_[k]];
    lagrange_weights(shells_.data(), shells_.size(), u, weights.data(), slopes.data());
    for (Index j = 0; j < shells_.size(); ++j) {
      shell_weights_(k, j) = weights[j];
      shell_slopes_(k, j) = -u * u * slopes[j];
    }
  }
}

ShellSampler::Worker::Worker(const ShellSampler& sampler)
    : sampler_(sampler),
      fields_(sampler.grid_),
      coefficients_(coefficient_count(sampler.grid_.degree()), kBatch),
      samples_(3 * kShellPointsAtOnce, kBatch),
      jets_(sampler.functionals_.width() * sampler.functionals_.points().size(), kBatch) {}

void ShellSampler::Worker::add_shell(Index shell) {
  const Index points = sampler_.functionals_.points().size();
  const bool sloped = !sampler_.slopes_.empty();
  for (Index first = 0; first < points; first += kShellPointsAtOnce) {
    const Index count = std::min(kShellPointsAtOnce, points - first);
    fields_.sample(&sampler_.stencils_[first], sloped ? &sampler_.slopes_[first] : nullptr, count,
                   samples_.data());
    for (Index i = 0, k = first; i < count; ++i, ++k) {
      const double weight = sampler_.shell_weights_(k, shell);
      if (!sloped) {
        jets_.row(k) += weight * samples_.row(i);
        continue;
      }
      jets_.row(4 * k) += weight * samples_.row(3 * i);
      jets_.row(4 * k + 1) += sampler_.shell_slopes_(k, shell) * samples_.row(3 * i);
      jets_.row(4 * k + 2) += weight * samples_.row(3 * i + 1);
      jets_.row(4 * k + 3) += weight * samples_.row(3 * i + 2);
    }
  }
}

void ShellSampler::Worker::apply(const Batch& potentials, Eigen::Ref<Matrix> rows) {
  jets_.setZero();
  for (Index shell = 0; shell < sampler_.shells_.size(); ++shell) {
    for (Index l = 0; l <= sampler_.grid_.degree(); ++l) {
      coefficients_.middleRows(l * l, 2 * l + 1) =
          std::pow(sampler_.shells_[shell], l + 1) * potentials.middleRows(l * l, 2 * l + 1);
    }
    fields_.synthesize(coefficients_);
    add_shell(shell);
  }
  const Functionals& functionals = sampler_.functionals_;
  const Index points = functionals.points().size();
  const Index width = functionals.width();
  for (Index k = 0; k < points; ++k) {
    const Index i = sampler_.order_[k];
    const double u = 1 / functionals.points().radius[i];
    for (Index c = 0; c < functionals.components(); ++c) {
      Eigen::Matrix<double, 1, kBatch> sum = Eigen::Matrix<double, 1, kBatch>::Zero();
      for (Index j = 0; j < width; ++j) {
        sum += functionals.weights()(i, c * width + j) * (j > 1 ? u : 1) * jets_.row(width * k + j);
      }
      for (Index column = 0; column < rows.cols(); ++column) {
        rows(c * points + i, column) = sum[column];
      }
    }
  }
}

}  // namespace sphinverse::magnetization
