#include "app/memory_guard.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <string>

#include "base/file.h"

namespace morphofem {
namespace {

/// A smaller block may be asked for where nothing may throw.
constexpr std::size_t least_guarded_block = 64 << 10;
/// The system is asked once in so many bytes.
constexpr std::size_t bytes_between_looks = 32 << 20;

int ranks_on_machine = 0;

MemoryGuard::Memory look_at_memory() {
  const auto of_machine = [](const char* key, double absent) {
    return 1024 * number_in_file("/proc/meminfo", key, absent);
  };
  MemoryGuard::Memory memory = {of_machine("MemTotal:", HUGE_VAL),
                                of_machine("MemAvailable:", HUGE_VAL) + of_machine("SwapFree:", 0)};
  // Slurm and containers set such limits. Cached files give way, and do not count.
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool is_old = line.find(":memory:") != std::string::npos;
    if ((!is_old && line.rfind("0::", 0) != 0) || line.find('/') == std::string::npos)
      continue;
    const std::filesystem::path root = is_old ? "/sys/fs/cgroup/memory" : "/sys/fs/cgroup";
    for (std::filesystem::path group = line.substr(line.find('/') + 1);;
         group = group.parent_path()) {
      const double limit = number_in_file(
          root / group / (is_old ? "memory.limit_in_bytes" : "memory.max"), "", HUGE_VAL);
      const double used =
          number_in_file(root / group / "memory.stat", is_old ? "total_rss" : "anon", 0);
      memory = {std::min(memory.total, limit), std::min(memory.available, limit - used)};
      if (!group.has_relative_path())
        break;
    }
  }
  return memory;
}

}  // namespace

MemoryGuard::MemoryGuard(int n_ranks) {
  ranks_on_machine = n_ranks;
}

MemoryGuard::~MemoryGuard() {
  ranks_on_machine = 0;
}

bool MemoryGuard::allows(std::size_t size) {
  static thread_local std::size_t since_look = 0;
  if (size < least_guarded_block || ranks_on_machine == 0 ||
      (since_look += size) < bytes_between_looks)
    return true;
  since_look = 0;
  return !refuses(static_cast<double>(size),
                  1024 * number_in_file("/proc/self/status", "VmRSS:", 0), look_at_memory(),
                  ranks_on_machine);
}

}  // namespace morphofem
