// From one expansion to another. Each lane has a shift of its own.
#include "kernels/solid_harmonics.hpp"

namespace sphinverse::kernels {
namespace {

// X_n^-m = (-1)^m conj X_n^m.
void add_negative_orders(SolidTable table, Size degree) {
  for (Size n = 1; n <= degree; ++n) {
    for (Size m = 1; m <= n; ++m) table[n][-m] = conjugate(table[n][m]) * (m % 2 ? -1.0 : 1.0);
  }
}

struct ProductSum {
  Vec real{}, less{}, mixed{}, more{};

  [[gnu::always_inline]] void add(Complex a, Complex b) {
    real += a.re * b.re;
    less += a.im * b.im;
    mixed += a.re * b.im;
    more += a.im * b.re;
  }
  Complex total() const { return {real - less, mixed + more}; }
};

// result_k^l = Σ low_n^m high_(k+n)^(l+m), for k + n up to the degree.
void correlate(SolidTable low, SolidTable high, Size degree, SolidTable result) {
  for (Size k = 0; k <= degree; ++k) {
    // Two orders at once share their loads. They start from -1 where that makes their number even.
    for (Size l = k == 0 ? 0 : k % 2 - 1; l <= k; l += 2) {
      const Size next = smaller(l + 1, k);
      ProductSum first, second;
      for (Size n = 0; k + n <= degree; ++n) {
        const Complex *own = low[n], *row = high[k + n];
        for (Size m = -n; m <= n; ++m) {
          first.add(own[m], row[l + m]);
          second.add(own[m], row[next + m]);
        }
      }
      result[k][l] = first.total();
      result[k][next] = second.total();
    }
  }
}

// result_k^l = Σ a_n^m b_(k-n)^(l-m).
void convolve(SolidTable a, SolidTable b, Size degree, SolidTable result) {
  for (Size k = 0; k <= degree; ++k) {
    for (Size l = 0; l <= k; ++l) {
      ProductSum sum;
      for (Size n = 0; n <= k; ++n) {
        const Complex *own = a[n], *row = b[k - n];
        for (Size m = -smaller(n, k - n - l); m <= smaller(n, k - n + l); ++m) {
          sum.add(own[m], row[l - m]);
        }
      }
      result[k][l] = sum.total();
    }
  }
}

// Calls use(place in the expansion, its real part among the lanes of the table).
template <class Use>
void each_lane_entry(SolidTable table, Size lane_number, Size degree, Use use) {
  for (Size n = 0, place = 0; n <= degree; ++n) {
    double* entry = reinterpret_cast<double*>(table[n]) + lane_number;
    for (Size m = 0; m <= n; ++m, place += 2, entry += 2 * kLanes) use(place, entry);
  }
}

void shift_lanes(Shifting kind, const Shift* shifts, Size count, double* scratch) {
  const SolidTable given(scratch, 0), harmonics(scratch, 1), result(scratch, 2);
  double ways[3][kLanes], degrees[kLanes];
  Size degree = 0;
  for (Size i = 0; i < kLanes; ++i) {
    const Shift& shift = shifts[smaller(i, count - 1)];
    for (Size a = 0; a < 3; ++a)
      ways[a][i] = kind == Shifting::local ? shift.way[a] : -shift.way[a];
    degrees[i] = shift.degree;
    degree = degree < shift.degree ? shift.degree : degree;
  }
  clear(given.entries, (degree + 1) * (degree + 1));
  for (Size i = 0; i < count; ++i) {
    each_lane_entry(given, i, shifts[i].degree, [from = shifts[i].from](Size place, double* entry) {
      entry[0] = from[place];
      entry[kLanes] = from[place + 1];
    });
  }
  const Vec way[3] = {load(ways[0]), load(ways[1]), load(ways[2])};
  if (kind == Shifting::moments_to_local) {
    // At the opposite way, I_n has the sign (-1)^n, which must fall on the moments' degree.
    fill_irregular(way, degree, harmonics);
    for (Size n = 0; n <= degree; ++n) {
      const Vec kept = load(degrees) >= static_cast<double>(n) ? splat(1) : Vec{};
      for (Size m = 0; m <= n; ++m) {
        harmonics[n][m] = harmonics[n][m] * kept;
        given[n][m] = given[n][m] * (n % 2 ? -1.0 : 1.0);
      }
    }
  } else {
    fill_regular(way, degree, harmonics);
  }
  add_negative_orders(given, degree);
  add_negative_orders(harmonics, degree);
  if (kind == Shifting::moments) {
    convolve(harmonics, given, degree, result);
  } else {
    const bool is_local = kind == Shifting::local;
    correlate(is_local ? harmonics : given, is_local ? given : harmonics, degree, result);
  }
  for (Size i = 0; i < count; ++i) {
    each_lane_entry(result, i, shifts[i].degree, [to = shifts[i].to](Size place, double* entry) {
      to[place] += entry[0];
      to[place + 1] += entry[kLanes];
    });
  }
}

}  // namespace

template <>
void shift_expansions<kLevel>(Shifting kind, const Shift* shifts, Size count, double* scratch) {
  const FlushToZero flush;
  for (Size first = 0; first < count; first += kLanes) {
    shift_lanes(kind, shifts + first, smaller(kLanes, count - first), scratch);
  }
}

}  // namespace sphinverse::kernels
