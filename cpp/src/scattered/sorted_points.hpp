// Points in the order in which the fine grid is made: band by band, and eastwards in each.
#pragma once

#include <vector>

#include "kernels/torus.hpp"
#include "scattered/shells.hpp"
#include "scattered/window.hpp"

namespace sphinverse::scattered {

struct SortedPoints {
  // Heights are kept only if there is a `range`.
  SortedPoints(const VectorView& lon, const VectorView& lat, const VectorView& radius,
               const Window& window, const RadialRange* range, bool with_directions);

  Index size() const { return original.size(); }

  Eigen::VectorXi original;  // The number that each point came with.
  Eigen::VectorXi cells;     // These four as in kernels::StencilTask.
  Vector south, east, height;
  Points directions;  // On the unit sphere.
  // The bands that the points touch, in shares of equal work. Each share has its own copy of a band
  // that two need, so that no two threads add to one number.
  std::vector<kernels::Band> bands;
  std::vector<Index> share_ends;
};

}  // namespace sphinverse::scattered
