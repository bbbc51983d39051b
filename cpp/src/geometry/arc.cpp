#include "geometry/arc.hpp"

#include <cmath>

#include "sphinverse/rotation.hpp"

namespace sphinverse::regions {
namespace {

constexpr double kLongestSweep = 2 * kRadiansPerDegree;
// Arcs that stay this close are one line, and do not cross.
constexpr double kCoincident = 1e-14;

template <class Function>
double bisect(Function f, double low, double high) {
  const bool negative = f(low) < 0;
  for (int iteration = 0; iteration < 52; ++iteration) {
    const double middle = (low + high) / 2;
    ((f(middle) < 0) == negative ? low : high) = middle;
  }
  return (low + high) / 2;
}

}  // namespace

Arc Arc::straight(const Vector2d& lon_lat, const Vector2d& step) {
  Arc arc;
  arc.start_ = lon_lat;
  arc.step_ = step;
  return arc;
}

Arc Arc::geodesic(const Vector3d& from, const Vector3d& to) {
  const Vector3d normal = from.cross(to - from);
  Arc arc = straight({0, 0}, {std::atan2(normal.norm(), from.dot(to)), 0});
  arc.frame_ << from, normal.normalized().cross(from), normal.normalized();
  return arc;
}

Arc Arc::circle(const Vector3d& axis, double angle) {
  Arc arc = straight({0, kPi / 2 - angle}, {2 * kPi, 0});
  arc.frame_ = rotation_to_pole(axis).transpose();
  return arc;
}

Vector3d Arc::position(double t) const {
  return squash_ == 1 ? on_sphere(t) : scaled(on_sphere(t)).normalized();
}

Vector3d Arc::on_sphere(double t) const {
  const Vector2d at = start_ + t * step_;
  const double axial = std::cos(at[1]);
  return frame_ * Vector3d(axial * std::cos(at[0]), axial * std::sin(at[0]), std::sin(at[1]));
}

Vector3d Arc::velocity(double t) const {
  const Vector2d at = start_ + t * step_;
  const double east = std::cos(at[1]) * step_[0];
  const double inward = std::sin(at[1]) * step_[1];
  Vector3d along = frame_ * Vector3d(-east * std::sin(at[0]) - inward * std::cos(at[0]),
                                     east * std::cos(at[0]) - inward * std::sin(at[0]),
                                     std::cos(at[1]) * step_[1]);
  if (squash_ == 1) return along;
  const Vector3d foot = scaled(on_sphere(t));
  const Vector3d moved = scaled(along);
  return (moved - foot * (foot.dot(moved) / foot.squaredNorm())) / foot.norm();
}

double Arc::side(const Vector3d& point) const {
  const Vector3d local = frame_.transpose() * Vector3d(point.x(), point.y(), point.z() / squash_);
  const Vector2d middle = start_ + step_ / 2;
  const double lon = std::atan2(local.y(), local.x()) - middle[0];
  // A meridian is a plane, whose side stays well defined at the pole.
  if (step_[0] == 0) return std::sin(lon) * local.head<2>().norm();
  const double lat = std::atan2(local.z(), local.head<2>().norm()) - middle[1];
  return (step_[0] * lat - step_[1] * std::remainder(lon, 2 * kPi)) / step_.norm();
}

double Arc::reach() const {
  const double end = start_[1] + step_[1];
  const double widest = start_[1] * end < 0 ? 1 : std::max(std::cos(start_[1]), std::cos(end));
  return std::hypot(widest * step_[0], step_[1]) / squash_;
}

Arc Arc::squashed(double squash) const {
  Arc arc = *this;
  arc.squash_ = squash;
  return arc;
}

Arc Arc::part(double from, double to) const {
  Arc piece = *this;
  piece.start_ = start_ + from * step_;
  piece.step_ = (to - from) * step_;
  return piece;
}

void Arc::chop_into(std::vector<Arc>& arcs) const {
  const int count = static_cast<int>(std::ceil(sweep() / kLongestSweep));
  for (int k = 0; k < count; ++k) arcs.push_back(part(1.0 * k / count, (k + 1.0) / count));
}

void find_crossings(const Arc& arc, const Arc& other, std::vector<double>& crossings) {
  const auto side = [&](double t) { return other.side(arc.position(t)); };
  const double first = side(0);
  const double middle = side(0.5);
  const double last = side(1);
  if (std::abs(first) + std::abs(middle) + std::abs(last) < kCoincident) return;
  // The side is nearly a parabola in t, so it has at most one root each side of the vertex.
  const double vertex = 0.5 - (last - first) / (4 * (first - 2 * middle + last));
  const double split = vertex > 0 && vertex < 1 ? vertex : 0.5;
  const bool negative = side(split) < 0;
  for (const auto& [end, value] : {std::pair(0.0, first), std::pair(1.0, last)}) {
    if ((value < 0) == negative) continue;
    const double t = bisect(side, std::min(end, split), std::max(end, split));
    if ((arc.position(t) - other.position(0.5)).norm() < other.reach()) crossings.push_back(t);
  }
}

}  // namespace sphinverse::regions
