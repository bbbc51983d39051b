// Where a region lies: the cap that encloses it, and random points within.
#include <algorithm>
#include <cmath>
#include <random>

#include "geometry/angles.hpp"
#include "geometry/node.hpp"
#include "sphinverse/rotation.hpp"
#include "sphinverse/runtime.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace regions {
namespace {

constexpr int kTrialDirections = 256;
constexpr int kRefinements = 500;
constexpr double kMostRandomTrials = 2e9;

double angle_between(const Vector3d& a, const Vector3d& b) {
  return std::atan2(a.cross(b).norm(), a.dot(b));
}

Eigen::Matrix3Xd boundary_samples(const Boundary& boundary) {
  Eigen::Matrix3Xd samples(3, boundary.size());
  for (Index k = 0; k < samples.cols(); ++k) samples.col(k) = boundary[k].arc.position(0);
  return samples;
}

Vector3d farthest_sample(const Eigen::Matrix3Xd& samples, const Vector3d& from) {
  Index farthest = 0;
  (from.transpose() * samples).minCoeff(&farthest);
  return samples.col(farthest);
}

// Steps of shrinking length towards the farthest sample (Badoiu and Clarkson 2003).
Vector3d refined_centre(const Node& region, const Eigen::Matrix3Xd& samples, Vector3d centre) {
  Vector3d best = centre;
  double smallest = kPi;
  for (int k = 0; k < kRefinements; ++k) {
    const Vector3d farthest = farthest_sample(samples, centre);
    const double angle = angle_between(centre, farthest);
    if (angle < smallest && !region.contains(Probe(-centre))) {
      smallest = angle;
      best = centre;
    }
    const Vector3d toward = (farthest - centre.dot(farthest) * centre).normalized();
    centre = (centre + toward * std::min(angle, kPi - angle) / (k + 3)).normalized();
  }
  return best;
}

// Shares of the unit interval from the generator's bits, the same with every standard library.
double uniform(std::mt19937_64& generator) { return (generator() >> 11U) * 0x1p-53; }

// 1 - cos of an angle in degrees.
double versine(double angle) { return 2 * std::pow(cos_sin_degrees(angle / 2).sin, 2); }

}  // namespace

Vector3d remotest_direction(const Node& region, bool outside) {
  const Eigen::Matrix3Xd samples = boundary_samples(region.boundary());
  // A point just outside the boundary, in case the outside is too small for any other trial.
  const Arc& first = region.boundary().front().arc;
  Vector3d best = (first.position(0.5) - 1e-10 * first.left(0.5)).normalized();
  double nearest = 1;
  for (int k = -2; k < kTrialDirections; ++k) {
    const double z = 1 - (2 * k + 1.0) / kTrialDirections;
    const Vector3d trial = k < 0 ? Vector3d((2 * k + 3) * samples.rowwise().sum().normalized())
                                 : unit_vector(137.50776405 * k, std::asin(z) / kRadiansPerDegree);
    const double closeness = (trial.transpose() * samples).maxCoeff();
    if (closeness >= nearest || trial.norm() < 0.5) continue;
    if (outside && region.contains(Probe(trial))) continue;
    nearest = closeness;
    best = trial;
  }
  return best;
}

}  // namespace regions

Zones Region::enclosing_cap() const {
  using namespace regions;
  const Boundary& boundary = root_->boundary();
  if (boundary.empty()) {
    require(contains(oblique_direction()), "the region is empty");
    return {Vector3d::UnitZ(), {{0, 180}}};
  }
  if (const auto symmetric = zones(); symmetric && !symmetric->zones.empty()) {
    const double from_axis = symmetric->zones.back().outer;
    const double from_opposite = 180 - symmetric->zones.front().inner;
    if (from_axis <= std::min(90.0, from_opposite)) return {symmetric->axis, {{0, from_axis}}};
    if (from_opposite <= 90) return {-symmetric->axis, {{0, from_opposite}}};
  }
  const Eigen::Matrix3Xd samples = boundary_samples(boundary);
  const Vector3d centre = refined_centre(*root_, samples, -remotest_direction(*root_, true));
  const double spacing = angle_between(centre, farthest_sample(samples, centre)) / 500;
  double angle = 0;
  for (const BoundaryArc& piece : boundary) {
    const int steps = static_cast<int>(std::ceil(piece.arc.reach() / spacing));
    for (int k = 0; k <= steps; ++k) {
      angle = std::max(angle, angle_between(centre, piece.arc.position(1.0 * k / steps)));
    }
  }
  return {centre, {{0, std::min(180.0, (angle + spacing / 2) / kRadiansPerDegree)}}};
}

RowMatrix Region::random_directions(Index count, std::uint64_t seed) const {
  using namespace regions;
  require(count >= 0, "the count must not be negative");
  require_memory(24.0 * count, "Drawing the points", "draw fewer at a time");
  const std::optional<Zones> symmetric = zones();
  const Zones cover = symmetric ? *symmetric : enclosing_cap();
  require(!cover.zones.empty(), "the region is empty");
  double height = 0;
  for (const Zone& zone : cover.zones) height += versine(zone.outer) - versine(zone.inner);
  require(count * 2 * kPi * height <= kMostRandomTrials * area(),
          "the region fills too little of the cap around it; draw points in each part instead");
  const Eigen::Matrix3d from_pole = rotation_to_pole(cover.axis).transpose();
  std::mt19937_64 generator(seed);
  RowMatrix directions(count, 3);
  for (Index found = 0; found < count;) {
    double share = uniform(generator) * height;
    double depth = 0;
    for (const Zone& zone : cover.zones) {
      if (share >= 0) depth = std::min(2.0, versine(zone.inner) + share);
      share -= versine(zone.outer) - versine(zone.inner);
    }
    const double axial = std::sqrt(depth * (2 - depth));
    const double lon = 2 * kPi * uniform(generator);
    const Vector3d trial =
        from_pole * Vector3d(axial * std::cos(lon), axial * std::sin(lon), 1 - depth);
    if (contains(trial)) directions.row(found++) = trial;
  }
  return directions;
}

}  // namespace sphinverse
