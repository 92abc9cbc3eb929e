#pragma once

#include "meshing/cutting.h"

namespace morphofem {

/// Makes the cells of a cut mesh as few and as well shaped as its surfaces allow, by splitting,
/// collapsing and swapping edges, and by moving vertices.
class Improver {
 public:
  /// No edge gets longer than `longest`.
  Improver(SimplexMesh& mesh, double longest);

  void coarsen_and_shape();
  /// With no fewer vertices.
  void shape();

 private:
  bool keeps_topology(const Corners& core, unsigned apex) const;
  bool turns_a_wall(unsigned vertex, unsigned onto) const;
  /// The least quality that the cells would have. Not positive if the change cannot be made.
  double prospect(const Corners& core, unsigned apex, double least) const;
  bool try_cone(const Corners& core, unsigned apex, double most_misfit);

  std::size_t split_edges();
  std::size_t collapse_edges();
  std::size_t swap_edges();
  void split_caps();
  void move_vertices(double below_quality);

  SimplexMesh& mesh_;
  MeshLimits limits_;
  double longest_;
  double good_quality_;
};

}  // namespace morphofem
