#include "model/steady_states.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "base/hash.h"
#include "formula/derivative.h"
#include "formula/program.h"

namespace morphofem {
namespace {

using State = std::vector<double>;

double size_of(const State& values) {
  return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.));
}

State moved(State values, double factor, const State& step) {
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] += factor * step[i];
  return values;
}

/// The kinetics and their Jacobian at one place and time.
class LocalKinetics {
 public:
  LocalKinetics(const Model& model, const Point& place, double time, double measure)
      : n_(model.n_species()) {
    Expressions outputs;
    for (const Expression typed : model.kinetics) {
      const Expression rate =
          for_uniform_state(typed, model, model.graph().constant(measure), place);
      outputs.push_back(rate);
      for (const Expression variable : model.state)
        outputs.push_back(derivative(rate, variable));
    }
    program_ = Program(outputs, model.state);
    program_.set_time(time);
    values_.resize(n_ + outputs.size());
    for (Simd& value : values_)
      arrays_.push_back(&value);
  }

  /// False if anything is not finite.
  bool evaluate(const State& state) {
    std::copy(state.begin(), state.end(), values_.begin());
    program_.run(arrays_.data(), arrays_.data() + n_, 1);
    rates.clear();
    jacobian.assign(n_, {});
    for (std::size_t i = 0, k = n_; i < n_; ++i) {
      rates.push_back(values_[k++][0]);
      while (jacobian[i].size() < n_)
        jacobian[i].push_back(values_[k++][0]);
    }
    return std::all_of(values_.begin(), values_.end(),
                       [](const Simd& value) { return std::abs(value[0]) < 1e150; });
  }

  State rates;
  DenseMatrix jacobian;

 private:
  std::size_t n_;
  Program program_;
  SimdArray values_;
  std::vector<Simd*> arrays_;
};

double size_of(const DenseMatrix& matrix) {
  double largest = 0;
  for (const State& row : matrix)
    largest = std::max(largest, size_of(row));
  return largest;
}

/// (shift I - J) step = f. A tiny shift keeps what the kinetics conserve, as a time step would.
State newton_step(const LocalKinetics& kinetics) {
  DenseMatrix matrix = kinetics.jacobian;
  const double shift = 1e-8 * size_of(matrix);
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (double& entry : matrix[i])
      entry = -entry;
    matrix[i][i] += shift;
  }
  return shift > 0 ? least_squares(matrix, kinetics.rates) : State(matrix.size());
}

std::optional<State> newton(LocalKinetics& kinetics, State state, double scale) {
  for (unsigned iteration = 0; iteration < 100 && kinetics.evaluate(state); ++iteration) {
    const double residual = size_of(kinetics.rates);
    const double size = std::max(size_of(state), 1e-9 * scale);
    if (residual <= 1e-13 * size_of(kinetics.jacobian) * size)
      return state;
    const State step = newton_step(kinetics);
    double factor = 1;
    while (!kinetics.evaluate(moved(state, factor, step)) || size_of(kinetics.rates) >= residual)
      if ((factor /= 2) < 1e-6)
        return std::nullopt;
    state = moved(state, factor, step);
  }
  return std::nullopt;
}

/// Whether the Jacobian is regular: it then gives back a vector that it has mapped.
bool is_regular(const DenseMatrix& jacobian) {
  State probe, image;
  for (std::size_t i = 0; i < jacobian.size(); ++i)
    probe.push_back(2 + signed_unit(mix(0, i)));
  for (const State& row : jacobian)
    image.push_back(std::inner_product(row.begin(), row.end(), probe.begin(), 0.));
  return size_of(jacobian) > 0 && size_of(moved(least_squares(jacobian, image), -1, probe)) < 1e-3;
}

Expression without_integrals(Expression formula, const Model& model, Expression measure) {
  Rules rules;
  for (const Graph::Integral& integral : model.graph().integrals())
    rules[integral.variable] = (integral.is_mean ? model.graph().constant(1) : measure) *
                               substitute(model.map.resolve(integral.integrand), rules);
  return substitute(formula, rules);
}

}  // namespace

Expression for_uniform_state(Expression formula, const Model& model, double measure) {
  return without_integrals(formula, model, model.graph().constant(measure));
}

Expression for_uniform_state(Expression formula, const Model& model, Expression measure,
                             const Point& place) {
  Rules fixed;
  for (std::size_t d = 0; d < model.map.reference().size(); ++d)
    fixed[model.map.reference()[d]] = model.graph().constant(place[d]);
  return substitute(without_integrals(formula, model, measure), fixed);
}

std::vector<SteadyState> find_steady_states(const Model& model, const Point& place, double time,
                                            double measure, const std::vector<double>& start) {
  LocalKinetics kinetics(model, place, time, measure);
  const double scale = size_of(start) > 0 ? size_of(start) : 1;
  const bool allows_negative = *std::min_element(start.begin(), start.end()) < -1e-9 * scale;
  std::vector<SteadyState> found;
  for (unsigned attempt = 0; attempt < 4 + 400 / start.size(); ++attempt) {
    State guess = start;
    for (std::size_t i = 0; i < guess.size() && attempt > 0; ++i)
      guess[i] = (attempt > 1) * (guess[i] != 0 ? guess[i] : scale) *
                 std::pow(100, signed_unit(mix(mix(1, attempt), i)));
    std::optional<State> zero = newton(kinetics, guess, scale);
    if (!zero)
      continue;
    const double size = std::max(size_of(*zero), 1e-3 * scale);
    for (double& value : *zero)
      value = std::abs(value) < 1e-12 * size ? 0 : value;
    const auto is_same = [&](const SteadyState& known) {
      return size_of(moved(known.values, -1, *zero)) < 1e-5 * size;
    };
    if ((!allows_negative && *std::min_element(zero->begin(), zero->end()) < 0) ||
        std::any_of(found.begin(), found.end(), is_same) || !kinetics.evaluate(*zero))
      continue;
    // Of a whole line of steady states, only the one that the start leads to is of use.
    const bool is_isolated = is_regular(kinetics.jacobian);
    if (is_isolated || attempt == 0)
      found.push_back({*zero, kinetics.jacobian, is_isolated});
  }
  std::stable_sort(found.begin(), found.end(), [&](const SteadyState& a, const SteadyState& b) {
    return size_of(moved(a.values, -1, start)) < size_of(moved(b.values, -1, start));
  });
  return found;
}

}  // namespace morphofem
