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

// Of the smaller side, by a fan of triangles (Van Oosterom and Strackee 1983).
double enclosed_area(const std::vector<const Arc*>& line) {
  constexpr int kSteps = 4;
  const Vector3d apex = line.front()->position(0.37);
  double area = 0;
  for (const Arc* arc : line) {
    for (int k = 0; k < kSteps; ++k) {
      const Vector3d a = arc->position(1.0 * k / kSteps);
      const Vector3d b = arc->position((k + 1.0) / kSteps);
      area += 2 * std::atan2(apex.dot((a - apex).cross(b - apex)), 1 + apex.dot(a + b) + a.dot(b));
    }
  }
  return std::abs(std::remainder(area, 4 * kPi));
}

double enclosed_area(const Boundary& pieces) {
  double area = 0;
  for (const auto& line : closed_lines(pieces)) area += enclosed_area(line);
  return area;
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

Region Region::polygon(const VectorView& lon, const VectorView& lat, Edges edges, double flattening,
                       double loop_share) {
  require(lon.size() == lat.size() && lon.size() >= 3,
          "a polygon needs lon and lat of the same length, with at least three vertices");
  require(lon.allFinite() && lat.allFinite() && (lat.array().abs() <= 90).all(),
          "vertices must be finite, with latitude between -90 and 90 degrees");
  require(0 <= flattening && flattening <= 0.1, "the flattening must lie between 0 and 0.1");
  Region region(regions::leaf(regions::polygon_shape(lon, lat, edges, flattening)));
  require(!region.root_->boundary().empty(),
          "the polygon encloses no area. Edges take the shorter way in longitude, so add vertices "
          "to any that spans over 180 degrees, or use a belt");
  const Loops loops = region.loops();
  if (loops.area == 0 || loops.area <= loop_share * region.area()) return region;
  char message[200];
  std::snprintf(message, sizeof message,
                "the polygon is self-crossing: its edges intersect near lon %.6g, lat %.6g. Give "
                "the vertices in order along the outline, one ring at a time",
                loops.lon, loops.lat);
  throw std::invalid_argument(message);
}

// A line that crosses itself has the inside now on its left, now on its right. The pieces of each
// kind close up by themselves, and the kind that encloses less makes the loops.
Loops Region::loops() const {
  using namespace regions;
  if (root_->kind != Node::Kind::leaf) return {};
  const Boundary& boundary = root_->boundary();
  const auto turns = [](const BoundaryArc& a, const BoundaryArc& b) {
    return a.reversed != b.reversed;
  };
  const auto turn = std::adjacent_find(boundary.begin(), boundary.end(), turns);
  if (turn == boundary.end()) return {};
  Boundary kinds[2];
  for (const BoundaryArc& piece : boundary) kinds[piece.reversed].push_back(piece);
  const Probe where(turn->arc.position(turn->reversed ? 0 : 1));
  return {std::min(enclosed_area(kinds[0]), enclosed_area(kinds[1])), where.lon, where.lat};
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
