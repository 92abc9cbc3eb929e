#include "stability/branch_switch.h"

#include <morphofem/exceptions.h>

#include "stability/algebra.h"

namespace morphofem {
namespace {

/// The first species with a fair share of the modes, as a ModeSpace, which is orthonormal as far as
/// the modes are alike in their species.
ModeSpace space_of(const SteadySolver& solver, const Vectors& weighted) {
  constexpr double fair_share = 1e-4;
  const std::size_t n = solver.frozen.solved.size();
  const Communicator& communicator = solver.frozen.communicator();
  std::vector<double> shares(n);
  for (const Vector& mode : weighted)
    for (std::size_t i = 0; i < mode.size(); ++i)
      shares[i % n] += square(mode[i]);
  communicator.sum(shares);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.);
  std::size_t field = 0;
  while (shares[field] < fair_share * total)
    ++field;
  ModeSpace space = {communicator, {}, Vectors(weighted.size())};
  const double size = std::sqrt(shares[field] / static_cast<double>(weighted.size()));
  for (std::size_t i = field; i < weighted[0].size(); i += n) {
    const double root = solver.units.weights()[i] * solver.units.scales()[field] *
                        std::sqrt(static_cast<double>(n));
    space.weights.push_back(square(root));
    for (std::size_t k = 0; k < weighted.size(); ++k)
      space.modes[k].push_back(root > 0 ? weighted[k][i] / (root * size) : 0);
  }
  return space;
}

}  // namespace

ModeMoments BranchSwitch::moments_of(const SteadySolver& solver, const Vector& weighted) {
  return space_of(solver, {weighted}).moments({1});
}

BranchSwitch::BranchSwitch(SteadySolver& solver, Bifurcation junction, const Landmarks& landmarks)
    : solver_(solver), junction_(std::move(junction)) {
  if (junction_.kernel.empty()) {
    directions_.emplace_back();
    return;
  }
  const ModeSpace space = space_of(solver, junction_.kernel);
  for (const std::vector<double>& shares : space.symmetric_directions()) {
    Vector direction = combination(shares, junction_.kernel);
    // Between mirror images, the choice must not be left to chance.
    if (std::abs(space.moments(shares).third) < ModeMoments::alike_within / 10 &&
        landmarks.of(solver.frozen, {solver.units.unweighted(direction), 0})[0] < 0)
      direction = multiple_of(-1, std::move(direction));
    const Vector mode = solver.units.unweighted(direction);
    modes_.push_back(multiple_of(nonlinear_amplitude(mode), mode));
    directions_.push_back(std::move(direction));
  }
}

/// At which the equations differ from their linearisation by as much as the mode's rate changes.
double BranchSwitch::nonlinear_amplitude(const Vector& mode) {
  // It is measured where that difference is still small, and so a power of the amplitude.
  constexpr double small = 1e-2, factor = 4, range = 1e30;
  SteadyEquations& equations = solver_.equations;
  const FieldUnits& units = solver_.units;
  SteadyPoint centre = junction_.point;
  const Vector at_centre = equations.residual(centre);
  const auto size_of = [&](Vector amounts) {
    for (std::size_t i = 0; i < amounts.size(); ++i)
      amounts[i] /= units.scales()[i % units.scales().size()];
    return std::sqrt(inner(amounts, amounts, solver_.frozen.communicator()));
  };
  const double linear = junction_.slope * size_of(equations.mass_times(mode));
  const auto excess_at = [&](double amplitude) {
    SteadyPoint whole = centre, half = centre;
    add_multiple(whole.values, amplitude, mode);
    add_multiple(half.values, amplitude / 2, mode);
    Vector difference = equations.residual(whole);
    add_multiple(difference, -2, equations.residual(half));
    add_multiple(difference, 1, at_centre);
    return size_of(std::move(difference)) / (amplitude * linear);
  };
  double amplitude = 1;
  while (excess_at(amplitude) < small && amplitude < range)
    amplitude *= factor;
  // A linear model has no amplitude of its own.
  if (amplitude >= range)
    return 1;
  double excess = excess_at(amplitude);
  for (; !(excess < small) && amplitude > 1 / range; excess = excess_at(amplitude))
    amplitude /= factor;
  const double power = std::log(excess_at(factor * amplitude) / excess) / std::log(factor);
  return amplitude * std::pow(1 / std::max(excess, small / square(factor)),
                              1 / std::clamp(std::isnan(power) ? 2 : power, 1., 4.));
}

std::optional<SteadyPoint> BranchSwitch::step_off(std::size_t direction, double sign) {
  FieldUnits& units = solver_.units;
  SteadyPoint centre = junction_.point;
  solver_.look_at(centre);
  SteadyPoint way = {Vector(centre.values.size()), 1};
  if (!junction_.kernel.empty()) {
    way = {modes_[direction], 0};
    units.expect(way.values);
  }
  const SteadyPoint old = multiple_of(1 / units.norm(junction_.tangent), junction_.tangent);
  // No point of the old branch near here lies in the plane.
  const SteadyPoint normal = moved(way, -units.inner_product(way, old), old);
  for (unsigned attempt = 0; attempt < most_attempts; ++attempt) {
    const unsigned round = (attempt + 1) / 2;
    const double length = length_ * std::pow(attempt % 2 ? 0.3 : 2, round);
    SteadyPoint point = moved(centre, sign * length, way);
    if (!solver_.corrector.search(point, centre, &normal))
      continue;
    const SteadyPoint step = moved(point, -1, centre);
    if (std::abs(step.progress) < ArcControl::most_progress &&
        units.norm(step) < 10 * length * units.norm(way) + ArcControl::most_progress) {
      length_ = length;
      return point;
    }
  }
  return std::nullopt;
}

bool BranchSwitch::has_two_sides(std::size_t direction) {
  const std::optional<SteadyPoint> ahead = step_off(direction, 1);
  const double length = length_;
  const std::optional<SteadyPoint> behind = step_off(direction, -1);
  if (!ahead || !behind)
    return behind.has_value();
  const double first = ahead->progress - junction_.point.progress,
               second = (behind->progress - junction_.point.progress) * square(length / length_);
  return std::abs(first - second) >
         mirror_within * std::max(std::abs(first), std::abs(second)) + BifurcationSearch::accuracy;
}

}  // namespace morphofem
