#include "meshing/background.h"

#include <algorithm>
#include <numeric>

#include "meshing/lattice.h"

namespace morphofem {
namespace {

/// The blocks along the longest side of a box. An odd number, off the planes that users like.
constexpr double blocks_along = 3;
constexpr double most_blocks = 4000;
/// Faces whose planes agree this well lie in one.
constexpr double same_plane = 1e-7;

class Background {
 public:
  Background(const Shape& shape, const Frame& frame, const CaseOfCell& case_of, unsigned cut)
      : shape_(shape), frame_(frame), case_of_(case_of) {
    mesh.dim = shape.dim;
    if (shape.imported)
      add_file();
    else if (shape.dim < shape.spacedim)
      add_round_surface();
    else
      add_box();
    mesh.renew_walls([&](const Corners& face, unsigned cell) {
      const Point edge = mesh.points[face[1]] - mesh.points[face[0]];
      const Point normal =
          mesh.dim == 3 ? mesh.normal(face) : cross(edge, mesh.normal(mesh.cells[cell].corners));
      const auto named = sides_.find(sorted(face));
      return std::pair(plane_for(normal, mesh.points[face[0]], false),
                       mesh.cells.around(face).size() > 1 ? cut
                       : named != sides_.end()            ? named->second
                       : shape.is_box()                   ? side_of_box(face, normal)
                                                          : 0);
    });
  }

  SimplexMesh mesh;

 private:
  unsigned plane_for(Point normal, const Point& point, bool has_front) {
    normal = 1 / norm(normal) * normal;
    if (!has_front && dot(normal, {0.48, 0.6, 0.64}) < 0)
      normal = -1 * normal;
    std::array<long long, 4> key{};
    for (unsigned d = 0; d < 4; ++d)
      key[d] = std::llround((d < 3 ? normal[d] : dot(normal, point)) / same_plane);
    const auto [entry, is_new] = planes_.emplace(key, 0);
    if (is_new)
      entry->second = mesh.add_surface(make_plane(normal, point));
    return entry->second;
  }

  unsigned side_of_box(const Corners& face, const Point& normal) const {
    const auto axis = static_cast<unsigned>(
        std::max_element(normal.begin(), normal.end(),
                         [](double a, double b) { return std::abs(a) < std::abs(b); }) -
        normal.begin());
    return 2 * axis + (mesh.points[face[0]][axis] > centre_of(frame_.box)[axis]);
  }

  void add_cell(Corners corners, const SimplexMesh::Fill& fill) {
    const unsigned tag = mesh.fill_for(fill);
    if (mesh.volume({corners, tag}) < 0)
      std::swap(corners[0], corners[1]);
    mesh.cells.add({corners, tag});
  }

  /// Each block has a simplex for each order of the axes (Kuhn).
  void add_box() {
    Lattice lattice;
    double side = HUGE_VAL;
    for (unsigned d = 0; d < mesh.dim; ++d) {
      side = std::min({side, frame_.box[d].width(), 1 / blocks_along});
    }
    for (bool is_too_fine = true; is_too_fine; side *= 1.2) {
      for (unsigned d = 0; d < mesh.dim; ++d) {
        const double count =
            std::clamp(std::round(frame_.box[d].width() / side), 1., most_blocks + 1);
        lattice.counts[d] = static_cast<std::size_t>(count) + 1;
        lattice.first[d] = frame_.box[d].low;
        lattice.pitch[d] = frame_.box[d].width() / count;
      }
      is_too_fine = static_cast<double>(lattice.size()) > most_blocks;
    }
    for (std::size_t k = 0; k < lattice.size(); ++k)
      mesh.add_point(lattice.point(k));
    std::vector<unsigned> axes(mesh.dim);
    std::iota(axes.begin(), axes.end(), 0);
    const SimplexMesh::Fill fill = {case_of_(0)};
    for (unsigned k = 0; k < lattice.size(); ++k) {
      if (std::any_of(axes.begin(), axes.end(), [&](unsigned d) {
            return k / lattice.stride(d) % lattice.counts[d] + 1 == lattice.counts[d];
          }))
        continue;
      do {
        Corners corners = {k};
        for (const unsigned d : axes)
          corners.push_back(corners.back() + lattice.stride(d));
        add_cell(corners, fill);
      } while (std::next_permutation(axes.begin(), axes.end()));
    }
  }

  /// A circle turned about the Z axis. The sphere's half circle has its ends on that.
  void add_round_surface() {
    const bool is_torus = shape_.kind == Shape::Kind::torus;
    const double tube = shape_.size.back() / frame_.unit[0],
                 ring = is_torus ? shape_.size[0] / frame_.unit[0] : 0;
    const Expressions& x = frame_.coordinates;
    const Expression from_axis = x[0] * x[0] + x[1] * x[1], from_ring = -ring + sqrt(from_axis);
    const SimplexMesh::Fill fill = {
        case_of_(0),
        mesh.add_surface(make_level_set(
            -square(tube) + (is_torus ? from_ring * from_ring : from_axis) + x[2] * x[2], x))};
    const unsigned n_rows = is_torus ? 12 : 6,
                   n_around =
                       12 * static_cast<unsigned>(std::min(std::ceil(1 + ring / tube), 300.));
    std::map<std::pair<unsigned, unsigned>, unsigned> vertices;
    const auto vertex = [&](unsigned row, unsigned column) {
      row = is_torus ? row % n_rows : row;
      column = !is_torus && row % n_rows == 0 ? 0 : column % n_around;
      const double down = (is_torus ? 2 : 1) * pi * row / n_rows,
                   around = 2 * pi * column / n_around;
      const double radius = ring + tube * std::sin(down);
      const auto [entry, is_new] = vertices.emplace(std::pair(row, column), 0);
      if (is_new)
        entry->second = mesh.add_point(
            {radius * std::cos(around), radius * std::sin(around), tube * std::cos(down)});
      return entry->second;
    };
    for (unsigned row = 0; row < n_rows; ++row)
      for (unsigned column = 0; column < n_around; ++column)
        for (const unsigned half : {0, 1})
          if (const Corners corners = {vertex(row, column), vertex(row + half, column + 1 - half),
                                       vertex(row + 1, column + 1)};
              corners[0] != corners[1] && corners[1] != corners[2])
            add_cell(corners, fill);
  }

  void add_file() {
    const CoarseMesh& file = *shape_.imported;
    for (const Point& point : file.points)
      mesh.add_point(1 / frame_.unit[0] * point);
    for (std::size_t cell = 0; cell < file.cells.size();)
      if (add_simplex_of(cell))
        cell += mesh.dim + 1;
      else
        add_pieces_of(cell++);
  }

  void add_file_cell(const Corners& corners, std::size_t cell) {
    SimplexMesh::Fill fill = {case_of_(cell)};
    if (mesh.dim < shape_.spacedim) {
      const Vertices& quadrilateral = shape_.imported->cells[cell];
      const Point normal = mesh.normal(corners),
                  front = mesh.normal({quadrilateral[0], quadrilateral[1], quadrilateral[2]});
      fill.carrier = plane_for(dot(normal, front) * normal, mesh.points[corners[0]], true);
    }
    add_cell(corners, fill);
  }

  void note_side(const Corners& face, const Vertices& in_file) {
    const std::map<Vertices, unsigned>& ids = shape_.imported->boundary_ids;
    if (const auto id = ids.find(sorted(in_file)); id != ids.end())
      sides_[sorted(face)] = id->second;
  }

  /// A simplex of the file has become a cell at each corner, and those follow each other.
  bool add_simplex_of(std::size_t first) {
    const std::vector<Vertices>& cells = shape_.imported->cells;
    std::map<unsigned, unsigned> uses;
    for (std::size_t k = first; k <= first + mesh.dim && k < cells.size(); ++k)
      for (const unsigned vertex : cells[k])
        uses[vertex] |= 1U << (k - first);
    std::map<unsigned, unsigned> by_cells;
    for (const auto& [vertex, bits] : uses)
      by_cells[bits] = vertex;
    if (by_cells.size() != uses.size() || uses.size() + 1 != 2U << mesh.dim)
      return false;
    Corners corners;
    for (unsigned k = 0; k <= mesh.dim; ++k)
      corners.push_back(by_cells.at(1U << k));
    // Three quadrilaterals of the file itself may meet in the same way.
    for (const auto& [bits, vertex] : by_cells) {
      Corners between;
      for (unsigned k = 0; k <= mesh.dim; ++k)
        if (bits >> k & 1)
          between.push_back(corners[k]);
      if (norm(mesh.centre(between) - mesh.points[vertex]) > same_plane)
        return false;
    }
    for (unsigned k = 0; k <= mesh.dim; ++k) {
      Vertices face;
      for (const unsigned vertex : cells[first + (k == 0)])
        if (!(uses[vertex] >> k & 1))
          face.push_back(vertex);
      note_side(without(corners, corners[k]), face);
    }
    add_file_cell(corners, first);
    return true;
  }

  /// The diagonal from the least vertex, on which neighbours agree.
  static std::array<Corners, 2> halves(const std::array<unsigned, 4>& quadrilateral) {
    const auto k =
        std::min_element(quadrilateral.begin(), quadrilateral.end()) - quadrilateral.begin();
    return {{{quadrilateral[k], quadrilateral[k ^ 1], quadrilateral[k ^ 3]},
             {quadrilateral[k], quadrilateral[k ^ 2], quadrilateral[k ^ 3]}}};
  }

  void add_pieces_of(std::size_t cell) {
    const Vertices& vertices = shape_.imported->cells[cell];
    Point sum{};
    for (const unsigned vertex : vertices)
      sum = sum + mesh.points[vertex];
    const unsigned centre = mesh.dim == 3 ? mesh.add_point(0.125 * sum) : 0;
    for (unsigned side = 0; side < 2 * mesh.dim; ++side) {
      std::array<unsigned, 4> face{};
      for (unsigned corner = 0, k = 0; corner < vertices.size(); ++corner)
        if ((corner >> side / 2 & 1) == side % 2)
          face[k++] = vertices[corner];
      if (mesh.dim == 2)
        note_side({face[0], face[1]}, face_of(vertices, side));
      else
        for (const Corners& half : halves(face)) {
          note_side(half, face_of(vertices, side));
          add_file_cell({half[0], half[1], half[2], centre}, cell);
        }
    }
    if (mesh.dim == 2)
      for (const Corners& half : halves({vertices[0], vertices[1], vertices[2], vertices[3]}))
        add_file_cell(half, cell);
  }

  const Shape& shape_;
  const Frame& frame_;
  const CaseOfCell& case_of_;
  std::map<std::array<long long, 4>, unsigned> planes_;
  std::map<Corners, unsigned> sides_;
};

}  // namespace

SimplexMesh make_background(const Shape& shape, const Frame& frame, const CaseOfCell& case_of,
                            unsigned cut) {
  return Background(shape, frame, case_of, cut).mesh;
}

}  // namespace morphofem
