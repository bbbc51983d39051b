// Large arrays in large pages, where the system gives them on request.
#pragma once

#include <cstddef>
#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "sphinverse/types.hpp"
#include "support/parallel.hpp"

namespace sphinverse {

inline constexpr std::size_t kHugePage = std::size_t{1} << 21;

// For memory not yet touched. Faulting small pages in one by one would cost more than the Fourier
// transforms, and so would looking them up in random order.
inline void prefer_huge_pages([[maybe_unused]] double* data,
                              [[maybe_unused]] std::ptrdiff_t count) {
#ifdef MADV_HUGEPAGE
  void* start = data;
  std::size_t bytes = count * sizeof(double);
  if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    madvise(start, bytes, MADV_HUGEPAGE);
  }
#endif
}

// Not initialised.
inline Matrix large_matrix(Index rows, Index columns) {
  Matrix matrix(rows, columns);
  prefer_huge_pages(matrix.data(), matrix.size());
  return matrix;
}

// A matrix or vector of zeros, whose pages all threads fault in.
template <class Array>
Array large_zeros(std::ptrdiff_t rows, std::ptrdiff_t columns) {
  Array array(rows, columns);
  prefer_huge_pages(array.data(), array.size());
  const std::ptrdiff_t step = 2 * kHugePage / sizeof(double);
  parallel_for(ceil_divide(array.size(), step), [&](std::ptrdiff_t item, int /*worker*/) {
    std::fill_n(array.data() + item * step, std::min(step, array.size() - item * step), 0.0);
  });
  return array;
}

}  // namespace sphinverse
