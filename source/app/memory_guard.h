#pragma once

#include <cstddef>

namespace morphofem {

/// Linux grants memory that it does not have, and later kills a process, which ends the whole job.
/// With this guard, the process that has far more than its share is refused more instead.
struct MemoryGuard {
  /// Of the machine, or of the job's control group if that has less. In bytes.
  struct Memory {
    double total;
    double available;
  };

  /// This share of all memory is left for the other ranks, and for small blocks.
  static constexpr double reserve = 0.05;

  /// Whether a process that has `own` bytes, as one of `n_ranks`, must do without `more`.
  static bool refuses(double more, double own, const Memory& memory, int n_ranks) {
    return more > memory.available - reserve * memory.total &&
           own + more > (1 - 2 * reserve) * memory.total / n_ranks;
  }

  /// It acts while it lives. `n_ranks` share this machine.
  explicit MemoryGuard(int n_ranks);
  MemoryGuard(const MemoryGuard&) = delete;
  MemoryGuard& operator=(const MemoryGuard&) = delete;
  ~MemoryGuard();

  /// For operator new.
  static bool allows(std::size_t size);
};

}  // namespace morphofem
