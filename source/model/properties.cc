#include "model/properties.h"

#include <algorithm>

#include "formula/derivative.h"
#include "model/features.h"
#include "model/invariants.h"
#include "model/supplies.h"

namespace morphofem {
namespace {

/// A stretch below this share of the usual one is 0.
constexpr double vanishing_stretch = 1e-9;
/// Nodes of any mesh lie at the multiples of a quarter of a box's side.
constexpr unsigned nodes_a_side = 5;
/// Initial values below this share of their size are a trace.
constexpr double trace = 1e-6;

bool find_singular_nodes(const Model& model, double time) {
  const ReferenceDomain& domain = model.domain;
  const bool is_centred = domain.curved && domain.dim == domain.spacedim;
  Expressions formulas = model.inner_formulas();
  for (Expression& formula : formulas)
    formula = model.map.unslid(formula);
  const Expressions parts = parts_without(formulas, on_state);
  const Expression stretch = model.map.stretch();
  const bool has_stretch = domain.dim == domain.spacedim && !(stretch.dependence() & on_state);
  const double usual = has_stretch ? model.map.value_at(stretch, domain.inside, time) : 0;
  // A branch need not be defined beyond its own side of a jump.
  const bool has_branches = !switches_in(model.formulas(), on_point, on_state).empty();
  const unsigned n_points = domain.is_box() ? integer_power(nodes_a_side, domain.dim) : is_centred;
  for (unsigned k = 0; k < n_points; ++k) {
    Point point{};
    for (unsigned d = 0; d < domain.dim && domain.is_box(); ++d)
      point[d] = domain.upper[d] * (k / integer_power(nodes_a_side, d) % nodes_a_side) /
                 (nodes_a_side - 1);
    const double ratio = has_stretch ? model.map.value_at(stretch, point, time) / usual : 1;
    if (!(std::abs(ratio) > vanishing_stretch && std::isfinite(ratio)) ||
        std::any_of(parts.begin(), parts.end(), [&](Expression part) {
          const double value = model.map.value_at(part, point, time);
          return std::isinf(value) || (std::isnan(value) && !has_branches &&
                                       !std::isnan(model.map.value_at(part, domain.inside, time)));
        }))
      return true;
  }
  return false;
}

bool find_initial_front(const WeakForm& form, const Properties& properties,
                        const InitialSamples& initial) {
  std::vector<Interval> ranges = initial.ranges;
  for (std::size_t i = 0; i < ranges.size(); ++i)
    ranges[i] = {ranges[i].low - form.fields[i].rest.origin,
                 ranges[i].high - form.fields[i].rest.origin};
  const std::vector<Invariants> invariants =
      prove_invariants(form, properties, ranges, initial.times.low);
  for (std::size_t i = 0; i < ranges.size(); ++i)
    for (const InitialSamples::Sample& sample : initial.samples)
      if (invariants[i].invades && form.model.noise[i].is(0) &&
          std::abs(sample.state[i] - form.fields[i].rest.origin) <=
              trace * std::max(-ranges[i].low, ranges[i].high))
        return true;
  return false;
}

}  // namespace

Properties::Properties(const WeakForm& form, const InitialSamples& initial)
    : typed_formulas(form.model.formulas()),
      is_singular_at_nodes(find_singular_nodes(form.model, initial.times.low)) {
  const Model& model = form.model;
  typed_formulas.insert(typed_formulas.end(), model.map.position().begin(),
                        model.map.position().end());
  for (const Graph::Integral& integral : model.graph().integrals())
    typed_formulas.push_back(integral.integrand);

  const std::vector<Supply> supplies = estimate_supplies(model, initial);
  std::vector<double> typical_state;
  for (unsigned i = 0; i < model.n_species(); ++i) {
    const Transport& transport = model.transport[i];
    Expressions jacobian;
    for (const Expression entry : model.jacobian[i])
      jacobian.push_back(form.centred(entry));
    Expressions flux = form.flux(i);
    for (Expression& component : flux)
      component = form.unslid(component);
    const std::vector<Expressions>& slopes = model.vocabulary().slopes();
    bool has_cross_flux = !transport.cross_diffusion.empty();
    for (const Expression formula : transport.formulas())
      for (unsigned j = 0; j < slopes.size(); ++j)
        has_cross_flux = has_cross_flux || (j != i && uses_any(formula, slopes[j]));
    const bool is_linear =
        std::all_of(flux.begin(), flux.end(), is_affine) &&
        std::all_of(form.sources.begin(), form.sources.end(), [&](const WeakForm::Source& source) {
          return source.row != i || (is_affine(source.rate) && !source.implicit_coefficient);
        });
    species.push_back(
        {form.guarded(model.kinetics[i]), jacobian, form.guarded(transport.diffusion),
         model.is_steady[i], !is_zero(flux),
         !is_zero(transport.drift) || model.growth.is_apical ||
             uses_any(model.kinetics[i], slopes[i]),
         has_cross_flux, model.may_degenerate(i),
         !transport.is_plain() || (model.map.unslid(transport.diffusion).dependence() & on_state),
         supplies[i].reach, supplies[i].typical, is_linear});
    typical_state.push_back(supplies[i].likely);
  }
  std::tie(features, moving_features) = find_features(form, typical_state, initial);
  starts_a_front = !model.initial_values.empty() && find_initial_front(form, *this, initial);
}

}  // namespace morphofem
