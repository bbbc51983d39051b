// Chooses among the compiled kernels: dispatch([&](auto level) { kernels::name<level>(task); }).
#pragma once

#include <type_traits>

#include "kernels/level.hpp"

namespace sphinverse {

kernels::Level active_level();

template <class Call>
void dispatch(Call call) {
  using kernels::Level;
  switch (active_level()) {
#ifdef SPHINVERSE_X86_KERNELS
    case Level::avx512:
      return call(std::integral_constant<Level, Level::avx512>{});
    case Level::avx2:
      return call(std::integral_constant<Level, Level::avx2>{});
#endif
    default:
      return call(std::integral_constant<Level, Level::baseline>{});
  }
}

}  // namespace sphinverse
