#pragma once

#include <stdexcept>

namespace sphinverse {

// Checks an argument; `message` names the cause and the fix.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace sphinverse
