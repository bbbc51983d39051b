// Axial multipoles at scattered points, vectorised across the points.
#pragma once

#include "kernels/level.hpp"

namespace sphinverse::kernels {

inline constexpr Size kMostMultipolePoints = 256;

// P_(k+1) = rise c P_k - fall P_(k-1).
enum MultipoleTerm : Size { kMoment, kRise, kFall, kNextDegree, kMultipoleTermWidth };

struct MultipoleSeries {
  Size term_count;
  const double* terms;  // [k][MultipoleTerm]
  double length;
};

// Jets and their weights are along x, y and z. Point arrays are padded with finite entries, and
// the padding's weights are zero.
struct MultipoleTask {
  int order;  // of the jets
  MultipoleSeries series;
  Size sources;
  const double* axes;     // [source][3]
  const double* offsets;  // [source]
  Size points;
  Size stride;        // between the columns of the point arrays
  const double* xyz;  // [3][point]
  Size components;
  const double* weights;  // [component][jet entry][point]
};

// rows[source * column_stride + component * component_stride + point].
template <Level>
void multipole_rows(const MultipoleTask& task, double* rows, Size component_stride,
                    Size column_stride);

// Adds the sum with these coefficients to jets[jet entry * stride + point]. It reads no weights.
template <Level>
void multipole_sum(const MultipoleTask& task, const double* coefficients, double* jets);

// Adds each source's first component, summed over the points, to sums[source].
template <Level>
void multipole_adjoint(const MultipoleTask& task, double* sums);

}  // namespace sphinverse::kernels
