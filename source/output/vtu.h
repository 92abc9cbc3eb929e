#pragma once

#include <string>
#include <vector>

namespace morphofem {

/// Some cells as grids of (degree + 1)^dim points, for deal.II's VTU writer.
struct VtuPiece {
  unsigned dim;
  unsigned degree;
  /// The name of a vector field of three components, then the names of the scalar fields.
  std::vector<std::string> names;
  /// [cell][row][point], with a row for each component of each field, and then x, y and z.
  std::vector<float> values;

  std::size_t n_rows() const { return names.size() + 5; }
  std::string to_vtu() const;
  /// The file that joins pieces like this one.
  std::string to_pvtu(const std::vector<std::string>& files) const;
};

}  // namespace morphofem
