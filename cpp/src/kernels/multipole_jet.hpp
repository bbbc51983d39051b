// The jet of one axial multipole, lane by lane. For kernel sources only.
#pragma once

#include "kernels/multipoles.hpp"
#include "kernels/simd.hpp"

namespace sphinverse::kernels {
namespace {

template <int Order>
struct MultipoleJet {
  static constexpr Size kWidth = Order == 0 ? 1 : Order == 1 ? 4 : 10;
  Vec entry[kWidth];
};

inline Vec inner(const Vec* a, const Vec* b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

inline Vec inverse_length(const Vec* x) { return 1.0 / square_root(inner(x, x)); }

// Each kind of series gives its jet from the axis e, the way x from the source, and 1 / |x|.
template <int Order>
struct PointSeries {
  using Jet = MultipoleJet<Order>;
  double moment;

  explicit PointSeries(const MultipoleSeries& series) : moment(series.terms[kMoment]) {}

  [[gnu::always_inline]] Jet operator()(const Vec* /*e*/, const Vec* x, Vec inverse) const {
    Jet jet;
    jet.entry[0] = moment * inverse;
    const Vec inward = -(jet.entry[0] * (inverse * inverse));
    for (Size a = 1; a < Jet::kWidth; ++a) jet.entry[a] = inward * x[a - 1];
    return jet;
  }
};

// Up to five terms, which the usual wavelets have. With u = length e·x / D² and v = length² / D²,
// the potential is F(u, v) / D for a polynomial F, and D³ times its gradient is
// length F_u e - (F + 2u F_u + 2v F_v) x.
template <int Order>
struct ShortSeries {
  using Jet = MultipoleJet<Order>;
  static constexpr Size kMostTerms = 5;
  // The coefficients of 1, u, u², u³, u⁴, v, uv, u²v and v².
  Vec value[9], along_x[9], along_e[6], length;

  explicit ShortSeries(const MultipoleSeries& series) : length(splat(series.length)) {
    double m[kMostTerms] = {};
    for (Size k = 0; k < series.term_count; ++k) m[k] = series.terms[k * kMultipoleTermWidth];
    const double f[9] = {m[0],        m[1],        1.5 * m[2],   2.5 * m[3],  4.375 * m[4],
                         -0.5 * m[2], -1.5 * m[3], -3.75 * m[4], 0.375 * m[4]};
    const double growth[9] = {1, 3, 5, 7, 9, 3, 5, 7, 5};
    const double by_u[6] = {f[1], 2 * f[2], 3 * f[3], 4 * f[4], f[6], 2 * f[7]};
    for (Size i = 0; i < 9; ++i) {
      value[i] = splat(f[i]);
      along_x[i] = splat(-growth[i] * f[i]);
    }
    for (Size i = 0; i < 6; ++i) along_e[i] = splat(series.length * by_u[i]);
  }

  [[gnu::always_inline]] static Vec polynomial(const Vec* f, Vec u, Vec v) {
    return (f[0] + u * (f[1] + u * (f[2] + u * (f[3] + u * f[4])))) +
           v * ((f[5] + u * (f[6] + u * f[7])) + v * f[8]);
  }

  [[gnu::always_inline]] Jet operator()(const Vec* e, const Vec* x, Vec inverse) const {
    const Vec square = inverse * inverse, reach = length * square;
    const Vec u = reach * inner(e, x), v = reach * length;
    Jet jet;
    jet.entry[0] = polynomial(value, u, v) * inverse;
    if constexpr (Order == 1) {
      const Vec* g = along_e;
      const Vec cube = square * inverse;
      const Vec with_e =
          ((g[0] + u * (g[1] + u * (g[2] + u * g[3]))) + v * (g[4] + u * g[5])) * cube;
      const Vec with_x = polynomial(along_x, u, v) * cube;
      for (Size a = 0; a < 3; ++a) jet.entry[1 + a] = with_e * e[a] + with_x * x[a];
    }
    return jet;
  }
};

// With n the direction from the source, c = e·n and T_k = P_k(c) / D^(k+1):
//   D^(k+2) ∇T_k  = P'_k e - P'_(k+1) n
//   D^(k+3) ∇∇T_k = P''_k ee - P''_(k+1) (en + ne) + P''_(k+2) nn - P'_(k+1) I
template <int Order>
struct LongSeries {
  using Jet = MultipoleJet<Order>;
  MultipoleSeries series;

  [[gnu::always_inline]] Jet operator()(const Vec* e, const Vec* x, Vec inverse) const {
    const Vec c = inner(e, x) * inverse;
    const Vec q = series.length * inverse;
    const Vec cq = c * q;
    const Vec qq = q * q;

    // p, slope and curve are q^k times P_k and its two derivatives; the sums follow the formulas.
    Vec before = splat(1), p = cq, slope = q, curve{};
    Vec value = splat(series.terms[kMoment]), along_e{}, along_n = value;
    Vec ee{}, en{}, nn = 3.0 * value;
    for (Size k = 1; k < series.term_count; ++k) {
      const double* term = series.terms + k * kMultipoleTermWidth;
      const double moment = term[kMoment];
      value += moment * p;
      if constexpr (Order >= 1) {
        const Vec next_slope = c * slope + term[kNextDegree] * p;
        along_e += moment * slope;
        along_n += moment * next_slope;
        if constexpr (Order == 2) {
          const Vec next_curve = c * curve + (term[kNextDegree] + 1) * slope;
          ee += moment * curve;
          en += moment * next_curve;
          nn += moment * (c * next_curve + (term[kNextDegree] + 2) * next_slope);
          curve = q * next_curve;
        }
        slope = q * next_slope;
      }
      const Vec next = (term[kRise] * cq) * p - (term[kFall] * qq) * before;
      before = p;
      p = next;
    }

    Jet jet;
    jet.entry[0] = value * inverse;
    if constexpr (Order >= 1) {
      const Vec square = inverse * inverse;
      const Vec cube = square * inverse;
      for (Size a = 0; a < 3; ++a) {
        jet.entry[1 + a] = (along_e * square) * e[a] - (along_n * cube) * x[a];
      }
      if constexpr (Order == 2) {
        const Vec n[3] = {x[0] * inverse, x[1] * inverse, x[2] * inverse};
        for (Size a = 0, k = 4; a < 3; ++a) {
          const Vec with_e = ee * e[a] - en * n[a];
          const Vec with_n = nn * n[a] - en * e[a];
          for (Size b = a; b < 3; ++b, ++k) {
            jet.entry[k] = cube * (with_e * e[b] + with_n * n[b] - (a == b ? along_n : Vec{}));
          }
        }
      }
    }
    return jet;
  }
};

template <int Order, class Use>
void with_series_of_order(const MultipoleSeries& series, Use use) {
  if (series.term_count == 1) return use(PointSeries<Order>(series));
  if (series.term_count <= ShortSeries<Order>::kMostTerms) return use(ShortSeries<Order>(series));
  use(LongSeries<Order>{series});
}

// Calls use(jet_of) with the quickest kind that can give these jets.
template <class Use>
void with_series(const MultipoleSeries& series, int order, Use use) {
  const FlushToZero flush;
  if (order == 0) return with_series_of_order<0>(series, use);
  if (order == 1) return with_series_of_order<1>(series, use);
  use(LongSeries<2>{series});
}

template <int Order>
inline Vec weighted_multipole(const MultipoleJet<Order>& jet, const double* weights, Size stride) {
  Vec sum = jet.entry[0] * load(weights);
  for (Size k = 1; k < jet.kWidth; ++k) sum += jet.entry[k] * load(weights + k * stride);
  return sum;
}

}  // namespace
}  // namespace sphinverse::kernels
