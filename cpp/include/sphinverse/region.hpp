// Regions of the unit sphere. Angles are in degrees.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "sphinverse/points.hpp"

namespace sphinverse {

namespace regions {
struct Node;
}

enum class Edges {
  straight,  ///< Straight in longitude and latitude, the shorter way in longitude, as in GeoJSON.
  geodesic   ///< Great circles.
};

/// The points between two angular distances from an axis.
struct Zone {
  double inner, outer;
};

/// Disjoint zones, in ascending order, about one axis.
struct Zones {
  Eigen::Vector3d axis;
  std::vector<Zone> zones;
};

/// The loops that a polygon's line makes by crossing itself.
struct Loops {
  double area = 0;          ///< Of them all, in steradians.
  double lon = 0, lat = 0;  ///< One of the crossings.
};

/// An immutable set of directions; copies are cheap.
class Region {
 public:
  /// The points within `angle` of a centre; a ring if `inner_angle` is not zero.
  static Region cap(double lon, double lat, double angle, double inner_angle = 0);
  static Region belt(double lat_min, double lat_max);
  /// The smaller side of a closed line, whatever its winding. Subtract holes; unite parts.
  /// With a `flattening`, the latitudes are geodetic on the surface of that ellipsoid. Loops may
  /// hold `loop_share` of the area; a point is inside if the line goes round it an odd number of
  /// times.
  static Region polygon(const VectorView& lon, const VectorView& lat, Edges edges = Edges::straight,
                        double flattening = 0, double loop_share = 0.01);
  static Region union_of(const std::vector<Region>& parts);

  Region operator|(const Region& other) const;
  Region operator&(const Region& other) const;
  Region operator-(const Region& other) const;
  Region operator~() const;

  bool contains(const Eigen::Vector3d& direction) const;
  /// In steradians.
  double area() const;
  /// Of a region made by polygon(); any other has none.
  Loops loops() const;
  /// The harmonic coefficients of the function that is 1 inside and 0 outside, exact to rounding.
  Vector indicator(int degree) const;
  /// Unit vectors, one per row, uniform over the region.
  RowMatrix random_directions(Index count, std::uint64_t seed) const;
  /// Closed lines of unit vectors at most `spacing` apart, with the inside on their left.
  std::vector<RowMatrix> outline(double spacing) const;
  /// The region as zones, if it is made of caps, rings and belts about one axis.
  std::optional<Zones> zones() const;
  /// One zone from 0 that holds the region, about the axis that makes it nearly the smallest.
  Zones enclosing_cap() const;
  /// indicator() of the region turned by `rotation`.
  Vector rotated_indicator(int degree, const Eigen::Matrix3d& rotation) const;

 private:
  explicit Region(std::shared_ptr<const regions::Node> root) : root_(std::move(root)) {}

  std::shared_ptr<const regions::Node> root_;
};

}  // namespace sphinverse
