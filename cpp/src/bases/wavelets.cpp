#include "sphinverse/wavelets.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/multipoles.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr Index kMultipolePointTile = kernels::kMostMultipolePoints;
constexpr Index kMultipoleSumTile = 64;
constexpr Index kMultipoleSourceTile = 64;
constexpr int kHighestWaveletOrder = 50;

// The m_k with p(scale l) = Σ m_k scale^k C(l, k), by Horner's rule. Unlike the Stirling numbers
// that they stand for, they stay in range at any scale.
Vector binomial_moments(const VectorView& polynomial, double scale) {
  Vector moments = Vector::Zero(polynomial.size());
  for (Index power = polynomial.size() - 1; power >= 0; --power) {
    for (Index k = moments.size() - 1; k > 0; --k) {
      moments[k] = k * (scale * moments[k] + moments[k - 1]);
    }
    moments[0] = polynomial[power];
  }
  return moments;
}

// (2l + 1) (scale l)^power as a polynomial in scale l.
Vector wavelet_polynomial(double scale, int power) {
  Vector polynomial = Vector::Zero(power + 2);
  polynomial[power] = 1;
  polynomial[power + 1] = 2 / scale;
  return polynomial;
}

}  // namespace

// Multipoles and points, laid out for the kernels.
class MultipoleWork {
 public:
  MultipoleWork(const Multipoles& multipoles, const Points& points, int order,
                const RowMatrix& cartesian_weights = {})
      : multipoles_(multipoles), order_(order), count_(points.size()) {
    const Index padded = ceil_divide(count_, kernels::kMaxLanes) * kernels::kMaxLanes;
    xyz_.resize(padded, 3);
    weights_.setZero(padded, cartesian_weights.cols());
    for (Index i = 0; i < padded; ++i) {
      const Index point = std::min(i, count_ - 1);
      xyz_.row(i) = points.direction(point) * points.radius[point];
    }
    weights_.topRows(cartesian_weights.rows()) = cartesian_weights;
  }

  Index padded_size() const { return xyz_.rows(); }

  kernels::MultipoleTask task(Index source, Index sources, Index point, Index tile) const {
    return {order_,
            {multipoles_.terms_.rows(), multipoles_.terms_.data(), multipoles_.length_},
            sources,
            multipoles_.axes_.data() + 3 * source,
            multipoles_.offsets_.data() + source,
            std::min(tile, count_ - point),
            padded_size(),
            xyz_.data() + point,
            weights_.cols() / jet_width(order_),
            weights_.size() > 0 ? weights_.data() + point : nullptr};
  }

 private:
  const Multipoles& multipoles_;
  int order_;
  Index count_;
  Matrix xyz_, weights_;
};

Multipoles::Multipoles(RowMatrix axes, Vector offsets, double length, Vector moments)
    : axes_(std::move(axes)), offsets_(std::move(offsets)), length_(length) {
  require(axes_.cols() == 3 && offsets_.size() == axes_.rows(),
          "multipoles need one axis (x, y, z) and one offset each");
  for (Index i = 0; i < size(); ++i) {
    require(std::abs(axes_.row(i).squaredNorm() - 1) < 1e-9, "the axes must be unit vectors");
  }
  require(
      moments.size() > 0 && moments.allFinite() && offsets_.allFinite() && std::isfinite(length),
      "the moments, offsets and length of multipoles must be finite");
  terms_.resize(moments.size(), kernels::kMultipoleTermWidth);
  for (Index k = 0; k < moments.size(); ++k) {
    terms_(k, kernels::kMoment) = moments[k];
    terms_(k, kernels::kRise) = (2.0 * k + 1) / (k + 1.0);
    terms_(k, kernels::kFall) = k / (k + 1.0);
    terms_(k, kernels::kNextDegree) = k + 1.0;
  }
}

// Σ_l C(l, k) u^l P_l is the multipole u^k P_k(cos γ) / d^(k+1) at the height u on the axis.
Multipoles Multipoles::poisson_series(RowMatrix axes, double radius, double scale,
                                      const VectorView& polynomial) {
  require(radius > 0 && scale > 0, "the radius and the scale must be positive");
  const double offset = radius * std::exp(-scale);
  Vector offsets = Vector::Constant(axes.rows(), offset);
  return {std::move(axes), std::move(offsets), scale * offset,
          radius * binomial_moments(polynomial, scale)};
}

Multipoles Multipoles::poisson_wavelets(RowMatrix axes, double radius, double scale, int order) {
  const double normalisation = wavelet_normalisation(radius, scale, order);
  return poisson_series(std::move(axes), radius, scale,
                        normalisation * wavelet_polynomial(scale, order));
}

void Multipoles::fill_rows(const Functionals& functionals, Index first,
                           Eigen::Ref<Matrix> rows) const {
  require(rows.rows() == functionals.size() && first >= 0 && first + rows.cols() <= size(),
          "rows need one row per functional, and columns within the basis");
  const Index points = functionals.points().size();
  const MultipoleWork work(*this, functionals.points(), functionals.order(),
                           functionals.cartesian_weights());
  const Index tiles = ceil_divide(points, kMultipolePointTile);
  const Index groups = ceil_divide(rows.cols(), kMultipoleSourceTile);
  parallel_for(tiles * groups, [&](Index item, int /*worker*/) {
    const Index point = item % tiles * kMultipolePointTile;
    const Index column = item / tiles * kMultipoleSourceTile;
    const Index count = std::min(kMultipoleSourceTile, rows.cols() - column);
    const auto task = work.task(first + column, count, point, kMultipolePointTile);
    dispatch([&](auto level) {
      kernels::multipole_rows<level>(task, &rows(point, column), points, rows.outerStride());
    });
  });
}

RowMatrix Multipoles::synthesize(const VectorView& coefficients, const Points& points,
                                 int order) const {
  require(coefficients.size() == size(), "one coefficient is needed for each multipole");
  require(order >= 0 && order <= 2, "the derivative order must be 0, 1 or 2");
  const MultipoleWork work(*this, points, order);
  Matrix padded = Matrix::Zero(work.padded_size(), jet_width(order));
  parallel_for(ceil_divide(points.size(), kMultipoleSumTile), [&](Index item, int /*worker*/) {
    const Index point = item * kMultipoleSumTile;
    const auto task = work.task(0, size(), point, kMultipoleSumTile);
    dispatch([&](auto level) {
      kernels::multipole_sum<level>(task, coefficients.data(), &padded(point, 0));
    });
  });
  RowMatrix jets = padded.topRows(points.size());
  cartesian_jets_to_local(points, jets);
  return jets;
}

Vector Multipoles::adjoint(const Functionals& functionals, const VectorView& values) const {
  const Points& points = functionals.points();
  const Functionals combined(points, functionals.order(), functionals.combine(values));
  const MultipoleWork work(*this, points, functionals.order(), combined.cartesian_weights());
  Vector sums = Vector::Zero(size());
  parallel_for(ceil_divide(size(), kMultipoleSourceTile), [&](Index item, int /*worker*/) {
    const Index first = item * kMultipoleSourceTile;
    const Index count = std::min(kMultipoleSourceTile, size() - first);
    for (Index point = 0; point < points.size(); point += kMultipolePointTile) {
      const auto task = work.task(first, count, point, kMultipolePointTile);
      dispatch([&](auto level) { kernels::multipole_adjoint<level>(task, &sums[first]); });
    }
  });
  return sums;
}

// The squared norm is 4π R² times a Poisson series of twice the order and scale, on its axis.
double wavelet_normalisation(double radius, double scale, int order) {
  require(order >= 1 && order <= kHighestWaveletOrder, "the order must lie between 1 and 50");
  require(radius > 0 && scale > 0, "the radius and the scale must be positive");
  const Vector moments = binomial_moments(wavelet_polynomial(2 * scale, 2 * order), 2 * scale);
  const double gap = -std::expm1(-2 * scale);
  const double ratio = 2 * scale * std::exp(-2 * scale) / gap;
  double sum = 0;
  for (Index k = moments.size() - 1; k >= 0; --k) sum = sum * ratio + moments[k];
  return std::ldexp(1 / (radius * std::sqrt(4 * kPi * sum / gap)), order);
}

void fill_wavelet_products(const WaveletShell& rows, const WaveletShell& columns, int power,
                           const VectorView& weights, double decay, Eigen::Ref<Matrix> products) {
  const int lowest = rows.order + columns.order + power;
  require(lowest >= 0, "the products have no closed form for so negative a power");
  require(weights.size() > 0, "the polynomial of the weights needs a coefficient");
  require(products.cols() == columns.axes.rows(), "products need one column for each wavelet");
  const double scale = rows.scale + columns.scale + decay;
  double factor = 4 * kPi * std::pow(scale, -power);
  for (const WaveletShell* shell : {&rows, &columns}) {
    factor *= wavelet_normalisation(1, shell->scale, shell->order) *
              std::pow(shell->scale / scale, shell->order);
  }
  Vector polynomial = Vector::Zero(lowest + weights.size() + 1);
  for (Index k = 0; k < weights.size(); ++k, factor /= scale) {
    polynomial[lowest + k] += factor * weights[k];
    polynomial[lowest + k + 1] += factor * weights[k] * 2 / scale;
  }
  Multipoles::poisson_series(columns.axes, 1, scale, polynomial)
      .fill_rows(Functionals::potential(Points::from_cartesian(rows.axes)), 0, products);
  if (lowest == 0) products.array() -= polynomial[0];
}

}  // namespace sphinverse
