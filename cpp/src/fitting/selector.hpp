// Chooses the count and the damping by generalised cross-validation, and solves for a choice.
#pragma once

#include <optional>

#include "sphinverse/detail/paths.hpp"
#include "sphinverse/fit.hpp"

namespace sphinverse {

struct Choice {
  Index count = 0;  // zero before the first choice
  double damping = 0;
  double freedom = 0;
};

// Keeps its factorisations between calls: passes change the misfit, but never the matrix.
class Selector {
 public:
  // The options' count and damping are chosen where they are unset. Their penalty must be filled.
  Selector(Matrix matrix, FitOptions options, Index data_count, double data_squares);

  const Matrix& matrix() const { return matrix_; }
  Choice choose(const detail::Quadratic& misfit, const Choice& last);
  // Zero beyond the count.
  Vector solve(const detail::Quadratic& misfit, const Choice& choice);
  // The same with another matrix in place of AᵀA.
  Vector solve(const Matrix& other, const detail::Quadratic& misfit, const Choice& choice) const;
  // R with R Rᵀ = H⁻¹ AᵀA H⁻¹ and H = AᵀA + damping · P: unit noise, propagated.
  Matrix covariance_root(const Choice& choice);

 private:
  MatrixView leading(Index count) const { return matrix_.topLeftCorner(count, count); }
  MatrixView penalty(Index count) const { return detail::leading_penalty(options_.penalty, count); }
  Choice choose_damping(const detail::Quadratic& misfit, const Choice& last);
  double misfit_floor(const detail::Quadratic& misfit) const;
  Index best(const detail::Trace& trace, double floor, double last) const;
  bool is_determined(Index count);
  Matrix factored(const Matrix& matrix, const Choice& choice) const;
  const Matrix& factor(const Choice& choice);
  Vector refined(const Matrix& factor, const detail::Quadratic& misfit, double damping) const;

  Matrix matrix_;
  FitOptions options_;
  Index data_count_;
  double data_squares_;
  std::optional<detail::CountPath> counts_;
  std::optional<detail::Pencil> pencil_;
  std::optional<Index> determined_;
  Matrix factor_;
  double factor_damping_ = 0;
};

}  // namespace sphinverse
