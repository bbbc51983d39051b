#include "sphinverse/markov_noise.hpp"

#include <array>
#include <cmath>

#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr Index kMostNoiseStates = 32;
// Columns filtered together: enough for vector instructions, and few enough to stream from memory.
constexpr Index kNoiseLanes = 8;

using NoiseState = std::array<double, kMostNoiseStates>;
using NoiseSquare = std::array<NoiseState, kMostNoiseStates>;

double state_dot(const double* a, const double* b, Index count) {
  double sum = 0;
  for (Index s = 0; s < count; ++s) sum += a[s] * b[s];
  return sum;
}

}  // namespace

MarkovNoise::MarkovNoise(RowMatrix decays, RowMatrix loadings, const VectorView& variances,
                         const MatrixView& stationary)
    : decays_(std::move(decays)),
      loadings_(std::move(loadings)),
      gains_(RowMatrix::Zero(size(), states())),
      scales_(Vector::Zero(size())) {
  const Index m = states();
  require(m >= 1 && m <= kMostNoiseStates, "the noise needs from 1 to 32 states");
  require(loadings_.rows() == size() && loadings_.cols() == m && variances.size() == size(),
          "the noise needs decays, loadings and a variance for each value");
  require(stationary.rows() == m && stationary.cols() == m, "the state needs a square covariance");
  NoiseSquare spread{};
  for (Index i = 0; i < size(); ++i) {
    const double* decay = &decays_(i, 0);
    const double* loading = &loadings_(i, 0);
    for (Index s = 0; s < m; ++s) {
      for (Index t = 0; t < m; ++t) {
        const double kept = i == 0 ? 0 : decay[s] * decay[t];
        spread[s][t] = kept * spread[s][t] + (1 - kept) * stationary(s, t);
      }
    }
    if (std::isinf(variances[i])) continue;
    NoiseState pull{};
    for (Index s = 0; s < m; ++s) pull[s] = state_dot(spread[s].data(), loading, m);
    const double total = variances[i] + std::max(state_dot(pull.data(), loading, m), 0.0);
    require(total > 0 && std::isfinite(total), "the noise's variance must be positive and finite");
    scales_[i] = 1 / std::sqrt(total);
    for (Index s = 0; s < m; ++s) {
      gains_(i, s) = pull[s] / total;
      for (Index t = 0; t < m; ++t) spread[s][t] -= pull[s] * pull[t] / total;
    }
  }
}

void MarkovNoise::whiten(Index first, const std::vector<Index>& places, Eigen::Ref<Matrix> rows,
                         Eigen::Ref<Matrix> state) const {
  const Index m = states();
  const auto count = static_cast<Index>(places.size());
  require(first >= 0 && first + count <= size() && state.rows() == m && state.cols() == rows.cols(),
          "the rows and the state do not match the noise");
  for (const Index place : places) require(place >= 0 && place < rows.rows(), "no such row");
  using Lanes = Eigen::Array<double, kNoiseLanes, 1>;
  parallel_for(ceil_divide(rows.cols(), kNoiseLanes), [&](Index tile, int) {
    const Index left = tile * kNoiseLanes;
    const Index width = std::min(kNoiseLanes, rows.cols() - left);
    std::array<Lanes, kMostNoiseStates> mean;
    for (Index s = 0; s < m; ++s) {
      mean[s].setZero();
      for (Index c = 0; c < width; ++c) mean[s][c] = state(s, left + c);
    }
    for (Index k = 0; k < count; ++k) {
      const Index i = first + k;
      Lanes surprise = Lanes::Zero();
      for (Index c = 0; c < width; ++c) surprise[c] = rows(places[k], left + c);
      for (Index s = 0; s < m; ++s) {
        if (decays_(i, s) != 1) mean[s] *= decays_(i, s);
        if (loadings_(i, s) != 0) surprise -= loadings_(i, s) * mean[s];
      }
      for (Index s = 0; s < m; ++s) {
        if (gains_(i, s) != 0) mean[s] += gains_(i, s) * surprise;
      }
      for (Index c = 0; c < width; ++c) rows(places[k], left + c) = surprise[c] * scales_[i];
    }
    for (Index s = 0; s < m; ++s) {
      for (Index c = 0; c < width; ++c) state(s, left + c) = mean[s][c];
    }
  });
}

Vector MarkovNoise::whiten_transposed(const VectorView& values) const {
  require(values.size() == size(), "there must be one number for each value");
  Vector result(size());
  NoiseState later{};
  for (Index i = size() - 1; i >= 0; --i) {
    result[i] = values[i] * scales_[i] - state_dot(&gains_(i, 0), later.data(), states());
    for (Index s = 0; s < states(); ++s) {
      later[s] = decays_(i, s) * (later[s] + loadings_(i, s) * result[i]);
    }
  }
  return result;
}

Vector MarkovNoise::colour(const VectorView& white) const {
  require(white.size() == size(), "there must be one number for each value");
  Vector result = Vector::Zero(size());
  NoiseState mean{};
  for (Index i = 0; i < size(); ++i) {
    for (Index s = 0; s < states(); ++s) mean[s] *= decays_(i, s);
    if (scales_[i] == 0) continue;
    const double surprise = white[i] / scales_[i];
    result[i] = state_dot(&loadings_(i, 0), mean.data(), states()) + surprise;
    for (Index s = 0; s < states(); ++s) mean[s] += gains_(i, s) * surprise;
  }
  return result;
}

Vector MarkovNoise::colour_transposed(const VectorView& values) const {
  require(values.size() == size(), "there must be one number for each value");
  Vector result = Vector::Zero(size());
  NoiseState later{};
  for (Index i = size() - 1; i >= 0; --i) {
    if (scales_[i] != 0) {
      result[i] = (values[i] + state_dot(&gains_(i, 0), later.data(), states())) / scales_[i];
      for (Index s = 0; s < states(); ++s) later[s] += loadings_(i, s) * values[i];
    }
    for (Index s = 0; s < states(); ++s) later[s] *= decays_(i, s);
  }
  return result;
}

// The disturbance smoother: `later` is the information that later values hold about the state.
Vector MarkovNoise::precision_diagonal() const {
  const Index m = states();
  Vector result(size());
  NoiseSquare later{};
  for (Index i = size() - 1; i >= 0; --i) {
    const double* loading = &loadings_(i, 0);
    NoiseState pull{};
    for (Index s = 0; s < m; ++s) pull[s] = state_dot(later[s].data(), &gains_(i, 0), m);
    result[i] = scales_[i] * scales_[i] + state_dot(pull.data(), &gains_(i, 0), m);
    for (Index s = 0; s < m; ++s) {
      for (Index t = 0; t < m; ++t) {
        later[s][t] += loading[s] * (result[i] * loading[t] - pull[t]) - pull[s] * loading[t];
        later[s][t] *= decays_(i, s) * decays_(i, t);
      }
    }
  }
  return result;
}

}  // namespace sphinverse
