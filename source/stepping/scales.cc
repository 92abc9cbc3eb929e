#include "stepping/scales.h"

#include <algorithm>

#include "model/properties.h"

namespace morphofem {

Scale Scales::of(unsigned field, Interval range) const {
  const Field& own = fields[field];
  if (own.extent > 0) {
    const double ratio = own.is_physical ? growth : 1;
    const double scale = own.extent * std::max(displacement_scale * ratio, ratio - 1);
    return {scale, scale, scale, scale};
  }
  if (own.is_helper) {
    const double size = range.magnitude();
    return {size, size, std::max(range.width(), own.flat_share * size), own.flat_share * size};
  }
  const double magnitude = range.magnitude(), excursion = hull(own.seen, range).width();
  const double start = onset * own.supply;
  const double floor =
      std::max({own.floor, excursion < start ? start : faded * excursion, resolvable * magnitude});
  const double size =
      std::max(own.has_true_zero ? magnitude : std::min(magnitude, excursion), floor);
  const double distance =
      std::min({size, range.high - own.bounds.low, own.bounds.high - range.low});
  const double flat = std::max(own.flat_share * size, floor);
  return {size, std::max({distance, flatness * size, floor}), std::max(range.width(), flat), flat};
}

double Scales::error(unsigned field, const StepChange& change, bool is_first) const {
  const Field& own = fields[field];
  Scale scale = of(field, change.range);
  if (scale.size == 0 || !own.evolves)
    return 0;
  const double magnitude = change.range.magnitude();
  // If all of its variation is new, it was flat.
  if (is_first && change.range.width() <= 2 * change.deviation + resolvable * scale.size)
    scale.level = scale.variation = std::max(scale.size, own.supply > 0 ? own.supply : magnitude);
  const auto beyond_rounding = [&](double value) {
    return std::max(std::abs(value) - rounding * magnitude, 0.);
  };
  return (own.extent > 0 && own.is_physical ? magnification : 1) *
         (beyond_rounding(change.mean_deviation) / scale.level +
          beyond_rounding(change.deviation) / scale.variation);
}

Scales::Worst Scales::worst(const std::vector<StepChange>& changes, bool is_first) const {
  Worst found;
  for (unsigned field = 0; field < fields.size(); ++field)
    if (const double own = error(field, changes[field], is_first); own > found.error)
      found = {own, field};
  return found;
}

double Scales::largest_change(const std::vector<StepChange>& changes) const {
  double largest = 0;
  for (unsigned field = 0; field < fields.size(); ++field)
    if (const StepChange& own = changes[field]; own.change > 0 && !fields[field].is_helper)
      largest = std::max(largest, own.change / of(field, own.range).variation);
  return largest;
}

void Scales::start(const std::vector<StepChange>& changes) {
  for (std::size_t k = 0; k < fields.size(); ++k)
    fields[k].seen = changes[k].range;
}

void Scales::note_trial(const std::vector<StepChange>& changes) {
  for (std::size_t k = 0; k < fields.size(); ++k)
    if (Field& own = fields[k]; own.floor == 0 && own.seen.width() == 0)
      own.floor = newborn * hull(own.seen, changes[k].range).width();
}

void Scales::note_accepted(const std::vector<StepChange>& changes) {
  for (std::size_t k = 0; k < fields.size(); ++k)
    fields[k].seen = hull(fields[k].seen, changes[k].range);
}

Scales scales_of(const WeakForm& form, const Properties& properties) {
  Scales scales;
  for (unsigned k = 0; k < form.n_fields(); ++k) {
    const Unknown& field = form.fields[k];
    const bool is_species = k < properties.species.size();
    Scales::Field& own = scales.fields.emplace_back();
    own.has_true_zero = field.rest.has_true_zero || !is_species;
    if (form.model.map.is_driven() || form.has_faces(field.support))
      own.flat_share = Scales::rippled_flatness;
    own.supply = is_species ? properties.species[k].supply : 0;
    own.slack = is_species ? properties.species[k].slack() : 1;
    const bool is_label = std::count(form.motion.labels.begin(), form.motion.labels.end(), k) > 0;
    own.evolves = field.inertia != Unknown::Inertia::none && (!is_label || form.motion.uses_labels);
    own.needs_iteration =
        is_species && !own.evolves && !(own.slack > 1 && properties.species[k].is_linear);
    own.is_helper = !is_species && !own.evolves;
    own.is_physical = !is_label;
    if (field.inertia == Unknown::Inertia::carried)
      own.extent = is_label ? form.model.domain.extent() : form.model.map.initial_extent();
  }
  return scales;
}

}  // namespace morphofem
