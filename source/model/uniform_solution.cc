#include "model/uniform_solution.h"

#include <numeric>

#include "formula/derivative.h"
#include "model/steady_states.h"

namespace morphofem {
namespace {

/// A species' error counts against no less than this share of what it has been.
constexpr double faded_share = 1e-6;

const std::vector<double>& outputs_at(PointProgram& program, const UniformSolution::State& state) {
  std::vector<double> inputs = state.values;
  inputs.push_back(state.measure);
  return program(state.time, inputs);
}

}  // namespace

UniformSolution::UniformSolution(const Model& model, const Point& place,
                                 std::function<double(double)> measure)
    : model_(model),
      measure_at_(std::move(measure)),
      measure_(model.graph().variable(on_species | on_point)),
      place_(place),
      inputs_(model.state),
      sizes_(model.n_species()) {
  inputs_.push_back(measure_);
  Expressions outputs;
  for (const Expression typed : model.kinetics) {
    const Expression rate = for_uniform_state(typed, model, measure_, place_);
    outputs.push_back(rate);
    for (const Expression variable : model.state)
      outputs.push_back(call(Operation::finite, derivative(rate, variable)));
  }
  kinetics_.emplace(outputs, inputs_);
}

double UniformSolution::value(Expression formula, const State& state) {
  if (!programs_.count(formula))
    programs_.try_emplace(
        formula,
        Expressions{call(Operation::finite, for_uniform_state(formula, model_, measure_, place_))},
        inputs_);
  return outputs_at(programs_.at(formula), state)[0];
}

LinearWaves UniformSolution::waves(const State& state, bool of_uniform_mode) {
  const std::size_t n = model_.n_species();
  std::vector<unsigned> species(n);
  std::iota(species.begin(), species.end(), 0);
  LinearWaves result = linear_waves(
      model_, species, [&](Expression formula) { return value(formula, state); }, Point{1, 0, 0});
  if (of_uniform_mode) {
    const std::vector<double>& outputs = outputs_at(*kinetics_, state);
    for (std::size_t i = 0; i < n; ++i)
      std::copy_n(&outputs[i * (n + 1) + 1], n, result.jacobian[i].begin());
  }
  return result;
}

/// In no time, only the steady species change.
std::optional<UniformSolution::State> UniformSolution::euler_step(const State& from, double time) {
  constexpr unsigned most_iterations = 50;
  const std::size_t n = model_.n_species();
  State to = {time, measure_at_(time), from.values};
  const double dilution = model_.growth.is_apical ? 1 : from.measure / to.measure;
  for (unsigned iteration = 0; iteration < most_iterations; ++iteration) {
    const std::vector<double>& outputs = outputs_at(*kinetics_, to);
    std::vector<double> right;
    DenseMatrix matrix(n, std::vector<double>(n));
    for (std::size_t i = 0; i < n; ++i) {
      const bool is_steady = model_.is_steady[i];
      const double span = is_steady ? 1 : time - from.time;
      right.push_back(span * outputs[i * (n + 1)] +
                      (is_steady ? 0 : dilution * from.values[i] - to.values[i]));
      for (std::size_t j = 0; j < n; ++j)
        matrix[i][j] = (i == j && !is_steady ? 1 : 0) - span * outputs[i * (n + 1) + 1 + j];
      // A steady species whose own equation leaves its level open keeps it.
      if (is_steady && matrix[i][i] == 0) {
        matrix[i].assign(n, 0);
        matrix[i][i] = 1;
        right[i] = 0;
      }
    }
    const std::vector<double> update = solve_linear(matrix, right);
    bool has_converged = true;
    for (std::size_t i = 0; i < n; ++i) {
      to.values[i] += update[i];
      if (!std::isfinite(to.values[i]))
        return std::nullopt;
      has_converged =
          has_converged &&
          std::abs(update[i]) <= tolerance / 100 * std::abs(to.values[i]) + 1e-15 * sizes_[i];
    }
    if (has_converged)
      return to;
  }
  return std::nullopt;
}

std::optional<UniformSolution::State> UniformSolution::start(double time,
                                                             std::vector<double> values) {
  std::transform(values.begin(), values.end(), sizes_.begin(),
                 [](double u) { return std::abs(u); });
  return euler_step({time, measure_at_(time), std::move(values)}, time);
}

std::optional<UniformSolution::State> UniformSolution::step(const State& from, double time,
                                                            double& error) {
  // Of the results of 1, 2, 3 and 4 steps: the fourth order, and the third from the last three.
  constexpr std::array<double, 4> fourth = {-1. / 6, 4, -13.5, 32. / 3}, third = {0, 2, -9, 8};
  State result = {time, 0, from.values};
  std::vector<double> gap(from.values.size());
  for (unsigned count = 1; count <= fourth.size(); ++count) {
    std::optional<State> now = from;
    for (unsigned k = 1; k <= count && now; ++k)
      now = euler_step(*now, k == count ? time : from.time + (time - from.time) * k / count);
    if (!now)
      return std::nullopt;
    result.measure = now->measure;
    for (std::size_t i = 0; i < gap.size(); ++i) {
      result.values[i] += fourth[count - 1] * (now->values[i] - from.values[i]);
      gap[i] += (fourth[count - 1] - third[count - 1]) * (now->values[i] - from.values[i]);
    }
  }
  error = 0;
  for (std::size_t i = 0; i < gap.size(); ++i) {
    const double size = std::max(std::abs(from.values[i]), std::abs(result.values[i]));
    if (gap[i] != 0)
      error =
          std::max(error, std::abs(gap[i]) / (tolerance * std::max(size, faded_share * sizes_[i])));
  }
  for (std::size_t i = 0; i < gap.size() && error <= 1; ++i)
    sizes_[i] = std::max(sizes_[i], std::abs(result.values[i]));
  return result;
}

}  // namespace morphofem
