#include "adaptivity/formula_control.h"

#include <cmath>

#include "adaptivity/cell_marks.h"
#include "equations/jumps.h"
#include "formula/interval_search.h"

namespace morphofem {

FormulaControl::Formula::Formula(const Feature& feature, const DomainMap& map)
    : feature(feature),
      bounds({feature.formula}, place_and_time(map)),
      switches(place_switches(feature.formula), place_and_time(map)),
      has_switches(!place_switches(feature.formula).empty() &&
                   !(feature.formula.dependence() & on_side)) {}

FormulaControl::Nodes::Nodes(const WeakForm& form, const Support& support,
                             const Expressions& formulas)
    : point_sets(form.model.map.dim(), support) {
  const DomainMap& map = form.model.map;
  for (const PointSet& point_set : point_sets) {
    measures.push_back(map.reference_measure(point_set.face));
    Expressions all = formulas;
    all.push_back(measures.back());
    fields.emplace_back(map.cell_variables(), all);
  }
}

void FormulaControl::Nodes::bind(const Geometry& geometry) {
  point_sets.bind(geometry.cells(), geometry.space(), Quadrature::lobatto);
  for (std::size_t k = 0; k < fields.size(); ++k)
    fields[k].bind(point_sets[k]);
}

FormulaControl::FormulaControl(const CellSurvey& survey)
    : survey_(survey), form_(survey.geometry.form()), policy_(survey.settings, form_.model.domain) {
  std::map<Support, Expressions> by_support;
  for (const Feature& feature : survey.properties.features)
    if (survey.settings.value_tolerance > 0 && feature.support.has_extent(form_.model.map.dim())) {
      formulas_.emplace_back(feature, form_.model.map);
      by_support[feature.support].push_back(feature.formula);
    }
  for (const auto& [support, formulas] : by_support)
    nodes_.try_emplace(support, form_, support, formulas);
}

void FormulaControl::bind() {
  for (auto& entry : nodes_)
    entry.second.bind(survey_.geometry);
}

FormulaControl::Sampled FormulaControl::sample(Formula& formula, const Nodes& nodes,
                                               double least_variation, double slack) {
  const Feature& feature = formula.feature;
  const Communicator& communicator = survey_.geometry.communicator();
  Spectrum spectrum(nodes.point_sets[0].dim, policy_.degree);
  Sampled sampled{{}, empty_interval, 0};
  for (std::size_t set = 0; set < nodes.point_sets.size(); ++set) {
    const PointSet& point_set = nodes.point_sets[set];
    const Field field = nodes.fields[set][feature.formula],
                density = nodes.fields[set][nodes.measures[set]];
    SimdArray values(point_set.n_points());
    Simd measure = 0., integral = 0.;
    for (std::size_t k = 0; k < point_set.nodes->n_cells; ++k) {
      if (k % lanes == 0) {
        measure = integral = 0.;
        for (unsigned q = 0; q < values.size(); ++q) {
          values[q] = field(k / lanes, q);
          where(!isfinite(values[q]), values[q]) = 0.;
          const Simd weight = point_set.kernels->weights[q] * density(k / lanes, q);
          measure += weight;
          integral += weight * values[q];
        }
        spectrum.analyse(values.data());
      }
      const CellSpectrum found = spectrum.of_lane(k % lanes);
      sampled.cells.push_back({{{found.low, found.high},
                                integral[k % lanes] / measure[k % lanes],
                                measure[k % lanes],
                                0,
                                false},
                               &point_set,
                               k,
                               found,
                               false});
      sampled.range = hull(sampled.range, {found.low, found.high});
    }
  }
  std::array<double, 2> ends = {-sampled.range.low, sampled.range.high};
  communicator.max(ends.data(), ends.size());
  sampled.range = {-ends[0], ends[1]};

  const double variation = std::max(FeaturePolicy::variation_of(sampled.range), least_variation);
  const double tolerance = slack * survey_.settings.error_scale();
  const bool may_average = feature.kind == Feature::Kind::initial_value ||
                           (feature.kind == Feature::Kind::source &&
                            survey_.geometry.quadrature() == Quadrature::lobatto &&
                            !(feature.formula.dependence() & on_time));
  FeaturePolicy::Sums sums;
  for (Sampled::Cell& cell : sampled.cells) {
    cell.error = spectrum.largest_error(cell.spectrum, variation, tolerance) / tolerance;
    cell.is_cut =
        formula.has_switches && cell.error > 0 &&
        formula.switches.varies(enclose_cell(*cell.point_set, cell.k, survey_.moment.formula_time));
    cell.is_averaged = cell.is_cut && may_average;
    if (feature.kind == Feature::Kind::resistance && !cell.is_cut)
      cell.error = 0;
    policy_.add(cell, sums);
  }
  std::array<double, 3> totals = {sums.measure, sums.integral, sums.unresolved};
  communicator.sum(totals.data(), totals.size());
  sampled.thinness = FeaturePolicy::thinness({totals[0], totals[1], totals[2]}, sampled.range);
  return sampled;
}

/// Where the formula reaches well past all that the nodes of a cell have seen.
void FormulaControl::find_peaks(Formula& formula, const Sampled& sampled, Demands& demands) const {
  if (formula.feature.formula.dependence() & on_side)
    return;
  // A jump that the nodes see may clip the corner of a neighbour, or the box around it.
  const Geometry& geometry = survey_.geometry;
  CellMarks is_near_jump(geometry.cells().size());
  for (const Sampled::Cell& cell : sampled.cells)
    if (cell.is_cut && cell.values.width() > FeaturePolicy::peak_over_all * sampled.range.width())
      is_near_jump[cell.point_set->cell_of(cell.k)] = true;
  spread(geometry.space(), geometry.bulk().dim, formula.has_switches ? 1 : 0, is_near_jump);
  for (const Sampled::Cell& cell : sampled.cells) {
    Interval usual = FeaturePolicy::usual_values(cell.values, sampled.range);
    if (const std::size_t index = cell.point_set->cell_of(cell.k);
        is_near_jump[index] && survey_.levels[index] >= policy_.jump_refinement)
      usual = FeaturePolicy::usual_values(sampled.range, sampled.range);
    std::vector<Interval> box = enclose_cell(*cell.point_set, cell.k, survey_.moment.formula_time);
    for (Interval& side : box)
      side = {side.low + rim * side.width(), side.high - rim * side.width()};
    if (leaves(formula.bounds, box, usual))
      demands.add(cell.point_set->cell_of(cell.k), Demands::formula, {Load::unseen, Load::unseen});
  }
}

void FormulaControl::add_initial_demands(unsigned species, unsigned habitat, Demands& demands) {
  const DomainMap& map = form_.model.map;
  const Support& support = form_.supports[habitat];
  const Expression initial = form_.fields[species].initial_value;
  const std::vector<Places::Piece> pieces = form_.model.places.pieces({initial}, support);
  Formula typed(
      {pieces.size() == 1 ? pieces[0].formulas[0] : initial, support, Feature::Kind::initial_value},
      map);
  Formula noise({form_.model.noise[species], support, Feature::Kind::coefficient}, map);
  Nodes nodes(form_, support, {typed.feature.formula, noise.feature.formula});
  nodes.bind(survey_.geometry);
  for (FieldSet& fields : nodes.fields)
    fields.update(survey_.moment.formula_time);
  const double variation = survey_.scales[species].variation;
  const Sampled values = sample(typed, nodes, variation, 1);
  const Sampled noises = sample(noise, nodes, variation, FeaturePolicy::slack);
  if (!form_.model.needs_cell(form_.model.initial_values[species]))
    find_peaks(typed, values, demands);
  auto cell = values.cells.begin();
  for (const CellSurvey::Part& part : survey_.parts)
    for (std::size_t k = 0; part.support == habitat && k < part.rates.size(); ++k, ++cell) {
      const std::size_t index = cell->point_set->cell_of(k);
      const unsigned level = survey_.levels[index];
      double size = 0;
      for (unsigned a = 0; a < cell->point_set->dim; ++a)
        size = std::max(size, survey_.relative_size(part.rates, species, a, k));
      // Detail that diffusion will soon have erased needs only its integrals right.
      const bool is_fine = level >= policy_.jump_refinement ||
                           square(size) <= (cell->is_cut ? share_for_jumps : share_for_detail);
      double load = cell->error / (is_fine ? FeaturePolicy::slack : 1);
      if (cell->is_cut && is_fine)
        load = values.thinness > 1 ? std::min(load, values.thinness) : 0;
      demands.add(index, species,
                  {std::max(load, noises.cells[cell - values.cells.begin()].error), 0});
    }
}

void FormulaControl::add_demands(bool is_first, Demands& demands) {
  if (survey_.geometry.slides)
    return;
  for (auto& entry : nodes_)
    for (FieldSet& fields : entry.second.fields)
      fields.update(survey_.moment.formula_time);
  for (Formula& formula : formulas_) {
    const Sampled sampled =
        sample(formula, nodes_.at(formula.feature.support), 0, FeaturePolicy::slack);
    for (const Sampled::Cell& found : sampled.cells) {
      const std::size_t cell = found.point_set->cell_of(found.k);
      demands.add(
          cell, Demands::formula,
          FeaturePolicy::capped({found.error, doubling(policy_.degree) * found.error},
                                survey_.levels[cell], policy_.jump_refinement, sampled.thinness));
    }
    if (is_first || (formula.feature.formula.dependence() & on_time))
      find_peaks(formula, sampled, demands);
  }
  if (!is_first || survey_.settings.value_tolerance == 0)
    return;
  for (const auto& [support, present] : form_.habitats)
    for (const unsigned species : present)
      if (!survey_.properties.species[species].is_steady &&
          form_.supports[support].has_extent(form_.model.map.dim()))
        add_initial_demands(species, support, demands);
}

}  // namespace morphofem
