// Expansions in solid harmonics, for the fast multipole method.
//
// With the regular and irregular harmonics R_n^m = r^n P_n^m e^(imφ) / (n + m)! and
// I_n^m = (n - m)! P_n^m e^(imφ) / r^(n+1), 1 / |x - y| is the sum of conj R(y) I(x). The *moments*
// of a cluster are sums of conj R over its members, and a *local* expansion is the coefficients of
// conj R in a potential. Both keep the orders m ≥ 0: entry n (n + 1) / 2 + m, real part first.
// Sources and points play the same part, so the transpose of each step is another step.
#pragma once

#include "kernels/near_field.hpp"

namespace sphinverse::kernels {

inline constexpr int kHighestExpansion = 26;

constexpr Size expansion_size(Size degree) { return (degree + 1) * (degree + 2); }

// In doubles, aligned for vectors: four square tables of complex vectors.
inline constexpr Size kExpansionScratch =
    4 * 2 * kMaxLanes * (kHighestExpansion + 3) * (kHighestExpansion + 3);

struct ExpansionTask {
  const double* centre;
  double unit;  // Lengths are multiplied by this, to keep their powers in range.
  int degree;
  double* scratch;
};

// Adds the sources' moments, or if they are `distant` their local expansion. That takes harmonics
// up to the degree plus the highest term of the series.
template <Level>
void expand_sources(const ExpansionTask& task, const MultipoleSeries& series,
                    const SourceLeaf& leaf, bool distant, const double* coefficients,
                    double* expansion);
// Its transpose.
template <Level>
void add_to_sources(const ExpansionTask& task, const MultipoleSeries& series,
                    const SourceLeaf& leaf, bool distant, const double* expansion, double* sums);

// Adds the moments of the functionals with these weights[jet entry][point].
template <Level>
void expand_points(const ExpansionTask& task, int order, const PointLeaf& leaf,
                   const double* weights, double* moments);
// Its transpose: adds the jets of a local expansion.
template <Level>
void add_to_points(const ExpansionTask& task, int order, const PointLeaf& leaf, const double* local,
                   double* jets);

enum class Shifting { moments, moments_to_local, local };

// Adds one expansion to another about a centre that is `way` further, in the scaled unit. No term
// goes beyond `degree`, which both expansions must reach.
struct Shift {
  const double* from;
  double* to;
  double way[3];
  int degree;
};

// Quickest if neighbours in the list have the same degree.
template <Level>
void shift_expansions(Shifting kind, const Shift* shifts, Size count, double* scratch);

}  // namespace sphinverse::kernels
