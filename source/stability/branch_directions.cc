#include "stability/branch_directions.h"

#include <random>

#include "base/point.h"
#include "stability/algebra.h"

namespace morphofem {
namespace {

double length_of(const std::vector<double>& shares) {
  return std::sqrt(std::inner_product(shares.begin(), shares.end(), shares.begin(), 0.));
}

std::vector<double> of_length_one(const std::vector<double>& shares) {
  return multiple_of(1 / length_of(shares), shares);
}

/// The gradient of a moment on the unit sphere, over its power.
std::vector<double> slope_of(const ModeSpace& space, const std::vector<double>& shares,
                             unsigned power) {
  Vector powers = combination(shares, space.modes);
  for (std::size_t i = 0; i < powers.size(); ++i)
    powers[i] = space.weights[i] * square(powers[i]) * (power == 4 ? powers[i] : 1);
  std::vector<double> slope = inners(powers, space.modes, space.communicator);
  add_multiple(slope, -std::inner_product(slope.begin(), slope.end(), shares.begin(), 0.), shares);
  return slope;
}

/// Climbs sign * (the mean of the power) on the unit sphere.
std::vector<double> climb(const ModeSpace& space, std::vector<double> shares, unsigned power,
                          double sign) {
  const auto height_of = [&](const std::vector<double>& place) {
    const ModeMoments moments = space.moments(place);
    return sign * (power == 3 ? moments.third : moments.fourth);
  };
  double step = 0.5, height = height_of(shares);
  for (unsigned k = 0; k < ModeSpace::most_iterations && step > 1e-5; ++k) {
    const std::vector<double> slope = multiple_of(sign, slope_of(space, shares, power));
    // A moment that does not vary leaves nothing to choose.
    if (length_of(slope) < 1e-7)
      break;
    std::vector<double> trial = shares;
    add_multiple(trial, step, of_length_one(slope));
    trial = of_length_one(trial);
    if (const double there = height_of(trial); there > height) {
      shares = trial;
      height = there;
    } else {
      step /= 2;
    }
  }
  return shares;
}

}  // namespace

bool ModeMoments::is_like(const ModeMoments& other) const {
  return std::abs(std::abs(third) - std::abs(other.third)) < alike_within &&
         std::abs(fourth - other.fourth) < alike_within * fourth;
}

ModeMoments ModeSpace::moments(const std::vector<double>& shares) const {
  const Vector values = combination(of_length_one(shares), modes);
  std::vector<double> sums = {0, 0};
  for (std::size_t i = 0; i < values.size(); ++i) {
    sums[0] += weights[i] * square(values[i]) * values[i];
    sums[1] += weights[i] * square(square(values[i]));
  }
  communicator.sum(sums);
  return {sums[0], sums[1]};
}

std::vector<std::vector<double>> ModeSpace::symmetric_directions() const {
  std::vector<std::pair<ModeMoments, std::vector<double>>> found;
  std::mt19937 chance(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same on all ranks
  for (const auto& [power, sign] : {std::pair(3U, 1.), std::pair(4U, 1.), std::pair(4U, -1.)})
    for (unsigned start = 0; start < (modes.size() > 1 ? n_starts : 1); ++start) {
      std::vector<double> shares(modes.size());
      for (double& share : shares)
        share = std::ldexp(static_cast<double>(chance()), -31) - 1;
      shares = climb(*this, of_length_one(shares), power, sign);
      const ModeMoments own = moments(shares);
      if ((power == 4 || std::abs(own.third) > ModeMoments::alike_within) &&
          length_of(slope_of(*this, shares, 7 - power)) < ModeMoments::alike_within &&
          std::none_of(found.begin(), found.end(),
                       [&](const auto& other) { return own.is_like(other.first); }))
        found.emplace_back(own, multiple_of(own.third < 0 ? -1 : 1, shares));
    }
  // Stripes come before spots.
  std::sort(found.begin(), found.end(),
            [](const auto& a, const auto& b) { return a.first.fourth < b.first.fourth; });
  std::vector<std::vector<double>> directions;
  directions.reserve(found.size());
  for (const auto& entry : found)
    directions.push_back(entry.second);
  return directions;
}

}  // namespace morphofem
