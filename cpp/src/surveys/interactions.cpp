#include "surveys/interactions.hpp"

#include <functional>
#include <numeric>

#include "kernels/expansions.hpp"

namespace sphinverse {
namespace {

using kernels::kHighestExpansion;

// Of the clusters' radii to their distance. Beyond it, halves are cheaper than a higher degree.
constexpr double kWidestOpening = 0.6;
// Scaled distances whose highest powers are still finite.
constexpr double kNearestExpansion = 1e-8, kFurthestExpansion = 1e8;

// Costs are in pairs of a source and a point.
double cost_between_expansions(int degree) {
  const double side = (degree + 2.0) * (degree + 2.0);
  return side * (side / 80 + 0.7);
}

double cost_of_distant_source(int degree, int highest_term) {
  const double side = degree + 1.5 + highest_term / 2.0;
  return side * side * (0.15 + 0.2 * highest_term);
}

struct Link {
  int points, sources, degree;
};

Links grouped(const std::vector<Link>& links, Index count, int Link::* own, int Link::* other) {
  Links found{std::vector<int>(count + 1), std::vector<int>(links.size()),
              std::vector<unsigned char>(links.size())};
  for (const Link& link : links) ++found.starts[link.*own + 1];
  std::partial_sum(found.starts.begin(), found.starts.end(), found.starts.begin());
  std::vector<int> next = found.starts;
  for (const Link& link : links) {
    found.others[next[link.*own]] = link.*other;
    found.degrees[next[link.*own]++] = static_cast<unsigned char>(link.degree);
  }
  return found;
}

BothWays both_ways(const std::vector<Link>& links, Index points, Index sources) {
  return {grouped(links, points, &Link::points, &Link::sources),
          grouped(links, sources, &Link::sources, &Link::points)};
}

struct DualTraversal {
  const ClusterTree& points;
  const std::vector<WeightBounds>& weights;
  const MultipoleLayer& layer;
  std::vector<double> strengths;
  int order;
  double unit, tolerance;
  std::vector<Link> near = {}, distant = {}, expansion = {};

  // The fewest terms of Taylor's series that are enough, or 0 if those are not `worthwhile`. After
  // t terms, a derivative of the order j errs by about C(j + t, t) opening^t of its size.
  template <class Worthwhile>
  int taylor_terms(int a, int b, double distance, double opening, Worthwhile worthwhile) const {
    const int highest = layer.highest_term() + order;
    const bool in_range =
        distance * unit > kNearestExpansion && distance * unit < kFurthestExpansion;
    if (!(opening < kWidestOpening) || !in_range || highest > kHighestExpansion) return 0;
    std::array<double, kHighestExpansion + 3> errors{};
    layer.each_bound(weights[a], distance, [&](int j, double part) { errors[j] += part; });
    const double allowed = tolerance * (1 - opening) / strengths[b];
    for (int terms = 1; terms - 1 + highest <= kHighestExpansion && worthwhile(terms); ++terms) {
      const double step = opening / terms;
      double total = 0;
      for (int j = 0; j <= highest; ++j) total += errors[j] *= step * (j + terms);
      if (total <= allowed) return terms;
    }
    return 0;
  }

  bool joins_expansions(int a, int b) {
    const Cluster &own = points[a], &other = layer.tree[b];
    const double distance = (own.centre - other.centre).norm();
    const int spent = layer.highest_term() + order - 1;
    const int terms = taylor_terms(
        a, b, distance, (own.radius + other.radius) / distance,
        [&](int t) { return cost_between_expansions(t + spent) < 1.0 * own.count * other.count; });
    if (terms == 0) return false;
    expansion.push_back({a, b, terms + spent});
    return true;
  }

  bool expands_leaf(int a, int b) {
    const Cluster& own = points[a];
    const int number = layer.tree[b].first / kernels::kLeafSources;
    using Positions = Eigen::Matrix<double, kernels::kLeafSources, 3>;
    const Eigen::Map<const Positions> positions(layer.leaves[number].position[0]);
    const double distance = std::sqrt(
        (positions.rowwise() - own.centre.transpose()).rowwise().squaredNorm().minCoeff());
    const int terms = taylor_terms(a, b, distance, own.radius / distance, [&](int t) {
      return cost_of_distant_source(t + order - 1, layer.highest_term()) < own.count;
    });
    if (terms == 0) return false;
    distant.push_back({a, number, terms + order - 1});
    return true;
  }

  void visit(int a, int b, bool has_expansion) {
    const Cluster &own = points[a], &other = layer.tree[b];
    if (strengths[b] * layer.bound(weights[a], own, other) <= tolerance) return;
    if (has_expansion && !other.is_leaf() && joins_expansions(a, b)) return;
    if (other.is_leaf() && expands_leaf(a, b)) return;
    if (other.is_leaf() && own.is_leaf()) {
      near.push_back({static_cast<int>(own.first / kernels::kLeafPoints),
                      static_cast<int>(other.first / kernels::kLeafSources), 0});
    } else if (own.is_leaf() ||
               (!other.is_leaf() && (other.radius > own.radius || !has_expansion))) {
      for (const int half : {b + 1, other.second}) {
        visit(a, half, other.count >= kFewestDividedSources);
      }
    } else {
      for (const int half : {a + 1, own.second}) visit(half, b, has_expansion);
    }
  }
};

}  // namespace

Interactions find_interactions(const ClusterTree& points, const std::vector<WeightBounds>& weights,
                               const MultipoleLayer& layer, const Vector& sizes, int order,
                               double unit, double tolerance) {
  const auto size_of = [&](Index place) { return std::abs(sizes[place]); };
  DualTraversal found{points, weights, layer,    layer.tree.reduced<double>(size_of, std::plus<>()),
                      order,  unit,    tolerance};
  found.visit(0, 0, true);
  return {both_ways(found.near, points.leaf_count(), layer.tree.leaf_count()),
          both_ways(found.distant, points.size(), layer.tree.leaf_count()),
          both_ways(found.expansion, points.size(), layer.tree.size())};
}

}  // namespace sphinverse
