#pragma once

#include "mesh/grid_mesh.h"

namespace morphofem {

/// The mesh of a rectangle or box. At each time it is either a grid, or a forest of refinements of
/// the coarse cells, as which it starts.
class BoxMesh final : public Mesh {
 public:
  BoxMesh(std::function<std::unique_ptr<Mesh>()> make_forest, bool has_even_cells)
      : make_forest_(std::move(make_forest)),
        current_(make_forest_()),
        communicator_(current_->communicator()),
        domain_(current_->domain()) {
    domain_.has_even_cells = has_even_cells;
  }

  const Communicator& communicator() const override { return communicator_; }
  const ReferenceDomain& domain() const override { return domain_; }
  void set_degree(unsigned degree) override { current_->set_degree(degree); }
  unsigned degree() const override { return current_->degree(); }
  void refine_while(const std::function<bool(const CellKey&)>& wants_refinement) override {
    current_->refine_while(wants_refinement);
  }
  void adapt(const std::vector<Mark>& marks, CellRecords& records) override {
    current_->adapt(marks, records);
  }
  const Cells& cells() const override { return current_->cells(); }
  void need_inner_faces() override { current_->need_inner_faces(); }
  const Space& space(unsigned degree) override { return current_->space(degree); }
  using Mesh::space;
  Mesh& current() override { return *current_; }

  /// Null while it is a forest.
  const GridMesh* grid() const { return dynamic_cast<const GridMesh*>(current_.get()); }
  /// These return the mesh as it was.
  std::unique_ptr<Mesh> become_grid(GridFaces faces) {
    return become(std::make_unique<GridMesh>(communicator_, domain_, std::move(faces)));
  }
  std::unique_ptr<Mesh> become_coarse_forest() { return become(make_forest_()); }

 private:
  std::unique_ptr<Mesh> become(std::unique_ptr<Mesh> next) {
    next->set_degree(degree());
    current_.swap(next);
    return next;
  }

  std::function<std::unique_ptr<Mesh>()> make_forest_;
  std::unique_ptr<Mesh> current_;
  Communicator communicator_;
  ReferenceDomain domain_;
};

}  // namespace morphofem
