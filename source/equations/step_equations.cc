#include "equations/step_equations.h"

#include <cmath>

#include "equations/jumps.h"

namespace morphofem {
namespace {

bool is_symmetric(const Geometry& geometry, const FieldGroup& group) {
  const WeakForm& form = geometry.form();
  const Unknown& field = form.fields[group[0]];
  bool result = group.size() == 1 && !field.is_elliptic();
  for (const WeakForm::CellTerm& term : form.cell_terms)
    if (result && term.row == group[0]) {
      const WeakForm::CellTerm own = geometry.in_force(term);
      result = !uses_any(own.load, form.variables.fields[group[0]]) && !own.has_free_flux;
      for (const Expression component : own.flux)
        result = result && !uses(component, field.value);
    }
  return result;
}

}  // namespace

StepEquations::StepEquations(const Geometry& geometry, const FixedValues& fixed,
                             const std::vector<FieldGroup>& groups, bool is_exact)
    : geometry_(geometry), fixed_(fixed), sources_(groups.size()) {
  const WeakForm& form = geometry.form();
  for (const FieldGroup& group : groups)
    systems_.push_back({group, !is_exact && is_symmetric(geometry, group), {}, {}});
  for (unsigned support = 0; support < form.supports.size(); ++support) {
    for (const PointSet& point_set : geometry.point_sets(support))
      if (CellTerms terms(geometry, systems_, support, point_set); !terms.is_empty())
        cell_terms_.push_back(std::move(terms));
    for (std::size_t k = 0; k < systems_.size(); ++k)
      for (const PointSet* point_set : geometry.value_point_sets(support))
        if (SourceTerms terms(geometry, systems_[k], support, *point_set); !terms.is_empty())
          sources_[k].push_back(std::move(terms));
  }
}

void StepEquations::bind() {
  for (LinearSystem& system : systems_) {
    system.loads.clear();
    system.nodal_load.clear();
    system.matrix = {&geometry_.space(), {}, {}};
    for (const unsigned field : system.fields)
      system.matrix.fixed.push_back(&fixed_.nodes(field));
  }
  for (CellTerms& terms : cell_terms_)
    terms.bind(systems_);
  for (std::size_t k = 0; k < systems_.size(); ++k)
    for (SourceTerms& terms : sources_[k])
      terms.bind(systems_[k]);
}

void StepEquations::assemble(const StepInput& input, const Preparation& prepare) {
  time_ = input.star.time;
  const auto for_each_source = [&](bool at_all_nodes, const auto& visit) {
    for (std::vector<SourceTerms>& own : sources_)
      for (SourceTerms& terms : own)
        if (terms.is_at_all_nodes() == at_all_nodes)
          visit(terms);
  };
  const Space& space = geometry_.space();
  for_each_source(true, [&](SourceTerms& terms) { terms.begin(input); });
  for (std::size_t first = 0; first < space.size; first += nodes_per_piece) {
    if (prepare)
      prepare(first, std::min(first + nodes_per_piece, space.size));
    for_each_source(true, [&](SourceTerms& terms) {
      terms.assemble_nodes(input, first, std::min(first + nodes_per_piece, space.n_owned));
    });
  }
  for (CellTerms& terms : cell_terms_)
    terms.assemble(input);
  for_each_source(false, [&](SourceTerms& terms) { terms.assemble(input); });
}

bool StepEquations::diffuses_backward() const {
  return std::any_of(cell_terms_.begin(), cell_terms_.end(),
                     [](const CellTerms& terms) { return terms.diffuses_backward(); });
}

double StepEquations::total_mass(std::size_t system) const {
  double total = diffuses_backward() ? std::nan("") : 0;
  for (const SourceTerms& terms : sources_[system])
    total += terms.total_mass();
  return total;
}

void StepEquations::diagnose() const {
  fixed_.diagnose(time_, geometry_);
  for (const std::vector<SourceTerms>& own : sources_)
    for (const SourceTerms& terms : own)
      terms.diagnose(time_);
  for (const CellTerms& terms : cell_terms_)
    terms.diagnose(time_);
}

Integrals::Integrals(const Geometry& geometry) : geometry_(geometry) {
  const WeakForm& form = geometry.form();
  for (const WeakForm::Integral& integral : form.integrals) {
    std::vector<const PointSet*> point_sets = geometry.value_point_sets(integral.support);
    if (form.model.needs_cell(integral.integrand) ||
        form.model.places.uses_zones(integral.integrand)) {
      point_sets.clear();
      for (const PointSet& point_set : geometry.point_sets(integral.support))
        point_sets.push_back(&point_set);
    }
    parts_.emplace_back();
    for (const PointSet* point_set : point_sets) {
      const Expression integrand = geometry.in_force(
          form.placed(integral.integrand, point_set->face, integral.is_of_growth));
      parts_.back().push_back({point_set, integrand, FieldSet(form.variables, {integrand})});
    }
  }
}

void Integrals::bind() {
  for (std::size_t k = 0; k < parts_.size(); ++k)
    for (Part& part : parts_[k]) {
      part.values.bind(*part.point_set);
      average_fixed_parts(part.values.point_formulas(), geometry_,
                          geometry_.form().integrals[k].support, *part.point_set);
    }
}

void Integrals::evaluate(const Vectors& values, double formula_time) {
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const WeakForm::Integral& integral = geometry_.form().integrals[k];
    std::array<double, 2> sums{};
    for (Part& part : parts_[k]) {
      const Field measure = geometry_.measure(*part.point_set);
      part.values.update(formula_time, values);
      sums[0] += part.point_set->integral(measure, part.values[part.integrand]);
      sums[1] += part.point_set->integral(measure);
    }
    geometry_.communicator().sum(sums.data(), sums.size());
    integral.variable.graph->set_value(integral.variable,
                                       integral.is_mean ? sums[0] / sums[1] : sums[0]);
  }
}

}  // namespace morphofem
