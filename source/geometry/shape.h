#pragma once

#include "import/coarse_mesh.h"
#include "input/vocabulary.h"

namespace morphofem {

/// The reference domain as the parameters describe it.
struct Shape {
  enum class Kind { interval, rectangle, box, disk, ball, sphere, torus, file };

  static Declarations declarations();
  Shape(const ParameterSet& parameters, const Vocabulary& vocabulary,
        std::shared_ptr<const CoarseMesh> mesh_file, double start_time, double end_time);

  bool is_box() const { return kind <= Kind::box; }

  Kind kind;
  std::string name;  ///< the usual one of its kind
  unsigned dim = 0;
  unsigned spacedim = 0;
  std::vector<double> size;
  std::array<unsigned, 3> divisions{};  ///< as in ReferenceDomain
  std::array<bool, 3> periodic{};
  std::shared_ptr<const CoarseMesh> imported;
};

/// An interval runs on one rank.
bool is_interval(const ParameterSet& parameters);

/// Whether the parameters fix a level of refinement.
bool sets_a_level(const ParameterSet& parameters);

}  // namespace morphofem
