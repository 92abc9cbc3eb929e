#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <functional>

namespace morphofem {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  void restart() { start_ = Clock::now(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

enum class Activity {
  set_up,
  geometry,
  assembly,
  solve,
  estimate,
  remesh,
  statistics,
  output,
  checkpoint
};
constexpr std::array<const char*, 9> activity_names = {
    "set-up",    "geometry",   "right-hand side", "linear solves", "estimator",
    "remeshing", "statistics", "output",          "checkpoints"};

/// Where the time and the work of a run went, on this rank.
struct Profile {
  /// Adds its own lifetime to an activity.
  class Scope {
   public:
    Scope(Profile& profile, Activity activity)
        : total_(profile.seconds[static_cast<std::size_t>(activity)]) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { total_ += stopwatch_.seconds(); }

   private:
    double& total_;
    Stopwatch stopwatch_;
  };

  std::array<double, activity_names.size()> seconds{};
  std::uint64_t accepted_steps = 0;
  std::uint64_t rejected_steps = 0;
  std::uint64_t grid_steps = 0;  ///< of the accepted ones
  std::uint64_t remeshings = 0;
  std::uint64_t solves = 0;
  std::uint64_t grid_solves = 0;  ///< those that needed no general solver
  std::uint64_t iterations = 0;
  double unknown_steps = 0;
  /// Called on all ranks alike while a step goes on, so that a long one can be shown or given up.
  std::function<void()> pulse = [] {};
};

}  // namespace morphofem
