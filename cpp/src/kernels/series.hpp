// Sums of solid harmonics at a tile of scattered points, for several fields at once.
#pragma once

#include "kernels/level.hpp"

namespace sphinverse::kernels {

inline constexpr Size kSeriesTile = 256;

// Tables go order by order, and by degree from l = m within an order. The recurrence is rescaled to
// U_l = alpha_l ρ cos θ U_(l-1) - ρ² U_(l-2), with ρ the ratio of radii.
struct SeriesTask {
  Size degree;
  Size fields;             // 1, 4 or 6
  const double* sectoral;  // [m]: U_mm / (ρ sin θ U_(m-1)(m-1)), from m = 1
  const double* alpha;     // [term], and one spare entry
  Size count;              // points in use; each point array holds kSeriesTile finite entries
  const double *cos_theta, *sin_theta, *cos_phi, *sin_phi, *ratio;
  const double* first;  // U_00
  double* terms;        // [term][field][cosine, sine]
  double* values;       // [field][point]
  double* scratch;      // for the adjoint: (degree + 1) * 2 * fields * kMaxLanes
  // If not null, the points stand for whole rings, and these replace the values:
  // [point][m][field][cosine, sine], with room for a multiple of 2 kMaxLanes points.
  double* amplitudes;
};

// Overwrites `values`.
template <Level>
void sum_series(const SeriesTask& task);

// Adds to `terms`.
template <Level>
void sum_series_adjoint(const SeriesTask& task);

// The Fourier series of one ring at any longitudes.
struct AlongRingTask {
  Size degree, fields;
  Size count;  // points in use; each point array holds kSeriesTile finite entries
  const double *cos_phi, *sin_phi;
  double* amplitudes;  // [m][field][cosine, sine]
  double* values;      // [field][point]; for the adjoint, zero after the points in use
};

// Overwrites `values`.
template <Level>
void sum_along_ring(const AlongRingTask& task);

// Adds to `amplitudes`.
template <Level>
void sum_along_ring_adjoint(const AlongRingTask& task);

}  // namespace sphinverse::kernels
