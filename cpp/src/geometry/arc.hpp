// Smooth pieces of a boundary. Angles are in radians.
#pragma once

#include <Eigen/Geometry>
#include <vector>

#include "sphinverse/types.hpp"

namespace sphinverse::regions {

using Eigen::Vector2d;
using Eigen::Vector3d;

// A curve on the unit sphere for t from 0 to 1, straight in the longitude and latitude of its own
// frame. Any circle, great or small, is a parallel of some frame. Scaling z by (1 - flattening)²
// turns an ellipsoid's normal into the direction of its foot, and so geodetic curves into these.
class Arc {
 public:
  static Arc straight(const Vector2d& lon_lat, const Vector2d& step);
  static Arc geodesic(const Vector3d& from, const Vector3d& to);
  static Arc circle(const Vector3d& axis, double angle);

  Vector3d position(double t) const;
  Vector3d velocity(double t) const;
  // The unit vector along the sphere that points to the left.
  Vector3d left(double t) const { return position(t).cross(velocity(t)).normalized(); }
  // Changes sign where `point`, which must be nearby, crosses the arc or its continuation.
  double side(const Vector3d& point) const;
  // At least the length.
  double reach() const;
  // The change of longitude plus that of latitude: a harmonic of degree l turns at most l times as
  // fast along the arc.
  double sweep() const { return step_.lpNorm<1>() / squash_; }

  // The same curve, with its latitudes read as geodetic.
  Arc squashed(double squash) const;
  Arc part(double from, double to) const;
  // Appends equal parts, each short enough to bend only one way and only a little.
  void chop_into(std::vector<Arc>& arcs) const;

 private:
  Arc() = default;
  Vector3d on_sphere(double t) const;
  Vector3d scaled(const Vector3d& v) const { return {v.x(), v.y(), squash_ * v.z()}; }

  Eigen::Matrix3d frame_ = Eigen::Matrix3d::Identity();
  Vector2d start_, step_;
  double squash_ = 1;
};

// Appends the t at which `arc` crosses `other` or its near continuation.
void find_crossings(const Arc& arc, const Arc& other, std::vector<double>& crossings);

}  // namespace sphinverse::regions
