// Best L² rational approximation in the disk.
//
// Dividing a function by the Blaschke product of the poles keeps its norm on the circle and moves
// exactly the part that those poles can represent out of the Hardy space. What stays is a series as
// long as the first, whose norm is the error of the best numerator. So only the poles are unknown.
#include <algorithm>
#include <cmath>
#include <utility>

#include "sphinverse/sources.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

using Pole = std::complex<double>;
using Poles = std::vector<Pole>;
using HardySeries = std::vector<Pole>;

constexpr double kOutermostPole = 0.995;
constexpr double kUndetermined = 1e15;
constexpr int kPoleIterations = 40;
// A descent ends when a step gains less than this share of the squared error.
constexpr double kPoleTolerance = 1e-3;

// The plain product: the standard one goes through a library call to treat infinities.
inline Pole pole_product(Pole a, Pole b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

double hardy_inner(const HardySeries& a, const HardySeries& b) {
  double sum = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    sum += a[k].real() * b[k].real() + a[k].imag() * b[k].imag();
  }
  return sum;
}

// Divides by one Blaschke factor, in place.
void deflate_pole(HardySeries& series, Pole pole) {
  Pole tail = 0;
  for (std::size_t k = series.size(); k-- > 0;) {
    const Pole sum = series[k] + pole_product(std::conj(pole), tail);
    series[k] = tail - pole_product(pole, sum);
    tail = sum;
  }
}

// Solves the positive definite system in place by elimination; false if it is singular.
bool solve_pole_system(std::vector<double> matrix, std::vector<double>& right) {
  const std::size_t n = right.size();
  for (std::size_t i = 0; i < n; ++i) {
    if (!(matrix[i * n + i] > 0)) return false;
    for (std::size_t j = i + 1; j < n; ++j) {
      const double factor = matrix[j * n + i] / matrix[i * n + i];
      for (std::size_t k = i; k < n; ++k) matrix[j * n + k] -= factor * matrix[i * n + k];
      right[j] -= factor * right[i];
    }
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t k = i + 1; k < n; ++k) right[i] -= matrix[i * n + k] * right[k];
    right[i] /= matrix[i * n + i];
  }
  return true;
}

class PoleSearch {
 public:
  PoleSearch(HardySeries series, int multiplicity)
      : series_(std::move(series)), multiplicity_(multiplicity) {}

  // The best of the descents that start from `poles` and one more, with its squared error.
  std::pair<Poles, double> extend(const Poles& poles) {
    std::pair<Poles, double> best;
    for (const Pole start : starts(remainder(poles, multiplicity_))) {
      Poles trial = poles;
      trial.push_back(start);
      const double error = descend(trial);
      if (best.first.empty() || error < best.second) best = {trial, error};
    }
    return best;
  }

  std::pair<Poles, double> settle(Poles poles) {
    const double error = descend(poles);
    return {poles, error};
  }

  // From the inverse of the normal matrix.
  void sensitivities(const Poles& poles, double* result) {
    linearise(poles);
    for (std::size_t j = 0; j < poles.size(); ++j) {
      std::vector<double> column(gradient_.size());
      column[2 * j] = 1;
      const bool solved = solve_pole_system(normal_, column) && column[2 * j] > 0;
      result[j] = solved ? std::min(kUndetermined, std::sqrt(column[2 * j])) : kUndetermined;
    }
  }

 private:
  HardySeries remainder(const Poles& poles, int times) const {
    HardySeries rest = series_;
    for (const Pole pole : poles) {
      for (int i = 0; i < times; ++i) deflate_pole(rest, pole);
    }
    return rest;
  }

  double squared_error(const Poles& poles) const {
    const HardySeries rest = remainder(poles, multiplicity_);
    return hardy_inner(rest, rest);
  }

  // The best point of a coarse net, and the poles that would explain the leading terms exactly. A
  // multiple pole has as many of those, each near a local minimum.
  Poles starts(const HardySeries& rest) const {
    Poles result = prony_poles(rest);
    Pole best = 0;
    double least = HUGE_VAL;
    HardySeries trial;
    for (int i = 0; i < 16; ++i) {
      const Pole pole = std::polar(0.22 * std::sqrt(i + 0.5), 2.4 * i);  // a sunflower
      trial = rest;
      for (int time = 0; time < multiplicity_; ++time) deflate_pole(trial, pole);
      const double error = hardy_inner(trial, trial);
      if (error < least) least = error, best = pole;
    }
    result.push_back(best);
    return result;
  }

  // The roots a in the disk of Σ C(μ, j) (-a)^j rest[μ - j], by Weierstrass's iteration.
  Poles prony_poles(const HardySeries& rest) const {
    if (static_cast<int>(rest.size()) <= multiplicity_ || std::norm(rest[0]) == 0) return {};
    Poles monic{1}, roots;
    double binomial = 1;
    for (int j = 1; j <= multiplicity_; ++j) {
      binomial *= -static_cast<double>(multiplicity_ - j + 1) / j;
      monic.push_back(binomial * rest[j] / rest[0]);
      roots.push_back(std::polar(0.5, 2.4 * j));
    }
    for (int sweep = 0; sweep < 30; ++sweep) {
      double moved = 0;
      for (Pole& root : roots) {
        Pole value = 0, slope = 1;
        for (const Pole term : monic) value = pole_product(value, root) + term;
        for (const Pole& other : roots) {
          if (&other != &root) slope = pole_product(slope, root - other);
        }
        const Pole step = pole_product(value, std::conj(slope)) / std::norm(slope);
        root -= step;
        moved += std::norm(step);
      }
      if (!(moved > 1e-12)) break;
    }
    const auto outside = [](Pole root) { return !(std::abs(root) < kOutermostPole); };
    roots.erase(std::remove_if(roots.begin(), roots.end(), outside), roots.end());
    return roots;
  }

  // The Gauss-Newton equations for the real and imaginary parts of the poles.
  void linearise(const Poles& poles) {
    const std::size_t n = 2 * poles.size(), length = series_.size();
    const HardySeries shared = remainder(poles, multiplicity_ - 1);
    const auto scale = static_cast<double>(multiplicity_);
    columns_.resize(n, HardySeries(length));
    for (std::size_t j = 0; j < poles.size(); ++j) {
      rest_ = shared;
      for (std::size_t other = 0; other < poles.size(); ++other) {
        if (other != j) deflate_pole(rest_, poles[other]);
      }
      // The last factor is divided out here, which yields the derivatives -μ sum along the pole
      // and μ mirrored along its conjugate.
      const Pole conjugate = std::conj(poles[j]);
      Pole tail = 0, mirrored = 0;
      for (std::size_t k = length; k-- > 0;) {
        const Pole sum = rest_[k] + pole_product(conjugate, tail), both = sum + mirrored;
        rest_[k] = tail - pole_product(poles[j], sum);
        columns_[2 * j][k] = scale * (mirrored - sum);
        columns_[2 * j + 1][k] = scale * Pole(both.imag(), -both.real());
        mirrored = rest_[k] + pole_product(conjugate, mirrored);
        tail = sum;
      }
    }
    normal_.resize(n * n);
    gradient_.resize(n);
    for (std::size_t i = 0; i < n; ++i) {
      gradient_[i] = hardy_inner(columns_[i], rest_);
      for (std::size_t j = 0; j <= i; ++j) {
        normal_[i * n + j] = normal_[j * n + i] = hardy_inner(columns_[i], columns_[j]);
      }
    }
  }

  // One damped step, or no poles if it fails or leaves the disk.
  Poles stepped(Poles poles, double damping) const {
    std::vector<double> matrix = normal_, step = gradient_;
    for (std::size_t i = 0; i < step.size(); ++i) matrix[i * step.size() + i] *= 1 + damping;
    if (!solve_pole_system(std::move(matrix), step)) return {};
    for (std::size_t j = 0; j < poles.size(); ++j) {
      poles[j] -= Pole(step[2 * j], step[2 * j + 1]);
      if (!(std::norm(poles[j]) < kOutermostPole * kOutermostPole)) return {};
    }
    return poles;
  }

  // Levenberg-Marquardt; returns the squared error.
  double descend(Poles& poles) {
    double error = squared_error(poles), damping = 1e-3;
    linearise(poles);
    for (int iteration = 0; iteration < kPoleIterations && error > 1e-31; ++iteration) {
      const Poles trial = stepped(poles, damping);
      const double next = trial.empty() ? HUGE_VAL : squared_error(trial);
      const bool settled = std::abs(error - next) < kPoleTolerance * error;
      if (next < error) {
        poles = trial;
        error = next;
        damping /= 5;
        if (!settled) linearise(poles);
      } else {
        damping = std::max(10 * damping, 1e-3);
      }
      if (settled) break;
    }
    return error;
  }

  HardySeries series_, rest_;
  int multiplicity_;
  std::vector<HardySeries> columns_;
  std::vector<double> normal_, gradient_;
};

RationalApproximants best_approximants(const ComplexRows& series, const ComplexRows& poles,
                                       int multiplicity, bool one_more) {
  require(series.cols() > 0, "a series needs at least one term");
  require(poles.rows() == series.rows(), "give one row of poles for each series");
  require(multiplicity >= 1 && multiplicity <= 8, "the multiplicity must be from 1 to 8");
  const Index count = series.rows(), known = poles.cols(), total = known + (one_more ? 1 : 0);
  require(total > 0, "there must be at least one pole");
  RationalApproximants result{ComplexRows(count, total), RowMatrix(count, total), Vector(count)};
  parallel_for(count, [&](Index i, int) {
    const Pole* first = series.data() + i * series.cols();
    HardySeries terms(first, first + series.cols());
    const Poles start(poles.data() + i * known, poles.data() + (i + 1) * known);
    const double norm = std::sqrt(hardy_inner(terms, terms));
    require(std::isfinite(norm), "the series must be finite");
    for (const Pole pole : start) require(std::abs(pole) < 1, "poles must lie in the unit disk");
    for (Pole& term : terms) term /= norm > 0 ? norm : 1;
    while (terms.size() > 1 && std::norm(terms.back()) < 1e-30) terms.pop_back();
    PoleSearch search(std::move(terms), multiplicity);
    const auto [found, error] = one_more ? search.extend(start) : search.settle(start);
    std::copy(found.begin(), found.end(), &result.poles(i, 0));
    search.sensitivities(found, &result.sensitivities(i, 0));
    result.errors[i] = std::sqrt(error);
  });
  return result;
}

}  // namespace

RationalApproximants add_pole(const ComplexRows& series, const ComplexRows& poles,
                              int multiplicity) {
  return best_approximants(series, poles, multiplicity, true);
}

RationalApproximants move_poles(const ComplexRows& series, const ComplexRows& poles,
                                int multiplicity) {
  return best_approximants(series, poles, multiplicity, false);
}

}  // namespace sphinverse
