// One set of multipoles in the order of its tree, and bounds on its field.
#pragma once

#include <array>

#include "kernels/near_field.hpp"
#include "surveys/cluster_tree.hpp"

namespace sphinverse {

// The largest weight that some functionals give to the potential, its gradient and its Hessian.
using WeightBounds = std::array<double, 3>;

// `weights` are those of one jet, along x, y and z.
WeightBounds weight_bounds(const double* weights, int order);
WeightBounds larger_bounds(const WeightBounds& a, const WeightBounds& b);

struct MultipoleLayer {
  MultipoleLayer(const Multipoles& multipoles, Index first_function);

  Index size() const { return tree.order().size(); }
  kernels::MultipoleSeries series() const { return {terms.rows(), terms.data(), length}; }
  int highest_term() const { return static_cast<int>(terms.rows()) - 1; }

  // The layer's share of a vector for all the functions, in the tree's order, with full leaves.
  Vector sorted(const VectorView& all) const;

  // Calls use(j, bound) for each part of the field of one source at a distance, as the functionals
  // measure it. That part is a derivative of 1 / distance of the order j.
  template <class Use>
  void each_bound(const WeightBounds& weights, double distance, Use use) const {
    const double inverse = 1 / distance;
    double power = inverse;
    for (int k = 0; k <= highest_term(); ++k, power *= length * inverse) {
      const double size = std::abs(terms(k, kernels::kMoment)) * power;
      use(k, size * weights[0]);
      use(k + 1, size * weights[1] * (k + 1) * inverse);
      use(k + 2, size * weights[2] * (k + 1) * (k + 2) * inverse * inverse);
    }
  }

  // A bound on the functionals within one cluster, for a unit source anywhere in another.
  double bound(const WeightBounds& weights, const Cluster& points, const Cluster& sources) const;

  ClusterTree tree;
  std::vector<kernels::SourceLeaf> leaves;
  RowMatrix terms;
  double length;
  Index first;
};

}  // namespace sphinverse
