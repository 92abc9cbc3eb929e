#pragma once

#include "equations/point_set.h"
#include "formula/interval.h"
#include "model/coupling.h"

namespace morphofem {

/// A flux on a grid: its ranges over this rank's cells, along each axis of the unit cell.
struct GridFlux {
  /// The sizes of equal cells differ by the rounding of their corners.
  static constexpr double alike = 1e-10;

  void measure(const PointSet& cells, const Coefficients& coefficients);

  std::array<Interval, 3> conduction{};
  std::array<Interval, 3> drift{};
  /// If the flux is the same in all those cells, the lines of its Stencil.
  std::optional<std::array<Matrix1D, 3>> lines;
};

/// A mass at all nodes of this rank, which is their weight times a rate.
struct NodalMass {
  double total = 0;
  double total_weight = 0;
  Interval rates = empty_interval;
};

/// The matrix of a group of fields, never assembled. Rows and columns count within the group. Rows
/// of fixed values are zero.
struct Operator {
  struct Term {
    unsigned row;
    unsigned column;
    const PointSet* point_set;  ///< none on the coarse levels of multigrid
    const NodeIndices* nodes;
    const ValueKernels* kernels;
    Coefficients coefficients;
    /// The load has already had this term's product with the guess taken off.
    bool is_in_load = false;
    const GridFlux* flux = nullptr;
    const NodalMass* nodal_mass = nullptr;

    /// Adds the product with a complete vector.
    void apply(const Space& space, const Vector& u, Vector& sums) const;
    bool is_stencil() const { return flux && flux->lines && !coefficients.mass; }
  };

  std::size_t n_fields() const { return fixed.size(); }
  /// Adds a term, or its mass to one that lacks it, so that one pass over the cells serves both.
  void add(const Term& term);

  /// Completes `u`. Only the owned entries of `result` mean anything.
  void apply(Vectors& u, Vectors& result) const;
  /// The same for one column, complete, and without finish(). It leaves out what only moves an
  /// amount about.
  void apply_masses(unsigned column, const Vector& u, Vectors& result) const;
  /// Makes sums over this rank's cells into owned entries.
  void finish(Vectors& sums) const;
  /// For each node, the entries that join its fields: [row * n_fields() + column][node].
  void node_entries(Vectors& entries) const;

  const Space* space = nullptr;
  std::vector<const std::vector<std::uint32_t>*> fixed;
  std::vector<Term> terms;
};

/// One group's part of a step: matrix U = sum of the loads.
struct LinearSystem {
  /// (values, phi) - (flux, grad phi), where either may be absent.
  struct Load {
    unsigned row;
    const PointSet* point_set;
    Field values;
    std::array<Field, 3> flux;
  };

  /// For the guess that the system was assembled with: the complete values of all fields.
  void residual(const Vectors& guess, Vectors& result) const;
  /// The position of a field in the group, or the group's size.
  unsigned place_of(unsigned field) const {
    return std::find(fields.begin(), fields.end(), field) - fields.begin();
  }

  FieldGroup fields;
  /// One field, and positive definite.
  bool is_symmetric = false;
  Operator matrix;
  std::vector<Load> loads;
  /// One more for the first field, at the owned nodes. May be empty.
  Vector nodal_load = {};
};

}  // namespace morphofem
