// The boundary of a set expression: cut the shapes' lines wherever they meet, then keep the pieces
// that have the region on one side only. Shared borders and slits drop out by themselves.
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "geometry/node.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace regions {
namespace {

// Radians: how far beside a piece the region is sampled, and the least distance between two cuts.
constexpr double kProbeOffset = 1e-11;
constexpr double kShortestPiece = 1e-9;
constexpr double kLargestGap = 1e-7;

// Neither meridians nor parallels pile up along this coordinate.
double sweep_coordinate(const Vector3d& point) { return point.dot(oblique_direction()); }

struct Candidate {
  const Arc* arc;
  std::size_t shape;
  Vector3d middle;
  double radius;  // of a ball about `middle` that holds the arc
  std::vector<double> cuts;
};

void cut_at_crossings(std::vector<Candidate>& candidates) {
  const auto lowest = [&](std::size_t k) {
    return sweep_coordinate(candidates[k].middle) - candidates[k].radius;
  };
  std::vector<std::size_t> order(candidates.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return lowest(a) < lowest(b); });
  for (auto i = order.begin(); i != order.end(); ++i) {
    Candidate& a = candidates[*i];
    for (auto j = i + 1; j != order.end() && lowest(*j) <= lowest(*i) + 2 * a.radius; ++j) {
      Candidate& b = candidates[*j];
      const bool neighbours = a.shape == b.shape && (*i + 1 == *j || *j + 1 == *i);
      if (neighbours || (a.middle - b.middle).norm() > a.radius + b.radius) continue;
      find_crossings(*a.arc, *b.arc, a.cuts);
      find_crossings(*b.arc, *a.arc, b.cuts);
    }
  }
}

std::vector<Arc> pieces_of(Candidate& candidate) {
  std::sort(candidate.cuts.begin(), candidate.cuts.end());
  const double shortest = kShortestPiece / candidate.arc->reach();
  std::vector<Arc> pieces;
  double from = 0;
  for (const double cut : candidate.cuts) {
    if (cut - from < shortest || 1 - cut < shortest) continue;
    pieces.push_back(candidate.arc->part(from, cut));
    from = cut;
  }
  pieces.push_back(candidate.arc->part(from, 1));
  return pieces;
}

Boundary trace(const Node& region) {
  const std::vector<const Shape*> shapes = region.shapes();
  std::vector<Candidate> candidates;
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    for (const Arc& arc : shapes[k]->arcs) {
      candidates.push_back({&arc, k, arc.position(0.5), arc.reach() / 2 + kShortestPiece, {}});
    }
  }
  cut_at_crossings(candidates);
  Boundary boundary;
  Vector3d gap = Vector3d::Zero();
  for (Candidate& candidate : candidates) {
    for (const Arc& piece : pieces_of(candidate)) {
      const Probe left(piece.position(0.5) + kProbeOffset * piece.left(0.5));
      const Probe right(piece.position(0.5) - kProbeOffset * piece.left(0.5));
      const bool reversed = region.contains(right);
      if (region.contains(left) == reversed) continue;
      // Where lines coincide, the first shape's piece stands for all.
      const auto divides = [&](const Shape* s) { return s->contains(left) != s->contains(right); };
      const auto own = shapes.begin() + static_cast<std::ptrdiff_t>(candidate.shape);
      if (!divides(*own) || std::any_of(shapes.begin(), own, divides)) continue;
      boundary.push_back({reversed ? piece.part(1, 0) : piece, reversed});
      gap += boundary.back().arc.position(1) - boundary.back().arc.position(0);
    }
  }
  require(gap.norm() < kLargestGap,
          "the region's outline cannot be traced: some edges run within 1e-9 degrees of each other "
          "without coinciding. Round the coordinates to 6 decimals");
  return boundary;
}

}  // namespace

const Boundary& Node::boundary() const {
  const std::lock_guard lock(tracing_);
  if (!boundary_) boundary_ = trace(*this);
  return *boundary_;
}

std::vector<std::vector<const Arc*>> closed_lines(const Boundary& pieces) {
  std::multimap<double, const Arc*> unused;
  for (const BoundaryArc& piece : pieces) {
    unused.emplace(sweep_coordinate(piece.arc.position(0)), &piece.arc);
  }
  const auto starting_at = [&](const Vector3d& point) {
    auto nearest = unused.end();
    double distance = kLargestGap;
    const double key = sweep_coordinate(point);
    for (auto entry = unused.lower_bound(key - kLargestGap);
         entry != unused.end() && entry->first < key + kLargestGap; ++entry) {
      const double apart = (entry->second->position(0) - point).norm();
      if (apart >= distance) continue;
      distance = apart;
      nearest = entry;
    }
    return nearest;
  };
  std::vector<std::vector<const Arc*>> lines;
  while (!unused.empty()) {
    auto& line = lines.emplace_back();
    for (auto next = unused.begin(); next != unused.end();
         next = starting_at(line.back()->position(1))) {
      line.push_back(next->second);
      unused.erase(next);
    }
  }
  return lines;
}

}  // namespace regions

std::vector<RowMatrix> Region::outline(double spacing) const {
  using namespace regions;
  require(spacing >= 1e-4, "the spacing must be at least 1e-4 degrees");
  std::vector<RowMatrix> lines;
  for (const auto& arcs : closed_lines(root_->boundary())) {
    std::vector<Vector3d> line{arcs.front()->position(0)};
    for (const Arc* arc : arcs) {
      const int steps = static_cast<int>(std::ceil(arc->reach() / (spacing * kRadiansPerDegree)));
      for (int k = 1; k <= steps; ++k) line.push_back(arc->position(1.0 * k / steps));
    }
    lines.emplace_back(Eigen::Map<RowMatrix>(line[0].data(), static_cast<Index>(line.size()), 3));
  }
  return lines;
}

}  // namespace sphinverse
