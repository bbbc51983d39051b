// How each cluster of sources reaches each cluster of points: the cheapest way within a tolerance.
#pragma once

#include "surveys/layer.hpp"

namespace sphinverse {

// For each cluster or leaf of one tree, some of the other's, and the degree of each expansion.
struct Links {
  std::vector<int> starts, others;
  std::vector<unsigned char> degrees;

  int count(Index own) const { return starts[own + 1] - starts[own]; }
};

struct BothWays {
  Links of_points, of_sources;
};

struct Interactions {
  BothWays near;       // Leaves with leaves, pair by pair.
  BothWays distant;    // Leaves of sources with the expansions of clusters of points.
  BothWays expansion;  // Expansions with expansions.
};

// The halves of a smaller cluster of sources have no expansions: those would outweigh them.
inline constexpr int kFewestDividedSources = 97;

// `weights` are by cluster of points, and `sizes` by source in the layer's order. Distances times
// `unit` must lie in the range of the expansions for these to be used.
Interactions find_interactions(const ClusterTree& points, const std::vector<WeightBounds>& weights,
                               const MultipoleLayer& layer, const Vector& sizes, int order,
                               double unit, double tolerance);

}  // namespace sphinverse
