// Multipoles at points, pair by pair, for small clusters of both.
#pragma once

#include "kernels/multipoles.hpp"

namespace sphinverse::kernels {

inline constexpr Size kLeafSources = 16;
inline constexpr Size kLeafPoints = 32;
inline constexpr Size kTilePoints = 8;

// Clusters are full: the last of them repeats an entry, with zero strength or weight.
struct SourceLeaf {
  double position[3][kLeafSources];
  double axis[3][kLeafSources];
};

struct PointLeaf {
  double xyz[3][kLeafPoints];
};

// Jets and their weights are along x, y and z, and go by [leaf][jet entry][point].
struct NearTask {
  MultipoleSeries series;
  int order;
  bool with_value;  // If not, the first entry of a jet is left out.
  const SourceLeaf* sources;
  const PointLeaf* points;
  Size leaf;          // The one that receives.
  const int* others;  // The leaves of the other kind.
  Size other_count;
};

// Adds the sums with these coefficients to the jets of one leaf of points.
template <Level>
void near_sum(const NearTask& task, const double* coefficients, double* jets);

// Its transpose, for one leaf of sources.
template <Level>
void near_adjoint(const NearTask& task, const double* weights, double* sums);

// One functional at each of a few points.
struct FunctionalTile {
  double xyz[3][kTilePoints];
  double weights[10][kTilePoints];
};

struct RandomSource {
  double position[3], axis[3], deviation;
};

struct GramTask {
  MultipoleSeries series;
  int order;
  const RandomSource* sources;
  Size source_count;
  const FunctionalTile* tiles;
  const int* chosen;  // Tiles, in rising order.
  Size chosen_count;
  double* scratch;  // For chosen_count * source_count * kTilePoints values.
};

// Adds the covariance that the sources give the chosen tiles to the lower tiles of a matrix.
template <Level>
void add_tile_gram(const GramTask& task, double* matrix, Size stride);

}  // namespace sphinverse::kernels
