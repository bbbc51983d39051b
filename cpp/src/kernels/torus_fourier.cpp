// Along a meridian, even orders are even about the poles and odd orders odd. So one complex
// transform takes the cosines and sines of two orders. Along the rings, one takes two real rings.
#include "kernels/complex_lanes.hpp"
#include "kernels/torus.hpp"
#include "kernels/transpose.hpp"

namespace sphinverse::kernels {
namespace {

// From kLanes rings of every second order to a vector of these orders for each ring; and back.
inline void load_orders(const double* source, Size order_stride, Vec* rings) {
#pragma GCC unroll 8
  for (Size i = 0; i < kLanes; ++i) rings[i] = load(source + 2 * i * order_stride);
  transpose(rings);
}

inline void store_orders(double* target, Size order_stride, Vec* rings) {
  transpose(rings);
#pragma GCC unroll 8
  for (Size i = 0; i < kLanes; ++i) store(target + 2 * i * order_stride, rings[i]);
}

// Calls visit(the even order's entry, real or imaginary parts, first ring, step to the next ring).
template <class Visit>
void for_each_coarse_run(const RefineTask& task, Size order, Vec* circle, Visit visit) {
  const Size pairs = task.coarse.size / 4;
  for (Size pair = 0; pair < pairs; pair += kLanes) {
    double* slots = entry(task.rings, pair, order);
    for (Size sine = 0; sine < 2; ++sine) {
      visit(slots + (kNorthCos + sine) * kTileRow, circle + sine, pairs - 1 - pair, -1);
      visit(slots + (kSouthCos + sine) * kTileRow, circle + sine, pairs + pair, 1);
    }
  }
}

// Calls visit(the even order's entry, real or imaginary parts, rings, their mirror images).
template <class Visit>
void for_each_fine_run(const RefineTask& task, Size order, Vec* circle, Visit visit) {
  const Size n = task.fine.size;
  for (Size band = 0; band < task.band_count; ++band) {
    double* spectra = task.spectra + band * task.band_stride + order * kBandOrderStride;
    for (Size first = 0; first < kBandRings; first += kLanes) {
      Size rings[kLanes];
      Size mirrors[kLanes];
      for (Size i = 0; i < kLanes; ++i) {
        const Size ring = task.bands[band].first_ring + first + i;
        rings[i] = 2 * (ring < 0 ? ring + n : ring);
        mirrors[i] = 2 * (ring > 0 ? n - ring : -ring);
      }
      visit(spectra + first, circle, rings, mirrors);
      visit(spectra + kBandRings + first, circle + 1, rings, mirrors);
    }
  }
}

// The transforms of a band, each of 2 kLanes rings: visit(its first ring, its first column).
template <class Visit>
void for_each_band_transform(const BandTask& task, Visit visit) {
  for (Size ring = 0; ring < kBandRings; ring += 2 * kLanes) {
    visit(ring, as_complex(task.grid + ring * task.columns) + task.width / 2 - 1);
  }
}

}  // namespace

template <>
void refine_meridians<kLevel>(const RefineTask& task) {
  const Size n = task.coarse.size;
  double* fine_data = task.scratch + 2 * kLanes * n;
  Complex* coarse = as_complex(task.scratch);
  Complex* fine = as_complex(fine_data);
  for (Size order = 0; order < kMeridianOrders; order += 2 * kLanes) {
    for_each_coarse_run(task, order, &coarse->re,
                        [n](double* slots, Vec* parts, Size j, Size step) {
                          Vec even[kLanes];
                          Vec odd[kLanes];
                          load_orders(slots, kOrderStride, even);
                          load_orders(slots + kOrderStride, kOrderStride, odd);
#pragma GCC unroll 8
                          for (Size i = 0; i < kLanes; ++i) {
                            parts[2 * (j + i * step)] = even[i] + odd[i];
                            parts[2 * (n - 1 - j - i * step)] = even[i] - odd[i];
                          }
                        });
    fft_forward<kLevel>(task.coarse, task.scratch);
    clear(fine, task.fine.size);
    fine[0] = turned(coarse[0], task.filter, 0);
    for (Size k = 1; k <= task.degree; ++k) {
      fine[task.fine.place[k]] = turned(coarse[task.coarse.place[k]], task.filter, k);
      fine[task.fine.place[task.fine.size - k]] =
          turned<true>(coarse[task.coarse.place[n - k]], task.filter, k);
    }
    fft_backward<kLevel>(task.fine, fine_data);
    for_each_fine_run(task, order, &fine->re,
                      [](double* spectra, Vec* parts, const Size* rings, const Size* mirrors) {
                        Vec even[kLanes];
                        Vec odd[kLanes];
#pragma GCC unroll 8
                        for (Size i = 0; i < kLanes; ++i) {
                          even[i] = parts[rings[i]] + parts[mirrors[i]];
                          odd[i] = parts[rings[i]] - parts[mirrors[i]];
                        }
                        store_orders(spectra, kBandOrderStride, even);
                        store_orders(spectra + kBandOrderStride, kBandOrderStride, odd);
                      });
  }
}

template <>
void refine_meridians_adjoint<kLevel>(const RefineTask& task) {
  const Size n = task.coarse.size;
  double* fine_data = task.scratch + 2 * kLanes * n;
  Complex* coarse = as_complex(task.scratch);
  Complex* fine = as_complex(fine_data);
  for (Size order = 0; order < kMeridianOrders; order += 2 * kLanes) {
    clear(fine, task.fine.size);
    for_each_fine_run(task, order, &fine->re,
                      [](double* spectra, Vec* parts, const Size* rings, const Size* mirrors) {
                        Vec even[kLanes];
                        Vec odd[kLanes];
                        load_orders(spectra, kBandOrderStride, even);
                        load_orders(spectra + kBandOrderStride, kBandOrderStride, odd);
#pragma GCC unroll 8
                        for (Size i = 0; i < kLanes; ++i) {
                          parts[rings[i]] += even[i] + odd[i];
                          parts[mirrors[i]] += even[i] - odd[i];
                        }
                      });
    fft_forward<kLevel>(task.fine, fine_data);
    clear(coarse, n);
    coarse[0] = turned<true>(fine[0], task.filter, 0);
    for (Size k = 1; k <= task.degree; ++k) {
      coarse[task.coarse.place[k]] = turned<true>(fine[task.fine.place[k]], task.filter, k);
      coarse[task.coarse.place[n - k]] =
          turned(fine[task.fine.place[task.fine.size - k]], task.filter, k);
    }
    fft_backward<kLevel>(task.coarse, task.scratch);
    for_each_coarse_run(task, order, &coarse->re,
                        [n](double* slots, Vec* parts, Size j, Size step) {
                          Vec even[kLanes];
                          Vec odd[kLanes];
#pragma GCC unroll 8
                          for (Size i = 0; i < kLanes; ++i) {
                            even[i] = parts[2 * (j + i * step)] + parts[2 * (n - 1 - j - i * step)];
                            odd[i] = parts[2 * (j + i * step)] - parts[2 * (n - 1 - j - i * step)];
                          }
                          store_orders(slots, kOrderStride, even);
                          store_orders(slots + kOrderStride, kOrderStride, odd);
                        });
  }
}

template <>
void spectra_to_band<kLevel>(const BandTask& task) {
  const Size n = task.fft.size;
  for_each_band_transform(task, [&](Size ring, Complex* data) {
    clear(data, n);
    for (Size m = 0; m <= task.degree; ++m) {
      const double* cosines = task.spectra + m * kBandOrderStride + ring;
      const double* sines = cosines + kBandRings;
      const Complex even = Complex{load(cosines), load(cosines + kLanes)} * task.factors[m];
      const Complex odd = Complex{load(sines + kLanes), -load(sines)} * task.factors[m];
      if (m == 0) {
        data[0] = even + even;
        continue;
      }
      data[task.fft.place[m]] = even + odd;
      data[task.fft.place[n - m]] = even - odd;
    }
    fft_backward<kLevel>(task.fft, reinterpret_cast<double*>(data));
    for (Size j = 1; j < task.width / 2; ++j) data[-j] = data[n - j];
    for (Size j = 0; j < task.width / 2; ++j) data[n + j] = data[j];
  });
}

template <>
void band_to_spectra<kLevel>(const BandTask& task) {
  const Size n = task.fft.size;
  for_each_band_transform(task, [&](Size ring, Complex* data) {
    for (Size j = 1; j < task.width / 2; ++j) data[n - j] = data[n - j] + data[-j];
    for (Size j = 0; j < task.width / 2; ++j) data[j] = data[j] + data[n + j];
    fft_forward<kLevel>(task.fft, reinterpret_cast<double*>(data));
    for (Size m = 0; m <= task.degree; ++m) {
      const Complex plus = data[task.fft.place[m]] * task.factors[m];
      const Complex minus = data[task.fft.place[m > 0 ? n - m : 0]] * task.factors[m];
      double* cosines = task.spectra + m * kBandOrderStride + ring;
      store(cosines, plus.re + minus.re);
      store(cosines + kLanes, plus.im + minus.im);
      store(cosines + kBandRings, minus.im - plus.im);
      store(cosines + kBandRings + kLanes, plus.re - minus.re);
    }
  });
  const Size orders = task.degree + 1;
  std::memset(
      task.spectra + orders * kBandOrderStride, 0,
      (kMeridianOrders - 1 - task.degree % kMeridianOrders) * kBandOrderStride * sizeof(double));
}

}  // namespace sphinverse::kernels
