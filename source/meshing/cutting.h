#pragma once

#include "meshing/conditions.h"
#include "meshing/simplex_mesh.h"

namespace morphofem {

/// What a mesh may cost, and how small its cells may be, as shares of the shape's length.
struct MeshLimits {
  explicit MeshLimits(unsigned dim)
      : most_cells(dim == 2 ? 1'500'000 : 900'000),
        shortest_edge(dim == 2 ? 2e-5 : 1e-3),
        narrowest_gap(dim == 2 ? 1e-5 : 2e-3),
        most_unresolved(dim == 2 ? 2000 : 50000) {}

  /// An edge on an image's outline is not split below so many pixels, and below half that it need
  /// not follow the outline.
  static constexpr double fewest_pixels = 4;

  bool allow_splitting(const SimplexMesh& mesh, const Corners& edge) const {
    return mesh.length(edge) > 2 * shortest_edge && mesh.pixels_along(edge) > fewest_pixels;
  }

  std::size_t most_cells;
  double shortest_edge;
  /// Cells are made no finer for a narrower one between two surfaces, as where those touch.
  double narrowest_gap;
  /// A level set may have tips and creases, at which the smallest cells do not resolve it. So many
  /// such cells are a sheet.
  std::size_t most_unresolved;
};

/// A volume whose region is in doubt, and where most of it is.
struct Doubt {
  void add(double more, const Point& there);

  std::size_t n_parts = 0;
  double volume = 0;
  double largest_part = 0;
  Point place{};
};

struct Shortfall {
  Doubt unresolved;  ///< the cells that are too coarse at the limits
  /// A point of a wide, curved layer that is thinner than the narrowest gap.
  std::optional<Point> thin_sheet;
};

/// Halves cells until each level set that matters is about flat in each, so that the signs at their
/// corners miss nothing.
Shortfall resolve_level_sets(SimplexMesh& mesh, Conditions& conditions);

/// Cuts along one level set after another, and drops the cells that no region claims. The new walls
/// have the boundary id `side_for(level set)`.
void cut_along_level_sets(SimplexMesh& mesh, Conditions& conditions, bool has_facets,
                          const std::function<unsigned(unsigned)>& side_for);

}  // namespace morphofem
