#include "adaptivity/formula_control.h"

#include <cmath>

#include "equations/jumps.h"

namespace morphofem {
namespace {

/// The solution feels a formula through integrals, which are far more accurate than its values.
constexpr double slack = 10;

/// With fewer cells along all its jumps, a speck of the initial values gets the finest.
constexpr double speck_cells = 48;

Expressions parts_to_resolve(const WeakForm& form) {
  Expressions formulas, parts;
  for (unsigned i = 0; i < form.model.n_species(); ++i)
    if (form.fields[i].support == 0) {
      formulas.push_back(form.model.kinetics[i]);
      for (const Expression formula : form.model.transport[i].formulas())
        formulas.push_back(formula);
    }
  for (const Expression part : parts_without(formulas, on_state))
    if ((part.dependence() & on_point) && !part.graph->operands(part.id).empty())
      parts.push_back(part);
  return parts;
}

/// Whether a formula takes a value outside `allowed` in a box. Bounds alone overstate, so this
/// halves the boxes that they cannot clear, the most promising first, until the centre of one is
/// outside.
bool leaves(IntervalProgram& formula, const std::vector<Interval>& box, const Interval& allowed) {
  const auto excess = [&](const std::vector<Interval>& part) {
    const Interval bound = formula.run(part)[0];
    return std::max(bound.high - allowed.high, allowed.low - bound.low);
  };
  std::multimap<double, std::vector<Interval>> open = {{excess(box), box}};
  for (unsigned k = 0; k < 100 && open.rbegin()->first > 0; ++k) {
    const std::vector<Interval> part = open.extract(std::prev(open.end())).mapped();
    std::vector<Interval> centre = part;
    std::size_t longest = 0;
    for (std::size_t d = 0; d < part.size(); ++d) {
      centre[d].low = centre[d].high = (part[d].low + part[d].high) / 2;
      longest = d + 1 < part.size() && part[d].width() > part[longest].width() ? d : longest;
    }
    if (const double found = excess(centre); found > 0 && std::isfinite(found))
      return true;
    for (const bool is_upper : {false, true}) {
      std::vector<Interval> half = part;
      (is_upper ? half[longest].low : half[longest].high) = centre[longest].low;
      open.emplace(excess(half), half);
    }
  }
  return false;
}

}  // namespace

FormulaControl::FormulaControl(const Geometry& geometry, const ValueControl& values,
                               const MeshSettings& settings)
    : geometry_(geometry),
      model_(geometry.form().model),
      values_(values),
      settings_(settings),
      spectrum_(model_.map.dim(), settings.degree),
      parts_(settings.value_tolerance > 0 ? parts_to_resolve(geometry.form()) : Expressions()),
      fields_(model_.map.cell_variables(), parts_) {}

void FormulaControl::bind() {
  nodes_.bind(geometry_.cells(), geometry_.space(), {}, whole_cell, Quadrature::lobatto);
  fields_.bind(nodes_);
}

FormulaControl::Sampled FormulaControl::sample(const Field& field) {
  Sampled sampled{std::vector<CellSpectrum>(geometry_.cells().size()), empty_interval};
  SimdArray values(nodes_.n_points());
  for (std::size_t cell = 0; cell < sampled.spectra.size(); ++cell) {
    if (cell % lanes == 0) {
      for (unsigned q = 0; q < values.size(); ++q) {
        values[q] = field(cell / lanes, q);
        where(!isfinite(values[q]), values[q]) = 0.;
      }
      spectrum_.analyse(values.data());
    }
    const CellSpectrum& spectrum = sampled.spectra[cell] = spectrum_.of_lane(cell % lanes);
    sampled.range.include(spectrum.low);
    sampled.range.include(spectrum.high);
  }
  std::array<double, 2> ends = {-sampled.range.low, sampled.range.high};
  geometry_.communicator().max(ends.data(), ends.size());
  sampled.range = {-ends[0], ends[1]};
  return sampled;
}

/// Over the tolerance.
double FormulaControl::error(const CellSpectrum& spectrum, double variation) const {
  double largest = 0;
  for (unsigned a = 0; a < model_.map.dim(); ++a)
    largest =
        std::max(largest, spectrum_.error(spectrum, a, variation, 1e-3 * settings_.error_scale()));
  return largest / settings_.error_scale();
}

unsigned FormulaControl::finest_level(Expression part) const {
  if (place_switches(part).empty())
    return settings_.jump_refinement + 2;
  // A jump that stands still in the kinetics is averaged, and so already in its place.
  const bool is_averaged =
      geometry_.quadrature() == Quadrature::lobatto && !(part.dependence() & on_time) &&
      std::all_of(model_.transport.begin(), model_.transport.end(),
                  [&](const Transport& transport) {
                    const Expressions formulas = transport.formulas();
                    return std::none_of(formulas.begin(), formulas.end(),
                                        [&](Expression formula) { return uses(formula, part); });
                  });
  return is_averaged ? std::max(settings_.usual_refinement + 2, settings_.jump_refinement) - 1
                     : settings_.jump_refinement;
}

void FormulaControl::add_demands(double time, Demands& demands) {
  fields_.update(time);
  fields_time_ = time;
  const double doubling = std::ldexp(1., static_cast<int>(settings_.degree) + 1);
  for (const Expression part : parts_) {
    const Sampled sampled = sample(fields_[part]);
    const double variation =
        std::max(sampled.range.width(), 1e-3 * std::max(-sampled.range.low, sampled.range.high));
    const unsigned finest = finest_level(part);
    for (std::size_t cell = 0; cell < sampled.spectra.size(); ++cell) {
      const unsigned level = geometry_.cells().keys[cell].level;
      const double load = error(sampled.spectra[cell], variation) / slack;
      demands.add(cell, Demands::formula, level < finest ? load : 0,
                  level <= finest ? doubling * load : 0);
    }
  }
}

/// Where the formula reaches well past all that the nodes of a cell have seen.
void FormulaControl::find_peaks(Expression formula, const Sampled& sampled, double time,
                                Demands& demands) const {
  if (formula.dependence() & on_side)
    return;
  IntervalProgram bounds({formula}, place_and_time(model_.map));
  const double notable = std::max(sampled.range.width() / 2, 1e-9 * std::abs(sampled.range.high));
  for (std::size_t cell = 0; cell < sampled.spectra.size(); ++cell) {
    const CellSpectrum& seen = sampled.spectra[cell];
    const double margin = std::max(notable, 4 * (seen.high - seen.low));
    if (geometry_.cells().keys[cell].level < finest_level(formula) &&
        leaves(bounds, enclose_cell(geometry_.cells().shapes, cell, time),
               {seen.low - margin, seen.high + margin}))
      demands.add(cell, Demands::formula, 2, 2);
  }
}

void FormulaControl::add_initial_demands(unsigned species, double time, Demands& demands) {
  const Expression typed = geometry_.form().fields[species].initial_value;
  const Expression noise = model_.noise[species];
  FieldSet fields(model_.map.cell_variables(), {typed, noise});
  fields.bind(nodes_);
  fields.update(time);
  const Sampled values = sample(fields[typed]), noises = sample(fields[noise]);
  find_peaks(typed, values, time, demands);
  IntervalProgram switches(place_switches(typed), place_and_time(model_.map));
  const double variation =
      std::max(values.range.width() + noises.range.width(), values_.scale(species).variation);
  std::vector<bool> is_cut;
  for (std::size_t cell = 0; cell < values.spectra.size(); ++cell)
    is_cut.push_back(!(typed.dependence() & on_side) &&
                     switches.varies(enclose_cell(geometry_.cells().shapes, cell, time)));
  const bool is_speck = geometry_.communicator().sum(static_cast<double>(
                            std::count(is_cut.begin(), is_cut.end(), true))) < speck_cells;
  for (std::size_t cell = 0; cell < is_cut.size(); ++cell) {
    // Detail that diffusion will soon have erased needs only its integrals right.
    const auto is_fine = [&](double share) {
      return geometry_.cells().keys[cell].level >= settings_.jump_refinement ||
             values_.holds_layer(species, cell, share);
    };
    const double load = is_cut[cell]
                            ? (is_fine(is_speck ? 0 : 0.8) ? 0 : 2)
                            : error(values.spectra[cell], variation) / (is_fine(0.1) ? slack : 1);
    demands.add(cell, species, std::max(load, error(noises.spectra[cell], variation) / slack), 0);
  }
}

void FormulaControl::add_first_demands(double time, Demands& demands) {
  for (const Expression part : parts_)
    find_peaks(part, sample(fields_[part]), fields_time_, demands);
  for (unsigned species = 0; species < model_.n_species(); ++species)
    if (geometry_.form().fields[species].support == 0 && !model_.is_steady[species])
      add_initial_demands(species, time, demands);
}

}  // namespace morphofem
