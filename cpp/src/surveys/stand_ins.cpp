#include <functional>

#include "support/require.hpp"
#include "surveys/cluster_tree.hpp"

namespace sphinverse::detail {

struct StandIns::Tree {
  ClusterTree clusters;
  std::vector<double> weights;
  std::vector<Index> rows;  // The member nearest to each cluster's centre of weight.
};

StandIns::StandIns(const RowMatrixView& xyz, const VectorView& weights) {
  require(weights.size() == xyz.rows() && (weights.array() > 0).all(),
          "each value needs a positive weight");
  Tree tree{ClusterTree(xyz, 1), {}, {}};
  const Indices& order = tree.clusters.order();
  const auto weight = [&](Index place) { return weights[order[place]]; };
  tree.weights = tree.clusters.reduced<double>(weight, std::plus<>());
  for (int number = 0; number < tree.clusters.size(); ++number) {
    const Cluster& cluster = tree.clusters[number];
    const Index *begin = order.data() + cluster.first, *end = begin + cluster.count;
    Eigen::RowVector3d middle = Eigen::RowVector3d::Zero();
    for (const Index* row = begin; row != end; ++row) middle += weights[*row] * xyz.row(*row);
    middle /= tree.weights[number];
    tree.rows.push_back(*std::min_element(begin, end, [&](Index a, Index b) {
      return (xyz.row(a) - middle).squaredNorm() < (xyz.row(b) - middle).squaredNorm();
    }));
  }
  tree_ = std::make_shared<Tree>(std::move(tree));
}

StandIns::Choice StandIns::seen_from(const RowMatrixView& places, double opening,
                                     Index most) const {
  require(places.rows() > 0 && places.cols() == 3, "there must be some places (x, y, z)");
  std::vector<int> chosen, waiting{0};
  while (!waiting.empty()) {
    const int number = waiting.back();
    waiting.pop_back();
    const Cluster& cluster = tree_->clusters[number];
    const auto distances = (places.rowwise() - cluster.centre.transpose()).rowwise().squaredNorm();
    if (cluster.is_leaf() || cluster.radius <= opening * std::sqrt(distances.minCoeff())) {
      chosen.push_back(number);
    } else {
      waiting.insert(waiting.end(), {cluster.second, number + 1});
    }
    if (static_cast<Index>(chosen.size()) > most) return {};
  }
  const auto count = static_cast<Index>(chosen.size());
  Choice choice{Indices(count), Vector(count), Vector(count)};
  for (Index k = 0; k < count; ++k) {
    choice.values[k] = tree_->rows[chosen[k]];
    choice.weights[k] = tree_->weights[chosen[k]];
    choice.radii[k] = tree_->clusters[chosen[k]].radius;
  }
  return choice;
}

}  // namespace sphinverse::detail
