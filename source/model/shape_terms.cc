// The fields that describe the shape, and what slopes, normals and curvature mean.
#include "model/weak_form.h"

namespace morphofem {
namespace {

/// The reach of the smoothing, times the domain's extent over the cells along it. For a surface or
/// a boundary that is about half a facet.
constexpr double facet_reach = 2;

}  // namespace

void WeakForm::add_shape_fields() {
  const DomainMap& map = model.map;
  const Vocabulary& vocabulary = model.vocabulary();
  const Growth& growth = model.growth;
  Expressions typed = model.inner_formulas();
  typed.insert(typed.end(), model.initial_values.begin(), model.initial_values.end());
  for (const BoundaryCondition& condition : model.boundary_conditions)
    typed.push_back(condition.formula);
  for (const Graph::Integral& integral : model.graph().integrals())
    typed.push_back(map.resolve(integral.integrand));
  const auto has = [](const Expressions& formulas, const Expressions& parts) {
    return std::any_of(formulas.begin(), formulas.end(),
                       [&](Expression formula) { return uses_any(formula, parts); });
  };
  const bool smooths_curvature = model.has_facets() && has(typed, {vocabulary.curvature()});
  for (const Expression formula : growth.formulas())
    typed.push_back(formula);

  const auto add_carried = [&](const std::string& name, const std::vector<Expressions>& all,
                               Turn turn) {
    Motion::Fields numbers;
    for (const Expressions& own : all)
      numbers.push_back(add_field({name, own[0], Expressions(own.begin() + 1, own.end()),
                                   Unknown::Inertia::carried, 0, turn, model.graph().constant(0)}));
    return numbers;
  };
  const std::size_t n = map.position().size();
  motion.position = add_carried("the position", map.position_fields(), Turn::at_nodes);
  for (std::size_t i = 0; i < motion.position.size(); ++i)
    fields[motion.position[i]].initial_value = map.initial_position_fields()[i];
  if (map.is_driven()) {
    motion.labels = add_carried("the label", map.label_offsets(),
                                growth.has_still_tissue() ? Turn::at_nodes : Turn::labels);
    motion.velocity =
        add_helpers("the velocity", n, growth.moves_boundary ? Turn::extension : Turn::at_nodes);
    motion.slip = add_helpers("the mesh's slip", n, Turn::slip);
    motion.uses_labels = has(typed, values_of(motion.labels));
    motion.uses_curvature = !growth.tension.is(0) || has(typed, {vocabulary.curvature()});
  }
  const bool has_skin = !map.is_flat() || !growth.moving_sides.empty();
  if (map.is_driven() && has_skin) {
    const std::size_t count = n > map.dim() + 1 ? n : 1;
    motion.skin = support_for({growth.moving_sides});
    motion.expected_speed = add_helpers("the expected speed", count, Turn::at_nodes);
    if (map.is_flat() && map.dim() > 1 && vocabulary.uses_slopes(growth.normal_velocity))
      motion.straight_speed = add_helpers("the straight speed", 1, Turn::at_nodes);
    if (motion.uses_curvature)
      motion.curvature = add_helpers("the curvature", count, Turn::at_nodes);
    const bool is_with_potential = growth.rate && map.dim() > 1;
    motion.speed = add_helpers("the shape", count,
                               is_with_potential ? Turn::potential : Turn::speed, motion.skin);
    for (const unsigned row : motion.speed)
      fields[row].has_mass = !is_with_potential;
  }

  const unsigned support = map.is_flat() ? support_for({model.domain.boundary_ids}) : 0;
  motion.follows_smooth_normal =
      model.has_facets() && !map.is_flat() && !growth.normal_velocity.is(0);
  if (smooths_curvature || motion.follows_smooth_normal)
    motion.smooth_normal = add_helpers("the normal", n, Turn::facet_normal, support);
  if (smooths_curvature)
    motion.smooth_curvature = add_helpers("the mean curvature", 1, Turn::facet_curvature, support);
  for (unsigned i = 0; i < model.n_species() && !map.is_flat(); ++i)
    if (Expression& value = fields[i].initial_value; vocabulary.uses_shape(value))
      value = map.at_start(
          placed(smooths_curvature
                     ? value
                     : substitute(value, {{vocabulary.curvature(), map.curvature(whole_cell)}}),
                 whole_cell));
}

/// field - reach^2 Laplacian field = the rest of its equation.
void WeakForm::add_smoothing(unsigned row, Expression rate) {
  const DomainMap& map = model.map;
  const double cells_along = std::pow(model.domain.n_coarse_cells, 1. / map.dim());
  const Expression reach_squared = square(facet_reach * map.initial_extent() / cells_along) *
                                   motion.facet_scale * motion.facet_scale;
  Unknown& field = fields[row];
  field.has_mass = true;
  add_source({row, field.support, -field.value, std::nullopt});
  add_source({row, field.support, rate, std::nullopt});
  for (const unsigned face : faces_of(field.support))
    add_scaled(term_of(row, field.support, face).flux, reach_squared,
               map.raised(field.slopes, face));
}

void WeakForm::add_facet_terms() {
  const DomainMap& map = model.map;
  for (Expression* factor : {&motion.growth, &motion.facet_scale}) {
    *factor = map.is_driven() ? model.graph().variable(on_totals) : model.graph().constant(1);
    if (map.is_driven())
      model.graph().set_value(*factor, 1);
  }
  Matrix slopes;
  for (std::size_t i = 0; i < motion.smooth_normal.size(); ++i) {
    add_smoothing(motion.smooth_normal[i], model.vocabulary().shape_names()[i]);
    slopes.push_back(fields[motion.smooth_normal[i]].slopes);
  }
  const Expressions normal = values_of(motion.smooth_normal);
  for (const unsigned row : motion.smooth_curvature) {
    add_smoothing(row, model.graph().constant(0));
    for (const unsigned face : faces_of(fields[row].support))
      term_of(row, fields[row].support, face).load =
          measure(face) * map.divergence(slopes, face) / sqrt(1e-12 + dot(normal, normal));
  }
}

Expression WeakForm::placed(Expression formula, unsigned face, bool of_growth) const {
  if (!model.needs_cell(formula))
    return formula;
  const DomainMap& map = model.map;
  const Vocabulary& vocabulary = model.vocabulary();
  Rules rules;
  for (unsigned i = 0; i < model.n_species(); ++i) {
    if (!uses_any(formula, vocabulary.slopes()[i]))
      continue;
    const unsigned along = has_faces(fields[i].support) ? face : whole_cell;
    const Expressions gradient = map.dim() == 1 && along != whole_cell
                                     ? Expressions(map.position().size(), 0. * formula)
                                     : map.scaled_gradient(fields[i].slopes, along);
    for (std::size_t axis = 0; axis < gradient.size(); ++axis)
      rules[vocabulary.slopes()[i][axis]] = gradient[axis] * (1. / measure(along));
  }
  if (vocabulary.uses_shape(formula) && map.position().size() <= map.dim() + 1) {
    Expressions normal = map.normal(face);
    if (of_growth && motion.follows_smooth_normal) {
      const Expressions smooth = values_of(motion.smooth_normal);
      for (std::size_t axis = 0; axis < normal.size(); ++axis)
        normal[axis] = smooth[axis] * (1. / sqrt(1e-12 + dot(smooth, smooth)));
    }
    for (std::size_t axis = 0; axis < normal.size(); ++axis)
      rules[vocabulary.shape_names()[axis]] = normal[axis];
  }
  if (uses(formula, vocabulary.curvature())) {
    const Expressions own = values_of(
        of_growth || motion.smooth_curvature.empty() ? motion.curvature : motion.smooth_curvature);
    rules[vocabulary.curvature()] = own.empty()       ? map.curvature(face)
                                    : own.size() == 1 ? own[0]
                                                      : sqrt(dot(own, own));
  }
  return substitute(formula, rules);
}

}  // namespace morphofem
