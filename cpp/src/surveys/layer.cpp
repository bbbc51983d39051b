#include "surveys/layer.hpp"

#include <limits>

#include "support/require.hpp"

namespace sphinverse {

WeightBounds weight_bounds(const double* weights, int order) {
  WeightBounds bounds{};
  for (int q = 0; q <= order; ++q) {
    const Index first = q == 0 ? 0 : jet_width(q - 1);
    bounds[q] = Eigen::Map<const Vector>(weights + first, jet_width(q) - first).norm();
  }
  return bounds;
}

WeightBounds larger_bounds(const WeightBounds& a, const WeightBounds& b) {
  return {std::max(a[0], b[0]), std::max(a[1], b[1]), std::max(a[2], b[2])};
}

MultipoleLayer::MultipoleLayer(const Multipoles& multipoles, Index first_function)
    : tree(RowMatrix(multipoles.axes_.array().colwise() * multipoles.offsets_.array()),
           kernels::kLeafSources),
      leaves(tree.leaf_count()),
      terms(multipoles.terms_),
      length(multipoles.length_),
      first(first_function) {
  for (Index place = 0; place < tree.leaf_count() * kernels::kLeafSources; ++place) {
    const Index row = tree.padded_row(place), slot = place % kernels::kLeafSources;
    kernels::SourceLeaf& leaf = leaves[place / kernels::kLeafSources];
    for (Index a = 0; a < 3; ++a) {
      leaf.axis[a][slot] = multipoles.axes_(row, a);
      leaf.position[a][slot] = multipoles.axes_(row, a) * multipoles.offsets_[row];
    }
  }
}

Vector MultipoleLayer::sorted(const VectorView& all) const {
  Vector own = Vector::Zero(tree.leaf_count() * kernels::kLeafSources);
  for (Index place = 0; place < size(); ++place) own[place] = all[first + tree.order()[place]];
  return own;
}

double MultipoleLayer::bound(const WeightBounds& weights, const Cluster& points,
                             const Cluster& sources) const {
  const double between = (points.centre - sources.centre).norm() - points.radius - sources.radius;
  const double gap = std::max(between, points.lowest - sources.highest);
  if (!(gap > 0)) return std::numeric_limits<double>::max();
  double total = 0;
  each_bound(weights, gap, [&](int /*order*/, double part) { total += part; });
  return total;
}

detail::MultipoleLayers::MultipoleLayers(const std::vector<const Multipoles*>& sets) {
  for (const Multipoles* set : sets) {
    require(set != nullptr, "each layer needs its multipoles");
    if (set->size() > 0) layers_.push_back(std::make_shared<MultipoleLayer>(*set, size_));
    size_ += set->size();
  }
}

}  // namespace sphinverse
