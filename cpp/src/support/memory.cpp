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

#include "sphinverse/runtime.hpp"

namespace sphinverse {
namespace {

// Smaller requests are not worth the system calls.
constexpr double kAlwaysAvailable = 64e6;

#ifndef _WIN32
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

// Room under the limit of this process's control group or of any above it, as Slurm or a container
// sets. Cached files count as used but are given back on demand.
double room_in_control_groups() {
  double room = std::numeric_limits<double>::infinity();
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.rfind("0::", 0) == 0;
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::string group = line.substr(line.rfind(':') + 1);; group.erase(group.rfind('/'))) {
      const std::string prefix = root + group + "/memory.";
      const auto limit = read_number(prefix + (unified ? "max" : "limit_in_bytes"));
      const auto used = read_number(prefix + "stat", unified ? "anon" : "total_rss");
      if (limit) room = std::min(room, *limit - used.value_or(0));
      if (group.find('/') == std::string::npos) break;
    }
  }
  return room;
}
#endif

}  // namespace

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
  return std::max(0.0, std::min(bytes, room_in_control_groups()));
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
