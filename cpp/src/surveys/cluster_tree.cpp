#include "surveys/cluster_tree.hpp"

#include <algorithm>
#include <limits>

#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

// Smaller clusters are divided whole by one thread.
constexpr int kSharedCluster = 4096;

struct TreeMember {
  Eigen::Vector3d place;
  Index row;
};

class TreeBuilder {
 public:
  TreeBuilder(std::vector<TreeMember>& members, std::vector<Cluster>& clusters, int leaf_size)
      : members_(members), clusters_(clusters), leaf_size_(leaf_size) {}

  // Completes a cluster whose members are known, and shares them between its halves.
  void divide(int number) const {
    Cluster& cluster = clusters_[number];
    const auto begin = members_.begin() + cluster.first, end = begin + cluster.count;
    Eigen::Vector3d low = begin->place, high = low;
    for (auto member = begin; member != end; ++member) {
      low = low.cwiseMin(member->place);
      high = high.cwiseMax(member->place);
    }
    cluster.centre = (low + high) / 2;
    double furthest = 0, lowest = begin->place.squaredNorm(), highest = lowest;
    for (auto member = begin; member != end; ++member) {
      furthest = std::max(furthest, (member->place - cluster.centre).squaredNorm());
      lowest = std::min(lowest, member->place.squaredNorm());
      highest = std::max(highest, member->place.squaredNorm());
    }
    cluster.radius = std::sqrt(furthest);
    cluster.lowest = std::sqrt(lowest);
    cluster.highest = std::sqrt(highest);
    cluster.second = 0;
    if (cluster.count <= leaf_size_) return;

    const auto leaves = static_cast<int>((ceil_divide(cluster.count, leaf_size_) + 1) / 2);
    const int half = leaves * leaf_size_;
    Index axis = 0;
    (high - low).maxCoeff(&axis);
    std::nth_element(begin, begin + half, end, [axis](const TreeMember& a, const TreeMember& b) {
      return a.place[axis] < b.place[axis];
    });
    cluster.second = number + 2 * leaves;
    clusters_[number + 1].first = cluster.first;
    clusters_[number + 1].count = half;
    clusters_[cluster.second].first = cluster.first + half;
    clusters_[cluster.second].count = cluster.count - half;
  }

  void divide_whole(int number) const {
    const Index last = number + 2 * ceil_divide(clusters_[number].count, leaf_size_) - 2;
    for (; number <= last; ++number) divide(number);
  }

 private:
  std::vector<TreeMember>& members_;
  std::vector<Cluster>& clusters_;
  int leaf_size_;
};

}  // namespace

ClusterTree::ClusterTree(const RowMatrixView& xyz, Index leaf_size) : order_(xyz.rows()) {
  const Index count = xyz.rows();
  require(count > 0 && xyz.cols() == 3 && xyz.allFinite(), "a tree needs some finite (x, y, z)");
  require(leaf_size > 0 && std::max(count, leaf_size) < std::numeric_limits<int>::max() / 4,
          "a tree holds from 1 to 500 million points");
  std::vector<TreeMember> members(count);
  for (Index row = 0; row < count; ++row) members[row] = {xyz.row(row), row};
  clusters_.resize(2 * ceil_divide(count, leaf_size) - 1);
  clusters_[0].first = 0;
  clusters_[0].count = static_cast<int>(count);

  const TreeBuilder builder(members, clusters_, static_cast<int>(leaf_size));
  for (std::vector<int> level{0}; !level.empty();) {
    const auto is_shared = [&](int number) { return clusters_[number].count > kSharedCluster; };
    parallel_for(static_cast<Index>(level.size()), [&](Index item, int /*worker*/) {
      is_shared(level[item]) ? builder.divide(level[item]) : builder.divide_whole(level[item]);
    });
    std::vector<int> next;
    for (const int number : level) {
      if (!is_shared(number) || clusters_[number].is_leaf()) continue;
      next.insert(next.end(), {number + 1, clusters_[number].second});
    }
    level = std::move(next);
  }
  for (Index place = 0; place < count; ++place) order_[place] = members[place].row;
}

RowMatrix cartesian_positions(const Points& points) {
  RowMatrix xyz(points.size(), 3);
  for (Index i = 0; i < points.size(); ++i) xyz.row(i) = points.direction(i) * points.radius[i];
  return xyz;
}

detail::Indices detail::cluster_order(const RowMatrixView& xyz, Index leaf_size) {
  return ClusterTree(xyz, leaf_size).order();
}

}  // namespace sphinverse
