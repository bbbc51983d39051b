#include "scattered/window.hpp"

#include <algorithm>

#include "scattered/chebyshev_series.hpp"
#include "sphinverse/quadrature.hpp"
#include "transforms/fft_tables.hpp"

namespace sphinverse::scattered {
namespace {

// On a grid σ times finer than the field needs, the largest error is this many times
// exp(-π width √(1 - 1/σ)) of the field's largest value, if all of it lies in the last degree.
constexpr double kWindowError = 30;
// On coarser grids, dividing by the window's spectrum magnifies rounding errors too much.
constexpr double kLeastOversampling = 1.4;
constexpr double kMostOversampling = 2.6;
// Bands may reach two of their heights past the south pole, and must not come round again.
constexpr Index kSmallestCircle = 64;

}  // namespace

std::optional<Window> Window::reaching(double accuracy, Index degree, Index width) {
  const double root = std::log(kWindowError / accuracy) / (kPi * width);
  if (root * root > 1 - 1 / kMostOversampling) return std::nullopt;
  const double oversampling = std::max(1 / (1 - root * root), kLeastOversampling);
  const auto sixteenths = static_cast<Index>(std::ceil(oversampling * (2 * degree + 1) / 16));
  return Window{degree, width,
                std::max(16 * transforms::smooth_length(sixteenths), kSmallestCircle)};
}

double Window::operator()(double distance) const {
  const double band = std::max((degree + 0.5) / circle, 0.5 / kMostOversampling);
  const double x = 2 * distance / width;
  return std::exp(-0.98 * kPi * width * (1 - band) * x * x / (1 + std::sqrt(1 - x * x)));
}

Vector Window::spectrum() const {
  const Quadrature rule = gauss_legendre(3 * width, -0.5 * width, 0.5 * width);
  Vector result = Vector::Zero(degree + 1);
  for (Index j = 0; j < rule.nodes.size(); ++j) {
    if (rule.nodes[j] < 0) continue;
    const double weight = 2 * rule.weights[j] * (*this)(rule.nodes[j]);
    const double angle = 2 * kPi * rule.nodes[j] / circle;
    for (Index k = 0; k <= degree; ++k) result[k] += weight * std::cos(k * angle);
  }
  return result;
}

Matrix Window::polynomials() const {
  Matrix values(width, width / 2);
  for (Index j = 0; j < width / 2; ++j) {
    for (Index k = 0; k < width; ++k) {
      values(k, j) = (*this)((chebyshev_node(k, width) + width - 1) / 2 - j);
    }
  }
  const Matrix series = chebyshev_series(values);
  // Column n holds the powers of T_n.
  Matrix powers = Matrix::Identity(width, width);
  for (Index n = 2; n < width; ++n) {
    powers.col(n) = -powers.col(n - 2);
    powers.col(n).tail(width - 1) += 2 * powers.col(n - 1).head(width - 1);
  }
  return powers.lazyProduct(series).colwise().reverse();
}

}  // namespace sphinverse::scattered
