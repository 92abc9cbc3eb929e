#include "adaptivity/mesh_settings.h"

#include <cmath>

#include "base/text.h"
#include "formula/interval.h"
#include "geometry/shape.h"
#include "model/signs.h"

namespace morphofem {
namespace {

constexpr double unknown_limit = 2e9;

/// The first level with at least `wanted` nodes in all.
unsigned level_for(double wanted, const ReferenceDomain& domain, unsigned degree) {
  const double coarse_nodes =
      static_cast<double>(domain.n_coarse_cells) * std::pow(degree, domain.dim);
  return static_cast<unsigned>(
      std::max(std::ceil(std::log2(wanted / coarse_nodes) / domain.dim), 0.));
}

/// Whether the measure or a formula is singular at a corner, the middle or the like of the domain,
/// where nodes lie but no Gauss points do.
bool is_singular_at_nodes(const Model& model, double time) {
  const ReferenceDomain& domain = model.domain;
  const bool is_centred = domain.curved && domain.dim == domain.spacedim;
  Expressions parts = parts_without(model.kinetics, on_state);
  for (const Transport& transport : model.transport)
    for (const Expression part : parts_without(transport.formulas(), on_state))
      parts.push_back(part);
  const Expression stretch = model.map.stretch();
  const bool has_stretch = domain.dim == domain.spacedim && !(stretch.dependence() & on_state);
  const double usual = has_stretch ? model.map.value_at(stretch, domain.inside, time) : 0;
  for (unsigned k = 0; k < (domain.is_box() ? integer_power(5, domain.dim) : is_centred); ++k) {
    Point point{};
    for (unsigned d = 0; d < domain.dim && domain.is_box(); ++d)
      point[d] = domain.upper[d] * (k / integer_power(5, d) % 5) / 4;
    const double ratio = has_stretch ? model.map.value_at(stretch, point, time) / usual : 1;
    if (!(std::abs(ratio) > 1e-9 && std::isfinite(ratio)) ||
        std::any_of(parts.begin(), parts.end(), [&](Expression part) {
          return std::isinf(model.map.value_at(part, point, time)) ||
                 (std::isnan(model.map.value_at(part, point, time)) &&
                  !std::isnan(model.map.value_at(part, domain.inside, time)) &&
                  switches_in(model.formulas(), on_point, on_state).empty());
        }))
      return true;
  }
  return false;
}

/// Whether a species that grows from a trace starts from all but nothing somewhere. Under Gauss's
/// rule the mass matrix would carry its errors far ahead of the front.
bool starts_a_front(const Model& model, double time) {
  const std::vector<bool> invaders =
      find_invaders(model, std::vector<bool>(model.n_species(), true), time);
  for (unsigned i = 0; i < model.initial_values.size(); ++i) {
    Interval sizes = empty_interval;
    for (unsigned k = 0; k < 200 && invaders[i]; ++k)
      sizes.include(
          std::abs(model.map.value_at(model.initial_values[i], model.domain.sample(k), time)));
    if (invaders[i] && sizes.low <= 1e-6 * sizes.high && model.noise[i].is(0))
      return true;
  }
  return false;
}

}  // namespace

Declarations MeshSettings::declarations() {
  return {
      {"Mesh/Degree", "auto",
       "The degree of the elements, 1 to 4. By default 4, and 2 on an imported mesh of more than "
       "500 "
       "cells. In a solid it is 3 for a file that sets a tolerance of the estimator, a level or a "
       "fixed mesh."},
      {"Mesh/Quadrature", "auto",
       "lobatto, at the nodes, or gauss. By default gauss on a fixed mesh and under a tolerance of "
       "the estimator, unless there is a front or a species that does not diffuse, and wherever a "
       "formula is singular at the nodes."},
      {"Mesh/Initial refinement", "auto",
       "How often the coarse mesh is halved before it adapts to the initial values: an interval, "
       "rectangle or box of one coarse cell gets 2^n cells a side. By default about 256 nodes on "
       "an interval, 4,000 "
       "in two dimensions and 10,000 in three."},
      {"Mesh/Minimum refinement", "auto",
       "The coarsest level of an adaptive mesh. By default one below the default initial "
       "refinement, or two under the value tolerance, and at most the initial refinement."},
      {"Mesh/Maximum refinement", "auto",
       "The finest level of an adaptive mesh. By default about 65,000 nodes across an interval, "
       "4,000 across a surface and 500 across a solid."},
      {"Mesh/Maximum unknowns", "5e6",
       "Refinement stops near this number of unknowns, all species counted. An initial mesh with "
       "more is refused. At most 2e9."},
      {"Mesh/Strategy", "equidistribution", "equidistribution, or none for a fixed mesh."},
      {"Mesh/Value tolerance", "auto",
       "The bound on the estimated error of each species in each cell, over the species' greatest "
       "less its least value. 0 means none. By default 0.0001 on an interval, 0.0004 in two "
       "dimensions and 0.002 in three, or none if one of the next two is set."},
      {"Mesh/Tolerance", "0", "The bound on the estimator, in its own units. 0 means none."},
      {"Mesh/Relative tolerance", "auto",
       "The bound on the estimator after each species' part is divided by the norm of its flux. 0 "
       "means none, which is the default."},
      {"Mesh/Theta", "0.8",
       "Once the estimator passes its bound, cells are refined whose indicator exceeds theta times "
       "their equal share of the bound. For the value tolerance that share is a half."},
      {"Mesh/Coarsening theta", "auto",
       "Cells merge if the merged cell's indicator would stay below this times its equal share. "
       "Less than Theta, and by default half of it. 0 never coarsens."}};
}

MeshSettings::MeshSettings(ParameterSet& parameters, const Vocabulary& vocabulary,
                           const Model& model, double start_time)
    : is_adaptive(parameters["Mesh/Strategy"].choice({"none", "equidistribution"}) == 1),
      has_residuals(!model.map.is_driven() && !model.growth.is_apical &&
                    model.membrane_sides.empty()) {
  const ReferenceDomain& domain = model.domain;
  // Each digit costs the more, the more dimensions there are.
  usual_value_tolerance = std::array{1e-4, 4e-4, 2e-3}[domain.dim - 1];
  read_tolerances(parameters, vocabulary);
  if (const Parameter given = parameters.settled("Mesh/Degree"); !given.is_automatic())
    degree = vocabulary.integer(given, 1, max_degree);
  else if (domain.n_coarse_cells > 500 && !domain.is_box())
    degree = 2;
  else
    degree = domain.dim == 3 && (uses_residuals() || sets_a_level(parameters)) ? 3 : 4;
  read_levels(parameters, vocabulary, domain);

  const std::vector<std::string> rules = {"gauss", "lobatto"};
  const bool all_diffuse =
      std::none_of(model.transport.begin(), model.transport.end(),
                   [](const Transport& transport) { return transport.diffusion.is(0); });
  if (const Parameter given = parameters.settled("Mesh/Quadrature"); !given.is_automatic())
    quadrature = static_cast<Quadrature>(given.choice(rules));
  else if (is_singular_at_nodes(model, start_time) || model.has_opening_corners() ||
           (uses_residuals() && all_diffuse && !starts_a_front(model, start_time)))
    quadrature = Quadrature::gauss;
  else
    quadrature = Quadrature::lobatto;

  parameters.choose("Mesh/Quadrature", rules[static_cast<std::size_t>(quadrature)]);
  parameters.choose("Mesh/Value tolerance", exact_text(value_tolerance));
  parameters.choose("Mesh/Degree", std::to_string(degree));
  parameters.choose("Mesh/Initial refinement", std::to_string(initial_refinement));
  parameters.choose("Mesh/Minimum refinement", std::to_string(minimum_refinement));
  parameters.choose("Mesh/Maximum refinement", std::to_string(maximum_refinement));
  parameters.choose("Mesh/Relative tolerance", exact_text(relative_tolerance));
  parameters.choose("Mesh/Coarsening theta", exact_text(coarsening_theta));
}

void MeshSettings::read_levels(const ParameterSet& parameters, const Vocabulary& vocabulary,
                               const ReferenceDomain& domain) {
  const unsigned deepest = level_limit(domain.dim);
  const auto read = [&](const Parameter& parameter, unsigned automatic) {
    return parameter.is_automatic()
               ? automatic
               : static_cast<unsigned>(vocabulary.integer(parameter, 0, deepest));
  };
  constexpr std::array<double, 3> initial_nodes = {256, 4000, 10000};
  const std::array<double, 3> finest_nodes = {uses_residuals() ? 65e3 : 1e6, 4e3 * 4e3 / 2,
                                              5e2 * 5e2 * 5e2 / 4};
  const unsigned usual = level_for(initial_nodes[domain.dim - 1], domain, degree);
  constexpr std::array<double, 3> jump_nodes = {4000, 250e3, 100e3};
  usual_refinement = usual;
  // A tighter tolerance also sharpens the jumps.
  jump_refinement =
      std::max(usual + (domain.dim < 3),
               level_for(jump_nodes[domain.dim - 1] * usual_value_tolerance / error_scale(), domain,
                         degree));
  const Parameter& initial = parameters["Mesh/Initial refinement"];
  const Parameter& minimum = parameters["Mesh/Minimum refinement"];
  const Parameter& maximum = parameters["Mesh/Maximum refinement"];
  const unsigned lowest = read(minimum, 0);
  const unsigned highest = read(maximum, deepest);
  if (lowest > highest)
    minimum.fail("is above Maximum refinement");
  initial_refinement = read(initial, std::clamp(usual, lowest, highest));
  if (initial_refinement < lowest || initial_refinement > highest)
    initial.fail("must lie between Minimum refinement and Maximum refinement");
  minimum_refinement = read(
      minimum, std::min(initial_refinement, usual - std::min(usual, uses_residuals() ? 1U : 2U)));
  maximum_refinement =
      read(maximum,
           std::max(initial_refinement, level_for(finest_nodes[domain.dim - 1], domain, degree)));

  const Parameter& budget = parameters["Mesh/Maximum unknowns"];
  maximum_unknowns = vocabulary.positive(budget);
  if (maximum_unknowns > unknown_limit)
    budget.fail("is above the limit of 2e9");
  const double unknowns =
      static_cast<double>(domain.n_coarse_cells * vocabulary.species().size()) *
      std::pow(std::ldexp(degree, static_cast<int>(initial_refinement)), domain.dim);
  if (unknowns > maximum_unknowns)
    (initial.is_automatic() && budget.is_given() ? budget : initial)
        .fail("the initial mesh would have about " + rounded_text(unknowns, 3) +
              " unknowns, above the limit of " + rounded_text(maximum_unknowns, 3) +
              "; lower Mesh/Initial refinement or raise Mesh/Maximum unknowns");
}

void MeshSettings::read_tolerances(const ParameterSet& parameters, const Vocabulary& vocabulary) {
  tolerance = vocabulary.non_negative(parameters["Mesh/Tolerance"]);
  const Parameter& relative = parameters["Mesh/Relative tolerance"];
  relative_tolerance = relative.is_automatic() ? 0 : vocabulary.non_negative(relative);
  if (!has_residuals && tolerance + relative_tolerance > 0)
    (tolerance > 0 ? parameters["Mesh/Tolerance"] : relative)
        .fail(
            "the residual estimator does not cover the sections Growth and Membrane: use "
            "Mesh/Value tolerance");
  const Parameter& value = parameters["Mesh/Value tolerance"];
  if (value.is_automatic())
    value_tolerance = uses_residuals() ? 0 : usual_value_tolerance;
  else
    value_tolerance = vocabulary.non_negative(value);
  if (value_tolerance != 0 && (value_tolerance < 1e-9 || value_tolerance >= 1))
    value.fail("must be 0, or from 1e-9 to below 1");
  if (value_tolerance == 0 && !uses_residuals())
    value.fail(
        "an adaptive mesh needs a positive Value tolerance, Tolerance or Relative tolerance");
  theta = vocabulary.positive(parameters["Mesh/Theta"]);
  if (theta > 1)
    parameters["Mesh/Theta"].fail("must not exceed 1");
  const Parameter& coarsening = parameters["Mesh/Coarsening theta"];
  coarsening_theta = coarsening.is_automatic() ? theta / 2 : vocabulary.non_negative(coarsening);
  if (coarsening_theta >= theta)
    coarsening.fail("must be less than Theta, or merged cells would split again at once");
}

}  // namespace morphofem
