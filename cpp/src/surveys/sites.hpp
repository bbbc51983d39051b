// The distinct places among some points, sorted into a tree. The components of a vector share one.
#pragma once

#include "surveys/layer.hpp"

namespace sphinverse {

class SortedSites {
 public:
  explicit SortedSites(const Points& points) : SortedSites(distinct(cartesian_positions(points))) {}

  // For each cluster, over the functionals at these points.
  std::vector<WeightBounds> bounds(const Functionals& functionals) const;

  // Between a row for each point, and the kernels' [leaf][jet entry][site]. Rows of one site add.
  Vector by_site(const RowMatrix& weights) const;
  RowMatrix by_point(const Vector& jets, Index width) const;

  ClusterTree tree;
  std::vector<kernels::PointLeaf> leaves;

 private:
  struct Distinct {
    RowMatrix xyz;
    std::vector<Index> of_point;
  };

  static Distinct distinct(const RowMatrix& xyz);
  explicit SortedSites(Distinct sites);

  std::vector<Index> places_;  // Of each point, in the tree's order.
};

}  // namespace sphinverse
