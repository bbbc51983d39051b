#include "bases/commuting.hpp"

#include "geometry/angles.hpp"
#include "support/dense.hpp"

namespace sphinverse {
namespace {

Matrix single_cap(double cosine, int degree, int order) {
  const double top = degree;
  const double m = order;
  Vector diagonal(degree - order + 1);
  Vector beside(degree - order);
  for (Index i = 0; i < diagonal.size(); ++i) {
    const double l = m + i;
    diagonal[i] = -l * (l + 1) * cosine;
    if (i == beside.size()) break;
    beside[i] = (l * (l + 2) - top * (top + 2)) *
                std::sqrt(((l + 1) * (l + 1) - m * m) / ((2 * l + 1) * (2 * l + 3)));
  }
  return tridiagonal_eigenvectors(diagonal, beside);
}

// The functions of a double cap are even or odd about the equator: they hold every second degree.
Matrix double_cap(double cosine, int lowest, Index count, int order) {
  const double top = lowest + 2.0 * (count - 1);
  const double m = order;
  Vector diagonal(count);
  Vector beside(count - 1);
  for (Index i = 0; i < count; ++i) {
    const double l = lowest + 2.0 * i;
    const double next = (l + 1) * (l + 1) - m * m;
    const double mean_square =
        (1 - 2 * (3 * m * m - l * (l + 1)) / ((2 * l + 3) * (2 * l - 1))) / 3;
    diagonal[i] = -l * (l + 1) * cosine * cosine + 2 * next / (2 * l + 3) +
                  ((l - 2) * (l + 1) - top * (top + 3)) * mean_square;
    if (i == beside.size()) break;
    beside[i] = (l * (l + 3) - top * (top + 3)) / (2 * l + 3) *
                std::sqrt(((l + 2) * (l + 2) - m * m) * next / ((2 * l + 5) * (2 * l + 1)));
  }
  return tridiagonal_eigenvectors(diagonal, beside);
}

}  // namespace

CommutingOperator::CommutingOperator(double angle, bool double_cap)
    : cosine_(cos_sin_degrees(angle).cos), double_cap_(double_cap) {}

std::optional<CommutingOperator> CommutingOperator::of(const std::vector<Zone>& zones) {
  const Zone& north = zones.front();
  const Zone& south = zones.back();
  if (zones.size() == 1 && north.inner == 0) return CommutingOperator(north.outer, false);
  if (zones.size() == 1 && south.outer == 180) return CommutingOperator(south.inner, false);
  if (zones.size() == 2 && north.inner == 0 && south.outer == 180 &&
      std::abs(north.outer + south.inner - 180) < 1e-13) {
    return CommutingOperator(north.outer, true);
  }
  return std::nullopt;
}

Matrix CommutingOperator::eigenvectors(int degree, int order) const {
  if (!double_cap_) return single_cap(cosine_, degree, order);
  const Index size = degree - order + 1;
  Matrix vectors = Matrix::Zero(size, size);
  for (int parity = 0; parity < std::min<Index>(2, size); ++parity) {
    const Index count = (size - parity + 1) / 2;
    const auto every_second = Eigen::seqN(parity, count, 2);
    vectors(every_second, every_second) = double_cap(cosine_, order + parity, count, order);
  }
  return vectors;
}

}  // namespace sphinverse
