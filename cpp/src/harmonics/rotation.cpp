#include "sphinverse/rotation.hpp"

#include <Eigen/Geometry>

#include "sphinverse/harmonics.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

using Eigen::ArrayXd;

constexpr double kScaleStep = 0x1p600;
constexpr double kScaleLimit = 0x1p300;
constexpr Index kRowsPerCheck = 8;

// cos mα and sin mα for every order.
struct Turn {
  ArrayXd cos, sin;

  Turn(double angle, Index degree)
      : cos((ArrayXd::LinSpaced(degree + 1, 0, degree) * angle).cos()),
        sin((ArrayXd::LinSpaced(degree + 1, 0, degree) * angle).sin()) {}

  void apply(Index m, double& cosine, double& sine) const {
    const double turned = cosine * cos[m] - sine * sin[m];
    sine = cosine * sin[m] + sine * cos[m];
    cosine = turned;
  }
};

// The rows of Wigner's d^l(π/2), from k = l down to 0 (Trapani and Navaza 2006). That direction
// runs from the evanescent corner into the oscillating centre, so it is stable. Each column has its
// own scale, as the first row reaches down to 2^-l.
class QuarterTurnRows {
 public:
  explicit QuarterTurnRows(Index l)
      : l_(l),
        k_(l),
        orders_(ArrayXd::LinSpaced(l + 1, 0, l)),
        row_(l + 1),
        last_(ArrayXd::Zero(l + 1)),
        scale_(l + 1),
        visible_(l + 1) {
    double squared = 1;  // d_l0² = (2l)! / (2^l l!)²
    for (Index j = 1; j <= l; ++j) squared *= (2.0 * j - 1) / (2.0 * j);
    double value = std::sqrt(squared);
    for (Index m = 0, scale = 0; m <= l; ++m) {
      if (value < 1 / kScaleLimit) {
        value *= kScaleStep;
        --scale;
      }
      row_[m] = value;
      scale_[m] = static_cast<int>(scale);
      visible_[m] = scale == 0 ? 1 : 0;
      value *= std::sqrt((l - m) / (l + m + 1.0));
    }
  }

  auto row() const { return row_ * visible_; }

  void advance() {
    --k_;
    const double inverse = 1 / std::sqrt((l_ - k_) * (l_ + k_ + 1.0));
    const double older = std::sqrt((l_ - k_ - 1) * (l_ + k_ + 2.0)) * inverse;
    last_ = 2 * inverse * orders_ * row_ - older * last_;
    row_.swap(last_);
    if (k_ % kRowsPerCheck != 0) return;
    for (Index m = 0; m <= l_; ++m) {
      if (scale_[m] == 0 || std::abs(row_[m]) < kScaleLimit) continue;
      row_[m] /= kScaleStep;
      last_[m] /= kScaleStep;
      if (++scale_[m] == 0) visible_[m] = 1;
    }
  }

 private:
  Index l_, k_;
  ArrayXd orders_, row_, last_;
  Eigen::ArrayXi scale_;
  ArrayXd visible_;
};

// Turns one degree by Rz(last) Rx(tilt) Rz(first). The tilt is a turn about z between a quarter
// turn about y and its inverse. Row k of the quarter turn couples the cosines with l + k + m even
// and the sines with l + k + m odd, so `mixed[p]` holds cosines at the parity p and sines
// elsewhere.
void rotate_degree(Index l, const Turn& first, const Turn& tilt, const Turn& last,
                   const double* input, double* output) {
  const double half_root = std::sqrt(0.5);
  ArrayXd mixed[2] = {ArrayXd(l + 1), ArrayXd(l + 1)};
  ArrayXd result[2] = {ArrayXd::Zero(l + 1), ArrayXd::Zero(l + 1)};
  ArrayXd parity[2] = {ArrayXd(l + 1), ArrayXd(l + 1)};
  for (Index m = 0; m <= l; ++m) {
    double cosine = m == 0 ? input[0] * half_root : input[m];
    double sine = m == 0 ? 0 : input[-m];
    first.apply(m, cosine, sine);
    mixed[m % 2][m] = cosine;
    mixed[1 - m % 2][m] = sine;
    parity[m % 2][m] = 1;
    parity[1 - m % 2][m] = 0;
  }
  QuarterTurnRows rows(l);
  ArrayXd row(l + 1);
  for (Index k = l; k >= 0; --k) {
    if (k < l) rows.advance();
    row = rows.row();
    const Index p = (l + k) % 2;
    double cosine = (row * mixed[p] * parity[p]).sum();
    double sine = k == 0 ? 0 : (row * mixed[p] * parity[1 - p]).sum();
    tilt.apply(k, cosine, sine);
    result[p] += row * ((k == 0 ? 2 : 4) * cosine * parity[p] + 4 * sine * parity[1 - p]);
  }
  for (Index m = 0; m <= l; ++m) {
    double cosine = result[m % 2][m];
    double sine = result[1 - m % 2][m];
    last.apply(m, cosine, sine);
    output[-m] = sine;
    output[m] = m == 0 ? cosine * half_root : cosine;
  }
}

}  // namespace

Vector rotate(const VectorView& coefficients, const Eigen::Matrix3d& rotation) {
  const Index degree = degree_of(coefficients.size());
  require((rotation.transpose() * rotation).isIdentity(1e-6) && rotation.determinant() > 0,
          "rotation must be an orthogonal matrix with determinant 1");
  if (rotation == Eigen::Matrix3d::Identity()) return coefficients;
  // Euler angles from the quaternion stay accurate for tilts near 0 and 180°.
  const Eigen::Quaterniond q(rotation);
  const double mean = std::atan2(q.z(), q.w());
  const double spread = std::atan2(q.y(), q.x());
  const Turn first(mean - spread, degree);
  const Turn tilt(-2 * std::atan2(std::hypot(q.x(), q.y()), std::hypot(q.w(), q.z())), degree);
  const Turn last(mean + spread, degree);
  Vector rotated(coefficients.size());
  parallel_for(degree + 1, [&](Index item, int /*worker*/) {
    const Index l = degree - item;
    const Index centre = coefficient_index(l, 0);
    rotate_degree(l, first, tilt, last, coefficients.data() + centre, rotated.data() + centre);
  });
  return rotated;
}

Eigen::Matrix3d rotation_to_pole(const Eigen::Vector3d& axis) {
  require(axis.allFinite() && axis.norm() > 0, "the axis must be a finite vector, not zero");
  const Eigen::Matrix3d frame = Points::from_cartesian(axis.transpose()).frame(0);
  Eigen::Matrix3d rotation;
  rotation << frame.col(1).transpose(), frame.col(2).transpose(), frame.col(0).transpose();
  return rotation;
}

}  // namespace sphinverse
