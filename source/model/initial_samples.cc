#include "model/initial_samples.h"

#include <algorithm>

#include "base/hash.h"
#include "formula/point_program.h"

namespace morphofem {

InitialSamples::InitialSamples(const Model& model, Interval times)
    : variables(model.state), times(times), ranges(model.n_species(), empty_interval) {
  const Expressions& place = model.map.reference();
  Expressions inputs = place;
  inputs.push_back(model.vocabulary().zone());
  variables.insert(variables.end(), inputs.begin(), inputs.end());
  const ReferenceDomain& domain = model.domain;
  const bool is_zoned = model.has_regions() || (domain.side_names.count("cut") > 0 &&
                                                !domain.side_names.at("cut").empty());
  Expressions formulas = model.initial_values;
  formulas.resize(model.n_species(), model.graph().constant(0));
  PointProgram initial(formulas, inputs);
  for (unsigned k = 0; k < count; ++k) {
    // A seed often lies at the centre, which comes first, or in the first corner.
    Sample sample = {k == 1 ? domain.lower : domain.sample(k),
                     times.low + times.width() * (1 + signed_unit(mix(0, k))) / 2,
                     {}};
    if (const std::size_t n = domain.zone_samples.size(); is_zoned && n > 0) {
      const std::vector<Point>& points = domain.zone_samples[sample.zone = k % n];
      sample.place = points[k / n % points.size()];
    }
    std::vector<double> values(sample.place.data(), sample.place.data() + place.size());
    values.push_back(sample.zone);
    sample.state = initial(times.low, values);
    for (unsigned i = 0; i < model.n_species(); ++i)
      if (!model.places.lives_in(i, sample.zone) && !std::isfinite(sample.state[i]))
        sample.state[i] = 0;
    if (!std::all_of(sample.state.begin(), sample.state.end(),
                     [](double u) { return std::isfinite(u); }))
      continue;
    for (unsigned i = 0; i < model.n_species(); ++i)
      if (model.places.lives_in(i, sample.zone))
        ranges[i].include(sample.state[i]);
    samples.push_back(sample);
  }
  for (unsigned i = 0; i < model.n_species(); ++i) {
    if (!(ranges[i].width() >= 0))
      ranges[i] = {0, 0};
    for (Sample& sample : samples)
      sample.state[i] = std::clamp(sample.state[i], ranges[i].low, ranges[i].high);
  }
}

std::vector<double> InitialSamples::values_at(const Sample& sample) const {
  std::vector<double> values = sample.state;
  values.insert(values.end(), sample.place.data(),
                sample.place.data() + variables.size() - values.size() - 1);
  values.push_back(sample.zone);
  return values;
}

}  // namespace morphofem
