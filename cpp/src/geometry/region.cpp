// Building regions, and asking what they contain.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <set>

#include "geometry/node.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace regions {
namespace {

using NodePointer = std::shared_ptr<const Node>;

NodePointer leaf(std::unique_ptr<Shape> shape) {
  auto node = std::make_shared<Node>();
  node->shape = std::move(shape);
  return node;
}

// Nested unions and intersections are flattened, so that long chains stay shallow.
NodePointer branch(Node::Kind kind, const std::vector<NodePointer>& operands) {
  auto node = std::make_shared<Node>();
  node->kind = kind;
  for (const NodePointer& operand : operands) {
    if (operand->kind == kind && kind != Node::Kind::complement) {
      node->children.insert(node->children.end(), operand->children.begin(),
                            operand->children.end());
    } else {
      node->children.push_back(operand);
    }
  }
  return node;
}

// A line that crosses itself has the inside now on its left, now on its right. Published outlines
// have slivers left by rounding, so loops that hold a negligible share of the area may pass.
void require_simple(const Boundary& boundary) {
  constexpr double kSliverShare = 1e-5;
  require(!boundary.empty(),
          "the polygon encloses no area. Edges take the shorter way in longitude, so add vertices "
          "to any that spans over 180 degrees, or use a belt");
  const Vector3d origin = boundary.front().arc.position(0);
  Vector3d areas[2] = {Vector3d::Zero(), Vector3d::Zero()};
  for (const BoundaryArc& piece : boundary) {
    areas[piece.reversed] += (piece.arc.position(0) - origin).cross(piece.arc.position(1) - origin);
  }
  const auto [lesser, greater] = std::minmax({areas[0].norm(), areas[1].norm()});
  if (lesser <= kSliverShare * greater) return;
  const auto flip = std::find_if(boundary.begin(), boundary.end(), [&](const BoundaryArc& piece) {
    return piece.reversed != boundary.front().reversed;
  });
  const Probe where(flip->arc.position(flip->reversed ? 1 : 0));
  char message[200];
  std::snprintf(message, sizeof message,
                "the polygon is self-crossing: its edges intersect near lon %.6g, lat %.6g. Give "
                "the vertices in order along the outline, one ring at a time",
                where.lon, where.lat);
  throw std::invalid_argument(message);
}

}  // namespace

Probe::Probe(const Vector3d& direction)
    : unit(direction.normalized()),
      lon(std::atan2(unit.y(), unit.x()) / kRadiansPerDegree),
      lat(std::atan2(unit.z(), unit.head<2>().norm()) / kRadiansPerDegree) {
  if (lon >= 180) lon = -180;
}

CapShape::CapShape(const Vector3d& centre, double degrees) : axis(centre), angle(degrees) {
  if (degrees > 0 && degrees < 180)
    Arc::circle(centre, degrees * kRadiansPerDegree).chop_into(arcs);
}

bool CapShape::contains(const Probe& probe) const {
  const double distance = std::atan2(axis.cross(probe.unit).norm(), axis.dot(probe.unit));
  return angle > 0 && distance <= angle * kRadiansPerDegree;
}

bool Node::contains(const Probe& probe) const {
  const auto holds = [&](const NodePointer& child) { return child->contains(probe); };
  switch (kind) {
    case Kind::leaf:
      return shape->contains(probe);
    case Kind::any_of:
      return std::any_of(children.begin(), children.end(), holds);
    case Kind::all_of:
      return std::all_of(children.begin(), children.end(), holds);
    default:
      return !holds(children[0]);
  }
}

std::vector<const Shape*> Node::shapes() const {
  std::vector<const Shape*> found;
  std::set<const Node*> seen;
  for (std::vector<const Node*> pending{this}; !pending.empty();) {
    const Node* node = pending.back();
    pending.pop_back();
    if (!seen.insert(node).second) continue;
    if (node->shape) found.push_back(node->shape.get());
    for (const NodePointer& child : node->children) pending.push_back(child.get());
  }
  return found;
}

}  // namespace regions

using regions::CapShape;
using regions::Node;

Region Region::cap(double lon, double lat, double angle, double inner_angle) {
  require(std::isfinite(lon) && std::abs(lat) <= 90,
          "the centre needs a finite longitude and a latitude between -90 and 90 degrees");
  require(0 <= inner_angle && inner_angle < angle && angle <= 180,
          "a cap needs 0 <= inner_angle < angle <= 180, in degrees");
  const auto disc = [&](double degrees) {
    return Region(regions::leaf(std::make_unique<CapShape>(unit_vector(lon, lat), degrees)));
  };
  return inner_angle > 0 ? disc(angle) - disc(inner_angle) : disc(angle);
}

Region Region::belt(double lat_min, double lat_max) {
  require(-90 <= lat_min && lat_min < lat_max && lat_max <= 90,
          "a belt needs -90 <= lat_min < lat_max <= 90, in degrees of latitude");
  return cap(0, 90, 90 - lat_min, 90 - lat_max);
}

Region Region::polygon(const VectorView& lon, const VectorView& lat, Edges edges) {
  require(lon.size() == lat.size() && lon.size() >= 3,
          "a polygon needs lon and lat of the same length, with at least three vertices");
  require(lon.allFinite() && lat.allFinite() && (lat.array().abs() <= 90).all(),
          "vertices must be finite, with latitude between -90 and 90 degrees");
  Region region(regions::leaf(regions::polygon_shape(lon, lat, edges)));
  regions::require_simple(region.root_->boundary());
  return region;
}

Region Region::union_of(const std::vector<Region>& parts) {
  require(!parts.empty(), "a union needs at least one region");
  std::vector<std::shared_ptr<const Node>> roots;
  roots.reserve(parts.size());
  for (const Region& part : parts) roots.push_back(part.root_);
  return Region(regions::branch(Node::Kind::any_of, roots));
}

Region Region::operator|(const Region& other) const { return union_of({*this, other}); }

Region Region::operator&(const Region& other) const {
  return Region(regions::branch(Node::Kind::all_of, {root_, other.root_}));
}

Region Region::operator-(const Region& other) const { return *this & ~other; }

Region Region::operator~() const {
  return Region(regions::branch(Node::Kind::complement, {root_}));
}

bool Region::contains(const Eigen::Vector3d& direction) const {
  require(direction.allFinite() && direction.norm() > 0, "a direction must be finite, not zero");
  return root_->contains(regions::Probe(direction));
}

std::optional<Zones> Region::zones() const {
  Zones result;
  std::set<double> rims{0, 180};
  bool first = true;
  for (const regions::Shape* shape : root_->shapes()) {
    const auto* disc = dynamic_cast<const CapShape*>(shape);
    if (disc == nullptr) return std::nullopt;
    if (disc->arcs.empty() && !first) continue;
    if (first) result.axis = disc->axis;
    first = disc->arcs.empty();
    if (result.axis.cross(disc->axis).norm() > 1e-14) return std::nullopt;
    rims.insert(result.axis.dot(disc->axis) > 0 ? disc->angle : 180 - disc->angle);
  }
  const Eigen::Vector3d across = result.axis.unitOrthogonal();
  for (auto outer = rims.begin(), inner = outer++; outer != rims.end(); inner = outer++) {
    const double middle = (*inner + *outer) / 2 * kRadiansPerDegree;
    if (!contains(std::cos(middle) * result.axis + std::sin(middle) * across)) continue;
    if (result.zones.empty() || result.zones.back().outer != *inner) {
      result.zones.push_back({*inner, *outer});
    }
    result.zones.back().outer = *outer;
  }
  return result;
}

}  // namespace sphinverse
