#include "stepping/sliding.h"

#include <algorithm>

namespace morphofem {

double Sliding::share(double time) const {
  const double x = has_begun() ? std::clamp((time - state.since) / state.onset, 0., 1.) : 0;
  return x * x * x * (10 - x * (15 - 6 * x));
}

double Sliding::relaxation(double time) const {
  const auto is_before = [](double t, const State& other) { return t < other.time; };
  const State& last =
      follows_script && has_begun() && !script->empty()
          ? std::upper_bound(script->begin() + 1, script->end(), time, is_before)[-1]
          : state;
  return share(time) * std::max(last.relaxation + last.trend * (time - last.time), 0.);
}

void Sliding::note_step(double time, double step, const Strain& strain) {
  if (!follows_script) {
    decide(time, step, strain);
    if (script && has_begun())
      script->push_back(state);
  } else if (!script->empty() && (has_begun() || time + 2 * step >= script->front().since)) {
    state = script->front();
    state.time = time;
  }
}

bool Sliding::is_due(const Strain& strain) const {
  const double shear = std::max(1 + (strain.outline - 1) / sheared_share, strain.corners);
  const double for_species = has_jumps ? reluctance_with_jumps : has_sharp_species ? reluctance : 1;
  const double patience = std::max(for_species, shear * shear);
  const double skew =
      is_swelling_solid && patience == 1 ? most_skew_of_swelling_solid : patience * most_skew;
  return !has_begun() && is_allowed && !may_fold && strain.rate > 0 &&
         (strain.skew > skew || strain.unevenness > patience * most_unevenness ||
          (has_normal_motion && strain.squeeze > most_squeeze));
}

void Sliding::decide(double time, double step, const Strain& strain) {
  const double wanted = relaxation_gain * strain.rate;
  if (!has_begun()) {
    if (is_due(strain))
      state = {time, std::max(onset_strain / strain.rate, onset_steps * step), time, wanted, 0};
    return;
  }
  state.relaxation = std::max(state.relaxation + state.trend * (time - state.time), 0.);
  state.time = time;
  state.trend = (wanted - state.relaxation) *
                std::min(std::max(wanted, state.relaxation), stable_relaxation / step);
}

std::vector<double> Sliding::to_numbers() const {
  std::vector<State> all = script.value_or(std::vector<State>());
  all.insert(all.begin(), state);
  std::vector<double> numbers;
  for (const State& own : all)
    numbers.insert(numbers.end(), {own.since, own.onset, own.time, own.relaxation, own.trend});
  return numbers;
}

void Sliding::restore(const std::vector<double>& numbers) {
  std::vector<State> all;
  for (std::size_t k = 0; k + 5 <= numbers.size(); k += 5)
    all.push_back({numbers[k], numbers[k + 1], numbers[k + 2], numbers[k + 3], numbers[k + 4]});
  state = all.at(0);
  if (script)
    script.emplace(all.begin() + 1, all.end());
}

}  // namespace morphofem
