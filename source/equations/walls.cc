#include "equations/walls.h"

#include <numeric>

#include "equations/point_formulas.h"

namespace morphofem {
namespace {

/// The facets of all walls that may be curved, without their images, in two and in three
/// dimensions.
constexpr std::array<double, 2> wall_facets = {512, 1024};
/// Of the domain's extent: vertices that are one, and where the search for a facet begins.
constexpr double same_vertex = 1e-7, usual_reach = 0.01;
constexpr double same_normal = 1e-12;

/// The lengths of a box for which its walls follow the map past a moving side.
constexpr int most_lengths = 4;

/// The cells, and in a box their images along a face: past each periodic or moving side.
CellShapes with_images(CellShapes shapes, const Model& model, unsigned face) {
  const ReferenceDomain& domain = model.domain;
  for (unsigned d = 0; d < domain.dim && domain.is_box(); ++d) {
    const auto reach = [&](unsigned side) {
      return d == face / 2 ? 0
             : model.growth.moving_sides.count(side)
                 ? most_lengths
                 : static_cast<int>(domain.periodic_ids.count(side));
    };
    const CellShapes own = shapes;
    const int first = -reach(2 * d), count = 1 + reach(2 * d + 1) - first;
    shapes.resize(count * own.n_cells);
    for (std::size_t cell = 0; cell < shapes.n_cells; ++cell)
      for (unsigned node = 0; node < own.nodes_per_cell(); ++node) {
        Point point = own.node(cell / count, node);
        point[d] += (first + static_cast<int>(cell % count)) * domain.upper[d];
        shapes.set_node(cell, node, point);
      }
  }
  return shapes;
}

}  // namespace

Walls::Walls(const Model& model, const Mesh& mesh) : model_(model) {
  const std::set<unsigned>&all = model.domain.boundary_ids, &moving = model.growth.moving_sides;
  std::set_difference(all.begin(), all.end(), moving.begin(), moving.end(),
                      std::inserter(sides_, sides_.end()));
  if (sides_.empty() || !model.map.is_driven() || !model.map.is_flat() || model.map.dim() == 1)
    return;
  const Communicator& communicator = mesh.communicator();
  std::vector<Vertex> vertices;
  for (const std::vector<double>& numbers :
       communicator.all_to_all(std::vector(communicator.size(), sample(mesh))))
    for (const double* own = numbers.data(); own < numbers.data() + numbers.size(); own += 6)
      vertices.push_back({{own[0], own[1], own[2]}, {own[3], own[4], own[5]}});
  join(std::move(vertices));
}

/// The position and the normal at each vertex of this rank's facets.
std::vector<double> Walls::sample(const Mesh& mesh) const {
  const DomainMap& map = model_.map;
  const unsigned dim = map.dim();
  std::array<std::vector<std::uint32_t>, 6> by_face;
  double n_faces = 0;
  for (const Faces::Boundary& side : mesh.cells().faces.boundary)
    if (sides_.count(side.id)) {
      by_face[side.face].push_back(side.cell);
      ++n_faces;
    }
  n_faces = mesh.communicator().sum(n_faces);
  const auto n = static_cast<unsigned>(
      model_.has_facets() ? 1
                          : std::ceil(std::pow(wall_facets[dim - 2] / n_faces, 1. / (dim - 1))));
  Points1D points(n + 1);
  for (unsigned k = 0; k <= n; ++k)
    points[k] = 1. * k / n;
  std::vector<double> numbers;
  for (unsigned face = 0; face < 2 * dim; ++face) {
    Expressions formulas(6, model_.graph().constant(0));
    for (unsigned d = 0; d < dim; ++d) {
      formulas[d] = map.at_start(map.position()[d]);
      formulas[3 + d] = map.at_start(map.normal(face)[d]);
    }
    const CellShapes shapes = with_images(mesh.cells().shapes.subset(by_face[face]), model_, face);
    FieldSet fields(map.cell_variables(), formulas);
    fields.bind(shapes, face_grid(dim, points, face));
    fields.update(0);
    for (std::size_t cell = 0; cell < shapes.n_cells; ++cell)
      for (unsigned facet = 0; facet < integer_power(n, dim - 1); ++facet) {
        const auto first = static_cast<std::ptrdiff_t>(numbers.size());
        for (unsigned corner = 0; corner < 1U << (dim - 1); ++corner)
          for (const Expression formula : formulas)
            numbers.push_back(fields[formula](
                cell / lanes,
                facet % n + corner % 2 + (facet / n + corner / 2) * (n + 1))[cell % lanes]);
        if (!std::isfinite(std::accumulate(numbers.begin() + first, numbers.end(), 0.)))
          numbers.resize(first);
      }
  }
  return numbers;
}

/// Gives the vertices that facets share one normal, and makes patches of those facets.
void Walls::join(std::vector<Vertex> vertices) {
  const unsigned dim = model_.map.dim(), n_corners = 1U << (dim - 1);
  std::map<std::array<long long, 3>, std::vector<std::size_t>> by_place;
  for (std::size_t k = 0; k < vertices.size(); ++k) {
    const Point place = 1 / (same_vertex * model_.map.initial_extent()) * vertices[k].position;
    by_place[{std::llround(place[0]), std::llround(place[1]), std::llround(place[2])}].push_back(k);
  }
  std::vector<std::size_t> leaders(vertices.size() / n_corners);
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader_of = [&](std::size_t vertex) {
    std::size_t facet = vertex / n_corners;
    while (leaders[facet] != facet)
      facet = leaders[facet] = leaders[leaders[facet]];
    return facet;
  };
  std::vector<Point> sums(vertices.size());
  for (const auto& entry : by_place)
    for (const std::size_t own : entry.second)
      for (const std::size_t other : entry.second)
        if (dot(vertices[own].normal, vertices[other].normal) > std::cos(corner_angle)) {
          sums[own] = sums[own] + vertices[other].normal;
          const std::size_t leader = leader_of(other);
          leaders[leader_of(own)] = leader;
        }
  std::map<std::size_t, Patch*> by_leader;
  for (std::size_t k = 0; k < vertices.size(); ++k) {
    Patch*& patch = by_leader[leader_of(k)];
    if (!patch)
      patch = &patches_.emplace_back();
    patch->vertices.push_back({vertices[k].position, 1 / norm(sums[k]) * sums[k]});
    patch->is_plane = patch->is_plane &&
                      norm(patch->vertices.back().normal - patch->vertices[0].normal) < same_normal;
  }
  for (Patch& patch : patches_) {
    patch.shapes = {dim - 1, dim, 1, 0, {}};
    patch.shapes.resize(patch.vertices.size() / n_corners);
    for (std::size_t k = 0; k < patch.vertices.size(); ++k)
      patch.shapes.set_node(k / n_corners, k % n_corners, patch.vertices[k].position);
    patch.search.emplace(patch.shapes);
  }
}

Point Walls::normal(const Point& position, const Point& hint) const {
  const double extent = model_.map.initial_extent();
  Point best = hint;
  double least = HUGE_VAL;
  for (const Patch& patch : patches_) {
    Vertex nearest = patch.vertices[0];
    if (!patch.is_plane) {
      CellPoint found = patch.search->nearest(position, usual_reach * extent);
      if (!(found.distance <= usual_reach * extent))
        found = patch.search->nearest(position, HUGE_VAL);
      const std::vector<double> weights = shape_values(patch.shapes.dim, 1, found.xi);
      nearest = {patch.shapes.position(found.cell, found.xi), {}};
      for (std::size_t k = 0; k < weights.size(); ++k)
        nearest.normal =
            nearest.normal + weights[k] * patch.vertices[found.cell * weights.size() + k].normal;
      nearest.normal = 1 / norm(nearest.normal) * nearest.normal;
    }
    if (const double misfit = std::abs(dot(position - nearest.position, nearest.normal)) / extent +
                              1 - dot(nearest.normal, hint);
        misfit < least) {
      least = misfit;
      best = nearest.normal;
    }
  }
  return best;
}

Expressions Walls::normal(unsigned face) const {
  const DomainMap& map = model_.map;
  if (patches_.empty())
    return map.normal(face);
  Expressions arguments = map.position();
  for (const Expression component : map.normal(face))
    arguments.push_back(component);
  const unsigned dim = map.dim();
  return model_.graph().call(arguments, dim, [this, dim](const double* in, double* out) {
    Point position{}, hint{};
    std::copy_n(in, dim, position.begin());
    std::copy_n(in + dim, dim, hint.begin());
    std::copy_n(normal(position, hint).begin(), dim, out);
  });
}

}  // namespace morphofem
