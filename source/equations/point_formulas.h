#pragma once

#include "element/field.h"
#include "formula/program.h"
#include "geometry/domain_map.h"
#include "mesh/cells.h"

namespace morphofem {

/// Formulas at the same points of every cell. What depends on place alone is worked out once a
/// mesh, in bind().
class PointFormulas {
 public:
  /// `state` are the variables that the caller supplies. `fixed` are formulas of place alone, for
  /// fixed_values().
  PointFormulas(const CellVariables& variables, const Expressions& outputs,
                const Expressions& state = {}, const Expressions& fixed = {});

  void bind(const CellShapes& shapes, const TensorPoints& grid);
  void set_time(double time) { varying_program_.set_time(time); }

  /// All arrays have the layout [batch - first][point].
  void evaluate(std::size_t first, std::size_t count, const Simd* const* state,
                Simd* const* outputs);
  /// For a formula that is the same all over a cell, the layout is [batch].
  const Simd* fixed_values(Expression formula) const;

 private:
  bool is_stored_per_cell(std::size_t part) const;
  const Simd* values_at_points(std::size_t part, std::size_t first, std::size_t count);

  std::vector<CellVariables::Variable> variables_;
  Expressions fixed_;
  std::size_t n_state_;
  Program fixed_program_;
  Program varying_program_;
  unsigned n_points_ = 0;
  std::vector<SimdArray> fixed_values_;
  /// One block of each part that is stored per cell, copied to all points.
  std::vector<SimdArray> spread_;
  std::vector<const Simd*> inputs_;
  std::vector<Simd*> outputs_;
};

/// The stored values of formulas of place and time: one for each point, one for each cell, or one
/// in all, whichever the formula needs.
class FieldSet {
 public:
  FieldSet(const CellVariables& variables, const Expressions& formulas);

  void bind(const CellShapes& shapes, const TensorPoints& grid);
  void set_time(double time);
  Field operator[](Expression formula) const;

 private:
  struct Group {
    Expressions varying;
    PointFormulas formulas;
    std::vector<SimdArray> values;
    std::size_t n_batches = 0;
    unsigned n_points = 0;
  };
  std::vector<Group> groups_;
};

/// Enough batches for a Program to run well, and few enough for the L1 cache.
inline std::size_t batches_per_block(unsigned n_points) {
  return std::max(1U, 256 / lanes / n_points);
}

/// Scratch arrays of equal length, in the form that PointFormulas takes.
class Block {
 public:
  Block(std::size_t n_arrays, std::size_t length) : values_(n_arrays * length) {
    for (std::size_t i = 0; i < n_arrays; ++i)
      arrays_.push_back(&values_[i * length]);
  }
  Simd* operator[](std::size_t array) const { return arrays_[array]; }
  Simd* const* arrays() const { return arrays_.data(); }

 private:
  SimdArray values_;
  std::vector<Simd*> arrays_;
};

}  // namespace morphofem
