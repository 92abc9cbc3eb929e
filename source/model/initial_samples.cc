#include "model/initial_samples.h"

#include <algorithm>

#include "base/hash.h"
#include "formula/point_program.h"

namespace morphofem {

InitialSamples::InitialSamples(const Model& model, Interval times)
    : variables(model.state), times(times), ranges(model.n_species(), empty_interval) {
  const Expressions& place = model.map.reference();
  variables.insert(variables.end(), place.begin(), place.end());
  Expressions formulas = model.initial_values;
  formulas.resize(model.n_species(), model.graph().constant(0));
  PointProgram initial(formulas, place);
  for (unsigned k = 0; k < count; ++k) {
    // A seed often lies at the centre, which comes first, or in the first corner.
    const Point point = k == 1 ? model.domain.lower : model.domain.sample(k);
    const std::vector<double>& state =
        initial(times.low, {point.data(), point.data() + place.size()});
    if (!std::all_of(state.begin(), state.end(), [](double u) { return std::isfinite(u); }))
      continue;
    samples.push_back({point, times.low + times.width() * (1 + signed_unit(mix(0, k))) / 2, state});
    for (std::size_t i = 0; i < state.size(); ++i)
      ranges[i].include(state[i]);
  }
  if (samples.empty())
    ranges.assign(ranges.size(), {0, 0});
}

std::vector<double> InitialSamples::values_at(const Sample& sample) const {
  std::vector<double> values = sample.state;
  values.insert(values.end(), sample.place.data(),
                sample.place.data() + variables.size() - values.size());
  return values;
}

}  // namespace morphofem
