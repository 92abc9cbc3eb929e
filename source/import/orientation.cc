#include "import/orientation.h"

#include <algorithm>

#include "import/polygons.h"

namespace morphofem {
namespace {

void mirror(CoarseMesh& mesh, std::size_t cell) {
  for (std::size_t v = 0; v < mesh.cells[cell].size(); v += 2)
    std::swap(mesh.cells[cell][v], mesh.cells[cell][v + 1]);
  const std::size_t n = mesh.curved_nodes.size() / mesh.cells.size();
  for (std::size_t node = cell * n; node < (cell + 1) * n; node += 3)
    std::swap(mesh.curved_nodes[node], mesh.curved_nodes[node + 2]);
}

/// 1 or -1 if the tangents at all of some points have that sense, and else 0.
template <typename Tangent>
int sense_of(const CoarseMesh& mesh, unsigned n_points, const Tangent& tangent) {
  const auto unit = [&](unsigned point, unsigned d) {
    const Point vector = tangent(point, d);
    return 1 / norm(vector) * vector;
  };
  unsigned n_positive = 0, n_negative = 0;
  const Point first_normal = cross(unit(0, 0), unit(0, 1));
  for (unsigned point = 0; point < n_points; ++point) {
    const Point up = mesh.dim == 3        ? unit(point, 2)
                     : mesh.spacedim == 3 ? 1 / norm(first_normal) * first_normal
                                          : Point{0, 0, 1};
    const double sine = dot(cross(unit(point, 0), unit(point, 1)), up);
    n_positive += sine > 1e-12;
    n_negative += sine < -1e-12;
  }
  return n_positive == n_points ? 1 : n_negative == n_points ? -1 : 0;
}

void orient_cell(CoarseMesh& mesh, std::size_t index) {
  Vertices& cell = mesh.cells[index];
  const int sense = sense_of(mesh, cell.size(), [&](unsigned corner, unsigned d) {
    return mesh.points[cell[corner | 1U << d]] - mesh.points[cell[corner & ~(1U << d)]];
  });
  const auto curved_tangent = [&](unsigned node, unsigned d) {
    const std::array<unsigned, 3> digits = {node % 3, node / 3 % 3, node / 9};
    return quadratic_point(&mesh.curved_nodes[index * integer_power(3, mesh.dim)], mesh.dim,
                           {digits[0] / 2., digits[1] / 2., digits[2] / 2.}, d);
  };
  if (sense == 0)
    refuse_near(mesh.points[cell[0]], "a cell is degenerate or not convex: mesh the domain again");
  if (!mesh.curved_nodes.empty() &&
      sense_of(mesh, integer_power(3, mesh.dim), curved_tangent) != sense)
    refuse_near(mesh.points[cell[0]],
                "a curved cell is folded: mesh more finely there, or with 'gmsh -optimize_ho'");
  if (sense < 0)
    mirror(mesh, index);
}

/// Neighbours that are oriented alike pass along their common edge in opposite directions.
void orient_surface(CoarseMesh& mesh, const Incidence& edges) {
  constexpr std::array<unsigned, 4> next = {1, 3, 0, 2};
  std::vector<bool> done(mesh.cells.size());
  std::vector<unsigned> pending;
  const auto pass_on = [&](unsigned from, unsigned to, unsigned other) {
    Vertices& neighbour = mesh.cells[other];
    const bool clashes =
        neighbour[next[std::find(neighbour.begin(), neighbour.end(), from) - neighbour.begin()]] ==
        to;
    if (clashes && (done[other] || mesh.spacedim == 2))
      refuse_near(mesh.points[from],
                  mesh.spacedim == 2 ? "two cells overlap: mesh the domain again"
                                     : "the surface turns out to have one side only: cut it open");
    if (clashes)
      mirror(mesh, other);
    if (!done[other])
      pending.push_back(other);
    done[other] = true;
  };
  for (unsigned seed = 0; seed < mesh.cells.size(); ++seed) {
    if (!done[seed])
      pending = {seed};
    done[seed] = true;
    while (!pending.empty()) {
      const unsigned cell = pending.back();
      pending.pop_back();
      for (unsigned v = 0; v < 4; ++v) {
        const unsigned from = mesh.cells[cell][v], to = mesh.cells[cell][next[v]];
        if (const Uses uses = edges.find({from, to}); uses.size == 2)
          pass_on(from, to, uses[uses[0].cell == cell].cell);
      }
    }
  }
}

/// The corners of a hexahedron's face, going round as seen from outside, from the least on.
Vertices outer_ring(const Vertices& cell, const CellPart& face) {
  for (const Ring& corners : face_corners(cell.size())) {
    Vertices ring;
    for (const unsigned corner : corners)
      ring.push_back(cell[corner]);
    if (std::is_permutation(ring.begin(), ring.end(), face.vertices.begin())) {
      std::rotate(ring.begin(), std::min_element(ring.begin(), ring.end()), ring.end());
      return ring;
    }
  }
  return {};
}

}  // namespace

void orient_cells(CoarseMesh& mesh, const Incidence& faces) {
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    orient_cell(mesh, cell);
  faces.for_each([&](const Uses& uses) {
    const Point& place = mesh.points[uses[0].vertices[0]];
    if (uses.size > 2)
      refuse_near(place,
                  "more than two cells share a face or edge: remove the branch or the overlap");
    if (uses.size < 2 || mesh.dim < 3)
      return;
    Vertices other = outer_ring(mesh.cells[uses[1].cell], uses[1]);
    std::swap(other[1], other[3]);
    if (outer_ring(mesh.cells[uses[0].cell], uses[0]) != other)
      refuse_near(place, "two cells overlap: mesh the domain again");
  });
  if (mesh.dim == 2)
    orient_surface(mesh, faces);
}

void turn_outwards(CoarseMesh& mesh, const Incidence& edges, Partition& pieces) {
  std::map<unsigned, double> volumes;
  for (const Vertices& cell : mesh.cells) {
    const unsigned piece = pieces.root(cell[0]);
    const Point &a = mesh.points[cell[0]], &d = mesh.points[cell[3]];
    volumes[piece] += dot(a + d - 2 * mesh.points[piece],
                          cross(d - a, mesh.points[cell[2]] - mesh.points[cell[1]]));
  }
  edges.for_each([&](const Uses& uses) {
    if (uses.size == 1)
      volumes[pieces.root(uses[0].vertices[0])] = 0;
  });
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    if (volumes[pieces.root(mesh.cells[cell][0])] < 0)
      mirror(mesh, cell);
}

}  // namespace morphofem
