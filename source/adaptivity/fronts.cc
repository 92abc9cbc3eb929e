#include "adaptivity/fronts.h"

#include <cmath>

#include "adaptivity/cell_marks.h"

namespace morphofem {

double Fronts::allowed_cell(unsigned degree, double tolerance, double growth) {
  // The error of a wave's decay goes as (k h)^(2 p).
  const auto shrinkage = [&](double error) {
    return std::min(std::pow(error / speed_error, 0.5 / degree), 1.);
  };
  return std::max(longest_cell[degree] * shrinkage(tolerance / (rise_per_growth * growth)),
                  ample_cell[degree] * shrinkage(tolerance));
}

void Fronts::find_traces(const CellSurvey::Part& part, std::size_t k,
                         const std::vector<Interval>& bounds, const std::vector<double>& cutoffs) {
  const CellRates& rates = part.rates;
  traces_.clear();
  std::optional<bool> is_unstable;
  for (const unsigned i : rates.species()) {
    const CellSpectrum& spectrum = part.spectra[i][k];
    const SpeciesScale& scale = survey_.scales[i];
    const Traces::View view = {
        {spectrum.low, spectrum.high},
        std::max({spectrum.modes[0][0], spectrum.modes[1][0], spectrum.modes[2][0]}),
        rates.rate(i, k),
        survey_.properties.species[i].is_steady ? 0 : rates.reaction(i, i, k),
        scale.range.magnitude(),
        scale.variation,
        cutoffs[i]};
    const double quiet = quiet_share * scale.variation;
    double quietness = std::min({view.values.magnitude(), spectrum.high - bounds[i].low,
                                 bounds[i].high - spectrum.low}) <= quiet
                           ? at_rest
                           : 0;
    if (Traces::is_near_origin(view)) {
      traces_.add(i, view);
      quietness = view.values.magnitude() <= quiet_share * view.size ? exposed : quietness;
    } else if (Traces::is_poised(view)) {
      if (!is_unstable)
        is_unstable = growth_of(rates, k, rates.species(), 0, 0) > 0;
      if (*is_unstable) {
        traces_.add(i, view);
        quietness = exposed;
      }
    }
    quietness_[i] = std::max(quietness_[i], quietness);
  }
}

/// How fast these species grow together, while each diffuses as a wave with the given k h.
double Fronts::growth_of(const CellRates& rates, std::size_t k,
                         const std::vector<unsigned>& species, double wavenumber, unsigned level) {
  const std::size_t n = species.size();
  matrix_.resize(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j)
      matrix_[i * n + j] = rates.reaction(species[i], species[j], k);
    if (wavenumber == 0)
      continue;
    double diffusion = HUGE_VAL;
    for (unsigned a = 0; a < rates.point_set().dim; ++a)
      diffusion = std::min(diffusion, rates.diffusion(species[i], a, k));
    double& own = matrix_[i * n + i];
    // What does not spread has no leading edge of its own.
    own = !(diffusion > 0) || (level >= survey_.settings.jump_refinement &&
                               edges_.has_edge(species[i], rates.point_set().cell_of(k)))
              ? -std::abs(own)
              : own - square(wavenumber) * diffusion;
  }
  return growth_rates_(matrix_, n);
}

void Fronts::add_needs(const CellRates& rates, std::size_t k, Needs& needs, Demands& demands) {
  const unsigned degree = survey_.settings.degree;
  const std::size_t cell = rates.point_set().cell_of(k);
  const unsigned level = survey_.levels[cell];
  const double slowest = least_growth / survey_.moment.span;
  const double rate = growth_of(rates, k, traces_.species, 0, level);
  if (!(rate > slowest))
    return;
  needs.is_unstable = true;
  const unsigned blamed = needs.blamed[cell] = traces_.species[0];
  if (traces_.is_present && traces_.is_faint && rate > growth_rate_) {
    growth_rate_ = rate;
    fastest_species_ = blamed;
    fastest_cell_ = cell;
  }
  const double wavenumber =
      allowed_cell(degree, survey_.settings.error_scale(), rate * survey_.moment.span);
  const auto grows = [&](double wave, unsigned at_level) {
    return growth_of(rates, k, traces_.species, wave, at_level) > slowest;
  };
  const bool has_long_parent = grows(wavenumber / 2, std::max(level, 1U) - 1);
  bool is_long = has_long_parent && grows(wavenumber, level);
  if (traces_.is_present && traces_.roughness < 1) {
    is_long = false;
    if (has_long_parent)
      demands.add(cell, blamed, {0, std::ldexp(traces_.roughness, static_cast<int>(degree))});
  } else if (traces_.is_present) {
    needs.is_needed[cell] = needs.has_edge = true;
    demands.add(cell, blamed, {is_long ? Load::urgent : 0, 0});
    if (is_long && !unresolved_ && grows(far_too_long * ample_cell[degree], level))
      unresolved_ = {cell, blamed};
  }
  needs.is_long[cell] = needs.is_long[cell] || is_long;
  needs.has_long_parent[cell] = needs.has_long_parent[cell] || has_long_parent;
}

void Fronts::measure(const std::vector<Interval>& bounds, const std::vector<double>& cutoffs,
                     Demands& demands) {
  const Geometry& geometry = survey_.geometry;
  const std::size_t n = cutoffs.size();
  quietness_.assign(n, 0.);
  growth_rate_ = 0;
  unresolved_.reset();
  growth_rates_.forget();
  Needs needs(geometry.cells().size());
  for (const CellSurvey::Part& part : survey_.parts)
    for (std::size_t k = 0; k < part.rates.size(); ++k) {
      find_traces(part, k, bounds, cutoffs);
      if (!traces_.species.empty())
        add_needs(part.rates, k, needs, demands);
    }

  // One collective: each species' quietness, each one's growth rate, and two flags.
  std::vector<double> found = quietness_;
  found.resize(2 * n);
  found[n + fastest_species_] = growth_rate_;
  found.insert(found.end(), {needs.is_unstable ? 1. : 0., needs.has_edge ? 1. : 0.});
  geometry.communicator().max(found);
  std::copy_n(found.begin(), n, quietness_.begin());
  const double *rates = &found[n], *fastest = std::max_element(rates, rates + n);
  if (growth_rate_ == 0 || growth_rate_ < *fastest)
    fastest_cell_.reset();
  growth_rate_ = *fastest;
  fastest_species_ = fastest - rates;
  has_unstable_part_ = found[2 * n] > 0;
  if (found.back() == 0)
    return;
  spread(geometry.space(), geometry.bulk().dim, margin, needs.is_needed);
  for (std::size_t cell = 0; cell < needs.is_needed.size(); ++cell)
    if (needs.is_needed[cell])
      demands.add(
          cell, needs.blamed[cell],
          {needs.is_long[cell] ? Load::timely : 0, needs.has_long_parent[cell] ? Load::urgent : 0});
}

}  // namespace morphofem
