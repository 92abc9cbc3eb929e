#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/file.h"
#include "base/point.h"

namespace morphofem {

/// Quadrilaterals or hexahedra, all oriented alike, with their vertices in lexicographic order.
struct CoarseMesh {
  using Vertices = std::vector<unsigned>;

  /// Changes with the cells' vertices and their places.
  std::uint64_t fingerprint() const;

  /// Turns the normal of each closed piece of a surface outwards.
  void turn_outwards();

  unsigned dim = 0;
  unsigned spacedim = 0;
  std::vector<Point> points;
  std::vector<Vertices> cells;
  /// By the sorted vertices of the face. Other boundary faces have the id 0.
  std::map<Vertices, unsigned> boundary_ids;
  std::map<std::string, unsigned> side_names;
  std::vector<std::string> warnings;
};

/// Throws an InputError that names the file, the cause and, where there is one, the cure.
CoarseMesh read_mesh_file(const Path& path);

}  // namespace morphofem
