#include "adaptivity/cell_survey.h"

#include <cmath>
#include <numeric>

namespace morphofem {

CellSurvey::CellSurvey(const Geometry& geometry, const Properties& properties,
                       const MeshSettings& settings)
    : geometry(geometry),
      properties(properties),
      settings(settings),
      longest_cell_(Spectrum(1, settings.degree).longest_cell(settings.error_scale())) {
  const WeakForm& form = geometry.form();
  const std::size_t n = properties.species.size();
  for (const auto& [support, species] : form.habitats)
    for (const PointSet& point_set : geometry.point_sets(support)) {
      parts.push_back({support,
                       CellRates(form, properties, species, point_set),
                       Spectrum(form.model.map.dim() - form.has_faces(support), settings.degree),
                       {},
                       {}});
      parts.back().spectra.resize(n);
      parts.back().errors.resize(n);
    }
}

void CellSurvey::bind() {
  for (Part& part : parts)
    part.rates.bind();
}

std::vector<const CellRates*> CellSurvey::rates() const {
  std::vector<const CellRates*> all;
  all.reserve(parts.size());
  for (const Part& part : parts)
    all.push_back(&part.rates);
  return all;
}

void CellSurvey::measure(const TimeLevel& level, const Moment& now,
                         std::vector<SpeciesScale> found) {
  moment = now;
  scales = std::move(found);
  for (Part& part : parts) {
    part.rates.update(level, moment.formula_time);
    const PointSet& point_set = part.rates.point_set();
    const Kernels& kernels = Kernels::get(point_set.dim, point_set.degree, Quadrature::lobatto);
    SimdArray values(point_set.n_points());
    for (const unsigned i : part.rates.species()) {
      part.spectra[i].resize(part.rates.size());
      part.errors[i].resize(part.rates.size());
      std::array<Simd, 3> errors = {0., 0., 0.};
      for (std::size_t k = 0; k < part.rates.size(); ++k) {
        const unsigned lane = k % lanes;
        if (lane == 0) {
          kernels.interpolate(*point_set.nodes, level.values[i], k / lanes, 1, values.data());
          part.spectrum.analyse(values.data());
          for (unsigned a = 0; a < point_set.dim; ++a)
            errors[a] = part.spectrum.errors(a, scales[i].variation, settings.error_scale());
        }
        part.spectra[i][k] = part.spectrum.of_lane(lane);
        part.errors[i][k] = {errors[0][lane], errors[1][lane], errors[2][lane]};
      }
    }
  }
  find_reaction_rates();
  find_levels();
}

void CellSurvey::find_levels() {
  const Cells& cells = geometry.cells();
  levels.resize(cells.size());
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    levels[cell] = cells.keys[cell].level;
  if (!geometry.slides)
    return;
  std::vector<double> sizes(cells.size());
  for (const Part& part : parts)
    for (std::size_t k = 0; k < part.rates.size() && part.rates.point_set().face == whole_cell; ++k)
      sizes[part.rates.point_set().cell_of(k)] = part.rates.measure(k);
  double coarse_cell = std::accumulate(sizes.begin(), sizes.end(), 0.);
  const ReferenceDomain& domain = geometry.form().model.domain;
  coarse_cell =
      geometry.communicator().sum(coarse_cell) / static_cast<double>(domain.n_coarse_cells);
  const double deepest = MeshSettings::level_limit(domain.dim);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    if (const double level = std::log2(coarse_cell / sizes[cell]) / domain.dim;
        levels[cell] < deepest && std::isfinite(level))
      levels[cell] = static_cast<unsigned>(std::clamp(std::round(level), 0., deepest));
}

/// The fastest anywhere, since a front has points at which its reaction has no slope.
void CellSurvey::find_reaction_rates() {
  reaction_rates_.assign(properties.species.size(), 0.);
  for (const Part& part : parts)
    for (const unsigned i : part.rates.species()) {
      Simd fastest = reaction_rates_[i];
      for (std::size_t batch = 0; batch < batches_for(part.rates.size()); ++batch) {
        Simd rate = 0.;
        for (const unsigned j : part.rates.species())
          rate += sqrt(abs(part.rates.reactions(i, j, batch) * part.rates.reactions(j, i, batch)));
        fastest = max(rate, fastest);
      }
      reaction_rates_[i] = hmax(fastest);
    }
  geometry.communicator().max(reaction_rates_);
}

double CellSurvey::layer_time(unsigned species) const {
  const double pace = properties.species[species].is_steady ? 0
                      : moment.opening > 0                  ? 1 / moment.opening
                                                            : scales[species].pace;
  return 1 / std::max(reaction_rates_[species], pace);
}

Simd CellSurvey::relative_sizes(const CellRates& rates, unsigned species, unsigned a,
                                std::size_t batch) const {
  const Simd diffusion = rates.diffusions(species, a, batch);
  Simd size = max(abs(rates.drifts(species, a, batch)) / diffusion,
                  1 / sqrt(diffusion * layer_time(species))) /
              longest_cell_;
  where(!(diffusion > 0.), size) = HUGE_VAL;
  return size;
}

bool CellSurvey::keeps_jumps(const CellRates& rates, unsigned species, std::size_t k,
                             unsigned level) const {
  const Properties::Species& own = properties.species[species];
  bool result = level >= settings.jump_refinement && !own.is_steady && !own.has_cross_flux;
  for (unsigned a = 0; a < rates.point_set().dim && result; ++a)
    result = moment.span * square(settings.degree) * rates.diffusion(species, a, k) < 1;
  return result;
}

std::vector<double> CellSurvey::cell_errors() const {
  std::vector<double> largest(geometry.cells().size());
  for (const Part& part : parts)
    for (const unsigned species : part.rates.species())
      for (std::size_t k = 0; k < part.rates.size(); ++k) {
        double& error = largest[part.rates.point_set().cell_of(k)];
        error = std::max(error, part.error(species, k));
      }
  return largest;
}

}  // namespace morphofem
