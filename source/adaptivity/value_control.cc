#include "adaptivity/value_control.h"

#include <cmath>

namespace morphofem {

ValueControl::ValueControl(const Geometry& geometry, const MeshSettings& settings)
    : geometry_(geometry),
      model_(geometry.form().model),
      settings_(settings),
      longest_cell_(Spectrum(1, settings.degree).longest_cell(settings.error_scale())) {
  const WeakForm& form = geometry.form();
  std::set<unsigned> supports;
  for (unsigned species = 0; species < model_.n_species(); ++species)
    supports.insert(form.fields[species].support);
  for (const unsigned support : supports)
    for (const PointSet& point_set : geometry.point_sets(support))
      parts_.push_back({CellRates(form, support, point_set),
                        Spectrum(model_.map.dim() - (support != 0), settings.degree),
                        std::vector<std::vector<CellSpectrum>>(model_.n_species())});
}

void ValueControl::bind() {
  for (Part& part : parts_)
    part.rates.bind();
}

std::vector<const CellRates*> ValueControl::rates() const {
  std::vector<const CellRates*> all;
  for (const Part& part : parts_)
    all.push_back(&part.rates);
  return all;
}

void ValueControl::measure(const TimeLevel& level, const Moment& moment,
                           std::vector<SpeciesScale> scales) {
  moment_ = moment;
  scales_ = std::move(scales);
  for (Part& part : parts_) {
    part.rates.update(level, moment.formula_time);
    const PointSet& point_set = part.rates.point_set();
    const Kernels& kernels = Kernels::get(point_set.dim, point_set.degree, Quadrature::lobatto);
    SimdArray values(point_set.n_points());
    for (const unsigned species : part.rates.species()) {
      std::vector<CellSpectrum>& spectra = part.spectra[species];
      spectra.resize(part.rates.size());
      for (std::size_t k = 0; k < spectra.size(); ++k) {
        if (k % lanes == 0) {
          kernels.interpolate(*point_set.nodes, level.values[species], k / lanes, 1, values.data());
          part.spectrum.analyse(values.data());
        }
        spectra[k] = part.spectrum.of_lane(k % lanes);
      }
    }
  }
  find_reaction_rates();
}

/// The fastest anywhere, since a front has points at which its reaction has no slope.
void ValueControl::find_reaction_rates() {
  reaction_rates_.assign(model_.n_species(), 0.);
  for (const Part& part : parts_)
    for (const unsigned i : part.rates.species())
      for (std::size_t k = 0; k < part.rates.size(); ++k) {
        double rate = 0;
        for (const unsigned j : part.rates.species())
          rate += std::sqrt(std::abs(part.rates.reaction(i, j, k) * part.rates.reaction(j, i, k)));
        reaction_rates_[i] = std::max(reaction_rates_[i], rate);
      }
  geometry_.communicator().max(reaction_rates_);
}

/// The residual estimator judges by the flux, which a species that does not diffuse lacks.
bool ValueControl::is_controlled(unsigned species) const {
  return settings_.value_tolerance > 0 || geometry_.form().flux(species).empty();
}

/// The equation makes no feature narrower than the distance that the species diffuses in this time.
double ValueControl::layer_time(unsigned species) const {
  const double pace = model_.is_steady[species] ? 0
                      : moment_.opening > 0     ? 1 / moment_.opening
                                                : scales_[species].pace;
  return 1 / std::max(reaction_rates_[species], pace);
}

/// The cell's length over the longest that would resolve the narrowest such feature.
double ValueControl::relative_size(const CellRates& rates, unsigned species, unsigned a,
                                   std::size_t k) const {
  const double diffusion = rates.diffusion(species, a, k);
  if (!(diffusion > 0))
    return HUGE_VAL;
  return std::max(1 / std::sqrt(diffusion * layer_time(species)),
                  std::abs(rates.drift(species, a, k)) / diffusion) /
         longest_cell_;
}

bool ValueControl::holds_layer(unsigned species, std::size_t cell, double share) const {
  for (unsigned a = 0; a < model_.map.dim(); ++a)
    if (relative_size(bulk_rates(), species, a, cell) > std::sqrt(share))
      return false;
  return true;
}

bool ValueControl::is_at_rest(const CellRates& rates, unsigned species, std::size_t k,
                              unsigned level) const {
  const double p = settings_.degree;
  bool result = level >= settings_.jump_refinement && !model_.is_steady[species] &&
                model_.transport[species].cross_diffusion.empty();
  for (unsigned a = 0; a < rates.point_set().dim && result; ++a)
    result = moment_.span * p *
                 (p * rates.diffusion(species, a, k) + std::abs(rates.drift(species, a, k))) <
             1;
  return result;
}

void ValueControl::add_demands(Demands& demands) {
  errors_.assign(geometry_.cells().size(), 0.);
  for (const Part& part : parts_)
    for (const unsigned species : part.rates.species())
      add_demands(part, species, demands);
}

void ValueControl::add_demands(const Part& part, unsigned species, Demands& demands) {
  const PointSet& point_set = part.rates.point_set();
  const double tolerance = is_controlled(species) ? settings_.error_scale() : HUGE_VAL;
  const double doubling = std::ldexp(1., static_cast<int>(settings_.degree) + 1);
  const bool is_young = moment_.opening > 0 && !model_.is_steady[species];
  // A flux down another species' gradient may make features of any size. They take time, though.
  const bool is_driven = !model_.transport[species].cross_diffusion.empty();
  for (std::size_t k = 0; k < part.rates.size(); ++k) {
    const std::size_t cell = point_set.cell_of(k);
    const unsigned level = geometry_.cells().keys[cell].level;
    const double coarseness =
        std::ldexp(1., static_cast<int>(settings_.usual_refinement) - static_cast<int>(level));
    double load = 0, merged_load = 0;
    for (unsigned a = 0; a < point_set.dim; ++a) {
      const double error =
          part.spectrum.error(part.spectra[species][k], a, scales_[species].variation,
                              0.01 * settings_.error_scale() / doubling);
      errors_[cell] = std::max(errors_[cell], error);
      // In a cell finer than the equation needs, the error is that of a corner, and stays there.
      const double size = is_driven ? HUGE_VAL : relative_size(part.rates, species, a, k);
      const auto weighted = [&](double factor) {
        double result = error / tolerance;
        for (unsigned d = 0; d < point_set.dim; ++d)
          result *= std::min(factor * std::max(size, coarseness), 1.);
        return result;
      };
      const bool will_fade = is_young && (is_driven ? level >= settings_.jump_refinement &&
                                                          moment_.age < 0.01 * layer_time(species)
                                                    : size < 1);
      load = std::max(load, will_fade ? 0 : weighted(1));
      merged_load = std::max(merged_load, doubling * weighted(2));
    }
    // This holds second derivatives of the others, and so magnifies detail that is about to fade.
    if (is_driven && model_.is_steady[species] && moment_.opening > 0)
      load = 0;
    if (is_at_rest(part.rates, species, k, level)) {
      load = 0;
      merged_load = level > settings_.jump_refinement ? 0 : merged_load;
    }
    demands.add(cell, species, load, merged_load);
  }
}

}  // namespace morphofem
