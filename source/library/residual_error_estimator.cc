#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping_q.h>
#include <morphofem/residual_error_estimator.h>

#include "base/text.h"
#include "library/single_estimate.h"
#include "mesh/cell_walk.h"
#include "mesh/dealii_versions.h"

namespace morphofem {
namespace {

/// Which components are the species, and which of those count.
struct Selection {
  Selection(unsigned n_components, std::size_t n_species, const dealii::ComponentMask& mask) {
    if (!mask.represents_n_components(n_components))
      throw InputError("the component mask does not have the element's " +
                       counted(n_components, "component"));
    for (unsigned component = 0; component < n_components; ++component)
      if (n_components == n_species || mask[component]) {
        components.push_back(component);
        counts.push_back(mask[component]);
      }
    if (components.size() != n_species)
      throw InputError("the equations have " + std::to_string(n_species) +
                       " species, but the element and the mask give " +
                       counted(components.size(), "component"));
  }

  std::vector<unsigned> components;
  std::vector<bool> counts;
};

template <int dim, int spacedim>
unsigned common_degree(const dealii::DoFHandler<dim, spacedim>& dof_handler,
                       const Selection& selection) {
  const auto base = [&](unsigned component) -> const auto& {
    const auto& element = dof_handler.get_fe();
    return element.base_element(element.component_to_base_index(component).first);
  };
  const unsigned degree = base(selection.components.at(0)).degree;
  for (const unsigned component : selection.components)
    if (dof_handler.get_fe_collection().size() > 1 ||
        !starts_with(base(component).get_name(), "FE_Q<") || base(component).degree != degree ||
        degree > max_degree)
      throw InputError("the species must be FE_Q elements of one degree from 1 to 4, not " +
                       dof_handler.get_fe().get_name());
  return degree;
}

/// For each node of the tensor product, the element's shape functions that do not vanish there.
template <int dim, int spacedim>
std::vector<std::vector<std::pair<unsigned, double>>> node_weights(
    const dealii::FiniteElement<dim, spacedim>& element, unsigned component, unsigned degree) {
  const TensorPoints grid = cell_grid(dim, lobatto_nodes(degree));
  std::vector<std::vector<std::pair<unsigned, double>>> weights(n_points(grid));
  for (unsigned i = 0; i < element.n_dofs_per_cell(); ++i)
    for (unsigned node = 0; node < weights.size() && element.get_nonzero_components(i)[component];
         ++node)
      if (const double value =
              element.shape_value_component(i, to_dealii<dim>(point_of(grid, node)), component);
          std::abs(value) > 1e-13)
        weights[node].emplace_back(i, value);
  return weights;
}

template <int dim, int spacedim>
Cells make_cells(const CellWalk<dim, spacedim>& walk, const dealii::Mapping<dim, spacedim>& mapping,
                 unsigned degree, const Communicator& communicator) {
  const auto* polynomial = dynamic_cast<const dealii::MappingQ<dim, spacedim>*>(&mapping);
  const unsigned shape_degree =
      polynomial ? std::min(polynomial->get_degree(), max_degree + 3) : degree + 1;
  return {walk.shapes(&mapping, shape_degree, {}), walk.keys, walk.faces(degree + 1, communicator),
          walk.triangulation.n_global_active_cells()};
}

}  // namespace

template <int dim, int spacedim>
void ResidualErrorEstimator<dim, spacedim>::estimate_from(
    const dealii::Mapping<dim, spacedim>& mapping,
    const dealii::DoFHandler<dim, spacedim>& dof_handler, const Equations& equations,
    const std::vector<CellReader>& readers, const std::vector<double>& times,
    dealii::Vector<float>& indicators, const dealii::ComponentMask& mask, Parts parts) {
  const auto is_not_later = [](double a, double b) { return !(a > b && std::isfinite(a - b)); };
  if (readers.size() < 2 || times.size() != readers.size() ||
      std::adjacent_find(times.begin(), times.end(), is_not_later) != times.end())
    throw InputError(
        "the estimator needs two or more solutions, the newest first, and a positive step between "
        "them");
  const auto& triangulation = dof_handler.get_triangulation();
  const Communicator communicator(communicator_of(triangulation));
  const auto& element = dof_handler.get_fe();
  const Selection selection(element.n_components(), split(equations.species, ",;").size(), mask);
  const unsigned degree = common_degree(dof_handler, selection);
  communicator.collectively([&] {
    for (const auto& cell : triangulation.cell_iterators())
      if (cell->has_children() && cell->n_children() != 1U << dim)
        throw InputError("the estimator needs isotropic refinement");
  });

  const CellWalk<dim, spacedim> walk(triangulation);
  const Cells cells = make_cells(walk, mapping, degree, communicator);
  ReferenceDomain domain = CellWalk<dim, spacedim>::describe(triangulation, communicator);
  // The program may have moved vertices, or set boundary ids, on the fine cells alone.
  domain.cartesian = false;
  for (const Faces::Boundary& face : cells.faces.boundary)
    domain.boundary_ids.insert(face.id);
  if (communicator.size() > 1)
    domain.boundary_ids =
        dealii::Utilities::MPI::compute_set_union(domain.boundary_ids, communicator.handle());

  const Space space = discontinuous_space(dim, degree, cells.size());
  std::vector<decltype(node_weights(element, 0, 0))> weights;
  for (const unsigned component : selection.components)
    weights.push_back(node_weights(element, component, degree));
  History history;
  std::vector<double> local(element.n_dofs_per_cell());
  for (std::size_t level = 0; level < times.size(); ++level) {
    history.push_back({times[level], std::vector<Vector>(weights.size(), Vector(space.size))});
    for (std::size_t k = 0; k < cells.size(); ++k) {
      readers[level](
          Cell(&triangulation, walk.cells[k]->level(), walk.cells[k]->index(), &dof_handler),
          local);
      for (std::size_t species = 0; species < weights.size(); ++species)
        for (unsigned node = 0; node < space.nodes.per_cell; ++node)
          for (const auto& [i, weight] : weights[species][node])
            history.back().values[species][space.nodes(k, node)] += weight * local[i];
    }
  }

  const auto has = [&](Parts part) { return (parts | part) == parts; };
  const Estimate estimate =
      estimate_once(equations, domain, cells, space, std::move(history),
                    {has(Parts::interior), has(Parts::jumps), has(Parts::boundary)}, communicator);
  indicators.reinit(triangulation.n_active_cells());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    double sum = 0;
    for (std::size_t species = 0; species < weights.size(); ++species)
      sum += selection.counts[species] ? scalars(estimate.indicators[species].data())[k] : 0;
    indicators[walk.cells[k]->active_cell_index()] = static_cast<float>(std::sqrt(sum));
  }
}

template class ResidualErrorEstimator<1, 1>;
template class ResidualErrorEstimator<2, 2>;
template class ResidualErrorEstimator<2, 3>;
template class ResidualErrorEstimator<3, 3>;

}  // namespace morphofem
