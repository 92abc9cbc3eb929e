// The part of the weak form that moves the domain.
#include "formula/derivative.h"
#include "model/weak_form.h"

namespace morphofem {
namespace {

enum GrowthStage : unsigned { helper_stage, moving_stage, following_stage };

}  // namespace

/// A field with -div(conduction grad field) on its left side, and no time derivative.
unsigned WeakForm::add_elliptic_field(Unknown field, const Expressions& conduction) {
  field.inertia = Unknown::Inertia::none;
  const unsigned row = add_field(std::move(field));
  cell_terms.push_back({row,
                        0,
                        whole_cell,
                        model.graph().constant(0),
                        product(full(conduction, model.map.dim()), fields[row].slopes),
                        {}});
  return row;
}

/// The velocity whose divergence is the rate, times the measure.
Expressions WeakForm::add_potential() {
  const DomainMap& map = model.map;
  const Expression rate = guarded(*model.growth.rate), zero = model.graph().constant(0);
  const unsigned row =
      add_elliptic_field(new_field("the growth's potential", helper_stage), map.conduction());
  fixed_values.push_back(
      {row, support_for(map.dim() == 1 ? Support{0} : model.domain.boundary_ids), zero});
  if (map.dim() == 1) {
    // The field is the velocity itself here, which keeps the highest mode of the position.
    Expression& flux = cell_terms.back().flux[0];
    flux = flux - rate * map.tangents()[0][0] / map.measure();
    return {fields[row].value * map.measure()};
  }
  sources.push_back({row, 0, -rate, std::nullopt});
  return map.scaled_gradient(fields[row].slopes);
}

/// The normal of a curve or surface, times the measure. Facets that each moved along their own
/// would part or cross at their edges, so theirs is smoothed over about half a facet.
Expressions WeakForm::add_normal() {
  const DomainMap& map = model.map;
  const ReferenceDomain& domain = model.domain;
  Expressions normal = map.scaled_normal();
  for (Expression& component : normal)
    component = model.growth.orientation * component;
  if (domain.curved || domain.dim == domain.spacedim)
    return normal;
  const double reach_squared =
      square(2 * map.initial_extent()) / static_cast<double>(domain.n_coarse_cells);
  Expressions conduction = map.conduction(), smooth;
  for (Expression& entry : conduction)
    entry = reach_squared * map.stretch() * entry;
  for (const Expression component : normal) {
    const unsigned row = add_elliptic_field(new_field("the normal", helper_stage), conduction);
    smooth.push_back(fields[row].value);
    cell_terms.back().load = component;
    sources.push_back({row, 0, -smooth.back(), std::nullopt});
  }
  const Expression factor = map.measure() / sqrt(1e-12 + dot(smooth, smooth));
  for (std::size_t i = 0; i < normal.size(); ++i)
    normal[i] = factor * smooth[i];
  return normal;
}

/// Dziuk's form: -H n is the Laplace-Beltrami operator of the position, on the extrapolated shape.
void WeakForm::add_tension(unsigned row, unsigned component, unsigned face) {
  const DomainMap& map = model.map;
  const Expression tension = guarded(model.growth.tension);
  Expressions initial_tangent, tension_slopes;
  for (unsigned a = 0; a < map.dim(); ++a) {
    initial_tangent.push_back(map.at_start(map.tangents()[component][a]));
    Rules slopes;
    for (const Unknown& field : fields)
      slopes[field.value] = field.slopes[a];
    if (a != face / 2)
      tension_slopes.push_back(map.cell_derivative(tension, a) + derivative(tension, slopes));
  }
  CellTerm term{row,
                fields[row].support,
                face,
                -dot(tension_slopes, map.raised(map.tangents()[component], face)),
                map.raised(initial_tangent, face),
                map.conduction(face)};
  for (Expressions* formulas : {&term.flux, &term.own_conduction})
    for (Expression& formula : *formulas)
      formula = tension * formula;
  cell_terms.push_back(term);
}

void WeakForm::add_growth() {
  const DomainMap& map = model.map;
  const Growth& growth = model.growth;
  const Expression zero = model.graph().constant(0);
  const unsigned first = n_fields();
  for (const Expressions& own : map.displacement()) {
    Unknown field =
        new_field("the position", growth.moves_membrane ? following_stage : moving_stage);
    field.value = own[0];
    field.slopes.assign(own.begin() + 1, own.end());
    Expressions conduction = map.conduction();
    for (Expression& entry : conduction)
      entry = map.at_start(entry);
    if (growth.moves_membrane)
      add_elliptic_field(field, conduction);
    else
      add_field(field);
  }
  const Expressions push = growth.rate                                             ? add_potential()
                           : growth.moves_membrane || growth.normal_velocity.is(0) ? Expressions()
                                                                                   : add_normal();
  for (unsigned i = 0; i < map.displacement().size(); ++i) {
    unsigned row = first + i;
    if (growth.moves_membrane) {
      Unknown field = new_field("the membrane's position", moving_stage);
      field.support = support_for(model.membrane_sides);
      row = add_field(field);
      fixed_values.push_back({first + i, field.support, field.value});
    }
    const unsigned support = fields[row].support;
    const Expression speed = guarded(growth.normal_velocity);
    if (!growth.velocity.empty())
      sources.push_back({row, support, guarded(growth.velocity[i]), zero});
    if (!push.empty())
      cell_terms.push_back({row, 0, whole_cell, growth.rate ? push[i] : speed * push[i], {}, {}});
    for (const unsigned face : faces_of(support)) {
      if (face != whole_cell)
        cell_terms.push_back({row, support, face, speed * map.scaled_conormal(face)[i], {}, {}});
      if (!growth.tension.is(0))
        add_tension(row, i, face);
    }
    if (support == 0 && !growth.tension.is(0) && !model.domain.boundary_ids.empty())
      fixed_values.push_back({row, support_for(model.domain.boundary_ids), zero});
  }
  if (growth.is_apical)
    add_apical_growth(push);
}

/// The mesh moves through the still tissue, which is a drift against it. What that drift brings
/// through the boundary is new tissue.
void WeakForm::add_apical_growth(const Expressions& potential_gradient) {
  const DomainMap& map = model.map;
  const Expression zero = model.graph().constant(0), time = model.graph().time();
  Expressions velocity;
  for (std::size_t i = 0; i < map.position().size(); ++i)
    velocity.push_back(!map.is_driven()    ? derivative(map.position()[i], time)
                       : model.growth.rate ? potential_gradient[i] / map.measure()
                                           : guarded(model.growth.velocity[i]));
  const Expressions motion = map.to_cell_flux(velocity);
  // A curve or surface also stretches as it moves along its normal.
  Expression dilution = zero;
  if (map.position().size() > map.dim()) {
    dilution = derivative(map.measure(), time);
    for (unsigned a = 0; a < map.dim(); ++a)
      dilution = dilution - map.cell_derivative(motion[a], a);
  }
  const unsigned boundary = support_for(model.domain.boundary_ids);
  for (unsigned row = 0; row < model.n_species() && !is_zero(velocity); ++row) {
    const Expression u = fields[row].value;
    if (fields[row].support != 0 || model.is_steady[row])
      continue;
    Expressions drift(map.dim(), zero);
    add_scaled(drift, u, motion);
    const auto own = std::find_if(cell_terms.begin(), cell_terms.end(), [=](const CellTerm& term) {
      return term.row == row && !term.flux.empty();
    });
    if (own == cell_terms.end()) {
      cell_terms.push_back({row, 0, whole_cell, dilution * u, drift, {}});
    } else {
      add_scaled(own->flux, model.graph().constant(1), drift);
      own->load = own->load + dilution * u;
    }
    for (const unsigned face : faces_of(boundary))
      cell_terms.push_back({row, boundary, face, (face % 2 ? 1. : -1.) * drift[face / 2], {}, {}});
  }
}

}  // namespace morphofem
