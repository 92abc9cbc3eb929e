#pragma once

#include "mesh/grid_faces.h"
#include "mesh/mesh.h"

namespace morphofem {

/// A rectangle or box whose cells form rows and columns. It needs no triangulation, and a step on
/// it needs no indices.
class GridMesh final : public Mesh {
 public:
  GridMesh(Communicator communicator, ReferenceDomain domain, GridFaces faces);

  const Communicator& communicator() const override { return communicator_; }
  const ReferenceDomain& domain() const override { return domain_; }
  void set_degree(unsigned degree) override;
  unsigned degree() const override { return degree_; }
  /// A grid is replaced, not adapted: these throw.
  void refine_while(const std::function<bool(const CellKey&)>& wants_refinement) override;
  void adapt(const std::vector<Mark>& marks, CellRecords& records) override;
  const Cells& cells() const override { return cells_; }
  const Space& space(unsigned degree) override;
  using Mesh::space;

  void need_inner_faces() override;

  const GridFaces& faces() const { return faces_; }
  const GridPlace& counts() const { return layout_.cells; }

 private:
  GridPlace place_of(std::uint32_t number) const;
  void make_cells();

  Communicator communicator_;
  ReferenceDomain domain_;
  GridFaces faces_;
  GridLayout layout_;
  unsigned degree_ = 0;
  Cells cells_;
  std::array<std::optional<Space>, max_degree + 1> spaces_;
};

}  // namespace morphofem
