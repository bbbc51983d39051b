#include "kernels/complex_lanes.hpp"
#include "kernels/series.hpp"

namespace sphinverse::kernels {
namespace {

inline Complex next_phase(Complex phase, Vec cos, Vec sin) {
  return {phase.re * cos - phase.im * sin, phase.im * cos + phase.re * sin};
}

// Several vectors of points go together, to hide the latency of their phases.
template <Size kFields, Size kGroup>
void along_ring(const AlongRingTask& task) {
  for (Size first = 0; first < task.count; first += kGroup * kLanes) {
    Vec sums[kGroup][kFields] = {};
    Complex phases[kGroup];
    for (Complex& phase : phases) phase = {splat(1), Vec{}};
    const double* terms = task.amplitudes;
    for (Size m = 0; m <= task.degree; ++m, terms += 2 * kFields) {
#pragma GCC unroll 4
      for (Size g = 0; g < kGroup; ++g) {
#pragma GCC unroll 6
        for (Size f = 0; f < kFields; ++f) {
          sums[g][f] += terms[2 * f] * phases[g].re;
          sums[g][f] += terms[2 * f + 1] * phases[g].im;
        }
        const Size p = first + g * kLanes;
        phases[g] = next_phase(phases[g], load(task.cos_phi + p), load(task.sin_phi + p));
      }
    }
    for (Size g = 0; g < kGroup; ++g) {
      for (Size f = 0; f < kFields; ++f) {
        store(task.values + f * kSeriesTile + first + g * kLanes, sums[g][f]);
      }
    }
  }
}

template <Size kFields>
void along_ring_adjoint(const AlongRingTask& task) {
  Complex phases[kSeriesTile / kLanes];
  for (Complex& phase : phases) phase = {splat(1), Vec{}};
  double* terms = task.amplitudes;
  for (Size m = 0; m <= task.degree; ++m, terms += 2 * kFields) {
    Vec sums[2 * kFields] = {};
    for (Size p = 0; p < task.count; p += kLanes) {
      const Complex phase = phases[p / kLanes];
#pragma GCC unroll 6
      for (Size f = 0; f < kFields; ++f) {
        const Vec value = load(task.values + f * kSeriesTile + p);
        sums[2 * f] += value * phase.re;
        sums[2 * f + 1] += value * phase.im;
      }
      phases[p / kLanes] = next_phase(phase, load(task.cos_phi + p), load(task.sin_phi + p));
    }
#pragma GCC unroll 12
    for (Size k = 0; k < 2 * kFields; ++k) terms[k] += sum_lanes(sums[k]);
  }
}

}  // namespace

template <>
void sum_along_ring<kLevel>(const AlongRingTask& task) {
  const FlushToZero flush;
  if (task.fields == 1) return along_ring<1, 4>(task);
  if (task.fields == 4) return along_ring<4, 2>(task);
  along_ring<6, kLevel == Level::avx512 ? 2 : 1>(task);
}

template <>
void sum_along_ring_adjoint<kLevel>(const AlongRingTask& task) {
  const FlushToZero flush;
  if (task.fields == 1) return along_ring_adjoint<1>(task);
  if (task.fields == 4) return along_ring_adjoint<4>(task);
  along_ring_adjoint<6>(task);
}

}  // namespace sphinverse::kernels
