#include "accuracy/tightening.h"

#include <cmath>

#include "base/text.h"

namespace morphofem {
namespace {

/// As much as halved steps gain with BDF3.
constexpr double gain_in_time = 8;
constexpr double loosest_tolerance = 0.1;
constexpr double tightest_tolerance = 1e-9;
/// The marker stops short of Mesh/Maximum unknowns, by up to this share.
constexpr double near_budget = 0.5;

}  // namespace

Tightening::Tightening(const Problem& problem)
    : time_(problem.time),
      mesh_(problem.mesh_settings),
      own_time_tolerance_(time_.is_adaptive() &&
                                  !problem.parameters["Time/Tolerance"].is_automatic()
                              ? time_.tolerance
                              : TimeSettings::usual_tolerance),
      has_given_maximum_(!problem.parameters["Mesh/Maximum refinement"].is_automatic()),
      level_limit_(MeshSettings::level_limit(problem.mesh->domain().dim)) {
  for (const char* path : {"Domain/Coarse cells", "Domain/Faces at", "Domain/Long triangles",
                           "Mesh/Degree", "Mesh/Quadrature", "Mesh/Grid"})
    if (const std::string& chosen = problem.parameters[path].chosen; !chosen.empty())
      choices_[path] = chosen;
}

double Tightening::time_tolerance(int level) const {
  return own_time_tolerance_ * std::pow(gain_in_time, 1 - level);
}

double Tightening::value_tolerance(int level) const {
  return mesh_.value_tolerance * std::pow(gains()[in_space], 1 - level);
}

Levels Tightening::first(double accuracy) const {
  const unsigned coarsest = mesh_.is_adaptive ? mesh_.minimum_refinement : mesh_.initial_refinement;
  int level = time_tolerance(0) > loosest_tolerance;
  while (time_tolerance(level + 1) >= 4 * accuracy &&
         time_tolerance(level + 3) >= tightest_tolerance)
    ++level;
  return {coarsest == 0 || value_tolerance(0) > loosest_tolerance, level};
}

std::array<double, 2> Tightening::gains() const {
  return {std::pow(2., mesh_.degree + 1), gain_in_time};
}

ParameterSet Tightening::parameters(const ParameterSet& given, const Levels& levels) const {
  ParameterSet result = given;
  const auto set = [&](const std::string& path, double value) {
    result.set(path, exact_text(value), "--accuracy");
  };
  const double shortening = std::pow(gain_in_time, (1. - levels[in_time]) / time_.order);
  set("Time/Tolerance", time_tolerance(levels[in_time]));
  // A varying order would gain unevenly from one tolerance to the next.
  set("Time/Highest order", 3);
  set("Time/Step", time_.step * shortening);
  set("Time/Maximum step", std::max(time_.maximum_step, time_.step) * shortening);

  const int halvings = levels[in_space] - 1;
  const auto level = [&](unsigned own) {
    const int wanted = std::max(static_cast<int>(own) + halvings, 0);
    return std::min<unsigned>(wanted, has_given_maximum_ ? mesh_.maximum_refinement : level_limit_);
  };
  for (const auto& [path, chosen] : choices_)
    result.set(path, chosen, "--accuracy");
  set("Mesh/Initial refinement", level(mesh_.initial_refinement));
  set("Mesh/Minimum refinement", level(mesh_.minimum_refinement));
  set("Mesh/Maximum refinement", level(mesh_.maximum_refinement));
  set("Mesh/Value tolerance", value_tolerance(levels[in_space]));
  set("Mesh/Widest value tolerance", value_tolerance(levels[in_space]));
  // The estimator is of the flux, which has one order less.
  const double flux_share = std::pow(gains()[in_space] / 2, -halvings);
  set("Mesh/Tolerance", mesh_.tolerance * flux_share);
  set("Mesh/Relative tolerance", mesh_.relative_tolerance * flux_share);
  return result;
}

std::string Tightening::obstacle(const Levels& levels, double unknowns) const {
  const double tolerance = value_tolerance(levels[in_space]);
  if (time_tolerance(levels[in_time]) < tightest_tolerance)
    return "Time/Tolerance cannot be tighter";
  if (tolerance > 0 && tolerance < tightest_tolerance)
    return "Mesh/Value tolerance cannot be tighter";
  if (unknowns > mesh_.maximum_unknowns)
    return "a finer mesh would have about " + rounded_text(unknowns, 2) +
           " unknowns, more than Mesh/Maximum unknowns allows";
  const unsigned coarsest = mesh_.is_adaptive ? mesh_.minimum_refinement : mesh_.initial_refinement;
  if (coarsest + levels[in_space] >
      1 + (has_given_maximum_ ? mesh_.maximum_refinement : level_limit_))
    return "Mesh/Maximum refinement allows no finer mesh";
  return {};
}

std::string Tightening::limit_met(double unknowns) const {
  if (unknowns > near_budget * mesh_.maximum_unknowns)
    return "the mesh has reached Mesh/Maximum unknowns";
  return has_given_maximum_ ? "the mesh has reached Mesh/Maximum refinement" : "";
}

}  // namespace morphofem
