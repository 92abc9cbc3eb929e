#include "adaptivity/edges.h"

#include <utility>

namespace morphofem {

Edges::Edges(const CellSurvey& survey) : survey_(survey) {
  const WeakForm& form = survey.geometry.form();
  for (std::size_t k = 0; k < survey.parts.size(); ++k)
    for (const unsigned i : survey.parts[k].rates.species()) {
      const Properties::Species& own = survey.properties.species[i];
      const unsigned face = survey.parts[k].rates.point_set().face;
      if (own.is_steady)
        continue;
      if (own.may_degenerate)
        diffusions_.push_back(
            {i, k, PointFormulas(form.variables, {form.placed(own.diffusion, face)})});
      if (own.rate.dependence() & on_species)
        reactions_.push_back({i, k, PointFormulas(form.variables, {form.placed(own.rate, face)})});
    }
}

void Edges::bind() {
  for (std::vector<Probe>* probes : {&diffusions_, &reactions_})
    for (Probe& probe : *probes)
      probe.is_bound = false;
}

std::vector<CellSpectrum> Edges::spectra_of(Probe& probe, const TimeLevel& level) const {
  const CellSurvey::Part& part = survey_.parts[probe.part];
  const PointSet& point_set = part.rates.point_set();
  if (!std::exchange(probe.is_bound, true))
    probe.formulas.bind(point_set);
  probe.formulas.set_time(survey_.moment.formula_time);
  Spectrum spectrum(point_set.dim, point_set.degree, survey_.geometry.quadrature());
  const Block values(1, point_set.n_points());
  std::vector<CellSpectrum> spectra(part.rates.size());
  for (std::size_t k = 0; k < spectra.size(); ++k) {
    if (k % lanes == 0) {
      probe.formulas.evaluate(k / lanes, 1, values.arrays(), level.values);
      spectrum.analyse(values[0]);
    }
    spectra[k] = spectrum.of_lane(k % lanes);
  }
  return spectra;
}

void Edges::find_jumps() {
  for (const CellSurvey::Part& part : survey_.parts)
    for (const unsigned i : part.rates.species())
      for (std::size_t k = 0; k < part.rates.size(); ++k)
        if (const std::size_t cell = part.rates.point_set().cell_of(k);
            survey_.keeps_jumps(part.rates, i, k, survey_.levels[cell])) {
          has_edge_[i][cell] = true;
          if ((survey_.properties.species[i].drifts || survey_.geometry.slides) &&
              part.error(i, k) > survey_.settings.error_scale())
            carried_[i][cell] = true;
        }
}

/// An edge is that of a feature, which may be so narrow that it needs finer cells after all.
void Edges::find_thinness() {
  const FeaturePolicy policy(survey_.settings, survey_.geometry.form().model.domain);
  std::vector<FeaturePolicy::Sums> sums(has_edge_.size());
  for (const CellSurvey::Part& part : survey_.parts)
    for (const unsigned i : part.rates.species())
      for (std::size_t k = 0; k < part.rates.size(); ++k) {
        const CellSpectrum& spectrum = part.spectra[i][k];
        const bool counts = has_edge_[i][part.rates.point_set().cell_of(k)];
        policy.add({{spectrum.low, spectrum.high},
                    (spectrum.low + spectrum.high) / 2,
                    part.rates.measure(k),
                    counts ? part.error(i, k) / survey_.settings.error_scale() : 0,
                    false},
                   sums[i]);
      }
  std::vector<double> totals;
  for (const auto& [measure, integral, unresolved] : sums)
    totals.insert(totals.end(), {measure, integral, unresolved});
  survey_.geometry.communicator().sum(totals);
  // What enters from a side or a source is narrow only until it is first seen.
  const double share = survey_.moment.opening / survey_.moment.span;
  for (std::size_t i = 0; i < sums.size(); ++i)
    thinness_[i] = FeaturePolicy::thinness({totals[3 * i], totals[3 * i + 1], totals[3 * i + 2]},
                                           survey_.scales[i].range,
                                           share * survey_.properties.species[i].supply);
}

void Edges::find_vanishing_diffusion(const TimeLevel& level, std::vector<CellMarks>& vanishing) {
  for (Probe& probe : diffusions_) {
    const CellSurvey::Part& part = survey_.parts[probe.part];
    const std::vector<CellSpectrum> spectra = spectra_of(probe, level);
    for (std::size_t k = 0; k < spectra.size(); ++k)
      if (vanishes({spectra[k].low, spectra[k].high},
                   part.error(probe.species, k) / survey_.settings.error_scale(),
                   survey_.settings.degree))
        vanishing[probe.species][part.rates.point_set().cell_of(k)] = true;
  }
}

void Edges::find_switches(const TimeLevel& level) {
  for (Probe& probe : reactions_) {
    const CellSurvey::Part& part = survey_.parts[probe.part];
    const std::vector<CellSpectrum> spectra = spectra_of(probe, level);
    const double variation = range_of(spectra, survey_.geometry.communicator()).width();
    const double slowest_rate = survey_.scales[probe.species].variation / survey_.moment.span;
    for (std::size_t k = 0; k < spectra.size(); ++k)
      if (switches(part.spectrum, spectra[k], variation, slowest_rate)) {
        switching_[probe.species][part.rates.point_set().cell_of(k)] = true;
        double& height = switch_heights_[probe.species];
        height = std::max(height, spectra[k].high - spectra[k].low);
      }
  }
  survey_.geometry.communicator().max(switch_heights_);
}

/// A cell with two moving faces is flattened there. Its values then follow each error of the mesh's
/// velocity at once, however short the step.
void Edges::add_opening_corners() {
  const Geometry& geometry = survey_.geometry;
  const PointSets& faces = geometry.point_sets(geometry.form().motion.skin);
  CellMarks has_face(geometry.cells().size()), has_two = has_face;
  for (std::size_t k = 0; k < faces.size(); ++k)
    for (const std::uint32_t cell : faces[k].cells)
      has_two[cell] = std::exchange(has_face[cell], true);
  const RoughNodes in_corners = nodes_of(geometry.space(), has_two);
  for (RoughNodes& rough : rough_nodes_) {
    rough.resize(in_corners.size());
    for (std::size_t node = 0; node < rough.size(); ++node)
      rough[node] = rough[node] || in_corners[node];
  }
  if (!geometry.form().model.growth.stiffness().is(0)) {
    rounded_ = std::move(has_two);
    spread(geometry.space(), geometry.bulk().dim, margin, rounded_);
  }
}

void Edges::measure(const TimeLevel& level, bool is_suspected) {
  const Geometry& geometry = survey_.geometry;
  const std::size_t n = survey_.properties.species.size();
  has_edge_.assign(n, CellMarks(geometry.cells().size()));
  carried_ = switching_ = has_edge_;
  rounded_.assign(geometry.cells().size(), false);
  switch_heights_.assign(n, 0);
  std::vector<CellMarks> vanishing = has_edge_;
  find_jumps();
  find_vanishing_diffusion(level, vanishing);
  if (is_suspected || any_moves_)
    find_switches(level);
  const std::array kinds = {&carried_, &vanishing, &switching_, &has_edge_};
  std::vector<double> counts;
  for (const std::vector<CellMarks>* kind : kinds)
    for (const CellMarks& marks : *kind)
      counts.push_back(static_cast<double>(std::count(marks.begin(), marks.end(), true)));
  geometry.communicator().sum(counts);

  rough_nodes_.assign(n, {});
  any_moves_ = any_is_sharp_ = false;
  for (unsigned i = 0; i < n; ++i) {
    any_is_sharp_ = any_is_sharp_ || counts[3 * n + i] > 0;
    if (counts[i] + counts[n + i] + counts[2 * n + i] > 0) {
      for (std::size_t kind = 0; kinds[kind] != &has_edge_; ++kind)
        if (counts[kind * n + i] > 0)
          spread(geometry.space(), geometry.bulk().dim, margin, (*kinds[kind])[i]);
      CellMarks is_rough = switching_[i];
      for (std::size_t cell = 0; cell < is_rough.size(); ++cell) {
        is_rough[cell] = is_rough[cell] || carried_[i][cell] || vanishing[i][cell];
        has_edge_[i][cell] = has_edge_[i][cell] || vanishing[i][cell];
      }
      rough_nodes_[i] = nodes_of(geometry.space(), is_rough);
      any_moves_ = true;
    }
    if (counts[i] == 0)
      carried_[i].clear();
  }
  if (geometry.form().model.has_opening_corners())
    add_opening_corners();
  thinness_.assign(n, 0);
  if (std::any_of(counts.begin(), counts.end(), [](double count) { return count > 0; }))
    find_thinness();
}

}  // namespace morphofem
