#include "transforms/fft_tables.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "geometry/angles.hpp"
#include "support/dispatch.hpp"
#include "transforms/workspace.hpp"

namespace sphinverse::transforms {
namespace {

// Fours and ascending primes whose product is `length`.
std::vector<Size> radices_of(Size length) {
  std::vector<Size> radices;
  for (; length % 4 == 0; length /= 4) radices.push_back(4);
  for (Size prime = 2; prime * prime <= length; ++prime) {
    for (; length % prime == 0; length /= prime) radices.push_back(prime);
  }
  if (length > 1) radices.push_back(length);
  return radices;
}

Size padded_length(Size size) {
  const bool direct = size == 1 || radices_of(size).back() <= kernels::kLargestRadix;
  return direct ? size : smooth_length(2 * size - 1);
}

// Where decimation in frequency leaves frequency k: its digits, reversed.
Size place_of(Size k, Size length, const std::vector<Size>& radices) {
  Size place = 0;
  for (const Size radix : radices) {
    length /= radix;
    place += k % radix * length;
    k /= radix;
  }
  return place;
}

}  // namespace

void append_phase(ComplexTable& table, double angle, double factor) {
  const CosSin phase = cos_sin_degrees(angle);
  table.push_back(factor * phase.cos);
  table.push_back(factor * phase.sin);
}

Size smooth_length(Size minimum) {
  Size best = 2 * minimum;
  for (Size fives = 1; fives < best; fives *= 5) {
    for (Size odd = fives; odd < best; odd *= 3) {
      Size length = odd;
      while (length < minimum) length *= 2;
      best = std::min(best, length);
    }
  }
  return best;
}

FftTables::FftTables(Size size)
    : size_(size), padded_(padded_length(size)), radices_(radices_of(padded_)) {
  const bool bluestein = padded_ != size;
  for (Size j = 0; j < padded_; ++j) append_phase(roots_, -360.0 * j / padded_);
  for (Size k = 0; k < size; ++k) place_.push_back(bluestein ? k : place_of(k, size, radices_));
  if (!bluestein) return;
  ComplexTable conjugate(2 * padded_);
  for (std::int64_t j = 0; j < size; ++j) {
    append_phase(chirp_, -180.0 * (j * j % (2 * size)) / size);
    for (const std::int64_t place : {j, (padded_ - j) % padded_}) {
      conjugate[2 * place] = chirp_[2 * j];
      conjugate[2 * place + 1] = -chirp_[2 * j + 1];
    }
  }
  filter_ = filter_of(std::move(conjugate));
}

kernels::FftPlan FftTables::plan() const {
  const double* chirp = chirp_.empty() ? nullptr : chirp_.data();
  return {size_, padded_, radices_.data(), roots_.data(), place_.data(), chirp, filter_.data()};
}

ComplexTable FftTables::filter_of(ComplexTable sequence) const {
  const Workspace scratch(2 * kernels::kMaxLanes * padded_);
  dispatch(
      [&](auto level) { kernels::fft_filter<level>(plan(), sequence.data(), scratch.data()); });
  return sequence;
}

}  // namespace sphinverse::transforms
