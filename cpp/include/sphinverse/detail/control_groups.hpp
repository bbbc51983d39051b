// The memory limits that Slurm, Docker or Kubernetes set on Linux.
#pragma once

#include <string>

namespace sphinverse::detail {

// Bytes left under the limit of the process's control group and of each above it; infinite if none
// has one. `membership` is a file like /proc/self/cgroup, and `mount` a folder like /sys/fs/cgroup.
double room_in_control_groups(const std::string& membership, const std::string& mount);

}  // namespace sphinverse::detail
