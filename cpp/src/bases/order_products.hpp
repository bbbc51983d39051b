// Weighted integrals of products of the functions of an OrderBasis, in the frame of its axis.
//
// Two functions of orders m and n depend on the longitude only through (m - n)φ and (m + n)φ. So
// a weight enters only through its Fourier moments on circles about the axis, the nodes.
#pragma once

#include <vector>

#include "kernels/profiles.hpp"
#include "sphinverse/order_basis.hpp"
#include "sphinverse/runtime.hpp"

namespace sphinverse {

struct NodeMoments {
  // The product of two jet entries, given by their places in `entries`, and the field weighing it.
  struct Term {
    Index left, right, field;
  };

  Points nodes;  // whole tiles
  kernels::Entries entries;
  std::vector<Term> terms;
  // Columns 2M and 2M + 1 hold each node's share of the weight times cos Mφ and sin Mφ, halved,
  // for M to twice the highest order.
  std::vector<Matrix> fields;
};

struct Products {
  Matrix lower;
  // For each diagonal entry, the size of the terms that were summed to give it.
  Vector summed;
};

// The number of functions of order m, or of order -m if those are more, among the first `count`.
Index profile_count(const OrderBasis& basis, int m, Index count);

// For each pair among the first `count` functions.
Products order_products(const OrderBasis& basis, Index count, const NodeMoments& moments,
                        const Progress& progress = {});

}  // namespace sphinverse
