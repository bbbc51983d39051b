// Weights that take the pull out of outliers.
#pragma once

#include "sphinverse/types.hpp"

namespace sphinverse::detail {

// Beyond 1.5 robust standard deviations, a residual r has the weight (that limit / |r|)^power:
// 1 for Huber's scheme, and 2 for that of Plattner and Simons (2017, eq. 88).
//
// `slope` is the mean derivative of the weighted residual for Gaussian noise. Divided by it, the
// weighted residuals act as the noise of an ordinary least-squares problem (Huber's pseudo-data),
// to which cross-validation and the covariance apply unchanged. `variance` is that noise's.
struct Scheme {
  explicit Scheme(int exponent);

  Vector weights(const VectorView& residuals, double scale) const;

  int power;
  double slope, variance;
};

// Counts by logarithmic size. They add across chunks, so a median needs no growing memory.
Vector size_histogram(const VectorView& residuals);

// The standard deviation of Gaussian residuals with the histogram's median size.
double robust_deviation(const VectorView& histogram);

}  // namespace sphinverse::detail
