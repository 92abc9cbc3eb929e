#include "mesh/grid_mesh.h"

#include <numeric>
#include <stdexcept>

namespace morphofem {
namespace {

/// Numbers the nodes as GridLayout says. Periodic images follow, as constrained nodes.
class GridSpaceBuilder {
 public:
  GridSpaceBuilder(const GridLayout& layout, const Communicator& communicator)
      : layout_(layout), last_(layout.last_axis()), plane_size_(layout.plane_size()) {
    space_.degree = layout.degree;
    space_.grid = layout;
    space_.n_global_nodes = space_.n_global_free = 1;
    for (unsigned a = 0; a < layout.dim; ++a) {
      space_.n_global_nodes *= layout.degree * layout.cells[a] + 1;
      space_.n_global_free *= layout.nodes_along(a);
    }
    space_.size = space_.n_free = space_.n_owned = layout.n_planes(layout.rank) * plane_size_;
    if (layout.n_layers() > 0)
      close_last_layer(communicator);
  }

  /// `place` counts nodes along each axis, and along the last from this rank's first.
  std::uint32_t index_of(std::array<unsigned, 3> place) {
    const auto plain = [&] {
      return place[last_] * plane_size_ + (last_ == 2 ? place[1] * layout_.nodes_along(0) : 0) +
             place[0];
    };
    const std::array<unsigned, 3> given = place;
    for (unsigned a = 0; a < last_; ++a)
      place[a] = place[a] == layout_.nodes_along(a) ? 0 : place[a];
    if (place == given)
      return plain();
    const auto [image, is_new] = images_.emplace(given, space_.size);
    if (is_new)
      add_image(plain() < space_.n_free ? plain() : plain() % plane_size_);
    return image->second;
  }

  Space finish(NodeIndices nodes) {
    space_.nodes = std::move(nodes);
    space_.constraint_blocks = ConstraintBlocks(space_.constraints);
    return std::move(space_);
  }

 private:
  void add_image(std::size_t master) {
    space_.constraints.push_back(
        {static_cast<std::uint32_t>(space_.size++), static_cast<std::uint32_t>(master), 1});
  }

  void close_last_layer(const Communicator& communicator) {
    const unsigned n = layout_.cells[last_], first = layout_.first_layer(layout_.rank),
                   end = first + layout_.n_layers();
    const bool wraps = layout_.is_periodic[last_];
    if (layout_.n_layers() == n) {
      for (std::size_t i = 0; i < plane_size_ && wraps; ++i)
        add_image(i);
      return;
    }
    const auto link = [&](unsigned layer, std::size_t start) {
      GhostExchange::Link result{layout_.owner_of_layer(layer % n),
                                 std::vector<std::uint32_t>(plane_size_)};
      std::iota(result.positions.begin(), result.positions.end(), start);
      return result;
    };
    std::vector<GhostExchange::Link> owned, ghosts;
    if (first > 0 || wraps)
      owned.push_back(link(first + n - 1, 0));
    if (end < n || wraps) {
      ghosts.push_back(link(end, space_.n_owned));
      space_.size = space_.n_free += plane_size_;
    }
    space_.exchange = GhostExchange(communicator, std::move(owned), std::move(ghosts));
  }

  GridLayout layout_;
  unsigned last_;
  std::size_t plane_size_;
  Space space_;
  std::map<std::array<unsigned, 3>, std::uint32_t> images_;
};

}  // namespace

GridMesh::GridMesh(Communicator communicator, ReferenceDomain domain, GridFaces faces)
    : communicator_(std::move(communicator)), domain_(std::move(domain)), faces_(std::move(faces)) {
  layout_.dim = domain_.dim;
  layout_.n_ranks = communicator_.size();
  layout_.rank = communicator_.rank();
  for (unsigned a = 0; a < domain_.dim; ++a) {
    layout_.cells[a] = faces_[a].size() - 1;
    layout_.is_periodic[a] = domain_.periodic_ids.count(2 * a) > 0;
  }
  make_cells();
}

GridPlace GridMesh::place_of(std::uint32_t number) const {
  const unsigned row = number / layout_.cells[0];
  return {number % layout_.cells[0], row % layout_.cells[1], row / layout_.cells[1]};
}

void GridMesh::make_cells() {
  const unsigned dim = domain_.dim;
  const std::size_t per_layer = layout_.n_cells() / layout_.cells[dim - 1];
  cells_.n_global = layout_.n_cells();
  cells_.keys.resize(per_layer * layout_.n_layers());
  cells_.shapes = {dim, dim, 1, 0, {}};
  cells_.shapes.resize(cells_.size());
  for (std::uint32_t cell = 0; cell < cells_.size(); ++cell) {
    const GridPlace place = place_of(per_layer * layout_.first_layer(layout_.rank) + cell);
    cells_.keys[cell] = grid_key(faces_, domain_, place);
    for (unsigned corner = 0; corner < 1U << dim; ++corner) {
      Point point{};
      for (unsigned a = 0; a < dim; ++a)
        point[a] = faces_[a][place[a] + (corner >> a & 1)];
      cells_.shapes.set_node(cell, corner, point);
    }
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (const unsigned a = face / 2;
          !layout_.is_periodic[a] && place[a] == face % 2 * (layout_.cells[a] - 1))
        cells_.faces.boundary.push_back({cell, face, face});
  }
}

void GridMesh::need_inner_faces() {
  Faces& faces = cells_.faces;
  const unsigned last = layout_.last_axis();
  faces.per_cell = 2 * layout_.dim;
  faces.n_points = integer_power(degree_ + 1, last);
  faces.kinds.assign(cells_.size() * faces.per_cell, Faces::Kind::regular);
  faces.n_slots = cells_.shapes.n_batches() * lanes * faces.per_cell * faces.n_points;
  faces.partners.resize(faces.n_slots);
  std::iota(faces.partners.begin(), faces.partners.end(), 0);
  for (const Faces::Boundary& side : faces.boundary)
    faces.kinds[side.cell * faces.per_cell + side.face] = Faces::Kind::boundary;
  // By the side of this rank's layers that they cross.
  std::array<GhostExchange::Link, 2> owned{}, ghosts{};
  for (std::size_t cell = 0; cell < cells_.size(); ++cell)
    for (unsigned face = 0; face < faces.per_cell; ++face) {
      if (faces.kinds[cell * faces.per_cell + face] == Faces::Kind::boundary)
        continue;
      GridPlace across = place_of(cells_.keys[cell].tree);
      const unsigned n = layout_.cells[face / 2], side = face % 2;
      across[face / 2] = (across[face / 2] + (side ? 1 : n - 1)) % n;
      const int owner = layout_.owner_of_layer(across[last]);
      for (unsigned q = 0; q < faces.n_points; ++q) {
        std::uint32_t& partner = faces.partners[faces.slot(cell, face, q)];
        if (owner == layout_.rank) {
          partner = faces.slot(cell_number(faces_, across) - cells_.keys[0].tree, face ^ 1, q);
          continue;
        }
        owned[side].rank = ghosts[side].rank = owner;
        owned[side].positions.push_back(partner);
        ghosts[side].positions.push_back(partner = faces.n_slots++);
      }
    }
  // Two ranks may meet on both sides. What one sends downwards, the other gets from above.
  std::vector<GhostExchange::Link> to, from;
  for (const unsigned side : {0, 1}) {
    if (!owned[side].positions.empty())
      to.push_back(std::move(owned[side]));
    if (!ghosts[1 - side].positions.empty())
      from.push_back(std::move(ghosts[1 - side]));
  }
  faces.exchange = GhostExchange(communicator_, std::move(to), std::move(from));
}

void GridMesh::set_degree(unsigned degree) {
  degree_ = degree;
  spaces_.fill(std::nullopt);
}

void GridMesh::refine_while(const std::function<bool(const CellKey&)>& /*wants_refinement*/) {
  throw std::logic_error("a grid cannot be refined");
}

void GridMesh::adapt(const std::vector<Mark>& /*marks*/, CellRecords& /*records*/) {
  throw std::logic_error("a grid cannot be adapted");
}

const Space& GridMesh::space(unsigned degree) {
  if (spaces_[degree])
    return *spaces_[degree];
  GridLayout layout = layout_;
  layout.degree = degree;
  GridSpaceBuilder builder(layout, communicator_);
  const unsigned n = degree + 1, last = layout.last_axis();
  NodeIndices nodes(cells_.size(), integer_power(n, layout.dim));
  for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
    GridPlace corner = place_of(cells_.keys[cell].tree);
    corner[last] -= layout.first_layer(layout.rank);
    for (unsigned k = 0, node = 0; k < (last == 2 ? n : 1); ++k)
      for (unsigned j = 0; j < n; ++j)
        for (unsigned i = 0; i < n; ++i)
          nodes.set(cell, node++,
                    builder.index_of(
                        {degree * corner[0] + i, degree * corner[1] + j, degree * corner[2] + k}));
  }
  return *(spaces_[degree] = builder.finish(std::move(nodes)));
}

}  // namespace morphofem
