// The part of the weak form that moves the domain. Motion has the names.
#include "formula/derivative.h"
#include "model/corner_reach.h"
#include "model/weak_form.h"

namespace morphofem {
namespace {

/// The least with which the extrapolation through four levels is stable at any step.
constexpr double calming = 4;
/// That extrapolation is stable at any step if the true stiffness is between 4/5 and 16/15 of the
/// implicit one. Tissue that flows along the skin blurs the true one, so this aims at the middle.
constexpr double overstatement = 15. / 14;

}  // namespace

void WeakForm::add_growth() {
  const DomainMap& map = model.map;
  const Growth& growth = model.growth;
  if (map.is_driven()) {
    motion.lead = model.graph().variable(on_totals);
    motion.mean_curvature = model.graph().variable(on_totals);
    for (const Expression component : growth.velocity)
      motion.given.push_back(guarded(component));
    if (growth.rate)
      add_potential();
    for (unsigned component = 0; component < motion.speed.size(); ++component)
      add_speed(component);
    for (const unsigned row : growth.moves_boundary ? motion.velocity : Motion::Fields())
      term_of(row, 0, whole_cell).flux = map.raised(fields[row].slopes);
    add_slip();
    add_labels();
  }
  add_drift_through_tissue();
}

/// The velocity is the potential's gradient, and has the rate for its divergence. The speed is the
/// flux that the same equation leaves at the skin, so the measure gains just the rate's integral.
void WeakForm::add_potential() {
  const DomainMap& map = model.map;
  const Growth& growth = model.growth;
  const Expression rate = guarded(*growth.rate), zero = model.graph().constant(0);
  motion.potential = add_helpers("the growth's potential", 1, Turn::potential);
  const unsigned row = motion.potential[0], speed = motion.speed[0];
  const Unknown& potential = fields[row];
  Expressions flux = map.raised(potential.slopes);
  if (map.dim() == 1) {
    // The field is the velocity itself here, which keeps the highest mode of the position.
    term_of(row, 0, whole_cell).flux = {flux[0] - placed(rate, whole_cell) * map.tangents()[0][0] /
                                                      map.measure()};
    fixed_values.push_back({row, support_for({{1 - *growth.moving_sides.begin()}}), zero});
    motion.given = {potential.value};
    return;
  }
  motion.has_own_speed = true;
  for (const Expression component : map.scaled_gradient(potential.slopes))
    motion.given.push_back(component * (1. / map.measure()));
  term_of(row, 0, whole_cell).flux = flux;
  add_source({row, 0, -rate, std::nullopt});
  add_source({row, motion.skin, fields[speed].value, std::nullopt});
  // The potential has its value on the new skin, which lies (speed - expected) / lead further out.
  // Where that recedes, its ripples grow, and nothing is gained by damping them.
  const Expression expected = fields[motion.expected_speed[0]].value;
  add_source({speed, motion.skin,
              call(Operation::maximum, expected, zero) * (1. / motion.lead) *
                  (expected - fields[speed].value),
              std::nullopt});
}

Expression WeakForm::speed_by_slopes(unsigned face) const {
  Rules scaling;
  for (const Expressions& slopes : model.vocabulary().slopes())
    for (const Expression slope : slopes)
      scaling[slope] = slope;
  return placed(call(Operation::finite, derivative(guarded(model.growth.normal_velocity), scaling)),
                face, true);
}

/// A speed S that follows a species' slope answers a ripple of wavenumber k at the rate S k, but
/// through the species, and so a step late. This diffusion is at least that fast. It acts on what
/// the shape gains over a straight extrapolation, so it costs no order.
Expressions WeakForm::calming_flux(unsigned face) const {
  const Expression reach = speed_by_slopes(face) * (1. / motion.lead);
  Expressions gain = fields[motion.speed[0]].slopes;
  add_scaled(gain, model.graph().constant(-1), fields[motion.straight_speed[0]].slopes);
  for (Expression& slope : gain)
    slope = calming * reach * reach * slope;
  return model.map.raised(gain, face);
}

/// The typed law, linearised about the extrapolated shape. The new one lies
///   rise = (speed - expected speed) / lead
/// above that, so its curvature is less by the rise's Laplacian, and its normal by its gradient.
void WeakForm::add_speed(unsigned component) {
  const DomainMap& map = model.map;
  const Growth& growth = model.growth;
  const Expressions& names = model.vocabulary().shape_names();
  const unsigned row = motion.speed[component];
  const bool has_normal = motion.speed.size() == 1, is_alone = fields[row].turn == Turn::speed;
  const Expression zero = model.graph().constant(0);
  const Expression pull = growth.rate && map.dim() == 1 ? zero : within_bounds(growth.tension);
  const Expression law =
      guarded(growth.normal_velocity) - (has_normal || pull.is(0)
                                             ? pull * names[3]
                                             : pull * fields[motion.curvature[component]].value);
  motion.has_own_speed = motion.has_own_speed || !law.is(0);
  const auto change_with = [&](Expression name) {
    Expression sum = derivative(law, name);
    for (std::size_t i = 0; i < growth.velocity.size(); ++i)
      sum = sum + names[i] * derivative(motion.given[i], name);
    return call(Operation::finite, sum);
  };
  const Expression tension = has_normal ? -change_with(names[3]) : pull;
  const Expression implicit_tension = is_alone ? tension : overstatement * tension;
  Expressions rise, drift = values_of(motion.slip);
  for (unsigned a = 0; a < map.dim(); ++a)
    rise.push_back((fields[row].slopes[a] - fields[motion.expected_speed[component]].slopes[a]) *
                   (1. / motion.lead));
  for (std::size_t i = 0; i < drift.size() && has_normal; ++i) {
    drift[i] = drift[i] - change_with(names[i]);
    motion.has_own_speed = motion.has_own_speed || !tension.is(0) || !change_with(names[i]).is(0);
  }

  add_source({row, motion.skin, -fields[is_alone ? row : motion.potential[0]].value, std::nullopt});
  add_source({row, motion.skin, law, std::nullopt});
  // A rise also lowers the curvature by the squares of the principal ones, and without that steps
  // beyond R^3 / tension are unstable. Only a round shape has such steps, so the mean will do,
  // where a corner's own curvature would outweigh the Laplacian.
  if (!is_alone && !tension.is(0))
    add_source({row, motion.skin,
                1. / (map.dim() - 1) * implicit_tension * motion.mean_curvature *
                    motion.mean_curvature * (1. / motion.lead) *
                    (fields[row].value - fields[motion.expected_speed[0]].value),
                std::nullopt});
  for (const unsigned face : faces_of(motion.skin)) {
    if (face != whole_cell && map.dim() == 1)
      continue;
    CellTerm& term = term_of(row, motion.skin, face);
    const Expressions raised = map.raised(rise, face);
    add_scaled(term.flux, placed(implicit_tension, face, true), raised);
    term.must_not_be_negative = !tension.is(0);
    if (!motion.straight_speed.empty())
      add_scaled(term.flux, model.graph().constant(1), calming_flux(face));
    if (!is_alone && !tension.is(0) && model.has_opening_corners())
      add_scaled(
          term.flux,
          CornerReach::squared(placed(tension, face, true), map.initial_extent(), growth.times),
          map.raised(fields[motion.potential[0]].slopes, face));
    if (is_alone)
      term.load = term.load + placed(dot(drift, map.scaled_gradient(rise, face)), face, true);
  }
  if (!map.is_flat() && !tension.is(0) && !model.domain.boundary_ids.empty())
    fixed_values.push_back({row, support_for({model.domain.boundary_ids}), zero});
}

/// Where the mesh moves through the tissue, the species drift against it. Under apical growth, what
/// that brings through the boundary is new tissue.
void WeakForm::add_drift_through_tissue() {
  const DomainMap& map = model.map;
  const bool is_apical = model.growth.is_apical;
  const Expression zero = model.graph().constant(0), time = model.graph().time();
  const Expressions slip = values_of(motion.slip);
  Expressions advance = is_apical ? values_of(motion.velocity) : Expressions(slip.size(), zero);
  for (std::size_t i = 0; i < map.position().size() && is_apical && !map.is_driven(); ++i)
    advance.push_back(derivative(map.position()[i], time));
  if (is_zero(advance) && slip.empty())
    return;
  const Expressions through_sides = map.to_cell_flux(advance);
  // A curve or surface also stretches as it moves along its normal.
  Expression dilution = zero;
  if (is_apical && !map.is_flat()) {
    dilution = derivative(map.measure(), time);
    for (unsigned a = 0; a < map.dim(); ++a)
      dilution = dilution - map.cell_derivative(through_sides[a], a);
  }
  Expressions whole = advance;
  if (!slip.empty())
    add_scaled(whole, model.graph().constant(1), slip);
  const unsigned boundary = is_apical ? support_for({model.domain.boundary_ids}) : 0;
  for (unsigned row = 0; row < model.n_species(); ++row) {
    const Expression u = fields[row].value;
    const unsigned support = fields[row].support;
    const bool is_inside = !has_faces(support);
    if (model.is_steady[row] || (!is_inside && (slip.empty() || map.dim() == 1)))
      continue;
    for (const unsigned face : faces_of(support)) {
      CellTerm& term = term_of(row, support, face);
      add_scaled(term.flux, u, map.to_cell_flux(is_inside ? whole : slip, face));
      if (is_inside)
        term.load = term.load + dilution * u;
    }
    for (const unsigned face : is_apical&& is_inside ? faces_of(boundary) : std::vector<unsigned>())
      cell_terms.push_back(
          {row, boundary, face, (face % 2 ? 1. : -1.) * u * through_sides[face / 2], {}});
  }
}

}  // namespace morphofem
