#include "adaptivity/mesh_settings.h"

#include <cmath>

#include "base/text.h"
#include "element/basis.h"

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

}  // namespace

Declarations MeshSettings::declarations() {
  return {
      {"Mesh/Degree", "auto",
       "The degree of the elements, 1 to 4. By default 4; 3 in a solid; 2 on a coarse mesh of more "
       "than 500 cells."},
      {"Mesh/Initial refinement", "auto",
       "How often the coarse mesh is halved before it adapts to the initial values: an interval, "
       "rectangle or box gets 2^n cells a side. By default about 256 nodes on an interval, 4,000 "
       "in two dimensions and 10,000 in three."},
      {"Mesh/Minimum refinement", "auto",
       "The coarsest level of an adaptive mesh. By default one below the default initial "
       "refinement, and at most the initial refinement."},
      {"Mesh/Maximum refinement", "auto",
       "The finest level of an adaptive mesh. By default about 65,000 nodes across an interval, "
       "4,000 across a surface and 500 across a solid."},
      {"Mesh/Maximum unknowns", "5e6",
       "Refinement stops near this number of unknowns, all species counted. An initial mesh with "
       "more is refused. At most 2e9."},
      {"Mesh/Strategy", "equidistribution", "equidistribution, or none for a fixed mesh."},
      {"Mesh/Tolerance", "0", "The bound on the estimator, in its own units. 0 means none."},
      {"Mesh/Relative tolerance", "auto",
       "The bound on the estimator after each species' part is divided by the norm of its flux. 0 "
       "means none. By default none if Tolerance is set, else 0.03, or 0.1 at degree 1."},
      {"Mesh/Theta", "0.8",
       "Once the estimator passes its bound, cells are refined whose indicator exceeds theta times "
       "their equal share of the bound."},
      {"Mesh/Coarsening theta", "auto",
       "Cells merge if the merged cell's indicator would stay below this times its equal share. "
       "Less than Theta, and by default half of it. 0 never coarsens."}};
}

MeshSettings::MeshSettings(ParameterSet& parameters, const Vocabulary& vocabulary,
                           const ReferenceDomain& domain)
    : is_adaptive(parameters["Mesh/Strategy"].choice({"none", "equidistribution"}) == 1) {
  const Parameter& given_degree = parameters["Mesh/Degree"];
  if (given_degree.is_automatic())
    degree = domain.n_coarse_cells > 500 ? 2 : domain.dim == 3 ? 3 : 4;
  else
    degree = vocabulary.integer(given_degree, 1, max_degree);
  read_levels(parameters, vocabulary, domain);
  read_tolerances(parameters, vocabulary);

  parameters.choose("Mesh/Degree", std::to_string(degree));
  parameters.choose("Mesh/Initial refinement", std::to_string(initial_refinement));
  parameters.choose("Mesh/Minimum refinement", std::to_string(minimum_refinement));
  parameters.choose("Mesh/Maximum refinement", std::to_string(maximum_refinement));
  parameters.choose("Mesh/Relative tolerance", exact_text(relative_tolerance));
  parameters.choose("Mesh/Coarsening theta", exact_text(coarsening_theta));
}

void MeshSettings::read_levels(const ParameterSet& parameters, const Vocabulary& vocabulary,
                               const ReferenceDomain& domain) {
  // p4est's depth.
  const unsigned level_limit = domain.dim == 3 ? 18 : 29;
  const auto read = [&](const Parameter& parameter, unsigned automatic) {
    return parameter.is_automatic()
               ? automatic
               : static_cast<unsigned>(vocabulary.integer(parameter, 0, level_limit));
  };
  constexpr std::array<double, 3> initial_nodes = {256, 4000, 10000};
  constexpr std::array<double, 3> finest_nodes = {65e3, 4e3 * 4e3 / 2, 5e2 * 5e2 * 5e2 / 4};
  const unsigned usual = level_for(initial_nodes[domain.dim - 1], domain, degree);
  const Parameter& initial = parameters["Mesh/Initial refinement"];
  const Parameter& minimum = parameters["Mesh/Minimum refinement"];
  const Parameter& maximum = parameters["Mesh/Maximum refinement"];
  const unsigned lowest = read(minimum, 0);
  const unsigned highest = read(maximum, level_limit);
  if (lowest > highest)
    minimum.fail("is above Maximum refinement");
  initial_refinement = read(initial, std::clamp(usual, lowest, highest));
  if (initial_refinement < lowest || initial_refinement > highest)
    initial.fail("must lie between Minimum refinement and Maximum refinement");
  minimum_refinement = read(minimum, std::min(initial_refinement, std::max(usual, 1U) - 1));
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
  if (relative.is_automatic())
    relative_tolerance = tolerance > 0 || !is_adaptive ? 0 : degree == 1 ? 0.1 : 0.03;
  else
    relative_tolerance = vocabulary.non_negative(relative);
  if (is_adaptive && tolerance == 0 && relative_tolerance == 0)
    relative.fail("an adaptive mesh needs a positive Tolerance or Relative tolerance");
  theta = vocabulary.positive(parameters["Mesh/Theta"]);
  if (theta > 1)
    parameters["Mesh/Theta"].fail("must not exceed 1");
  const Parameter& coarsening = parameters["Mesh/Coarsening theta"];
  coarsening_theta = coarsening.is_automatic() ? theta / 2 : vocabulary.non_negative(coarsening);
  if (coarsening_theta >= theta)
    coarsening.fail("must be less than Theta, or merged cells would split again at once");
}

}  // namespace morphofem
