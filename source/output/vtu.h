#pragma once

#include <string>
#include <vector>

#include "output/array_encoder.h"

namespace morphofem {

/// Some cells as grids of (degree + 1)^dim points, for a VTU file.
struct VtuPiece {
  struct Array {
    std::string name;  ///< an identifier, which XML needs no escapes for
    unsigned n_components;
    std::vector<float> values;  ///< [cell][point][component]
  };

  unsigned dim;
  unsigned degree;
  double time;
  std::vector<float> points;
  std::vector<Array> arrays;

  std::string to_vtu(ArrayEncoder& encoder) const;
  /// The file that joins pieces like this one.
  std::string to_pvtu(const std::vector<std::string>& files) const;
};

}  // namespace morphofem
