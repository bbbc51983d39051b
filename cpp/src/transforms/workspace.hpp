#pragma once

#include <cstddef>
#include <memory>
#include <new>

#include "support/huge_pages.hpp"

namespace sphinverse::transforms {

// Uninitialised numbers, aligned for the kernels.
class Workspace {
 public:
  explicit Workspace(std::ptrdiff_t count) {
    const std::size_t bytes = count * sizeof(double);
    const std::size_t alignment = bytes < 2 * kHugePage ? kCacheLine : kHugePage;
    std::size_t room = bytes + alignment;
    memory_.reset(::operator new(room));
    void* start = memory_.get();
    data_ = static_cast<double*>(std::align(alignment, bytes, start, room));
    prefer_huge_pages(data_, count);
  }

  double* data() const { return data_; }

 private:
  static constexpr std::size_t kCacheLine = 64;

  struct Release {
    void operator()(void* memory) const { ::operator delete(memory); }
  };

  std::unique_ptr<void, Release> memory_;
  double* data_;
};

}  // namespace sphinverse::transforms
