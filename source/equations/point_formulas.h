#pragma once

#include "equations/point_set.h"
#include "formula/program.h"

namespace morphofem {

/// Enough batches for a Program to run well, and few enough for the L1 cache.
inline std::size_t batches_per_block(unsigned n_points) {
  return std::max(1U, 256 / lanes / n_points);
}

/// Scratch arrays of equal length, in the form that PointFormulas takes.
class Block {
 public:
  Block() = default;
  Block(std::size_t n_arrays, std::size_t length) : values_(n_arrays * length) {
    for (std::size_t i = 0; i < n_arrays; ++i)
      arrays_.push_back(values_.data() + i * length);
  }
  Simd* operator[](std::size_t array) const { return arrays_[array]; }
  Simd* const* arrays() const { return arrays_.data(); }

 private:
  SimdArray values_;
  std::vector<Simd*> arrays_;
};

/// Formulas at the same points of every cell. What depends on place alone is worked out once a
/// mesh, in bind().
class PointFormulas {
 public:
  /// `fixed` are further formulas of place alone, for fixed_values().
  PointFormulas(const CellVariables& variables, const Expressions& outputs,
                const Expressions& fixed = {});

  /// Formulas that use the state need the cells' `nodes`, which have that `degree`.
  void bind(const CellShapes& shapes, const TensorPoints& grid, const NodeIndices* nodes = nullptr,
            unsigned degree = 0);
  void bind(const PointSet& point_set);
  void set_time(double time) { varying_program_.set_time(time); }

  /// The outputs have the layout [batch - first][point]. The `state` must be complete.
  void evaluate(std::size_t first, std::size_t count, Simd* const* outputs,
                const Vectors& state = {});
  /// A field's values in the last block that was evaluated, or null if no formula uses it.
  const Simd* last_values(unsigned field) const;
  /// For a formula that is the same all over a cell, the layout is [batch].
  const Simd* fixed_values(Expression formula) const;
  /// The parts that depend on place alone, whose values the caller may improve on.
  const Expressions& fixed_parts() const { return fixed_; }
  SimdArray& fixed_part(std::size_t part) { return fixed_values_[part]; }

 private:
  struct FieldInput {
    unsigned field;
    unsigned n_arrays;  ///< 1 for the value alone
  };

  bool is_stored_per_cell(std::size_t part) const;
  const Simd* values_at_points(std::size_t part, std::size_t first, std::size_t count);
  void read_state(const Vectors& state, std::size_t first, std::size_t count);

  std::vector<CellVariables::Variable> variables_;
  Expressions fixed_;
  std::vector<FieldInput> fields_;
  Program fixed_program_;
  Program varying_program_;
  unsigned n_points_ = 0;
  std::vector<SimdArray> fixed_values_;
  /// One block of each part that is stored per cell, copied to all points.
  std::vector<SimdArray> spread_;
  const NodeIndices* nodes_ = nullptr;
  /// Set where its kernels give the state faster than `interpolations_` do.
  const PointSet* point_set_ = nullptr;
  std::vector<TensorProduct<Simd>> interpolations_;
  SimdArray nodal_;
  Block state_;
  std::vector<const Simd*> inputs_;
  std::vector<Simd*> outputs_;
};

/// The stored values of formulas: one for each point, one for each cell, or one in all, whichever
/// the formula needs.
class FieldSet {
 public:
  FieldSet(const CellVariables& variables, const Expressions& formulas);

  void bind(const CellShapes& shapes, const TensorPoints& grid, const NodeIndices* nodes = nullptr,
            unsigned degree = 0);
  void bind(const PointSet& point_set);
  void update(double time, const Vectors& state = {});
  Field operator[](Expression formula) const;
  /// Those that have a value for each point.
  PointFormulas& point_formulas() { return groups_.back().formulas; }

 private:
  struct Group {
    Expressions varying;
    PointFormulas formulas;
    std::vector<SimdArray> values;
    std::size_t n_batches = 0;
    unsigned n_points = 0;
  };
  void bind_groups(const CellShapes& shapes, unsigned n_points_in_cell);

  std::vector<Group> groups_;
};

}  // namespace morphofem
