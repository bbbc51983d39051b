// The library's one OpenMP loop.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>

#include "sphinverse/runtime.hpp"

namespace sphinverse {

// Calls body(item, worker) for each item in [0, count), handing items out in order as workers come
// free. `worker` is below thread_count() and indexes scratch memory. The first exception stops the
// loop and is thrown again on the calling thread.
template <class Body>
void parallel_for(std::ptrdiff_t count, Body body) {
  std::atomic<std::ptrdiff_t> next_item{0};
  std::atomic<int> next_worker{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error;
#pragma omp parallel if (count > 1)
  {
    const int worker = next_worker++;
    try {
      for (auto item = next_item++; item < count && !failed; item = next_item++) body(item, worker);
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
  }
  if (error) std::rethrow_exception(error);
}

constexpr std::ptrdiff_t ceil_divide(std::ptrdiff_t value, std::ptrdiff_t step) {
  return (value + step - 1) / step;
}

// Calls body(first, end) for ranges that cover [0, count), for work of a few steps an item.
template <class Body>
void parallel_ranges(std::ptrdiff_t count, Body body) {
  constexpr std::ptrdiff_t kRange = 2048;
  parallel_for(ceil_divide(count, kRange), [&](std::ptrdiff_t item, int /*worker*/) {
    body(item * kRange, std::min(count, (item + 1) * kRange));
  });
}

}  // namespace sphinverse
