#pragma once

#include "sphinverse/runtime.hpp"

namespace sphinverse {

// Reports a stage that covers the fractions `from` to `to` of the whole work.
inline Progress stage(const Progress& whole, double from, double to) {
  return [=](double fraction) {
    if (whole) whole(from + fraction * (to - from));
  };
}

}  // namespace sphinverse
