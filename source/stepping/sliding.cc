#include "stepping/sliding.h"

#include <algorithm>

namespace morphofem {

double Sliding::share(double time) const {
  const double x = has_begun() ? std::clamp((time - state.since) / state.onset, 0., 1.) : 0;
  return x * x * x * (10 - x * (15 - 6 * x));
}

double Sliding::relaxation(double time) const {
  return share(time) * std::max(state.relaxation + state.trend * (time - state.time), 0.);
}

void Sliding::note_step(double time, double step, const Strain& strain) {
  const auto env = [](const char* n, double u) { return std::getenv(n) ? std::atof(std::getenv(n)) : u; };  // DEBUG
  const double relaxation_gain = env("GAIN", 1), most_skew = env("MSKEW", 3), most_unevenness = env("MUN", 6);  // DEBUG
  const double wanted = relaxation_gain * strain.rate;
  if (!has_begun()) {
    if ((strain.skew > most_skew || strain.unevenness > most_unevenness) && strain.rate > 0)
      state = {time, std::max(onset_strain / strain.rate, onset_steps * step), time, wanted, 0};
    return;
  }
  state.relaxation = std::max(state.relaxation + state.trend * (time - state.time), 0.);
  state.time = time;
  state.trend = (wanted - state.relaxation) *
                std::min(std::max(wanted, state.relaxation), stable_relaxation / step);
}

}  // namespace morphofem
