#pragma once

#include "base/communicator.h"
#include "geometry/mesh_file.h"
#include "input/vocabulary.h"

namespace morphofem {

/// The reference domain as the parameters describe it.
struct Shape {
  enum class Kind { interval, rectangle, box, disk, ball, sphere, torus, file };

  static Declarations declarations();
  Shape(const ParameterSet& parameters, const Vocabulary& vocabulary,
        const Communicator& communicator);

  bool is_box() const { return kind <= Kind::box; }

  Kind kind;
  unsigned dim = 0;
  unsigned spacedim = 0;
  std::vector<double> size;
  std::array<bool, 3> periodic{};
  CoarseMesh imported;
};

}  // namespace morphofem
