#include <filesystem>
#include <fstream>
#include <random>

#include "check.hpp"
#include "sphinverse/detail/control_groups.hpp"

namespace {

// A folder of files like those under /proc and /sys.
class MockGroups {
 public:
  explicit MockGroups(const std::string& membership) { write("cgroup", membership); }
  MockGroups(const MockGroups&) = delete;
  MockGroups& operator=(const MockGroups&) = delete;
  ~MockGroups() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }

  void write(const std::string& name, const std::string& content) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << content;
  }

  double room() const {
    return sphinverse::detail::room_in_control_groups((root_ / "cgroup").string(), root_.string());
  }

 private:
  std::filesystem::path root_ = std::filesystem::temp_directory_path() /
                                ("sphinverse-" + std::to_string(std::random_device()()));
};

}  // namespace

#ifndef _WIN32
TEST(control_group_paths_may_hold_colons) {
  const MockGroups groups("0::/pods/pod1.slice:cri-containerd:abc\n");
  groups.write("pods/pod1.slice:cri-containerd:abc/memory.max", "1000\n");
  groups.write("pods/pod1.slice:cri-containerd:abc/memory.stat", "anon 100\nfile 800\n");
  CHECK(groups.room() == 900);
}
#endif

TEST(shared_memory_is_used_and_the_tightest_group_counts) {
  const MockGroups groups("0::/job/step\n");
  groups.write("job/step/memory.max", "max\n");
  CHECK(std::isinf(groups.room()));
  groups.write("memory.max", "5000\n");
  groups.write("job/memory.max", "1000\n");
  groups.write("job/memory.stat", "anon 100\nfile 800\nshmem 300\nshmem_thp 7\n");
  CHECK(groups.room() == 600);
}

TEST(control_groups_of_version_one_may_share_a_hierarchy) {
  const MockGroups groups("5:pids:/other\n4:cpu,memory:/job\n");
  groups.write("memory/other/memory.limit_in_bytes", "1\n");
  groups.write("memory/job/memory.limit_in_bytes", "1000\n");
  groups.write("memory/job/memory.stat", "rss 1\nshmem 2\ntotal_rss 100\ntotal_shmem 50\n");
  CHECK(groups.room() == 850);
}
