// A region is a tree of set operations whose leaves are caps and polygon rings.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "geometry/arc.hpp"
#include "sphinverse/region.hpp"

namespace sphinverse::regions {

// A direction in both the forms that shapes ask for.
struct Probe {
  explicit Probe(const Vector3d& direction);

  Vector3d unit;
  double lon, lat;  // degrees; lon in [-180, 180)
};

struct Shape {
  virtual ~Shape() = default;
  virtual bool contains(const Probe& probe) const = 0;

  std::vector<Arc> arcs;  // chopped, in order along the line
};

struct CapShape final : Shape {
  CapShape(const Vector3d& centre, double degrees);
  bool contains(const Probe& probe) const override;

  Vector3d axis;
  double angle;  // degrees
};

std::unique_ptr<Shape> polygon_shape(const VectorView& lon, const VectorView& lat, Edges edges,
                                     double flattening);

// A piece of the boundary, with the inside on its left.
struct BoundaryArc {
  Arc arc;
  bool reversed;  // against the direction of its shape's line
};

using Boundary = std::vector<BoundaryArc>;

// Pieces joined end to end.
std::vector<std::vector<const Arc*>> closed_lines(const Boundary& pieces);

// A direction off every meridian and parallel that people cut along.
inline Vector3d oblique_direction() { return {0.48, 0.6, 0.64}; }

struct Node {
  enum class Kind { leaf, any_of, all_of, complement };

  bool contains(const Probe& probe) const;
  // Every leaf once, in a fixed order.
  std::vector<const Shape*> shapes() const;
  // Traced at the first call.
  const Boundary& boundary() const;

  Kind kind = Kind::leaf;
  std::unique_ptr<Shape> shape;
  std::vector<std::shared_ptr<const Node>> children;

 private:
  mutable std::mutex tracing_;
  mutable std::optional<Boundary> boundary_;
};

// The direction that is farthest from the boundary, roughly; if `outside`, among those outside.
Vector3d remotest_direction(const Node& region, bool outside);

}  // namespace sphinverse::regions
