// The part of the weak form that slides the mesh over the tissue.
#include "formula/derivative.h"
#include "model/weak_form.h"

namespace morphofem {
namespace {

/// Above 1, the energy has no bound as a cell is flattened.
constexpr double skew_power = 2;
/// Beside that of its proportions, since refinement can mend a cell's size. Without it the cells
/// would halve every radius along a tube; with it the levels grow as the root of the length.
constexpr double size_stiffness = 0.25;
/// A mesh that kept its angles would shrink the edges at a widened corner to nothing.
constexpr double corner_stiffness = 1;
/// Over the domain's length squared. Where nothing else decides, the mesh stays with the tissue.
constexpr double slip_friction = 0.01;

}  // namespace

/// The mesh is a soft elastic body with the shape of the domain. Its energy per physical measure is
///   (skew^p - 1) / p + stiffness (log J - 1),
/// where the skew is 1 for a cell that has kept its angles and proportions. The slip makes the
/// mesh's velocity as even as it can be, and lets the stress relax.
void WeakForm::add_slip() {
  const DomainMap& map = model.map;
  Graph& graph = model.graph();
  const unsigned dim = map.dim();
  motion.slip_share = graph.variable(on_totals);
  motion.relaxation = graph.variable(on_totals);
  const Expression length = map.initial_extent() * motion.growth;
  const Expression stretch = map.measure() * (1. / map.reference_measure());
  const Matrix metric = full(map.cell_metric(), dim), unit = full(map.reference_metric(), dim);
  Expression trace = graph.constant(0);
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      trace = trace + cofactor(unit, a, b) * (1. / (dim * determinant(unit))) * metric[a][b];
  const auto power = [&](Expression base, double exponent) {
    return call(Operation::power, base, graph.constant(exponent));
  };
  Expression stiffness =
      dim == 1 ? graph.constant(1) : power(trace * power(stretch, -2. / dim), skew_power);
  const Expression usual_stretch = power((1 / model.domain.extent()) * length, dim);
  Expression energy =
      map.measure() * ((1 / skew_power) * (-1. + stiffness) +
                       (dim == 1 ? 1 : size_stiffness) *
                           (-1. + call(Operation::log, stretch * (1. / usual_stretch))));
  if (model.has_turning_corners()) {
    const Expression crowding = corner_stiffness * power(usual_stretch / stretch, 2);
    energy = energy + 0.5 * map.measure() * crowding;
    stiffness = stiffness + crowding;
  }
  // Each cell keeps its region, so an interface stays with its tissue.
  std::set<unsigned> interfaces;
  for (const unsigned side : model.domain.interfaces)
    if (model.keeps_regions())
      interfaces.insert({side, Interface::of(side).reversed().side()});
  for (std::size_t i = 0; i < motion.slip.size(); ++i) {
    const Unknown& slip = fields[motion.slip[i]];
    Expressions slopes = slip.slopes;
    add_scaled(slopes, motion.slip_share, fields[motion.velocity[i]].slopes);
    Expressions& flux = term_of(motion.slip[i], 0, whole_cell).flux;
    add_scaled(flux, stiffness, map.raised(slopes));
    for (unsigned a = 0; a < dim; ++a)
      flux[a] =
          flux[a] + motion.relaxation * derivative(energy, fields[motion.position[i]].slopes[a]);
    add_source({motion.slip[i], 0, -slip_friction / (length * length) * slip.value, std::nullopt});
    if (!interfaces.empty())
      fixed_values.push_back({motion.slip[i], support_for({interfaces}), graph.constant(0)});
  }
}

/// At a node that slides, a label changes by its gradient along the slip.
void WeakForm::add_labels() {
  const Expressions drift = model.map.to_cell_flux(values_of(motion.slip));
  Matrix slopes = model.map.reference_tangents();
  for (std::size_t i = 0; i < slopes.size() && !model.growth.has_still_tissue(); ++i) {
    add_scaled(slopes[i], model.graph().constant(1), fields[motion.labels[i]].slopes);
    term_of(motion.labels[i], 0, whole_cell).load = dot(drift, slopes[i]);
  }
}

Expression WeakForm::unslid(Expression formula) const {
  if (motion.slip.empty())
    return formula;
  Rules zeros;
  for (const unsigned field : motion.slip)
    for (const Expression variable : variables.fields[field])
      zeros[variable] = model.graph().constant(0);
  return substitute(model.growth.has_still_tissue() ? formula : model.map.unslid(formula), zeros);
}

}  // namespace morphofem
