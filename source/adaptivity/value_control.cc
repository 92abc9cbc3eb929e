#include "adaptivity/value_control.h"

#include <cmath>

namespace morphofem {

Load ValueControl::load_of(const CellView& cell) const {
  // In a cell finer than the equation needs, the error is that of a corner, and stays there.
  const double size = cell.size >= 1 || cell.level <= usual_refinement
                          ? 1
                          : std::max(cell.size, 1. / (1U << (cell.level - usual_refinement)));
  const auto weighted = [&](double factor) {
    double result = cell.error;
    for (unsigned d = 0; d < cell.dim; ++d)
      result *= std::min(factor * size, 1.);
    return result;
  };
  // A young layer will have faded to what a cell of size 1 resolves.
  // The flow out of a corner is singular at first, and finer cells there only turn inside out.
  const bool will_fade = cell.size < 1 || (cell.is_rounded && cell.level >= usual_refinement);
  const double most = !cell.is_young ? HUGE_VAL : will_fade ? 0 : cell.size;
  const Load load = {std::min(weighted(1), most), doubling(degree) * weighted(2)};
  if (cell.has_edge)
    return FeaturePolicy::capped(load, cell.level, jump_refinement, cell.thinness);
  if (cell.switch_effect == 0)
    return load;
  // Nodes sample a reaction's jump as if it were smooth, so no spectrum shows this error, of second
  // order in their spacing.
  const double error =
      std::min(cell.switch_effect / (square(degree) * FeaturePolicy::slack), Load::unseen);
  const Load of_switch = FeaturePolicy::capped({error, 4 * error}, cell.level, jump_refinement, 0);
  return {std::max(load.own, of_switch.own), std::max(load.merged, of_switch.merged)};
}

[[gnu::flatten]] void ValueControl::add_demands(const CellSurvey& survey, const Edges& edges,
                                                Demands& demands) const {
  const MeshSettings& settings = survey.settings;
  for (const CellSurvey::Part& part : survey.parts)
    for (const unsigned species : part.rates.species()) {
      const Properties::Species& own = survey.properties.species[species];
      // The residual estimator judges by the flux, which a species that does not move lacks.
      if (settings.value_tolerance == 0 && own.has_flux)
        continue;
      const bool is_opening = survey.moment.opening > 0;
      const bool is_early = survey.moment.age < gathering_time * survey.layer_time(species);
      const double tolerance = settings.error_scale() * own.slack();
      const PointSet& point_set = part.rates.point_set();
      for (unsigned a = 0; a < point_set.dim; ++a) {
        // A flux down another's gradient makes features of any size. But unless it carries the
        // species along, it is a mere source, whose young layers diffuse away.
        const bool has_any_size = own.has_cross_flux && (!is_opening || own.is_steady ||
                                                         part.rates.has_drift(species, a));
        Simd sizes = HUGE_VAL;
        for (std::size_t k = 0; k < part.rates.size(); ++k) {
          if (k % lanes == 0 && !has_any_size)
            sizes = survey.relative_sizes(part.rates, species, a, k / lanes);
          const std::size_t cell = point_set.cell_of(k);
          const unsigned level = survey.levels[cell];
          const double height = edges.switch_height(species, cell),
                       pace =
                           part.rates.diffusion(species, a, k) * survey.scales[species].variation;
          Load load = load_of(
              {part.errors[species][k][a] / tolerance, sizes[k % lanes], point_set.dim, level,
               is_opening && !own.is_steady, edges.has_edge(species, cell), edges.thinness(species),
               height > 0 && pace > 0 ? height / (pace * settings.error_scale()) : 0,
               edges.is_rounded(cell)});
          // A steady one holds second derivatives of the others, whose detail is about to fade.
          if (own.has_cross_flux && is_opening &&
              (own.is_steady || (is_early && level >= jump_refinement)))
            load.own = 0;
          demands.add(cell, species, load,
                      point_set.face == whole_cell ? std::optional(a) : std::nullopt);
        }
      }
    }
}

}  // namespace morphofem
