#pragma once

#include "equations/geometry.h"
#include "equations/linear_system.h"

namespace morphofem {

/// What a step's equations are made from.
struct StepInput {
  const History& history;
  /// Of the backward difference. With 0 there is none.
  unsigned order;
  /// The new time, and U*: what the terms are linearised about.
  const TimeLevel& star;
  /// Where the solver starts.
  const Vectors& guess;
  /// The new time, or just before it if a formula switches there.
  double formula_time;
  /// For each species the cells in which a drift carries a jump, or none.
  const std::vector<std::vector<char>>* carried_jumps = nullptr;
};

/// The time derivatives and the sources of a group of fields on one point set. With J the Jacobian,
///   mass = m (lead - J),  load = sum of past[k] m_k U_k + m (f(U*) - J U*).
/// At nodes the load is the residual of the guess instead, taken in differences: then a uniform
/// state stays exactly so, and a fast reaction does not magnify the rounding.
class SourceTerms {
 public:
  SourceTerms(const Geometry& geometry, const LinearSystem& system, unsigned support,
              const PointSet& point_set);

  bool is_empty() const { return rows_.empty(); }
  /// Adds its terms to the system. Collective.
  void bind(LinearSystem& system);
  void assemble(const StepInput& input);
  /// Whether it has a term at each owned node. Then assemble() may also be done in pieces: begin(),
  /// and assemble_nodes() for consecutive nodes, in whole batches.
  bool is_at_all_nodes() const { return point_set_.value_kernels == &ValueKernels::at_nodes(); }
  void begin(const StepInput& input);
  void assemble_nodes(const StepInput& input, std::size_t first, std::size_t end);
  /// Throws a StepFailure for a value that no solve can cope with. Collective.
  void diagnose(double time) const;
  /// The integral of the first field's mass over this rank. NaN if that is not positive throughout.
  double total_mass() const;

 private:
  struct Entry {
    unsigned column;
    std::optional<unsigned> output;  ///< that has J
    SimdArray mass;
    NodalMass summary = {};
  };
  struct Row {
    unsigned place;
    Unknown::Inertia inertia;
    unsigned output;  ///< that has f
    std::vector<Entry> entries;
    SimdArray load;
  };

  Expressions make_rows(const LinearSystem& system);
  void assemble_row(Row& row, const StepInput& input, std::size_t first, std::size_t count);
  void assemble_row_at_nodes(Row& row, const StepInput& input, std::size_t first,
                             std::size_t count);

  const Geometry& geometry_;
  FieldGroup fields_;
  unsigned support_;
  const PointSet& point_set_;
  std::vector<Row> rows_;
  Expressions outputs_;
  PointFormulas formulas_;
  // Of the step.
  BackwardDifference difference_;
  std::vector<PastMeasure> past_measures_;
  // For one block of batches.
  Block results_;
  Block origins_;  ///< the guess, or 0
  Block offsets_;  ///< the origin less U*
  SimdArray old_;
};

}  // namespace morphofem
