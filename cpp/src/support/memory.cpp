#include <algorithm>
#include <cstdio>
#include <fstream>
#include <limits>
#include <optional>

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
#else
#include <sys/resource.h>
#include <unistd.h>
#endif

#include "sphinverse/detail/control_groups.hpp"
#include "sphinverse/runtime.hpp"

namespace sphinverse {
namespace {

// Smaller requests are not worth the system calls.
constexpr double kAlwaysAvailable = 64e6;

// The number after the word `key` in a file, or its first number if `key` is empty.
std::optional<double> read_number(const std::string& path, const std::string& key = "") {
  std::ifstream file(path);
  std::string word;
  while (word != key && file >> word) {
  }
  double value = 0;
  if (file >> value) return value;
  return std::nullopt;
}

// Cached files count as used but are given back on demand. Shared memory, which includes files in
// tmpfs, is listed among them and is not.
double room_in_group(const std::string& folder, bool unified) {
  const auto limit = read_number(folder + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
  if (!limit) return std::numeric_limits<double>::infinity();
  const std::string usage = folder + "/memory.stat";
  return *limit - read_number(usage, unified ? "anon" : "total_rss").value_or(0) -
         read_number(usage, unified ? "shmem" : "total_shmem").value_or(0);
}

}  // namespace

double detail::room_in_control_groups(const std::string& membership, const std::string& mount) {
  double room = std::numeric_limits<double>::infinity();
  std::ifstream groups(membership);
  // A line is number:controllers:path, and the path may hold colons itself.
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find(",memory,") == std::string::npos) continue;
    const std::string root = unified ? mount : mount + "/memory";
    for (;; group.erase(group.rfind('/'))) {
      room = std::min(room, room_in_group(root + group, unified));
      if (group.find('/') == std::string::npos) break;
    }
  }
  return room;
}

double available_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  GlobalMemoryStatusEx(&status);
  return static_cast<double>(status.ullAvailPhys);
#else
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  if (const auto kib = read_number("/proc/meminfo", "MemAvailable:")) bytes = *kib * 1024;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = read_number("/proc/self/status", "VmSize:").value_or(0) * 1024;
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
  bytes = std::min(bytes, detail::room_in_control_groups("/proc/self/cgroup", "/sys/fs/cgroup"));
  return std::max(0.0, bytes);
#endif
}

void require_memory(double bytes, const std::string& task, const std::string& advice) {
  if (bytes <= kAlwaysAvailable) return;
  const double available = available_memory();
  if (bytes <= available) return;
  char estimate[96];
  std::snprintf(estimate, sizeof estimate, " needs about %.4g GB of memory, and %.3g GB is free; ",
                bytes / 1e9, available / 1e9);
  throw MemoryError(task + estimate + advice);
}

}  // namespace sphinverse
