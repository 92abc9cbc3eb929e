#include "analysis/wave_directions.h"

#include <cmath>
#include <numeric>

#include "model/steady_states.h"

namespace morphofem {
namespace {

/// Unit vectors 5 degrees apart in the plane, or 15 in space, up to their sign.
std::vector<Point> directions_in(std::size_t dim) {
  const unsigned n_turns = dim == 1 ? 1 : dim == 2 ? 36 : 12;
  std::vector<Point> directions;
  for (unsigned k = 0; k < n_turns * (dim == 3 ? n_turns : 1); ++k) {
    const double turn = pi * (k % n_turns) / n_turns,
                 rise = pi * (k - k % n_turns) / square(n_turns);
    directions.push_back(
        {std::cos(turn) * std::cos(rise), std::sin(turn) * std::cos(rise), std::sin(rise)});
    for (double& component : directions.back())
      component = std::abs(component) < 1e-15 ? 0 : component;
  }
  return directions;
}

}  // namespace

DirectedWaves most_unstable_waves(const Model& model, const std::vector<double>& state,
                                  const Point& place, double time, double measure) {
  Graph& graph = model.graph();
  Rules at_state;
  for (unsigned i = 0; i < model.n_species(); ++i)
    at_state[model.state[i]] = graph.constant(state[i]);
  const auto value = [&](Expression formula) {
    return model.map.value_at(substitute(for_uniform_state(formula, model, measure), at_state),
                              place, time);
  };
  const bool is_directed = has_directed_waves(model);
  std::vector<unsigned> species(model.n_species());
  std::iota(species.begin(), species.end(), 0);
  const std::size_t dim = model.map.position().size();
  std::optional<DirectedWaves> best;
  for (const Point& direction : directions_in(is_directed ? dim : 1)) {
    const Dispersion dispersion(linear_waves(model, species, value, direction));
    const auto top = [](const Dispersion& found) { return found.rate(found.fastest).real(); };
    if (!best || top(dispersion) > top(best->dispersion) + dispersion.rate_resolution())
      best = {dispersion, is_directed && dim > 1 ? std::optional(direction) : std::nullopt};
  }
  return *best;
}

}  // namespace morphofem
