#include "harmonics/jet_series.hpp"

#include <array>

#include "harmonics/harmonic_derivative.hpp"
#include "sphinverse/runtime.hpp"
#include "support/huge_pages.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

// Jet entry k > 0 is the derivative of entry `parent` along `axis`.
struct Derivation {
  int parent, axis;
};
constexpr std::array<Derivation, 10> kDerivations = {
    {{0, 0}, {0, 0}, {0, 1}, {0, 2}, {1, 0}, {1, 1}, {1, 2}, {2, 1}, {2, 2}, {3, 2}}};

constexpr Index kLeastThreadedDegree = 100;

template <class Term>
void derive_entry(const JetSeries& jets, Index k, Term term) {
  const bool grown = kDerivations[k].parent > 0 && jets.sources == Sources::internal;
  const double per_metre = 1 / jets.radius;
  for_each_derivative_term(
      jets.model_degree + (grown ? 1 : 0), jets.sources, kDerivations[k].axis,
      [&](Index target, Index source, double f) { term(target, source, f * per_metre); });
}

}  // namespace

JetSeries::JetSeries(int potential_degree, double reference_radius, Sources kind, int order)
    : model_degree(potential_degree),
      degree(model_degree + (kind == Sources::internal ? order : 0)),
      width(jet_width(order)),
      radius(reference_radius),
      sources(kind) {
  require(order >= 0 && order <= 2, "the derivative order must be 0, 1 or 2");
  require(model_degree >= 0, "the degree must not be negative");
  require(std::isfinite(radius) && radius > 0, "the reference radius must be positive");
  require_memory(8.0 * coefficient_count(degree) * (2 * width + 1),
                 "Synthesis to degree " + std::to_string(model_degree), "lower the degree");
}

Matrix JetSeries::entries_of(const VectorView& coefficients) const {
  auto entries = large_zeros<Matrix>(coefficient_count(degree), width);
  entries.col(0).head(coefficients.size()) = coefficients;
  // The derivatives of one order depend only on those of the order before.
  for (int order = 1; jet_width(order - 1) < width; ++order) {
    const Index first = jet_width(order - 1);
    const Index shares = degree < kLeastThreadedDegree ? 1 : 3;
    parallel_for(shares, [&](Index share, int /*worker*/) {
      for (Index k = first + share; k < jet_width(order); k += shares) {
        double* entry = &entries(0, k);
        const double* parent = &entries(0, kDerivations[k].parent);
        derive_entry(*this, k, [=](Index target, Index source, double factor) {
          entry[target] += factor * parent[source];
        });
      }
    });
  }
  return entries;
}

Vector JetSeries::entries_of_transposed(Matrix entries) const {
  for (Index k = width - 1; k > 0; --k) {
    const double* entry = &entries(0, k);
    double* parent = &entries(0, kDerivations[k].parent);
    derive_entry(*this, k, [=](Index target, Index source, double factor) {
      parent[source] += factor * entry[target];
    });
  }
  return entries.col(0).head(coefficient_count(model_degree));
}

}  // namespace sphinverse
