// A k-d tree whose leaves are all full, but for the last.
#pragma once

#include <vector>

#include "sphinverse/detail/surveys.hpp"

namespace sphinverse {

struct Cluster {
  Eigen::Vector3d centre;
  double radius;
  double lowest, highest;  // Distances of its members from the origin.
  int first, count;        // Its members, in the tree's order.
  int second;              // Its second half, or 0 for a leaf. The first half follows it directly.

  bool is_leaf() const { return second == 0; }
};

class ClusterTree {
 public:
  ClusterTree(const RowMatrixView& xyz, Index leaf_size);

  const Cluster& operator[](Index number) const { return clusters_[number]; }
  int size() const { return static_cast<int>(clusters_.size()); }
  // The row of each member.
  const detail::Indices& order() const { return order_; }
  // The same, but repeating the last where the last leaf has room.
  Index padded_row(Index place) const { return order_[std::min(place, order_.size() - 1)]; }
  Index leaf_count() const { return (size() + 1) / 2; }

  // For each cluster, `join` of `of(place)` over its members.
  template <class Value, class Of, class Join>
  std::vector<Value> reduced(Of of, Join join) const {
    std::vector<Value> found(size());
    for (int number = size() - 1; number >= 0; --number) {
      const Cluster& cluster = clusters_[number];
      Value& own = found[number];
      own = cluster.is_leaf() ? of(cluster.first) : join(found[number + 1], found[cluster.second]);
      for (int k = 1; cluster.is_leaf() && k < cluster.count; ++k) {
        own = join(own, of(cluster.first + k));
      }
    }
    return found;
  }

 private:
  std::vector<Cluster> clusters_;
  detail::Indices order_;
};

// One row (x, y, z) for each point.
RowMatrix cartesian_positions(const Points& points);

}  // namespace sphinverse
