#include "analysis/wave_directions.h"

#include <cmath>

#include "analysis/steady_states.h"
#include "formula/derivative.h"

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
  const bool is_directed =
      std::any_of(model.transport.begin(), model.transport.end(), [](const Transport& transport) {
        return !transport.drift.empty() || !transport.tensor.empty();
      });
  const std::size_t dim = model.map.position().size();
  std::optional<DirectedWaves> best;
  for (const Point& direction : directions_in(is_directed ? dim : 1)) {
    Expressions unit;
    for (std::size_t d = 0; d < dim; ++d)
      unit.push_back(graph.constant(direction[d]));
    LinearWaves waves(model.is_steady);
    for (unsigned i = 0; i < model.n_species(); ++i) {
      const Transport& transport = model.transport[i];
      waves.diffusion[i][i] =
          value(transport.diffusion) +
          (transport.tensor.empty() ? 0 : value(dot(unit, product(transport.tensor, unit))));
      for (const auto& [j, coefficient] : transport.cross_diffusion)
        waves.diffusion[i][j] = value(coefficient);
      for (unsigned j = 0; j < model.n_species(); ++j) {
        waves.jacobian[i][j] = value(model.jacobian[i][j]);
        if (!transport.drift.empty())
          waves.drift[i][j] =
              value(derivative(dot(unit, transport.drift) * model.state[i], model.state[j]));
      }
    }
    const Dispersion dispersion(waves);
    const auto top = [](const Dispersion& found) { return found.rate(found.fastest).real(); };
    if (!best || top(dispersion) > top(best->dispersion) + dispersion.rate_resolution())
      best = {dispersion, is_directed && dim > 1 ? std::optional(direction) : std::nullopt};
  }
  return *best;
}

}  // namespace morphofem
