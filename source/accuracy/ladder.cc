#include "accuracy/ladder.h"

#include <cmath>

#include "base/text.h"

namespace morphofem {

Ladder::Ladder(const Problem& problem, double accuracy)
    : accuracy_(accuracy),
      dim_(problem.mesh->domain().dim),
      quantities_(compared_quantities(problem)),
      tightening_(problem) {}

Convergence Ladder::convergence(std::size_t n_rungs) const {
  std::vector<Comparison> comparisons;
  for (std::size_t k = 1; k < n_rungs; ++k) {
    const Rung &rung = rungs[k], &before = rungs[k - 1];
    if (rung.differences.empty())
      continue;
    const Direction direction = rung.levels[in_time] > before.levels[in_time] ? in_time : in_space;
    std::vector<bool> is_telling;
    for (std::size_t time = 0; time < rung.times.size(); ++time)
      is_telling.push_back(direction == in_space
                               ? rung.unrefined[time] <= Comparison::most_unrefined
                               : rung.steps[time] >=
                                     Comparison::least_more_steps * before.steps[time]);
    comparisons.push_back({direction, rung.levels, rung.differences, is_telling});
  }
  return {std::move(comparisons), tightening_.gains()};
}

/// Two meshes that one limit holds back share their error, which their difference does not show.
std::string Ladder::limit_met() const {
  return rungs.back().met_tolerance ? "" : tightening_.limit_met(rungs.back().unknowns);
}

/// Where errors grow exponentially, each level postpones the parting of the runs by the same time.
bool Ladder::is_worth_going_on(const Convergence& now) const {
  const Convergence earlier = convergence(rungs.size() - 2);
  const std::vector<double>& times = rungs.back().times;
  if (!earlier.is_complete() || earlier.n_related() >= now.n_related())
    return false;
  return 3 * times[now.n_related()] - 2 * times[earlier.n_related()] > times.back();
}

std::optional<Verdict> Ladder::judge(Levels& next) const {
  if (rungs.empty())
    return std::nullopt;
  if (const std::string limit = limit_met(); !limit.empty())
    return give_up(limit);
  const Convergence found = convergence(rungs.size());
  next = rungs.back().levels;
  Direction direction = rungs.size() == 1 ? in_space : in_time;
  if (found.is_complete()) {
    const std::size_t n_accurate = found.n_accurate(accuracy_);
    if (n_accurate == found.n_times())
      return Verdict{Verdict::Kind::reached, "The accuracy " + rounded_text(accuracy_) +
                                                 " holds at every output time up to t = " +
                                                 rounded_text(rungs.back().times.back()) + ": " +
                                                 largest_error(found, n_accurate) + "."};
    const bool have_parted = found.n_related() < found.n_times();
    std::size_t worst = n_accurate;
    const auto bound = [&](std::size_t k) {
      return found.bound(in_space, k) + found.bound(in_time, k);
    };
    for (std::size_t k = worst; k < found.n_times() && !have_parted; ++k)
      worst = bound(k) > bound(worst) ? k : worst;
    direction = found.bound(in_space, worst) > found.bound(in_time, worst) ? in_space : in_time;
    if (have_parted) {
      // Both must have been tightened beyond the file's own before the dynamics get the blame.
      if (std::min(next[in_space], next[in_time]) < 2)
        direction = next[in_space] < next[in_time] ? in_space : in_time;
      else if (!is_worth_going_on(found))
        return give_up("");
    } else if (found.has_stalled(direction, worst)) {
      return give_up(std::string(direction == in_space ? "finer meshes" : "shorter steps") +
                     " no longer bring the runs closer");
    }
  }
  ++next[direction];
  const double unknowns = rungs.back().unknowns * (direction == in_space ? 1 << dim_ : 0);
  if (const std::string obstacle = tightening_.obstacle(next, unknowns); !obstacle.empty())
    return give_up(obstacle);
  return std::nullopt;
}

Verdict Ladder::give_up(const std::string& cause) const {
  const std::string accuracy = "The accuracy " + rounded_text(accuracy_);
  const Convergence found = convergence(rungs.size());
  if (!found.is_complete() || !limit_met().empty())
    return {Verdict::Kind::out_of_reach, accuracy + " cannot be shown, since " + cause + "."};
  const std::size_t n_accurate = found.n_accurate(accuracy_);
  if (found.n_related() == found.n_times())
    return {Verdict::Kind::out_of_reach, accuracy + " is not reached, since " + cause + ": " +
                                             largest_error(found, found.n_times()) + "."};
  const std::string parting = rounded_text(rungs.back().times[found.n_related()]);
  if (n_accurate == 0)
    return {Verdict::Kind::out_of_reach,
            accuracy + " is shown at no output time: by t = " + parting +
                " the runs differ by more than a tenth, as they do at a jump or where the dynamics "
                "magnify errors" +
                (cause.empty() ? "" : ", and " + cause) + "; " + agreement_from(0) + "."};
  return {Verdict::Kind::horizon, accuracy + " holds " + extent_of_accuracy(found) +
                                      " only: errors grow until the runs part at t = " + parting +
                                      (cause.empty() ? "" : ", and " + cause) +
                                      "; beyond that horizon, " + agreement_from(n_accurate) + "."};
}

std::string Ladder::largest_error(const Convergence& found, std::size_t n_times) const {
  std::size_t quantity = 0, time = 0;
  for (std::size_t i = 0; i < quantities_.size(); ++i)
    for (std::size_t k = 0; k < n_times; ++k)
      if (found.estimate(i, k) > found.estimate(quantity, time)) {
        quantity = i;
        time = k;
      }
  return "the largest estimated error is " + rounded_text(found.estimate(quantity, time), 2) +
         ", of " + quantities_[quantity] + " at t = " + rounded_text(rungs.back().times[time]);
}

std::string Ladder::extent_of_accuracy(const Convergence& found) const {
  const std::size_t n_accurate = found.n_accurate(accuracy_);
  return n_accurate == 0 ? "at no output time"
                         : "up to t = " + rounded_text(rungs.back().times[n_accurate - 1]);
}

/// Of the last three runs, so that one chance agreement does not count.
std::string Ladder::agreement_from(std::size_t first_time) const {
  const Rung& last = rungs.back();
  double spots = 0, totals = 0;
  for (std::size_t i = 0; i < last.totals.size(); ++i) {
    double size = 1e-300, difference = 0;
    for (std::size_t k = first_time; k < last.times.size(); ++k)
      for (const Rung* other : {&last - 1, &last - 2}) {
        size = std::max(size, std::abs(last.totals[i][k]));
        difference = std::max(difference, std::abs(last.totals[i][k] - other->totals[i][k]));
        spots = std::max(spots, std::abs(last.spots[i][k] - other->spots[i][k]));
      }
    totals = std::max(totals, difference / size);
  }
  return "in the last three runs the spot counts " +
         (spots == 0 ? "agree" : "differ by up to " + rounded_text(spots)) + " and the totals " +
         (totals < accuracy_ ? "agree within a share of " : "differ by a share of up to ") +
         rounded_text(totals, 2);
}

std::string Ladder::progress() const {
  const Rung& last = rungs.back();
  std::string line = "  " + duration_text(last.seconds) + ", up to " +
                     counted(static_cast<std::size_t>(last.unknowns), "unknown");
  const Convergence found = convergence(rungs.size());
  if (!found.is_complete())
    return line;
  return line + "; " + largest_error(found, found.n_times()) + "; the accuracy is shown " +
         extent_of_accuracy(found);
}

std::string Ladder::table() const {
  std::string text = "time";
  for (const std::string& name : quantities_)
    text += ",error_" + name;
  text += ",accuracy_met\n";
  const Convergence found = convergence(rungs.size());
  if (!found.is_complete() || !limit_met().empty())
    return text;
  const std::size_t n_accurate = found.n_accurate(accuracy_);
  for (std::size_t k = 0; k < found.n_times(); ++k) {
    text += exact_text(rungs.back().times[k]);
    for (std::size_t i = 0; i < quantities_.size(); ++i)
      text += "," + rounded_text(found.estimate(i, k), 3);
    text += k < n_accurate ? ",1\n" : ",0\n";
  }
  return text;
}

}  // namespace morphofem
