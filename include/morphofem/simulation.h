#pragma once

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <morphofem/dealii_flavour.h>
#include <morphofem/exceptions.h>
#include <morphofem/model_objects.h>
#include <morphofem/parameters.h>

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace morphofem {

/**
 * The whole adaptive solver. It writes no file and prints nothing, so of the sections Output and
 * Checkpoint only `Output/Probes` acts. MPI must be initialised.
 *
 * `dim` and `spacedim` are those of the reference domain: <1>, <2>, <2, 3> or <3>. A rectangle that
 * the map bends into space is still <2>.
 *
 * The constructors, advance_to(), solution() and statistics() are collective, and throw on all
 * ranks alike. After a RunError the object can only be destroyed.
 */
template <int dim, int spacedim = dim>
class Simulation {
 public:
  using VectorType = dealii::LinearAlgebra::distributed::Vector<double>;

  /** Builds the mesh of `Domain/Shape`, and adapts it to the initial values. */
  Simulation(const Parameters& parameters, MPI_Comm communicator, const ModelObjects& objects = {});

  /**
   * The same on a copy of `coarse_mesh`, with its manifolds and boundary ids. It must consist of
   * unrefined quadrilaterals or hexahedra, be the same on all ranks, and outlive the simulation if
   * a manifold refers to it.
   */
  Simulation(const Parameters& parameters, const dealii::Triangulation<dim, spacedim>& coarse_mesh,
             MPI_Comm communicator, const ModelObjects& objects = {});
  ~Simulation();

  /** Steps until exactly `time`. That may lie past `Time/End`, which only scales the defaults. */
  void advance_to(double time);

  /** Adds a function that every rank calls after each accepted step. */
  void on_step(std::function<void(const Simulation&)> callback);

  /** The time of the solution. */
  double time() const;
  /** The names of the species. */
  const std::vector<std::string>& species() const;

  /** One scalar FE_Q on the reference domain, for every species. A step may change its mesh. */
  const dealii::DoFHandler<dim, spacedim>& dof_handler() const;
  /** The mapping of the reference domain, without the growth. */
  const dealii::Mapping<dim, spacedim>& mapping() const;
  /** A copy of one species' values, with ghost values and with constrained nodes filled in. */
  VectorType solution(unsigned int species) const;
  /** The indicator of each locally owned cell in the last step, by active cell index. */
  dealii::Vector<float> indicators() const;

  /** The last step's row of statistics.csv, by column. */
  std::map<std::string, double> statistics() const;
  /** What the program would have printed as warnings so far. */
  const std::vector<std::string>& warnings() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace morphofem
