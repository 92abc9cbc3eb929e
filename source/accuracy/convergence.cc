#include "accuracy/convergence.h"

#include <algorithm>
#include <cmath>

namespace morphofem {
namespace {

constexpr double least_gain = 1.25;
/// Before a gain has been observed, no more than this is relied on.
constexpr double unproven_gain = 1.5;

/// Errors that fall by `gain` from level to level leave this much after a difference.
double remaining_error(double difference, double gain) {
  return difference / ((difference > Convergence::unrelated ? std::min(gain, 2.) : gain) - 1);
}

double largest_at(const Series& series, std::size_t time) {
  double largest = 0;
  for (const std::vector<double>& values : series)
    largest = std::max(largest, values[time]);
  return largest;
}

}  // namespace

Convergence::Convergence(std::vector<Comparison> ladder, const std::array<double, 2>& gains)
    : ladder_(std::move(ladder)), gains_(gains) {}

const Comparison* Convergence::latest(Direction direction, unsigned back) const {
  for (auto found = ladder_.rbegin(); found != ladder_.rend(); ++found)
    if (found->direction == direction && back-- == 0)
      return &*found;
  return nullptr;
}

std::optional<double> Convergence::observed_gain(Direction direction, std::size_t quantity,
                                                 std::size_t time, unsigned back) const {
  const Comparison* earlier = latest(direction, back + 1);
  if (!earlier || !earlier->is_telling[time])
    return std::nullopt;
  return std::clamp(earlier->differences[quantity][time] /
                        std::max(latest(direction, back)->differences[quantity][time], 1e-300),
                    least_gain, gains_[direction]);
}

double Convergence::estimate(std::size_t quantity, std::size_t time) const {
  double sum = 0;
  for (const Direction direction : {in_space, in_time}) {
    const Direction other = direction == in_space ? in_time : in_space;
    const double difference = latest(direction)->differences[quantity][time];
    // Two runs also differ by a part of the error that they have in the other direction, since
    // each chooses its own steps and meshes. A difference below that shows no gain.
    const double noise =
        remaining_error(latest(other)->differences[quantity][time], gains_[other]) *
        std::pow(gains_[other], ladder_.back().levels[other] - latest(direction)->levels[other]);
    const double full = gains_[direction];
    const double last = observed_gain(direction, quantity, time, 0).value_or(full);
    // Adaptive meshes gain unevenly, so one small gain counts by half.
    const double gain =
        std::sqrt(last * observed_gain(direction, quantity, time, 1).value_or(full));
    sum += remaining_error(difference, difference > noise ? gain : full);
  }
  return sum;
}

double Convergence::bound_after(Direction direction, std::size_t quantity, std::size_t time,
                                unsigned back) const {
  const double difference = latest(direction, back)->differences[quantity][time];
  if (!latest(direction, back)->is_telling[time])
    return HUGE_VAL;
  const std::optional<double> gain = observed_gain(direction, quantity, time, back);
  if (!gain)
    return remaining_error(difference, unproven_gain);
  // Half the observed gain leaves a margin for the next being less. And a run is never further from
  // the truth than the one before it and their difference.
  return std::min(remaining_error(difference, std::max((*gain + 1) / 2, least_gain)),
                  difference + bound_after(direction, quantity, time, back + 1));
}

double Convergence::bound(Direction direction, std::size_t time) const {
  double largest = 0;
  for (std::size_t quantity = 0; quantity < latest(direction)->differences.size(); ++quantity)
    largest = std::max(largest, bound_after(direction, quantity, time, 0));
  return largest;
}

std::size_t Convergence::n_accurate(double accuracy) const {
  std::size_t time = 0;
  while (time < n_related() && bound(in_space, time) + bound(in_time, time) < accuracy)
    ++time;
  return time;
}

std::size_t Convergence::n_related() const {
  std::size_t time = 0;
  while (time < n_times() && largest_at(latest(in_space)->differences, time) <= unrelated &&
         largest_at(latest(in_time)->differences, time) <= unrelated)
    ++time;
  return time;
}

bool Convergence::has_stalled(Direction direction, std::size_t time) const {
  const Comparison* earlier = latest(direction, 2);
  return earlier && earlier->is_telling[time] &&
         largest_at(earlier->differences, time) <
             least_gain * least_gain * largest_at(latest(direction)->differences, time);
}

}  // namespace morphofem
