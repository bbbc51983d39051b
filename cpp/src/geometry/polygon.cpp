// A closed line of vertices as a shape.
#include <algorithm>
#include <cmath>

#include "geometry/node.hpp"
#include "support/require.hpp"

namespace sphinverse::regions {
namespace {

// Radians. Shorter edges are rounding noise, or run along a pole.
constexpr double kShortestEdge = 1e-13;
// A pole counts as just short of it, so that an edge along the pole passes north of it.
constexpr double kLastLatitude = 90 - 1e-13;

double wrapped(double lon) {
  const double rest = std::remainder(lon, 360);
  return rest == 180 ? -180 : rest;
}

// The shorter way in longitude; half a turn keeps the direction in which it was written.
double lon_step(double from, double to) {
  const double step = std::remainder(wrapped(to) - wrapped(from), 360);
  return std::abs(step) == 180 ? std::copysign(180, to - from) : step;
}

// An edge from west to east, for counting how often the line passes north of a point.
struct Edge {
  Vector2d west, east;  // degrees
  double width;
  bool geodesic;
  Vector3d normal;  // of a geodesic edge, pointing north of it

  bool passes_north_of(const Probe& probe) const {
    const bool after = probe.lon >= west[0];
    const bool before = probe.lon < east[0];
    if (!(west[0] < east[0] ? after && before : after || before)) return false;
    if (geodesic) return normal.dot(probe.unit) < 0;
    const double along = (probe.lon - west[0] + (after ? 0 : 360)) / width;
    return west[1] + along * (east[1] - west[1]) > std::min(probe.lat, kLastLatitude);
  }
};

class PolygonShape final : public Shape {
 public:
  PolygonShape(const VectorView& lon, const VectorView& lat, Edges edges, double squash)
      : squash_(squash) {
    for (Index i = 0; i < lon.size(); ++i) {
      const Index next = (i + 1) % lon.size();
      const Vector2d from(lon[i], lat[i]);
      const Vector2d to(lon[next], lat[next]);
      edges == Edges::geodesic ? add_geodesic(from, to) : add(from, to, false);
    }
    // ∮ (1 - sin lat) dlon is the area of the side with the north pole if the line goes around the
    // axis, and that of the other side if not.
    const bool winds = std::abs(turn_) > 180;
    north_is_inside_ = winds == (std::abs(swept_area_) <= 2 * kPi + 1e-12);
    index_edges();
  }

  bool contains(const Probe& probe) const override {
    bool inside = north_is_inside_;
    if (probe.lon < first_lon_ || probe.lon > last_lon_) return inside;
    Probe drawn = probe;
    if (squash_ != 1) {
      drawn.unit.z() /= squash_;
      drawn.lat = std::atan2(drawn.unit.z(), drawn.unit.head<2>().norm()) / kRadiansPerDegree;
    }
    for (const std::size_t edge : bins_[bin_of(probe.lon)]) {
      inside ^= edges_[edge].passes_north_of(drawn);
    }
    return inside;
  }

 private:
  // A great circle through a pole is made of meridians, and of a turn at the pole.
  void add_geodesic(const Vector2d& from, const Vector2d& to) {
    const double step = std::abs(lon_step(from[0], to[0]));
    const bool from_pole = std::abs(from[1]) == 90;
    const bool to_pole = std::abs(to[1]) == 90;
    require((unit_vector(from[0], from[1]) + unit_vector(to[0], to[1])).norm() > 1e-9,
            "a geodesic edge joins opposite points; add a vertex between them");
    if (!from_pole && !to_pole && step != 180) return add(from, to, step > 0);
    const double pole = std::copysign(90, from[1] + to[1]);
    add(from, {from[0], pole}, false);
    add({from[0], pole}, {to[0], pole}, false);
    add({to[0], pole}, to, false);
  }

  void add(const Vector2d& from, const Vector2d& to, bool geodesic) {
    const Vector2d start(wrapped(from[0]), from[1]);
    const Vector2d end(wrapped(to[0]), to[1]);
    const Vector2d step(lon_step(from[0], to[0]), to[1] - from[1]);
    const Vector3d a = unit_vector(from[0], from[1]);
    const Vector3d b = unit_vector(to[0], to[1]);
    geodesic = geodesic && (a - b).norm() > kShortestEdge;
    const Arc arc = geodesic ? Arc::geodesic(a, b)
                             : Arc::straight(start * kRadiansPerDegree, step * kRadiansPerDegree);
    if (arc.reach() > kShortestEdge) arc.squashed(squash_).chop_into(arcs);
    if (step[0] == 0) return;
    const Vector3d normal = a.cross(b - a);
    edges_.push_back(step[0] > 0 ? Edge{start, end, step[0], geodesic, normal}
                                 : Edge{end, start, -step[0], geodesic, -normal});
    turn_ += step[0];
    swept_area_ += geodesic ? 2 * std::atan2(normal.z(), 1 + a.z() + b.z() + a.dot(b))
                            : step[0] * kRadiansPerDegree * (1 - mean_sine(from[1], to[1]));
  }

  static double mean_sine(double from, double to) {
    const double half = (to - from) / 2 * kRadiansPerDegree;
    return std::sin((from + to) / 2 * kRadiansPerDegree) * (half == 0 ? 1 : std::sin(half) / half);
  }

  // Sorts the edges into bins of longitude, so that a point meets only those near its meridian.
  void index_edges() {
    double total_width = 0;
    for (const Edge& edge : edges_) {
      const bool wraps = edge.west[0] > edge.east[0];
      first_lon_ = std::min(first_lon_, wraps ? -180 : edge.west[0]);
      last_lon_ = std::max(last_lon_, wraps ? 180 : edge.east[0]);
      total_width += edge.width;
    }
    if (edges_.empty()) return;
    // About four entries per edge, however often the line doubles back.
    const double bins = 4.0 * edges_.size() * std::min(1.0, (last_lon_ - first_lon_) / total_width);
    bins_.resize(static_cast<std::size_t>(bins) + 1);
    for (std::size_t k = 0; k < edges_.size(); ++k) {
      const bool wraps = edges_[k].west[0] > edges_[k].east[0];
      const std::size_t first = bin_of(edges_[k].west[0]);
      const std::size_t end = bin_of(edges_[k].east[0]) + 1 + (wraps ? bins_.size() : 0);
      for (std::size_t bin = first; bin < std::min(end, first + bins_.size()); ++bin) {
        bins_[bin % bins_.size()].push_back(k);
      }
    }
  }

  std::size_t bin_of(double lon) const {
    const double place = (lon - first_lon_) / (last_lon_ - first_lon_) * bins_.size();
    return std::min(static_cast<std::size_t>(place), bins_.size() - 1);
  }

  double squash_;
  std::vector<Edge> edges_;
  std::vector<std::vector<std::size_t>> bins_;
  double first_lon_ = 180, last_lon_ = -180;
  double turn_ = 0, swept_area_ = 0;
  bool north_is_inside_ = false;
};

}  // namespace

std::unique_ptr<Shape> polygon_shape(const VectorView& lon, const VectorView& lat, Edges edges,
                                     double flattening) {
  return std::make_unique<PolygonShape>(lon, lat, edges, (1 - flattening) * (1 - flattening));
}

}  // namespace sphinverse::regions
