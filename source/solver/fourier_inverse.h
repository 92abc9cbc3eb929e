#pragma once

#include "element/space.h"
#include "solver/line_transform.h"
#include "solver/mode_systems.h"

namespace morphofem {

/// A group's matrix on a grid, if its coefficients were the same everywhere.
struct MeanOperator {
  /// For cells of length 1.
  struct Entry {
    double mass = 0;
    std::array<double, 3> conduction{};
    std::array<double, 3> drift{};
  };

  std::vector<Entry> entries;  ///< by rows
  Quadrature quadrature = Quadrature::lobatto;
  std::array<bool, 6> is_fixed{};  ///< on each side, for all fields alike
};

/// The inverse of a MeanOperator by fast diagonalisation (Lynch, Rice and Thomas, 1964), in single
/// precision. One object serves all groups on a grid. All calls are collective.
class FourierInverse {
 public:
  /// The eigenvectors are found anew when the drift's share has changed by this much of what it
  /// leaves to the conduction, or of itself.
  static constexpr double stale_drift = 0.02;

  FourierInverse(const GridLayout& grid, Communicator communicator);

  /// `scales` are the sizes of the fields, which keep the numbers within the range of a float. A
  /// drift counts only for a single field, along the first or the last axis, if that is periodic.
  void set(const MeanOperator& mean, const std::vector<double>& scales);
  /// `largest` bounds each field's residual. Sets the owned entries of the correction.
  void apply(const Vectors& residual, const std::vector<double>& largest, Vectors& correction);
  /// Makes what follows independent of the drifts so far.
  void forget_drifts();

 private:
  LineTransform* transform_for(const Line& line);
  std::size_t first_column(int rank) const { return n_columns_ * rank / grid_.n_ranks; }
  void transform_rows(const Vector& values, double factor, Floats* blocks, std::size_t pitch);
  void restore_rows(const Floats* blocks, std::size_t pitch, double factor, Vector& values);
  void to_columns(const Vector& values, double factor, std::size_t field);
  void from_columns(std::size_t field, double factor, Vector& values);
  void solve_column(std::size_t column, Floats* lines);
  void solve_shared_columns();

  GridLayout grid_;
  Communicator communicator_;
  std::size_t n_planes_;
  std::size_t n_rows_;
  /// The most recently used last.
  std::vector<std::unique_ptr<LineTransform>> transforms_;

  std::array<LineTransform*, 3> along_{};
  bool has_drift_ = false;
  ModeSystems systems_;
  ModeSystems::Eigenvalues first_eigenvalues_;  ///< filled up to whole blocks
  std::vector<double> row_factors_;
  std::vector<double> scales_;
  /// A block is `float_lanes` modes of the first axis. A column is a block at one mode of the axis
  /// between, and runs along the last axis.
  std::size_t n_blocks_ = 0;
  std::size_t n_columns_ = 0;

  FloatsArray columns_;   ///< [column][field][own plane]
  FloatsArray received_;  ///< [rank][own column][field][its plane]
  FloatsArray blocks_;    ///< in a solid, [block][own row]
  FloatsArray line_;
  FloatsArray modes_;
};

}  // namespace morphofem
