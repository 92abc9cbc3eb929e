#include "stability/steady_solver.h"

#include <morphofem/exceptions.h>

#include "stability/algebra.h"
#include "stability/relaxation.h"

namespace morphofem {
namespace {

/// Gives the modes that only turn or shift a pattern the rate 0, which they have without a mesh.
void free_turns(Eigenmodes& modes, const Vectors& turns, double pinning_rate,
                const Communicator& communicator) {
  std::vector<std::size_t> order(modes.rates.size());
  std::iota(order.begin(), order.end(), 0);
  std::size_t n_freed = 0;
  for (const std::size_t k : order) {
    if (n_freed == turns.size() || std::abs(modes.rates[k]) > pinning_rate)
      continue;
    if (squared_overlap(modes.shapes[k], turns, communicator) >
        square(SteadySolver::least_overlap)) {
      modes.rates[k] = 0;
      ++n_freed;
    }
  }
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return modes.rates[a].real() > modes.rates[b].real();
  });
  Eigenmodes sorted = {{}, {}, modes.next_rate};
  for (const std::size_t k : order) {
    sorted.rates.push_back(modes.rates[k]);
    sorted.shapes.push_back(std::move(modes.shapes[k]));
  }
  modes = std::move(sorted);
}

}  // namespace

SteadySolver::SteadySolver(const ParameterSet& parameters,
                           const std::optional<Continued>& continued,
                           const Communicator& communicator, const Path& folder)
    : frozen(parameters, continued, communicator, folder),
      equations(frozen),
      units(frozen),
      mesh(frozen, units),
      symmetries(frozen, units),
      corrector(frozen, equations, units, symmetries) {}

void SteadySolver::look_at(SteadyPoint& state) {
  mesh.look_at(state);
  const RateScales& rates = mesh.rates();
  const double tolerance = frozen.problem.mesh_settings.error_scale();
  corrector.pinning_rate = pinning * tolerance * std::max(rates.growth, rates.slow);
  neutral_rate_ = std::max({resolution * tolerance * rates.growth,
                            of_slow * std::min(rates.slow, rates.fast), of_fast * rates.fast});
  corrector.drag = std::max(neutral_rate_, least_drag_ * rates.fast);
}

void SteadySolver::settle(SteadyPoint& state, Log& log) {
  look_at(state);
  SteadyPoint trial = state;
  corrector.cause.clear();
  bool is_found = corrector.search(trial, state);
  if (const double drag = drag_against_rounding * mesh.rates().fast;
      !is_found && corrector.drag < drag) {
    least_drag_ = drag_against_rounding;
    corrector.drag = drag;
    trial = state;
    is_found = corrector.search(trial, state);
  }
  if (!is_found) {
    if (!std::exchange(has_relaxed_, true))
      log.say(
          "Note: Newton's method does not converge from the run's end, so the time is followed "
          "further, in long steps. If the pattern is still settling, a later Time/End is quicker");
    trial = state;
    if (!relax(trial, corrector, units, mesh.rates()))
      throw RunError(
          "Newton's method finds no steady state at " + frozen.place_text(state.progress) +
          (corrector.cause.empty() ? "" : " (" + corrector.cause + ")") +
          ". There may be none nearby: a source may have no sink, or the solution may blow up, "
          "oscillate or travel. Let the run come nearer with a later Time/End, start near the "
          "state with End = Start, or reach it with --continue from a value at which it is found");
  }
  state = std::move(trial);
  units.start_from(state.values);
  look_at(state);
}

Eigenmodes SteadySolver::find_first(SteadyPoint& state, std::optional<unsigned> n_modes, Log& log) {
  SteadyPoint guess = state;
  const std::vector<SteadyPoint*> both = {&state, &guess};
  // In a solid the factors cost the square of the unknowns, so the run's spare cells go first.
  if (frozen.mesh.domain().dim == 3) {
    look_at(state);
    mesh.look_at({}, 0);
    mesh.withdraw_refinement();
    mesh.adapt(both, true);
  }
  for (unsigned round = 0;; ++round) {
    settle(state, log);
    if (round < most_remeshings && mesh.load() > 1 && mesh.adapt(both, false)) {
      equations.forget_mesh();
      continue;
    }
    Eigenmodes modes;
    double least_rate = HUGE_VAL;
    if (!n_modes) {
      modes = find_modes(state, {mesh.rates(), 0, least_rate = -neutral_rate_, true});
    } else if (*n_modes > 0) {
      modes = find_modes(state, {mesh.rates(), *n_modes, HUGE_VAL, true});
      least_rate = modes.rates.size() < *n_modes ? -HUGE_VAL : modes.rates.back().real();
    }
    if (round >= most_remeshings || !adapt(modes, least_rate, both, false)) {
      note_distance(state, guess, log);
      return modes;
    }
  }
}

void SteadySolver::note_distance(const SteadyPoint& state, const SteadyPoint& guess,
                                 Log& log) const {
  // Initial values, or a pattern of another time, are not meant to be near.
  if (frozen.problem.time.is_empty ||
      (frozen.continued && frozen.continued->is_time() &&
       frozen.continued->first != frozen.manifest.numbers("times").at(0)))
    return;
  const std::vector<Interval> changes = units.ranges(moved(state, -1, guess).values),
                              guessed = units.ranges(guess.values);
  std::vector<std::string> far;
  for (unsigned i = 0; i < frozen.n_species(); ++i)
    if (changes[i].magnitude() > far_from_guess * std::max(units.scales()[i], guessed[i].width()))
      far.push_back(rounded_text(changes[i].magnitude(), 2) + " in " +
                    frozen.problem.form.fields[i].name);
  if (!far.empty())
    log.say("Note: the steady state is far from the run's end, by up to " + join(far, " and ") +
            ". It may be another pattern than the run would reach; a later Time/End comes nearer");
}

bool SteadySolver::adapt(const Eigenmodes& modes, double least_rate,
                         const std::vector<SteadyPoint*>& points, bool may_coarsen) {
  mesh.look_at(modes, least_rate);
  if (!mesh.adapt(points, may_coarsen))
    return false;
  equations.forget_mesh();
  return true;
}

Eigenmodes SteadySolver::modes_at(const SteadyPoint& state, std::size_t count) {
  return find_modes(state, {mesh.rates(), count, -neutral_rate_, false});
}

Eigenmodes SteadySolver::find_modes(const SteadyPoint& state, Rightmost wanted) {
  wanted.scales.growth = std::max(wanted.scales.growth, largest_growth_);
  wanted.scales.fast = std::max(wanted.scales.fast, largest_growth_);
  const Pencil pencil = {
      frozen.communicator(), frozen.size(),
      [&](double shift) { return equations.factorise(state, shift, units.scales()); },
      [&](Vector& vector) {
        vector = equations.mass_times(units.unweighted(std::move(vector)));
        if (!equations.solve(vector))
          throw RunError(
              "there are no eigenvalues, since the linear solves do not converge: integrals, or "
              "slopes across a side, rule these equations");
        vector = entrywise(units.weights(), std::move(vector));
      }};
  SteadyPoint there = state;
  frozen.go_to(there);
  const Vectors turns = symmetries.changes();
  if (!turns.empty() && wanted.threshold < 0)
    wanted.threshold = std::min(wanted.threshold, -corrector.pinning_rate);
  Eigenmodes modes = wanted.find(pencil);
  free_turns(modes, turns, corrector.pinning_rate, frozen.communicator());
  largest_growth_ = 0;
  for (const std::complex<double> rate : modes.rates)
    largest_growth_ = std::max(largest_growth_, rate.real() > 0 ? std::abs(rate) : 0);
  return modes;
}

std::size_t SteadySolver::count_unstable(const Eigenmodes& modes) const {
  return std::count_if(modes.rates.begin(), modes.rates.end(), [&](std::complex<double> rate) {
    return rate.real() > 0 && std::abs(rate) > neutral_rate_;
  });
}

std::array<double, 2> SteadySolver::nearest_rates(const Eigenmodes& modes) const {
  std::array<double, 2> reals = {modes.next_rate, HUGE_VAL};
  for (const std::complex<double> rate : modes.rates)
    if (std::abs(rate) > neutral_rate_ && rate.real() > 0)
      reals[1] = std::min(reals[1], rate.real());
    else if (std::abs(rate) > neutral_rate_)
      reals[0] = std::max(reals[0], rate.real());
  return reals;
}

std::size_t SteadySolver::count_neutral(const Eigenmodes& modes) const {
  return std::count_if(modes.rates.begin(), modes.rates.end(),
                       [&](std::complex<double> rate) { return std::abs(rate) <= neutral_rate_; });
}

}  // namespace morphofem
