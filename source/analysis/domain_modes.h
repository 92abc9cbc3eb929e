#pragma once

#include "equations/fixed_values.h"
#include "equations/linear_system.h"
#include "simulation/problem.h"

namespace morphofem {

/// The lowest modes of -Laplacian on the shape at the start, and how the map stretches them. They
/// are 0 where every species that diffuses has a value, and have no flux through the other sides.
/// All calls are collective.
class DomainModes {
 public:
  /// The first mesh has this many nodes along a mode's half wave.
  static constexpr double nodes_per_half_wave = 3;
  /// A mesh for this many modes has the measure.
  static constexpr std::size_t for_measure = 10;
  /// Cells are refined where a mode has a larger error, which leaves some 1e-4 in its eigenvalue.
  static constexpr double tolerance = 4e-3;
  static constexpr unsigned most_refinements = 4;
  /// By dimension: no mesh is refined past so many nodes, so that the answer comes in seconds.
  static constexpr std::array<double, 3> most_nodes = {1e5, 5e4, 1.5e4};
  /// Eigenvalues that differ by a smaller share are one, which the mesh has split.
  static constexpr double same_within = 3e-4;

  /// Refines the problem's mesh, which must be the coarse one.
  explicit DomainModes(Problem& problem);
  /// Finds about so many. Before that, only measure() works.
  void find(std::size_t count);

  const std::vector<double>& eigenvalues() const { return eigenvalues_; }
  bool is_uniform(std::size_t mode) const { return mode < n_uniform_; }
  bool has_fixed_sides() const { return has_fixed_sides_; }
  /// Whether the map has so far changed all eigenvalues by one factor.
  bool has_stretched_alike() const { return has_stretched_alike_; }
  bool is_resolved() const { return is_resolved_; }

  double measure(double time);
  /// Each mode's Rayleigh quotient on the shape at that time.
  std::vector<double> squared_wavenumbers(double time);

 private:
  void bind();
  void move_to(double time);
  Vector product(const Operator& matrix, const Vector& shape) const;
  double quotient(const Vector& shape) const;
  void refine_evenly(std::size_t count);
  void solve(std::size_t count);
  bool refine();
  void align_with_growth();

  Problem& problem_;
  Mesh& mesh_;
  Geometry geometry_;
  FixedValues fixed_;
  FieldSet fields_;
  Conduction conduction_;
  Operator stiffness_;
  Operator mass_;
  std::vector<std::uint32_t> fixed_nodes_;
  History now_;
  std::vector<double> eigenvalues_;
  Vectors shapes_;  ///< at the owned nodes
  /// Two mixtures of the modes, and their quotients at the start.
  std::array<std::pair<Vector, double>, 2> mixtures_;
  std::size_t n_uniform_ = 0;
  bool has_fixed_sides_ = false;
  bool has_stretched_alike_ = true;
  bool is_resolved_ = true;
};

/// About how many modes a domain of this measure has up to a wavenumber (Weyl).
double count_modes(unsigned dim, double measure, double wavenumber);

}  // namespace morphofem
