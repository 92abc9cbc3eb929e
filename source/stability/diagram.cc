#include "stability/diagram.h"

#include <morphofem/exceptions.h>

#include "stability/algebra.h"

namespace morphofem {

Diagram::Diagram(const ParameterSet& parameters, const StabilityRequest& request,
                 const Communicator& communicator, Path directory, Log& log,
                 std::function<void(const std::string&)> attend)
    : parameters_(parameters),
      request_(request),
      communicator_(communicator),
      directory_(std::move(directory)),
      log_(log),
      attend_(std::move(attend)) {}

void Diagram::load(const Path& folder) {
  auto next =
      std::make_unique<SteadySolver>(parameters_, request_.continued, communicator_, folder);
  if (files_)
    files_->turn_to(*next);
  next->corrector.follows_totals = solver_ && solver_->corrector.follows_totals;
  solver_ = std::move(next);
  solver_->equations.pulse = [this] {
    attend_("The first point of branch " + std::to_string(n_branches_ + 1) + ", " +
            solver_->frozen.unknowns_text());
  };
}

Path Diagram::folder_of(std::size_t fork) const {
  return directory_ / "branch-points" / std::to_string(fork);
}

void Diagram::draw() {
  load(directory_ / "checkpoint");
  files_.emplace(directory_, *solver_);
  SteadyPoint start = solver_->frozen.stored[0];
  Eigenmodes modes = solver_->find_first(start, std::nullopt, log_);
  landmarks_.emplace(solver_->frozen);
  n_branches_ = 1;
  log_.say("Branch 1 starts at " + solver_->frozen.place_text(0) + ", " +
           (solver_->count_unstable(modes) > 0
                ? "with " + counted(solver_->count_unstable(modes), "unstable mode")
                : "where it is stable"));
  follow([&](BranchFollower& follower) { return follower.follow_from(start, modes); });
  for (std::size_t fork = 0; fork < forks_.size() && n_branches_ <= request_.n_branches; ++fork)
    follow_from(fork);
  communicator_.on_root([&] { remove_path(folder_of(0).parent_path()); });
  if (!failures_.empty())
    throw RunError(join(failures_, ". "));
}

BranchFollower::End Diagram::follow(
    const std::function<BranchFollower::End(BranchFollower&)>& start) {
  BranchFollower follower(*solver_, *files_, *landmarks_, log_, n_branches_);
  if (request_.n_branches > 0)
    follower.at_junction = [this](const Bifurcation& junction) { note(junction); };
  const std::function<void()> pulse = std::exchange(solver_->equations.pulse, [&] {
    attend_(follower.state_text() + ", " + solver_->frozen.unknowns_text());
  });
  BranchFollower::End end = BranchFollower::End::gave_up;
  try {
    end = start(follower);
    if (end != BranchFollower::End::gave_up)
      log_.say(end == BranchFollower::End::closed ? "  it closes" : "  it leaves the interval");
  } catch (const LostBranch& error) {
    failures_.emplace_back(error.what());
  }
  solver_->equations.pulse = pulse;
  return end;
}

void Diagram::note(const Bifurcation& junction) {
  const FieldUnits& units = solver_->units;
  const std::vector<Interval> ranges = units.ranges(junction.point.values);
  auto fork = std::find_if(forks_.begin(), forks_.end(), [&](const Fork& other) {
    bool is_same = std::abs(other.progress - junction.point.progress) < same_progress;
    for (std::size_t k = 0; k < ranges.size(); ++k)
      is_same = is_same && std::abs(ranges[k].low - other.ranges[k].low) +
                                   std::abs(ranges[k].high - other.ranges[k].high) <
                               same_values * units.scales()[k];
    // Two near each other on one branch are no revisit.
    return is_same &&
           (other.branch != n_branches_ || std::abs(other.progress - junction.point.progress) <
                                               BifurcationSearch::same_within / 4);
  });
  if (fork != forks_.end()) {
    if (fork->multiplicity > 1 && fork->branch != n_branches_)
      fork->taken.push_back(
          BranchSwitch::moments_of(*solver_, entrywise(units.weights(), junction.tangent.values)));
    fork->is_done = fork->is_done || (fork->multiplicity <= 1 && fork->branch != n_branches_);
    return;
  }
  std::vector<SteadyPoint> points = {junction.point, junction.tangent};
  for (const Vector& mode : junction.kernel)
    points.push_back({units.unweighted(mode), 0});
  Manifest more;
  units.save(more);
  more.set("junction", std::vector{junction.slope, static_cast<double>(junction.n_unstable)});
  solver_->frozen.save(folder_of(forks_.size()), points, more);
  forks_.push_back({junction.point.progress, ranges, {}, junction.kernel.size(), n_branches_});
}

Bifurcation Diagram::load_junction(std::size_t fork) {
  load(folder_of(fork));
  const std::vector<SteadyPoint>& stored = solver_->frozen.stored;
  const std::vector<double> numbers = solver_->frozen.manifest.numbers("junction");
  Bifurcation junction;
  junction.point = stored[0];
  junction.tangent = stored[1];
  junction.slope = numbers[0];
  junction.n_unstable = static_cast<std::size_t>(numbers[1]);
  for (std::size_t k = 2; k < stored.size(); ++k) {
    Vector mode = entrywise(solver_->units.weights(), stored[k].values);
    orthonormalise(mode, junction.kernel, communicator_);
    junction.kernel.push_back(std::move(mode));
  }
  return junction;
}

void Diagram::follow_from(std::size_t index) {
  const Fork& fork = forks_[index];
  for (std::size_t direction = 0; n_branches_ <= request_.n_branches && !fork.is_done;
       ++direction) {
    // Each side starts from the junction's own mesh.
    const auto switch_there = [&] {
      Bifurcation junction = load_junction(index);
      return std::make_unique<BranchSwitch>(*solver_, std::move(junction), *landmarks_);
    };
    std::unique_ptr<BranchSwitch> switcher = switch_there();
    if (direction >= switcher->directions().size())
      return;
    if (fork.multiplicity > 1) {
      const ModeMoments own = BranchSwitch::moments_of(*solver_, switcher->directions()[direction]);
      if (std::any_of(fork.taken.begin(), fork.taken.end(),
                      [&](const ModeMoments& other) { return own.is_like(other); }))
        continue;
    }
    const std::string place = solver_->frozen.place_text(fork.progress);
    const bool has_two_sides = switcher->has_two_sides(direction);
    bool is_begun = false;
    for (const double sign : {1., -1.}) {
      if (sign < 0 && !has_two_sides)
        break;
      if (is_begun)
        switcher = switch_there();
      const std::optional<SteadyPoint> first = switcher->step_off(direction, sign);
      if (!first)
        continue;
      if (!std::exchange(is_begun, true))
        log_.say("Branch " + std::to_string(++n_branches_) + " leaves branch " +
                 std::to_string(fork.branch) + " at " + place);
      else
        log_.say("  its other side");
      if (follow([&](BranchFollower& follower) {
            return follower.follow_from(switcher->junction(), *first);
          }) == BranchFollower::End::closed)
        break;
    }
    if (!is_begun && fork.multiplicity <= 1)
      log_.warn("no branch is found that leaves branch " + std::to_string(fork.branch) + " at " +
                place +
                (solver_->corrector.cause.empty() ? "" : " (" + solver_->corrector.cause + ")"));
  }
}

}  // namespace morphofem
