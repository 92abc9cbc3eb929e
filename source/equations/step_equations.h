#pragma once

#include "equations/boundary_terms.h"
#include "equations/geometry.h"
#include "equations/history.h"

namespace morphofem {

/// The linear problem of one step. For each species, with m the measure and U* the extrapolation,
///   mass U - div(conduction grad U) = load,
///   mass = m (lead - c),  load = sum of past[k] m_k U_k + m (f(U*) - c U*).
class StepEquations {
 public:
  StepEquations(const Model& model, const Geometry& geometry, Communicator communicator);

  /// Collective.
  void bind(const Cells& cells, const Space& space);
  /// The geometry must be at `time`.
  void assemble(const History& history, unsigned order, double time);

  /// Throws a StepFailure if assemble() met a value that no solve can cope with. Collective.
  void diagnose() const;

  const Model& model() const { return model_; }
  const Communicator& communicator() const { return communicator_; }
  const Cells& cells() const { return *cells_; }
  const Space& space() const { return *space_; }
  const Kernels& kernels() const { return *kernels_; }
  const BoundaryTerms& boundary() const { return boundary_; }
  BoundaryTerms& boundary() { return boundary_; }
  double time() const { return time_; }

  Field mass(unsigned species) const { return Field::per_point(mass_[species].data(), n_points()); }
  Field load(unsigned species) const { return Field::per_point(load_[species].data(), n_points()); }
  const Conduction& conduction(unsigned species) const { return geometry_.conduction(species); }
  /// The integral of the mass over this rank's cells and faces. NaN if the mass is not positive.
  double total_mass(unsigned species) const { return total_mass_[species]; }

 private:
  unsigned n_points() const { return space_->nodes.per_cell; }
  void add_boundary_mass();

  const Model& model_;
  const Geometry& geometry_;
  Communicator communicator_;
  PointFormulas reaction_;
  BoundaryTerms boundary_;
  const Cells* cells_ = nullptr;
  const Space* space_ = nullptr;
  const Kernels* kernels_ = nullptr;
  std::vector<double> weights_;
  double time_ = 0;
  std::vector<SimdArray> mass_;
  std::vector<SimdArray> load_;
  std::vector<double> total_mass_;
  std::vector<Vector> boundary_state_;
};

}  // namespace morphofem
