// A field on the sphere, continued over the poles, is a double Fourier series on a torus. These
// kernels take it from the Legendre sums to a fine grid, and from there to scattered points
// (Reinecke, Belkner and Carron 2023). Each has its transpose beside it.
//
// The fine grid is never whole in memory. It is made a band of rings at a time, with neighbouring
// rings in neighbouring lanes, so that interpolation reads the Fourier transforms where they lie.
#pragma once

#include "kernels/fft.hpp"
#include "kernels/ring_spectra.hpp"

namespace sphinverse::kernels {

inline constexpr Size kBandRings = 2 * kMaxLanes;
// The spectra of a band hold, for each order, the cosines of its rings and then their sines.
inline constexpr Size kBandOrderStride = 2 * kBandRings;
// Orders that go along the meridians together. Spectra are padded with zeros to a multiple.
inline constexpr Size kMeridianOrders = 2 * kMaxLanes;

struct Band {
  Size first_ring;              // Rings count round the torus from the north pole.
  Size first_point, end_point;  // Those whose stencils start here; they end in the next band.
};

struct RefineTask {
  FftPlan coarse, fine;  // Once round the torus.
  Size degree;
  const double* filter;  // A complex table over the frequencies from 0 to the degree.
  RingSpectra rings;     // kMeridianOrders orders, on coarse.size / 2 rings without poles.
  const Band* bands;
  Size band_count;
  double* spectra;  // The same orders in the first band.
  Size band_stride;
  double* scratch;  // 2 kMaxLanes (coarse.size + fine.size), aligned.
};

template <Level>
void refine_meridians(const RefineTask& task);
template <Level>
void refine_meridians_adjoint(const RefineTask& task);

struct BandTask {
  FftPlan fft;
  Size degree;
  const double* factors;  // For each order.
  double* spectra;
  Size width;    // Of the stencils; so many columns are repeated round the ends.
  Size columns;  // At least fft.size + width.
  double* grid;  // kBandRings columns, aligned.
};

template <Level>
void spectra_to_band(const BandTask& task);
template <Level>
void band_to_spectra(const BandTask& task);

inline constexpr Size kMostShellsAtOnce = 16;

// Arrays over the points may be read kMaxLanes past their end.
struct StencilTask {
  Size width;  // 8, 12 or 16
  // For the first half of the weights, `width` coefficients each, from the highest power.
  const double* polynomials;
  Size count;
  const int* cells;            // kBandRings * first column + first ring in the band
  const double *south, *east;  // The place in the cell, from -1 to 1.
  const double* height;        // The place in the range of radii, from -1 to 1.
  Size shells, radial_terms;   // No terms stand for one shell of weight 1.
  const double* radial;        // A Chebyshev series in the height for each shell.
  Size columns;
  double* grids[2];  // Of this band and the next, one shell after another.
};

// Adds to the values.
template <Level>
void gather_stencils(const StencilTask& task, double* values);
// Adds to the grids.
template <Level>
void spread_stencils(const StencilTask& task, const double* values);

}  // namespace sphinverse::kernels
