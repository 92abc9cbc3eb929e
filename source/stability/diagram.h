#pragma once

#include "stability/branch_switch.h"

namespace morphofem {

/// Follows the first branch, and then those that split off, in the order met. Each junction waits
/// on the disk with its mesh. All calls are collective.
class Diagram {
 public:
  /// Junctions are the same if their progress, and each species' least and greatest value over its
  /// scale, are this near.
  static constexpr double same_progress = 1e-3, same_values = 0.02;

  /// `attend` is called often, with the state of the work.
  Diagram(const ParameterSet& parameters, const StabilityRequest& request,
          const Communicator& communicator, Path directory, Log& log,
          std::function<void(const std::string&)> attend);

  /// Throws a RunError if a branch could not be followed, after it has followed the others.
  void draw();

 private:
  /// A junction, in terms that hold on any mesh.
  struct Fork {
    double progress;
    std::vector<Interval> ranges;
    /// The directions in which branches that are drawn already pass through it.
    std::vector<ModeMoments> taken;
    std::size_t multiplicity;  ///< as in Bifurcation::kernel
    unsigned branch;
    bool is_done = false;
  };

  void load(const Path& folder);
  Bifurcation load_junction(std::size_t fork);
  Path folder_of(std::size_t fork) const;
  void note(const Bifurcation& junction);
  void follow_from(std::size_t fork);
  BranchFollower::End follow(const std::function<BranchFollower::End(BranchFollower&)>& start);

  const ParameterSet& parameters_;
  const StabilityRequest& request_;
  const Communicator& communicator_;
  Path directory_;
  Log& log_;
  std::function<void(const std::string&)> attend_;
  std::unique_ptr<SteadySolver> solver_;
  std::optional<DiagramFiles> files_;
  std::optional<Landmarks> landmarks_;
  std::deque<Fork> forks_;
  unsigned n_branches_ = 0;
  std::vector<std::string> failures_;
};

}  // namespace morphofem
