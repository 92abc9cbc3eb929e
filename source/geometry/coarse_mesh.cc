#include <morphofem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "base/text.h"
#include "geometry/element_list.h"

namespace morphofem {
namespace {

using Vertices = CoarseMesh::Vertices;
using Element = ElementList::Element;
constexpr std::size_t cell_limit = 2'000'000;

Vertices sorted(Vertices vertices) {
  std::sort(vertices.begin(), vertices.end());
  return vertices;
}

/// Makes one quadrilateral or hexahedron at each corner of an element, from the centres of its
/// edges, faces and itself. Neighbours share those, so the mesh stays conforming.
class Splitter {
 public:
  explicit Splitter(std::vector<Point>& points) : points_(points) {}

  std::vector<Element> split(const std::vector<Element>& elements, unsigned dim) {
    std::vector<Element> pieces;
    for (const Element& element : elements)
      for (unsigned corner = 0; corner < element.vertices.size(); ++corner) {
        Element& piece = pieces.emplace_back(Element{{}, element.tag});
        for (unsigned bits = 0; bits < 1U << dim; ++bits)
          piece.vertices.push_back(centre_of(spanned(element.vertices, dim, corner, bits)));
      }
    return pieces;
  }

 private:
  /// The vertices of the part of an element that some of the edges at a corner span.
  static Vertices spanned(const Vertices& all, unsigned dim, unsigned corner, unsigned edges) {
    Vertices part;
    for (unsigned k = 0; k < all.size(); ++k)
      if (all.size() == dim + 1) {
        if (k == 0 || edges >> (k - 1) & 1)
          part.push_back(all[(corner + k) % all.size()]);
      } else if (((k ^ corner) & ~edges) == 0) {
        part.push_back(all[k]);
      }
    return sorted(part);
  }

  unsigned centre_of(const Vertices& vertices) {
    if (vertices.size() == 1)
      return vertices[0];
    const auto [entry, is_new] = centres_.emplace(vertices, points_.size());
    if (is_new) {
      Point centre{};
      for (const unsigned vertex : vertices)
        for (unsigned d = 0; d < 3; ++d)
          centre[d] += points_[vertex][d];
      for (double& coordinate : centre)
        coordinate /= static_cast<double>(vertices.size());
      points_.push_back(centre);
    }
    return entry->second;
  }

  std::vector<Point>& points_;
  std::map<Vertices, unsigned> centres_;
};

void mirror(Vertices& cell) {
  for (std::size_t v = 0; v < cell.size(); v += 2)
    std::swap(cell[v], cell[v + 1]);
}

[[noreturn]] void refuse(const CoarseMesh& mesh, unsigned vertex, const std::string& cause) {
  throw InputError("near " + point_text(mesh.points[vertex], mesh.spacedim) + ", " + cause);
}

/// Turns flat and solid cells to positive measure, and refuses any that is twisted or has none.
void check_cell(const CoarseMesh& mesh, Vertices& cell) {
  const auto edge = [&](unsigned corner, unsigned d) {
    const Point& from = mesh.points[cell[corner & ~(1U << d)]];
    const Point& to = mesh.points[cell[corner | 1U << d]];
    const double length = std::sqrt(distance_squared(from, to));
    return Point{(to[0] - from[0]) / length, (to[1] - from[1]) / length,
                 (to[2] - from[2]) / length};
  };
  const auto normal = [&](unsigned corner) {
    const Point a = edge(corner, 0), b = edge(corner, 1);
    return Point{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  };
  unsigned n_positive = 0, n_negative = 0;
  for (unsigned corner = 0; corner < cell.size(); ++corner) {
    const Point n = normal(corner);
    const Point up = mesh.dim == 3        ? edge(corner, 2)
                     : mesh.spacedim == 3 ? normal(0)
                                          : Point{0, 0, 1};
    const double sine = n[0] * up[0] + n[1] * up[1] + n[2] * up[2];
    n_positive += sine > 1e-12;
    n_negative += sine < -1e-12;
  }
  if (n_negative == cell.size())
    mirror(cell);
  else if (n_positive != cell.size())
    refuse(mesh, cell[0], "a cell is degenerate or not convex: mesh the domain again");
}

using FaceUses = std::map<Vertices, std::vector<unsigned>>;

FaceUses find_faces(const CoarseMesh& mesh) {
  FaceUses faces;
  for (unsigned c = 0; c < mesh.cells.size(); ++c)
    for (unsigned face = 0; face < 2 * mesh.dim; ++face) {
      Vertices vertices;
      for (unsigned v = 0; v < mesh.cells[c].size(); ++v)
        if ((v >> (face / 2) & 1) == face % 2)
          vertices.push_back(mesh.cells[c][v]);
      std::vector<unsigned>& users = faces[sorted(vertices)];
      users.push_back(c);
      if (users.size() > 2)
        refuse(mesh, vertices[0],
               "more than two cells share a face or edge: remove the branch or the overlap");
    }
  return faces;
}

/// Neighbours that are oriented alike pass along their common edge in opposite directions.
void orient_surface(CoarseMesh& mesh, const FaceUses& edges) {
  constexpr std::array<unsigned, 4> next = {1, 3, 0, 2};
  std::vector<bool> done(mesh.cells.size());
  for (unsigned seed = 0; seed < mesh.cells.size(); ++seed) {
    if (done[seed])
      continue;
    done[seed] = true;
    for (std::vector<unsigned> pending = {seed}; !pending.empty();) {
      const unsigned cell = pending.back();
      pending.pop_back();
      for (unsigned v = 0; v < 4; ++v) {
        const unsigned from = mesh.cells[cell][v], to = mesh.cells[cell][next[v]];
        for (const unsigned other : edges.at(sorted({from, to}))) {
          Vertices& neighbour = mesh.cells[other];
          const bool clashes =
              other != cell && neighbour[next[std::find(neighbour.begin(), neighbour.end(), from) -
                                              neighbour.begin()]] == to;
          if (clashes && (done[other] || mesh.spacedim == 2))
            refuse(mesh, from,
                   mesh.spacedim == 2 ? "two cells overlap: mesh the domain again"
                                      : "the surface turns out to have one side only: cut it open");
          if (clashes)
            mirror(neighbour);
          if (!done[other])
            pending.push_back(other);
          done[other] = true;
        }
      }
    }
  }
}

/// Keeps each cell once, as Gmsh repeats those in two groups, and the faces of known vertices.
void drop_strays(const std::vector<Point>& points, std::vector<Element>& cells,
                 std::vector<Element>& faces) {
  const auto is_stray = [&](const Element& element) {
    return std::any_of(element.vertices.begin(), element.vertices.end(),
                       [&](unsigned v) { return v >= points.size(); });
  };
  if (std::any_of(cells.begin(), cells.end(), is_stray))
    throw InputError("a cell names a node that the file does not have");
  faces.erase(std::remove_if(faces.begin(), faces.end(), is_stray), faces.end());
  std::set<Vertices> seen;
  cells.erase(std::remove_if(
                  cells.begin(), cells.end(),
                  [&](const Element& cell) { return !seen.insert(sorted(cell.vertices)).second; }),
              cells.end());
}

/// Copies the cells and their points alone, and returns each old point's new index.
std::vector<unsigned> take_cells(const std::vector<Point>& points,
                                 const std::vector<Element>& cells, CoarseMesh& mesh) {
  std::vector<unsigned> renumbered(points.size(), ~0U);
  for (const Element& cell : cells)
    for (unsigned& vertex : mesh.cells.emplace_back(cell.vertices)) {
      if (renumbered[vertex] == ~0U) {
        renumbered[vertex] = mesh.points.size();
        mesh.points.push_back(points[vertex]);
      }
      vertex = renumbered[vertex];
    }
  return renumbered;
}

}  // namespace

void CoarseMesh::turn_outwards() {
  std::vector<unsigned> parents(points.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto piece_of = [&](unsigned vertex) {
    while (parents[vertex] != vertex)
      vertex = parents[vertex] = parents[parents[vertex]];
    return vertex;
  };
  for (const Vertices& cell : cells)
    for (const unsigned vertex : cell) {
      const unsigned piece = piece_of(cell[0]);
      parents[piece_of(vertex)] = piece;
    }
  std::map<unsigned, double> volumes;
  for (const Vertices& cell : cells) {
    const Point &a = points[cell[0]], &b = points[cell[1]], &c = points[cell[2]],
                &d = points[cell[3]];
    for (unsigned i = 0, j = 1, k = 2; i < 3; ++i, j = k, k = (k + 1) % 3)
      volumes[piece_of(cell[0])] += (a[i] + d[i] - 2 * points[piece_of(cell[0])][i]) *
                                    ((d[j] - a[j]) * (c[k] - b[k]) - (d[k] - a[k]) * (c[j] - b[j]));
  }
  for (const auto& [edge, users] : find_faces(*this))
    if (users.size() == 1)
      volumes[piece_of(edge[0])] = 0;
  for (Vertices& cell : cells)
    if (volumes[piece_of(cell[0])] < 0)
      mirror(cell);
}

CoarseMesh make_coarse_mesh(ElementList elements) {
  CoarseMesh mesh;
  mesh.warnings = elements.warnings;
  mesh.dim = elements.by_dimension[3].empty() ? 2 : 3;
  std::vector<Element>& cells = elements.by_dimension[mesh.dim];
  std::vector<Element>& faces = elements.by_dimension[mesh.dim - 1];
  if (cells.empty())
    throw InputError("there are no surface or volume elements");
  drop_strays(elements.points, cells, faces);
  const bool has_simplices = std::any_of(cells.begin(), cells.end(), [&](const Element& cell) {
    return cell.vertices.size() == mesh.dim + 1;
  });
  if (cells.size() * (has_simplices ? mesh.dim + 1 : 1) > cell_limit)
    throw InputError(
        "more cells than the limit of 2,000,000: use a coarser mesh, which is refined as needed");
  if (has_simplices) {
    Splitter splitter(elements.points);
    cells = splitter.split(cells, mesh.dim);
    faces = splitter.split(faces, mesh.dim - 1);
  }
  const std::vector<unsigned> renumbered = take_cells(elements.points, cells, mesh);
  const bool is_flat = std::all_of(mesh.points.begin(), mesh.points.end(),
                                   [](const Point& point) { return point[2] == 0; });
  mesh.spacedim = is_flat ? mesh.dim : 3;
  for (Vertices& cell : mesh.cells)
    check_cell(mesh, cell);
  const FaceUses uses = find_faces(mesh);
  if (mesh.dim == 2)
    orient_surface(mesh, uses);

  std::set<unsigned> boundary_tags;
  for (Element& face : faces) {
    for (unsigned& vertex : face.vertices)
      vertex = renumbered[vertex];
    const auto use = uses.find(sorted(face.vertices));
    if (face.tag == 0 || use == uses.end() || use->second.size() != 1)
      continue;
    if (mesh.boundary_ids.emplace(use->first, face.tag).first->second != face.tag)
      refuse(mesh, face.vertices[0], "a boundary face is in two physical groups: put it in one");
    boundary_tags.insert(face.tag);
  }
  for (const auto& [name, tag] : elements.tag_names[mesh.dim - 1])
    if (boundary_tags.count(tag))
      mesh.side_names[name] = tag;
  return mesh;
}

}  // namespace morphofem
