#include "mesh/cell_walk.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/manifold.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <unordered_map>

#include "mesh/ownership.h"

namespace morphofem {
namespace {

/// For each corner of a face, the same corner's number in the face on the other side.
using CornerMap = std::array<unsigned, 4>;
constexpr CornerMap same_corners = {0, 1, 2, 3};

/// The number, on the other side, of a point of a face with n points a direction.
unsigned turned_point(const CornerMap& corners, unsigned face_dim, unsigned n, unsigned point) {
  unsigned result = 0;
  for (unsigned d = 0; d < face_dim; ++d, point /= n) {
    const unsigned axis_bit = corners[1U << d] ^ corners[0];
    result += (corners[0] & axis_bit ? n - 1 - point % n : point % n) * (axis_bit == 1 ? 1 : n);
  }
  return result;
}

template <int dim, int spacedim>
class FaceBuilder {
  using Walk = CellWalk<dim, spacedim>;
  using Cell = typename Walk::Cell;
  static constexpr unsigned n_faces = 2 * dim;
  static constexpr unsigned n_corners = 1U << (dim - 1);

 public:
  FaceBuilder(const Walk& walk, unsigned n_points_1d, const Communicator& communicator)
      : walk_(walk),
        n_points_1d_(n_points_1d),
        ownership_(communicator, walk.cells.size() * n_faces),
        position_(walk.triangulation.n_active_cells()) {
    for (std::uint32_t i = 0; i < walk.cells.size(); ++i)
      position_[walk.cells[i]->active_cell_index()] = i;
    faces_.per_cell = n_faces;
    faces_.n_points = integer_power(n_points_1d, dim - 1);
    faces_.n_slots = batches_for(walk.cells.size()) * lanes * n_faces * faces_.n_points;
    faces_.kinds.resize(walk.cells.size() * n_faces);
    faces_.partners.resize(faces_.n_slots);
    std::iota(faces_.partners.begin(), faces_.partners.end(), 0);
  }

  Faces build() {
    for (std::uint32_t i = 0; i < walk_.cells.size(); ++i)
      for (unsigned face = 0; face < n_faces; ++face)
        faces_.kinds[i * n_faces + face] = add_face(i, face);
    if (ownership_.communicator().size() > 1)
      connect_ranks();
    return std::move(faces_);
  }

 private:
  /// The slots of a face's points.
  struct Slots {
    std::uint32_t first;
    std::uint32_t stride;
  };

  Slots slots_of(const Cell& cell, unsigned face) {
    if (cell->is_locally_owned())
      return {faces_.slot(position_[cell->active_cell_index()], face, 0), lanes};
    const GlobalIndex id = GlobalIndex{cell->global_active_cell_index()} * n_faces + face;
    const auto [entry, is_new] = ghost_slots_.emplace(id, faces_.n_slots);
    if (is_new) {
      ghosts_.push_back(id);
      faces_.n_slots += faces_.n_points;
    }
    return {entry->second, 1};
  }

  /// For two cells of one level. Across a periodic side, corners match after a translation.
  static CornerMap match_corners(const Cell& cell, unsigned face, const Cell& other,
                                 unsigned other_face, bool periodic) {
    const auto vertex = [](unsigned f, unsigned corner) { return face_to_cell_node(2, f, corner); };
    dealii::Tensor<1, spacedim> shift;
    for (unsigned k = 0; k < n_corners && periodic; ++k)
      shift += (other->vertex(vertex(other_face, k)) - cell->vertex(vertex(face, k))) / n_corners;
    CornerMap corners = same_corners;
    for (unsigned k = 0; k < n_corners; ++k) {
      const dealii::Point<spacedim> target = cell->vertex(vertex(face, k)) + shift;
      for (unsigned m = 0; m < n_corners; ++m)
        if (target.distance_square(other->vertex(vertex(other_face, m))) <
            target.distance_square(other->vertex(vertex(other_face, corners[k]))))
          corners[k] = m;
    }
    return corners;
  }

  Faces::Kind add_face(std::uint32_t index, unsigned face) {
    const Cell& cell = walk_.cells[index];
    const bool periodic = cell->at_boundary(face);
    if (periodic && !cell->has_periodic_neighbor(face)) {
      faces_.boundary.push_back({index, face, cell->face(face)->boundary_id()});
      return Faces::Kind::boundary;
    }
    Cell other = periodic ? cell->periodic_neighbor(face) : cell->neighbor(face);
    while (dim == 1 && other->has_children())
      other = other->child(1 - face);
    if (other->has_children())
      return Faces::Kind::coarse;

    const bool hanging = dim > 1 && other->level() < cell->level();
    const bool aligned = dim == 1 || (!periodic && other->is_locally_owned() &&
                                      walk_.keys[position_[other->active_cell_index()]].tree ==
                                          walk_.keys[index].tree);
    unsigned other_face = face ^ 1;
    CornerMap corners = same_corners;
    if (!aligned) {
      const Cell peer = hanging ? cell->parent() : cell;
      other_face = periodic ? peer->periodic_neighbor_face_no(face) : peer->neighbor_face_no(face);
      corners = match_corners(peer, face, other, other_face, periodic);
    }
    const Slots slots = slots_of(other, other_face);
    for (unsigned q = 0; q < faces_.n_points; ++q) {
      const std::uint32_t slot =
          slots.first + slots.stride * turned_point(corners, dim - 1, n_points_1d_, q);
      if (hanging)
        faces_.coarse_points.push_back(slot);
      else
        faces_.partners[faces_.slot(index, face, q)] = slot;
    }
    if (!hanging)
      return Faces::Kind::regular;
    const unsigned child = walk_.keys[index].child_index(dim);
    const unsigned lower_bits = (1U << (face / 2)) - 1;
    faces_.hanging.push_back(
        {index, face, (child & lower_bits) | (child >> 1 & ~lower_bits), slots.first});
    return Faces::Kind::fine;
  }

  void connect_ranks() {
    std::vector<std::uint32_t> by_global_index(walk_.cells.size());
    for (std::uint32_t i = 0; i < walk_.cells.size(); ++i)
      by_global_index.at(walk_.cells[i]->global_active_cell_index() -
                         ownership_.first() / n_faces) = i;
    faces_.exchange = ownership_.make_exchange(ghosts_, [&](GlobalIndex id, auto& positions) {
      for (unsigned q = 0; q < faces_.n_points; ++q)
        positions.push_back(
            ownership_.owns(id)
                ? faces_.slot(by_global_index[(id - ownership_.first()) / n_faces], id % n_faces, q)
                : ghost_slots_.at(id) + q);
    });
  }

  const Walk& walk_;
  unsigned n_points_1d_;
  Ownership ownership_;
  std::vector<std::uint32_t> position_;
  Faces faces_;
  std::vector<GlobalIndex> ghosts_;
  std::unordered_map<GlobalIndex, std::uint32_t> ghost_slots_;
};

template <int dim, typename Cell>
bool is_box_along_axes(const Cell& cell) {
  const unsigned last = (1U << dim) - 1;
  for (unsigned v = 0; v <= last; ++v)
    for (int d = 0; d < dim; ++d)
      if (cell->vertex(v)[d] != cell->vertex(v >> d & 1 ? last : 0)[d] ||
          cell->vertex(0)[d] >= cell->vertex(last)[d])
        return false;
  return true;
}

}  // namespace

template <int dim, int spacedim>
ReferenceDomain CellWalk<dim, spacedim>::describe(const Triangulation& triangulation,
                                                  const Communicator& communicator) {
  ReferenceDomain domain;
  domain.dim = dim;
  domain.spacedim = spacedim;
  domain.n_coarse_cells = triangulation.n_cells(0);
  const Cell first = triangulation.begin(0);
  domain.lower = domain.upper = to_point(first->vertex(0));
  domain.inside = to_point(first->center() + 0.137 * (first->vertex(0) - first->center()));
  for (const auto id : triangulation.get_manifold_ids())
    domain.curved = domain.curved || (id != dealii::numbers::flat_manifold_id &&
                                      typeid(triangulation.get_manifold(id)) !=
                                          typeid(dealii::FlatManifold<dim, spacedim>));
  domain.curved = communicator.any(domain.curved);
  if (domain.curved && dim < spacedim)
    domain.inside = to_point(first->center(true));
  domain.has_facets = !domain.curved;
  domain.cartesian = dim == spacedim && !domain.curved;
  for (const Cell& cell : triangulation.cell_iterators_on_level(0)) {
    domain.cartesian = domain.cartesian && is_box_along_axes<dim>(cell);
    for (const unsigned v : cell->vertex_indices())
      domain.enclose(to_point(cell->vertex(v)));
    if (domain.curved && dim < spacedim)
      domain.enclose(to_point(cell->center(true)));
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face))
        (cell->has_periodic_neighbor(face) ? domain.periodic_ids : domain.boundary_ids)
            .insert(cell->face(face)->boundary_id());
  }
  return domain;
}

template <int dim, int spacedim>
CellKey CellWalk<dim, spacedim>::key_of(const Cell& cell) {
  if (cell->level() == 0)
    return {static_cast<std::uint32_t>(cell->index()), 0, 0};
  const Cell parent = cell->parent();
  unsigned child = 0;
  while (parent->child_index(child) != cell->index())
    ++child;
  return key_of(parent).child(child, dim);
}

template <int dim, int spacedim>
CellWalk<dim, spacedim>::CellWalk(const Triangulation& triangulation)
    : triangulation(triangulation) {
  for (const Cell& cell : triangulation.cell_iterators_on_level(0))
    descend(cell, key_of(cell));
}

template <int dim, int spacedim>
void CellWalk<dim, spacedim>::descend(const Cell& cell, const CellKey& key) {
  if (cell->has_children()) {
    for (unsigned child = 0; child < 1U << dim; ++child)
      descend(cell->child(child), key.child(child, dim));
  } else if (cell->is_locally_owned()) {
    cells.push_back(cell);
    keys.push_back(key);
  }
}

template <int dim, int spacedim>
CellShapes CellWalk<dim, spacedim>::shapes(const dealii::Mapping<dim, spacedim>* mapping,
                                           unsigned degree, const Cells& known) const {
  CellShapes shapes{dim, spacedim, mapping ? degree : 1, 0, {}};
  shapes.resize(cells.size());
  const unsigned n_nodes = shapes.nodes_per_cell();
  if (!mapping) {
    for (std::size_t i = 0; i < cells.size(); ++i)
      for (unsigned v = 0; v < n_nodes; ++v)
        shapes.set_node(i, v, to_point(cells[i]->vertex(v)));
    return shapes;
  }
  // As a tensor product, which the mapping evaluates by sum factorisation.
  const dealii::QGaussLobatto<dim> nodes(degree + 1);
  const dealii::FE_Nothing<dim, spacedim> no_element;
  dealii::FEValues<dim, spacedim> values(*mapping, no_element, nodes,
                                         dealii::update_quadrature_points);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const auto match = std::lower_bound(known.keys.begin(), known.keys.end(), keys[i]);
    const bool is_known = match != known.keys.end() && *match == keys[i];
    if (!is_known)
      values.reinit(cells[i]);
    for (unsigned node = 0; node < n_nodes; ++node)
      shapes.set_node(i, node,
                      is_known ? known.shapes.node(match - known.keys.begin(), node)
                               : to_point(values.quadrature_point(node)));
  }
  return shapes;
}

template <int dim, int spacedim>
Faces CellWalk<dim, spacedim>::faces(unsigned n_points_1d, const Communicator& communicator) const {
  return FaceBuilder<dim, spacedim>(*this, n_points_1d, communicator).build();
}

template struct CellWalk<1, 1>;
template struct CellWalk<2, 2>;
template struct CellWalk<2, 3>;
template struct CellWalk<3, 3>;

}  // namespace morphofem
