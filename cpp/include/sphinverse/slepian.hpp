// Slepian functions: the combinations of harmonics that are best concentrated in a region.
#pragma once

#include "sphinverse/concentration.hpp"
#include "sphinverse/lapack.hpp"
#include "sphinverse/runtime.hpp"

namespace sphinverse {

struct SlepianOptions {
  HarmonicSpace space;
  /// Potential: scalar functions. Gradient: gradient vector functions (Plattner and Simons 2017).
  Integrand integrand = Integrand::gradient;
  /// Where the concentration is measured: the data's typical distance from the centre.
  double data_radius = 1;
  /// If false, the classical functions: each harmonic is first scaled to unit norm at data_radius,
  /// so the eigenvalues are the shares of energy within the region.
  bool altitude_cognizant = true;
  /// Functions whose eigenvalue is below this share of the largest are left out, and the others'
  /// eigenvalues move by about as much. Zero keeps every function.
  double tolerance = 1e-12;
  /// At most this many functions are kept; zero sets no limit.
  Index count = 0;
  Lapack lapack;
  Progress progress;
};

/// The functions in order of descending eigenvalue. Caps, rings, belts and their combinations about
/// one axis are solved order by order; any other region within the functions of its enclosing cap.
class SlepianBasis final : public Basis {
 public:
  SlepianBasis(const Region& region, const SlepianOptions& options);

  Index size() const override { return solution_.eigenvalues.size(); }
  void fill_rows(const Functionals& functionals, Index first,
                 Eigen::Ref<Matrix> rows) const override;
  bool ranked() const override { return true; }
  /// The harmonic coefficients of a sum of the first coefficients.size() functions.
  Expansion expand(const VectorView& coefficients) const;

  const Vector& eigenvalues() const { return solution_.eigenvalues; }
  /// The functions of the symmetric region, or of the enclosing cap.
  const OrderBasis& parent() const { return solution_.parent; }
  /// Column j combines the parent's functions into function j. Empty for a symmetric region.
  const Matrix& mixing() const { return solution_.mixing; }

 private:
  struct Solution {
    OrderBasis parent;
    Matrix mixing;
    Vector eigenvalues;
  };
  static Solution solve(const Region& region, const SlepianOptions& options);

  Lapack lapack_;
  Solution solution_;
};

}  // namespace sphinverse
