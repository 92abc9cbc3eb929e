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

  /// Puts faces of the coarse cells on the planes of jumps, or on those of Domain/Faces at, and in
  /// any case on those `of_regions`. Returns them, as that parameter would have them.
  using Planes = std::array<std::vector<double>, 3>;
  std::string place_faces(const ParameterSet& parameters, const Vocabulary& vocabulary,
                          const std::function<Planes()>& find_jumps, const Planes& of_regions = {});

  bool is_box() const { return kind <= Kind::box && !imported; }

  Kind kind;
  std::string name;  ///< the usual one of its kind
  unsigned dim = 0;
  unsigned spacedim = 0;
  std::vector<double> size;
  std::array<unsigned, 3> divisions{};  ///< as in ReferenceDomain
  Planes faces;  ///< all of a box's, from 0 to its size; none if they are evenly spaced
  Point stretch = {1, 1, 1};  ///< of a box's sides, as the map typically has it
  std::array<bool, 3> periodic{};
  /// From a file, or fitted to regions. It takes the place of the shape's own cells.
  std::shared_ptr<const CoarseMesh> imported;
  Zoning zoning;
};

/// An interval runs on one rank.
bool is_interval(const ParameterSet& parameters);

}  // namespace morphofem
