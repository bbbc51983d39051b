#include <algorithm>
#include <array>
#include <cstdlib>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "sphinverse/runtime.hpp"
#include "support/dispatch.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

using kernels::Level;

constexpr std::array<const char*, 3> kLevelNames = {"baseline", "avx2", "avx512"};

Level supported_level() {
#ifdef SPHINVERSE_X86_KERNELS
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return Level::avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return Level::avx2;
#endif
  return Level::baseline;
}

Level allowed_level() {
  const char* cap = std::getenv("SPHINVERSE_SIMD");
  if (cap == nullptr || *cap == '\0') return Level::avx512;
  const auto position =
      std::find(kLevelNames.begin(), kLevelNames.end(), std::string(cap)) - kLevelNames.begin();
  require(position < 3, "SPHINVERSE_SIMD must be baseline, avx2 or avx512, or unset");
  return static_cast<Level>(position);
}

}  // namespace

Level active_level() {
  static const Level level = std::min(supported_level(), allowed_level());
  return level;
}

std::string simd_level() { return kLevelNames[static_cast<std::size_t>(active_level())]; }

int thread_count() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

void set_thread_count(int count) {
  require(count >= 1 && count <= 4096, "the thread count must be between 1 and 4096");
#ifdef _OPENMP
  omp_set_num_threads(count);
#endif
}

void release_threads() {
  // LLVM's runtime restarts itself after a fork; GNU's would wait for ever for the lost workers.
#if defined(_OPENMP) && defined(_LIBGOMP_OMP_LOCK_DEFINED) && (__GNUC__ >= 9 || defined(__clang__))
  omp_pause_resource_all(omp_pause_soft);
#endif
}

}  // namespace sphinverse
