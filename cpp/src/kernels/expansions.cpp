// Between expansions and the members of a cluster.
#include "kernels/solid_harmonics.hpp"

namespace sphinverse::kernels {
namespace {

// A derivative along e takes each row of a table from the row before it (conj R) or after it (I).
struct SolidSlope {
  Vec along;
  Complex across;

  SolidSlope(const Vec* e, bool distant)
      : along(distant ? -e[2] : e[2]), across{0.5 * e[0], (distant ? 0.5 : -0.5) * e[1]} {}

  // Calls put(m, entry) for m up to `last`, from a row whose highest order is `highest`.
  template <class Put>
  [[gnu::always_inline]] void of_row(const Complex* row, Size highest, Size last, Put put) const {
    const auto at = [&](Size m) { return m <= highest ? row[m] : Complex{}; };
    const auto entry = [&](Complex below, Complex here, Complex above) {
      const Complex odd = below - above, even = below + above;
      return Complex{here.re * along + across.re * odd.re - across.im * even.im,
                     here.im * along + across.re * odd.im + across.im * even.re};
    };
    put(0, entry({-at(1).re, at(1).im}, at(0), at(1)));
    Size m = 1;
    for (; m <= smaller(last, highest - 1); ++m) put(m, entry(row[m - 1], row[m], row[m + 1]));
    for (; m <= last; ++m) put(m, entry(at(m - 1), at(m), Complex{}));
  }
};

// The harmonics of sources from `first`. A series is Σ moment_k (length e·∇)^k / k! on a point's.
SolidTable source_harmonics(const ExpansionTask& task, const MultipoleSeries& series,
                            const SourceLeaf& leaf, Size first, bool distant) {
  Vec x[3], e[3];
  for (Size a = 0; a < 3; ++a) {
    x[a] = (load(leaf.position[a] + first) - task.centre[a]) * task.unit;
    e[a] = load(leaf.axis[a] + first) * (series.length * task.unit);
  }
  const Size top = series.term_count - 1, degree = task.degree;
  const SolidTable plain(task.scratch, 0), sum(task.scratch, 1);
  distant ? fill_irregular(x, degree + top, plain) : fill_regular(x, degree, plain);
  // Horner's rule, in place. The highest moment is folded into the first step.
  SolidTable from = plain;
  for (Size k = top - 1; k >= 0; --k, from = sum) {
    const double factor = (k == top - 1 ? series.terms[top * kMultipoleTermWidth] : 1) / (k + 1.0);
    const Vec scaled[3] = {e[0] * factor, e[1] * factor, e[2] * factor};
    const SolidSlope slope(scaled, distant);
    const double moment = series.terms[k * kMultipoleTermWidth];
    const auto step = [&](Size n, Size other) {
      Complex* row = sum[n];
      const Complex* own = plain[n];
      slope.of_row(from[other], other, n, [=](Size m, Complex d) { row[m] = own[m] * moment + d; });
    };
    if (distant) {
      for (Size n = 0; n <= degree + k; ++n) step(n, n + 1);
    } else {
      for (Size n = degree; n > 0; --n) step(n, n - 1);
      sum[0][0] = plain[0][0] * moment;
    }
  }
  return from;
}

// What `source_harmonics` leaves out.
double source_factor(const ExpansionTask& task, const MultipoleSeries& series) {
  return task.unit * (series.term_count == 1 ? series.terms[kMoment] : 1);
}

// Calls use(jet entry, table) with the harmonics of each derivative at the points from `first`.
template <class Use>
void point_harmonics(const ExpansionTask& task, int order, const PointLeaf& leaf, Size first,
                     Use use) {
  const SolidTable plain(task.scratch, 0), once(task.scratch, 1), twice(task.scratch, 2);
  const auto differentiate = [&](Size axis, SolidTable from, SolidTable to) {
    Vec e[3] = {};
    e[axis] = splat(task.unit);
    const SolidSlope slope(e, false);
    to[0][0] = Complex{};
    for (Size n = 1; n <= task.degree; ++n) {
      slope.of_row(from[n - 1], n - 1, n, [row = to[n]](Size m, Complex d) { row[m] = d; });
    }
    return to;
  };
  Vec x[3];
  for (Size a = 0; a < 3; ++a) x[a] = (load(leaf.xyz[a] + first) - task.centre[a]) * task.unit;
  fill_regular(x, task.degree, plain);
  use(0, plain);
  for (Size a = 0, entry = 4; a < 3 && order > 0; ++a) {
    use(1 + a, differentiate(a, plain, once));
    for (Size b = a; b < 3 && order > 1; ++b) use(entry++, differentiate(b, once, twice));
  }
}

// The sum of the products over all orders, the negative ones too.
Vec paired(const double* expansion, SolidTable table, Size degree) {
  Vec zonal{}, real{}, imaginary{};
  for (Size n = 0; n <= degree; expansion += 2 * ++n) {
    zonal += expansion[0] * table[n][0].re;
    for (Size m = 1; m <= n; ++m) {
      real += expansion[2 * m] * table[n][m].re;
      imaginary += expansion[2 * m + 1] * table[n][m].im;
    }
  }
  return zonal + 2.0 * (real - imaginary);
}

// Weighted tables add up lane by lane, and the lanes at the end.
class SolidSum {
 public:
  explicit SolidSum(const ExpansionTask& task)
      : degree_(task.degree), entries_(SolidTable(task.scratch, 3).entries) {
    clear(entries_, expansion_size(degree_) / 2);
  }

  void add(SolidTable table, Vec weight) const {
    Complex* entry = entries_;
    for (Size n = 0; n <= degree_; ++n) {
      for (Size m = 0; m <= n; ++m, ++entry) *entry = *entry + table[n][m] * weight;
    }
  }

  void add_to(double* expansion) const {
    for (Size i = 0; i < expansion_size(degree_) / 2; ++i) {
      expansion[2 * i] += sum_lanes(entries_[i].re);
      expansion[2 * i + 1] += sum_lanes(entries_[i].im);
    }
  }

 private:
  Size degree_;
  Complex* entries_;
};

}  // namespace

template <>
void expand_sources<kLevel>(const ExpansionTask& task, const MultipoleSeries& series,
                            const SourceLeaf& leaf, bool distant, const double* coefficients,
                            double* expansion) {
  const FlushToZero flush;
  const SolidSum sum(task);
  for (Size s = 0; s < kLeafSources; s += kLanes) {
    sum.add(source_harmonics(task, series, leaf, s, distant),
            load(coefficients + s) * source_factor(task, series));
  }
  sum.add_to(expansion);
}

template <>
void add_to_sources<kLevel>(const ExpansionTask& task, const MultipoleSeries& series,
                            const SourceLeaf& leaf, bool distant, const double* expansion,
                            double* sums) {
  const FlushToZero flush;
  for (Size s = 0; s < kLeafSources; s += kLanes) {
    const Vec own =
        paired(expansion, source_harmonics(task, series, leaf, s, distant), task.degree);
    store(sums + s, load(sums + s) + own * source_factor(task, series));
  }
}

template <>
void expand_points<kLevel>(const ExpansionTask& task, int order, const PointLeaf& leaf,
                           const double* weights, double* moments) {
  const FlushToZero flush;
  const SolidSum sum(task);
  for (Size point = 0; point < kLeafPoints; point += kLanes) {
    point_harmonics(task, order, leaf, point, [&](Size entry, SolidTable table) {
      sum.add(table, load(weights + entry * kLeafPoints + point));
    });
  }
  sum.add_to(moments);
}

template <>
void add_to_points<kLevel>(const ExpansionTask& task, int order, const PointLeaf& leaf,
                           const double* local, double* jets) {
  const FlushToZero flush;
  for (Size point = 0; point < kLeafPoints; point += kLanes) {
    point_harmonics(task, order, leaf, point, [&](Size entry, SolidTable table) {
      double* target = jets + entry * kLeafPoints + point;
      store(target, load(target) + paired(local, table, task.degree));
    });
  }
}

}  // namespace sphinverse::kernels
