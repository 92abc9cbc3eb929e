#include "adaptivity/moving_features.h"

#include <utility>

namespace morphofem {

MovingFeatures::MovingFeatures(const CellSurvey& survey) : survey_(survey) {
  const WeakForm& form = survey.geometry.form();
  for (const Feature& feature : survey.properties.moving_features)
    if (const unsigned support = form.support_of(feature.support);
        feature.support.has_extent(form.model.map.dim()))
      formulas_.push_back({feature.formula, support,
                           (form.unslid(feature.formula).dependence() & on_state) != 0,
                           std::vector(survey.geometry.point_sets(support).size(),
                                       FieldSet(form.variables, {feature.formula}))});
}

void MovingFeatures::bind() {
  for (Formula& formula : formulas_)
    formula.is_bound = false;
}

void MovingFeatures::add_demands(const TimeLevel& level, Demands& demands) {
  const Geometry& geometry = survey_.geometry;
  const MeshSettings& settings = survey_.settings;
  const double tolerance = FeaturePolicy::slack * settings.error_scale();
  for (Formula& formula : formulas_) {
    if (!formula.always_moves && !geometry.slides)
      continue;
    const PointSets& point_sets = geometry.point_sets(formula.support);
    const bool was_bound = std::exchange(formula.is_bound, true);
    Spectrum spectrum(point_sets[0].dim, settings.degree, geometry.quadrature());
    SimdArray values(point_sets[0].n_points());
    std::vector<CellSpectrum> spectra;
    std::vector<std::size_t> cells;
    for (std::size_t set = 0; set < point_sets.size(); ++set) {
      if (!was_bound)
        formula.fields[set].bind(point_sets[set]);
      formula.fields[set].update(survey_.moment.formula_time, level.values);
      const Field field = formula.fields[set][formula.expression];
      for (std::size_t k = 0; k < point_sets[set].nodes->n_cells; ++k) {
        for (unsigned q = 0; q < values.size() && k % lanes == 0; ++q) {
          values[q] = field(k / lanes, q);
          where(!isfinite(values[q]), values[q]) = 0.;
        }
        if (k % lanes == 0)
          spectrum.analyse(values.data());
        spectra.push_back(spectrum.of_lane(k % lanes));
        cells.push_back(point_sets[set].cell_of(k));
      }
    }
    const double variation =
        FeaturePolicy::variation_of(range_of(spectra, geometry.communicator()));
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const double load = spectrum.largest_error(spectra[k], variation, tolerance) / tolerance;
      demands.add(cells[k], Demands::formula,
                  FeaturePolicy::capped({load, doubling(settings.degree) * load},
                                        survey_.levels[cells[k]], settings.jump_refinement, 0));
    }
  }
}

}  // namespace morphofem
