#include "analysis/growing_modes.h"

#include <sstream>

#include "analysis/amplification.h"
#include "analysis/dispersion.h"
#include "analysis/domain_modes.h"
#include "analysis/mode_selection.h"
#include "model/uniform_solution.h"

namespace morphofem {
namespace {

using UniformPath = std::vector<UniformSolution::State>;

/// The highest degree at which the coarse mesh is affordable.
unsigned degree_for(const ReferenceDomain& domain) {
  unsigned degree = 4;
  while (degree > 1 && static_cast<double>(domain.n_coarse_cells) * std::pow(degree, domain.dim) >
                           2 * DomainModes::most_nodes[domain.dim - 1])
    --degree;
  return degree;
}

/// Those that the steps must follow.
std::vector<double> coefficients_at(UniformSolution& solution,
                                    const UniformSolution::State& state) {
  const LinearWaves waves = solution.waves(state, false);
  std::vector<double> all = {state.measure};
  for (const DenseMatrix* matrix : {&waves.jacobian, &waves.diffusion})
    for (const std::vector<double>& row : *matrix)
      all.insert(all.end(), row.begin(), row.end());
  return all;
}

/// In pairs of equal steps. It ends early if the solution does.
UniformPath follow_uniform(UniformSolution& solution, const std::vector<double>& initial_values,
                           const TimeSettings& time) {
  // A coefficient counts as at least this share of what it has been. A switch takes steps this
  // short.
  constexpr double least_share = 0.01, shortest_share = 1e-10;
  const std::optional<UniformSolution::State> start = solution.start(time.start, initial_values);
  if (!start)
    return {};
  UniformPath path = {*start};
  std::vector<double> first = coefficients_at(solution, *start), largest(first.size());
  const double shortest = std::max(shortest_share * time.span(), 1e3 * time.resolution());
  for (double step = 1e-4 * time.span();
       path.back().time < time.end && path.size() < 2 * GrowingModes::most_steps;) {
    const double now = path.back().time, end = now + 1.01 * step > time.end ? time.end : now + step;
    std::array<double, 2> errors = {0, 0};
    const auto middle = solution.step(path.back(), (now + end) / 2, errors[0]);
    const auto last = middle ? solution.step(*middle, end, errors[1]) : std::nullopt;
    double excess = last ? std::pow(std::max(errors[0], errors[1]), 0.25) : 4;
    std::vector<double> third;
    if (last) {
      const std::vector<double> second = coefficients_at(solution, *middle);
      third = coefficients_at(solution, *last);
      for (std::size_t k = 0; k < first.size(); ++k)
        if (const double bend = std::abs(first[k] - 2 * second[k] + third[k]); bend > 0)
          excess = std::max(excess, std::sqrt(bend / GrowingModes::largest_bend /
                                              std::max({std::abs(first[k]), std::abs(third[k]),
                                                        least_share * largest[k]})));
    }
    if (last && (excess <= 1 || step <= shortest)) {
      path.insert(path.end(), {*middle, *last});
      first = third;
      for (std::size_t k = 0; k < first.size(); ++k)
        largest[k] = std::max(largest[k], std::abs(first[k]));
    } else if (step <= shortest) {
      break;
    }
    step = std::clamp(step / std::clamp(excess / 0.8, 0.3, 5.), shortest,
                      time.span() / GrowingModes::least_steps);
  }
  return path;
}

/// How many modes it takes to cover all waves that ever grow.
double modes_in_band(UniformSolution& solution, const UniformPath& path, unsigned dim) {
  constexpr std::size_t n_samples = 20;
  double count = 0;
  for (std::size_t k = 0; k <= n_samples && !path.empty(); ++k) {
    const UniformSolution::State& state = path[k * (path.size() - 1) / n_samples];
    if (const Dispersion dispersion(solution.waves(state, false)); !dispersion.bands.empty())
      count = std::max(count, count_modes(dim, state.measure, dispersion.bands.back().high));
  }
  return count;
}

std::string factor_text(double logarithm) {
  return logarithm < std::log(1e4) ? rounded_text(std::exp(logarithm), 3)
                                   : "10^" + rounded_text(logarithm / std::log(10), 3);
}

class ModeStory {
 public:
  ModeStory(const DomainModes& modes, const ModeSelection& selection)
      : modes_(modes), selection_(selection) {}

  void tell(std::ostream& text, const std::vector<double>& gains) const {
    constexpr std::size_t most_turns = 14;
    const auto& turns = selection_.turns;
    if (turns.empty()) {
      const auto most = std::max_element(
          selection_.modes.begin(), selection_.modes.end(),
          [](const auto& a, const auto& b) { return a.greatest_rise < b.greatest_rise; });
      text << "  Growth selects no mode: ";
      if (most->greatest_rise < 0.01)
        text << "none is ever amplified.\n";
      else
        text << "none is amplified tenfold. The most is a factor of "
             << factor_text(most->greatest_rise) << ", for "
             << name(most - selection_.modes.begin()) << ".\n";
      return;
    }
    text << "  Growth selects, in turn:\n";
    for (std::size_t k = 0; k < turns.size(); ++k) {
      if (k == most_turns - 1 && k + 1 < turns.size()) {
        text << "    and " << turns.size() - most_turns << " more, and then\n";
        k = turns.size() - 1;
      }
      const ModeSelection::Mode& mode = selection_.modes[turns[k].mode];
      text << "    from t = " << rounded_text(turns[k].time, 3) << ", " << name(turns[k].mode);
      if (turns[k].squared_wavenumber > 0)
        text << ", then " << rounded_text(2 * pi / std::sqrt(turns[k].squared_wavenumber), 3)
             << " from crest to crest";
      text << "; it grows from t = " << rounded_text(mode.rose_from, 3) << " to "
           << rounded_text(mode.rose_until, 3) << ", by " << factor_text(mode.greatest_rise)
           << "\n";
    }
    const auto best = std::max_element(gains.begin(), gains.end());
    text << "  The greatest gain from Start to End is " << factor_text(*best) << ", for "
         << name(best - gains.begin())
         << ".\n  Once a mode has grown into a pattern, this linear theory "
         << "ends; --continue t follows the pattern.\n";
  }

 private:
  /// By their rows in the table, with those that growth treats alike.
  std::string name(std::size_t mode) const {
    if (modes_.is_uniform(mode))
      return "the uniform mode";
    const auto is_twin = [&](std::size_t other) {
      const double rise = selection_.modes[mode].greatest_rise;
      return std::abs(modes_.eigenvalues()[other] / modes_.eigenvalues()[mode] - 1) <
                 DomainModes::same_within &&
             std::abs(selection_.modes[other].greatest_rise - rise) <=
                 10 * ModeSelection::lead * rise;
    };
    std::size_t first = mode, last = mode;
    while (first > 0 && is_twin(first - 1))
      --first;
    while (last + 1 < modes_.eigenvalues().size() && is_twin(last + 1))
      ++last;
    return first == last ? "mode " + std::to_string(mode + 1)
                         : "modes " + std::to_string(first + 1) + " to " + std::to_string(last + 1);
  }

  const DomainModes& modes_;
  const ModeSelection& selection_;
};

/// The logarithms at the path's end.
std::vector<double> follow_modes(DomainModes& modes, UniformSolution& solution,
                                 const UniformPath& path, const Model& model,
                                 ModeSelection& selection) {
  const std::size_t count = modes.eigenvalues().size();
  std::vector<Amplification> amplifications(
      count, Amplification(std::count(model.is_steady.begin(), model.is_steady.end(), false)));
  std::vector<std::array<DenseMatrix, 3>> matrices(count);
  std::vector<double> gains(count);
  for (std::size_t point = 0; point < path.size(); ++point) {
    const UniformSolution::State& state = path[point];
    const std::vector<double> squares = modes.squared_wavenumbers(state.time);
    const LinearWaves waves = solution.waves(state, false), uniform = solution.waves(state, true);
    const std::size_t place = point == 0 ? 0 : 2 - point % 2;
    for (std::size_t k = 0; k < count; ++k) {
      matrices[k][place] = (modes.is_uniform(k) ? uniform : waves).standing_matrix(squares[k]);
      if (place < 2)
        continue;
      amplifications[k].advance(matrices[k], state.time - path[point - 2].time);
      matrices[k][0] = matrices[k][2];
      gains[k] = amplifications[k].logarithm() +
                 (model.growth.is_apical ? 0 : std::log(path[0].measure / state.measure));
    }
    if (place == 2)
      selection.note(state.time, gains, squares);
  }
  return gains;
}

}  // namespace

GrowingModes::GrowingModes(const ParameterSet& given, const std::vector<double>& initial_values,
                           const ReferenceDomain& domain, const Communicator& communicator) {
  ParameterSet parameters = given;
  for (const Declaration& declaration : MeshSettings::declarations())
    parameters.set(declaration.path, declaration.default_value, "");
  parameters.set("Mesh/Degree", std::to_string(degree_for(domain)), "");
  parameters.set("Mesh/Maximum unknowns", "2e9", "");
  Problem problem(parameters, communicator);
  const Model& model = problem.model;
  DomainModes modes(problem);
  UniformSolution solution(model, domain.inside, [&](double time) { return modes.measure(time); });
  const UniformPath path = follow_uniform(solution, initial_values, problem.time);
  const bool is_whole = !path.empty() && path.back().time == problem.time.end;

  // Modes along a side add to those that Weyl counts.
  const double in_band = modes_in_band(solution, path, domain.dim);
  const double wanted = in_band + 2 * (domain.dim - 1) * std::pow(in_band, 1 - 1. / domain.dim) + 5;
  const auto most = static_cast<double>(most_counts[domain.dim - 1]);
  modes.find(std::max(least_count, static_cast<std::size_t>(std::min(wanted, most))));
  const std::size_t count = modes.eigenvalues().size();
  ModeSelection selection(count, problem.time.start);
  const std::vector<double> gains = follow_modes(modes, solution, path, model, selection);
  table = "eigenvalue,log_gain\n";
  for (std::size_t k = 0; k < count; ++k)
    table +=
        exact_text(modes.eigenvalues()[k]) + "," + (is_whole ? exact_text(gains[k]) : "nan") + "\n";

  std::ostringstream words;
  words << "\nThe " << count << " lowest modes of the domain"
        << (modes.has_fixed_sides() ? ", which are 0 on the sides with values" : "")
        << ", about the uniform solution from the mean\ninitial values"
        << (model.growth.is_apical ? "" : ", with dilution")
        << ". They count from 1, as in modes.csv.\n";
  if (!is_whole)
    words << "  That solution cannot be followed past t = "
          << rounded_text(path.empty() ? problem.time.start : path.back().time, 4)
          << ", so there are no gains; it may blow up.\n";
  else
    ModeStory(modes, selection).tell(words, gains);
  if (is_whole && (wanted > most || selection.modes.back().greatest_rise > ModeSelection::tenfold))
    words << "  Higher modes than these grow too, and may be ahead of them.\n";
  if (!modes.has_stretched_alike() ||
      (model.growth.is_apical && model.map.measure().dependence() & on_time))
    words
        << "  The growth is not the same everywhere and in all directions. Any mixing of the modes "
           "that this\n  causes is left out.\n";
  if (has_directed_waves(model))
    words << "  A drift is left out but for its answer to slopes, and diffusion counts as it is "
             "along x.\n";
  if (!modes.is_resolved())
    words << "  The mesh is too coarse for the higher of these modes, whose figures are rough.\n";
  text = words.str();
}

}  // namespace morphofem
