#include <deal.II/dofs/dof_tools.h>
#include <morphofem/simulation.h>

#include "base/text.h"
#include "library/user_code.h"
#include "mesh/dealii_mesh.h"
#include "simulation/live_run.h"

namespace morphofem {
namespace {

template <int dim, int spacedim>
std::unique_ptr<Mesh> copy_mesh(const ParameterSet& parameters,
                                const dealii::Triangulation<dim, spacedim>& coarse,
                                const Communicator& communicator) {
  for (const char* path : {"Domain/Shape", "Domain/Size", "Domain/Coarse cells", "Domain/Faces at",
                           "Domain/Mesh file", "Boundary/Periodic"})
    if (parameters[path].value != parameters[path].declaration.default_value)
      parameters[path].fail("this cannot be set along with a coarse mesh from the program");
  if (coarse.n_levels() != 1 || !coarse.all_reference_cells_are_hyper_cube())
    throw InputError(
        "the coarse mesh must consist of unrefined quadrilaterals or hexahedra; "
        "GridGenerator::flatten_triangulation removes the levels");
  if (!coarse.get_periodic_face_map().empty())
    throw InputError(
        "a coarse mesh from the program cannot be periodic; use Domain/Shape and "
        "Boundary/Periodic");
  if (dim == 1 && communicator.size() > 1)
    throw InputError("an interval runs on one rank only");
  return std::make_unique<DealiiMesh<dim, spacedim>>(
      communicator, [&](auto& triangulation) { triangulation.copy_triangulation(coarse); },
      std::array<bool, 3>{}, std::array<unsigned, 3>{});
}

/// The caller gets the DoF handler, whose triangulation must last from step to step.
ParameterSet without_grid(ParameterSet parameters) {
  parameters.set("Mesh/Grid", "never", "Simulation");
  if (parameters["Mesh/Sliding"].is_automatic())
    parameters.set("Mesh/Sliding", "never", "Simulation");
  return parameters;
}

}  // namespace

template <int dim, int spacedim>
struct Simulation<dim, spacedim>::Implementation {
  Implementation(const ParameterSet& parameters, const dealii::Triangulation<dim, spacedim>* coarse,
                 MPI_Comm handle, const ModelObjects& objects)
      : communicator(Communicator::duplicate(handle)),
        run(without_grid(parameters), communicator, objects,
            coarse ? copy_mesh(parameters, *coarse, communicator) : nullptr),
        mesh(dynamic_cast<DealiiMesh<dim, spacedim>*>(&problem.mesh->current())) {
    if (!mesh)
      parameters["Domain/Shape"].fail("this shape needs a Simulation<" +
                                      std::to_string(problem.mesh->domain().dim) + ", " +
                                      std::to_string(problem.mesh->domain().spacedim) + ">");
    blaming_objects([&] { run.start(); });
  }

  template <typename Work>
  void blaming_objects(const Work& work) {
    const bool had_failed = run.has_failed();
    try {
      work();
    } catch (const RunError&) {
      if (!had_failed)
        report_failure_of_objects(problem.vocabulary.graph(), communicator);
      throw;
    }
  }

  Communicator communicator;
  LiveRun run;
  Problem& problem = run.problem;
  Engine& engine = run.engine;
  DealiiMesh<dim, spacedim>* mesh;
  std::vector<std::function<void(const Simulation&)>> callbacks;
};

template <int dim, int spacedim>
Simulation<dim, spacedim>::Simulation(const Parameters& parameters, MPI_Comm communicator,
                                      const ModelObjects& objects)
    : implementation_(
          std::make_unique<Implementation>(*parameters.set_, nullptr, communicator, objects)) {}

template <int dim, int spacedim>
Simulation<dim, spacedim>::Simulation(const Parameters& parameters,
                                      const dealii::Triangulation<dim, spacedim>& coarse_mesh,
                                      MPI_Comm communicator, const ModelObjects& objects)
    : implementation_(std::make_unique<Implementation>(*parameters.set_, &coarse_mesh, communicator,
                                                       objects)) {}

template <int dim, int spacedim>
Simulation<dim, spacedim>::~Simulation() = default;

template <int dim, int spacedim>
void Simulation<dim, spacedim>::advance_to(double target) {
  Implementation& self = *implementation_;
  while (!self.run.has_reached(target)) {
    self.blaming_objects([&] { self.run.step_towards(target); });
    for (const auto& callback : self.callbacks)
      callback(*this);
  }
}

template <int dim, int spacedim>
void Simulation<dim, spacedim>::on_step(std::function<void(const Simulation&)> callback) {
  implementation_->callbacks.push_back(std::move(callback));
}

template <int dim, int spacedim>
double Simulation<dim, spacedim>::time() const {
  return implementation_->engine.time();
}

template <int dim, int spacedim>
const std::vector<std::string>& Simulation<dim, spacedim>::species() const {
  return implementation_->problem.model.species;
}

template <int dim, int spacedim>
const dealii::DoFHandler<dim, spacedim>& Simulation<dim, spacedim>::dof_handler() const {
  return implementation_->mesh->dof_handler();
}

template <int dim, int spacedim>
const dealii::Mapping<dim, spacedim>& Simulation<dim, spacedim>::mapping() const {
  return implementation_->mesh->mapping();
}

template <int dim, int spacedim>
typename Simulation<dim, spacedim>::VectorType Simulation<dim, spacedim>::solution(
    unsigned int index) const {
  if (index >= species().size())
    throw InputError("solution(" + std::to_string(index) + "): the species are " +
                     join(species(), ", "));
  Implementation& self = *implementation_;
  const dealii::IndexSet& owned = dof_handler().locally_owned_dofs();
  VectorType result(owned, dealii::DoFTools::extract_locally_relevant_dofs(dof_handler()),
                    self.communicator.handle());
  const NodeIndices& nodes = self.problem.mesh->space().nodes;
  const std::vector<std::uint64_t> global = self.mesh->global_nodes(dof_handler());
  const auto value_at = [&](std::uint32_t node) {
    // Constrained nodes must keep to their constraints.
    const double value = self.engine.history()[0].values[index][node];
    return node < self.problem.mesh->space().n_free
               ? self.engine.summary().shown(index, value)
               : self.problem.form.fields[index].rest.origin + value;
  };
  for (std::size_t k = 0; k < global.size(); ++k)
    if (owned.is_element(global[k]))
      result[global[k]] = value_at(nodes(k / nodes.per_cell, k % nodes.per_cell));
  result.update_ghost_values();
  return result;
}

template <int dim, int spacedim>
dealii::Vector<float> Simulation<dim, spacedim>::indicators() const {
  const CellWalk<dim, spacedim> walk(dof_handler().get_triangulation());
  dealii::Vector<float> result(walk.triangulation.n_active_cells());
  const std::vector<double> found = implementation_->engine.indicators();
  for (std::size_t cell = 0; cell < walk.cells.size(); ++cell)
    result[walk.cells[cell]->active_cell_index()] = static_cast<float>(found[cell]);
  return result;
}

template <int dim, int spacedim>
std::map<std::string, double> Simulation<dim, spacedim>::statistics() const {
  const std::vector<double> row = implementation_->run.statistics();
  std::map<std::string, double> result;
  for (std::size_t k = 0; k < row.size(); ++k)
    result[implementation_->engine.columns()[k]] = row[k];
  return result;
}

template <int dim, int spacedim>
const std::vector<std::string>& Simulation<dim, spacedim>::warnings() const {
  return implementation_->engine.warnings();
}

template class Simulation<1, 1>;
template class Simulation<2, 2>;
template class Simulation<2, 3>;
template class Simulation<3, 3>;

}  // namespace morphofem
