#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>
#include <morphofem/exceptions.h>

#include "geometry/shape.h"
#include "mesh/box_mesh.h"
#include "mesh/dealii_mesh.h"

namespace morphofem {
namespace {

using Kind = Shape::Kind;

/// Each face of a cube is a chart, by two angles. SphericalManifold has no such chart, so its edges
/// and interiors disagree at the third order, which spoils elements of degree 3 and 4.
class CubedSphere : public dealii::Manifold<2, 3> {
 public:
  explicit CubedSphere(double radius) : radius_(radius) {}

  std::unique_ptr<dealii::Manifold<2, 3>> clone() const override {
    return std::make_unique<CubedSphere>(radius_);
  }

  dealii::Point<3> project_to_manifold(
      const dealii::ArrayView<const dealii::Point<3>>& /*neighbours*/,
      const dealii::Point<3>& point) const override {
    return radius_ / point.norm() * point;
  }

  dealii::Point<3> get_new_point(const dealii::ArrayView<const dealii::Point<3>>& points,
                                 const dealii::ArrayView<const double>& weights) const override {
    dealii::Point<3> sum, angles, on_cube;
    for (const auto& point : points)
      sum += point;
    unsigned axis = 0;
    for (unsigned d = 1; d < 3; ++d)
      axis = std::abs(sum[d]) > std::abs(sum[axis]) ? d : axis;
    for (unsigned d = 0; d < 3; ++d) {
      for (std::size_t k = 0; k < points.size(); ++k)
        angles[d] += weights[k] * std::atan2(points[k][d], std::abs(points[k][axis]));
      on_cube[d] = std::tan(angles[d]);
    }
    return project_to_manifold(points, on_cube);
  }

 private:
  double radius_;
};

/// The chart is (angle about the Z axis, angle about the tube). deal.II's own torus lies about Y.
class TorusAboutZ : public dealii::ChartManifold<2, 3, 2> {
 public:
  TorusAboutZ(double ring, double tube)
      : ChartManifold(dealii::Point<2>(2 * pi, 2 * pi)), ring_(ring), tube_(tube) {}

  std::unique_ptr<dealii::Manifold<2, 3>> clone() const override {
    return std::make_unique<TorusAboutZ>(ring_, tube_);
  }
  dealii::Point<2> pull_back(const dealii::Point<3>& point) const override {
    const auto angle = [](double y, double x) {
      return std::fmod(std::atan2(y, x) + 2 * pi, 2 * pi);
    };
    return {angle(point[1], point[0]), angle(point[2], std::hypot(point[0], point[1]) - ring_)};
  }
  dealii::Point<3> push_forward(const dealii::Point<2>& angles) const override {
    const double radius = ring_ + tube_ * std::cos(angles[1]);
    return {radius * std::cos(angles[0]), radius * std::sin(angles[0]),
            tube_ * std::sin(angles[1])};
  }

 private:
  double ring_;
  double tube_;
};

template <int dim, int spacedim>
void create_from(const CoarseMesh& mesh, dealii::Triangulation<dim, spacedim>& triangulation) {
  std::vector<dealii::Point<spacedim>> points;
  for (const Point& point : mesh.points)
    points.push_back(to_dealii<spacedim>(point));
  std::vector<dealii::CellData<dim>> cells(mesh.cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i)
    cells[i].vertices.assign(mesh.cells[i].begin(), mesh.cells[i].end());
  if constexpr (dim > 1)
    dealii::GridTools::consistently_order_cells(cells);
  triangulation.create_triangulation(points, cells, {});
  for (const auto& cell : triangulation.active_cell_iterators())
    for (const unsigned face : cell->face_indices()) {
      if (!cell->at_boundary(face))
        continue;
      Vertices vertices;
      for (unsigned corner = 0; corner < 1U << (dim - 1); ++corner)
        vertices.push_back(cell->vertex_index(face_to_cell_node(2, face, corner)));
      if (const auto id = mesh.boundary_ids.find(sorted(vertices)); id != mesh.boundary_ids.end())
        cell->face(face)->set_boundary_id(id->second);
    }
}

void create_torus(double ring, double tube, dealii::Triangulation<2, 3>& triangulation) {
  const TorusAboutZ manifold(ring, tube);
  // Cells about as long as they are wide.
  constexpr unsigned around_tube = 4;
  const auto around_ring = 4 * static_cast<unsigned>(std::min(std::round(ring / tube), 1000.));
  CoarseMesh mesh;
  const auto vertex = [=](unsigned i, unsigned j) {
    return i % around_ring * around_tube + j % around_tube;
  };
  for (unsigned i = 0; i < around_ring; ++i)
    for (unsigned j = 0; j < around_tube; ++j) {
      mesh.points.push_back(
          to_point(manifold.push_forward({2 * pi * i / around_ring, 2 * pi * j / around_tube})));
      mesh.cells.push_back(
          {vertex(i, j), vertex(i + 1, j), vertex(i, j + 1), vertex(i + 1, j + 1)});
    }
  create_from(mesh, triangulation);
  triangulation.set_all_manifold_ids(0);
  triangulation.set_manifold(0, manifold);
}

void create_sphere(double radius, dealii::Triangulation<2, 3>& triangulation) {
  dealii::GridGenerator::hyper_sphere(triangulation, {}, radius);
  triangulation.set_manifold(0, CubedSphere(radius));
}

/// The inside blends into the round boundary, so that refined cells keep the element's order.
template <int dim>
void create_ball(double radius, dealii::Triangulation<dim>& triangulation) {
  dealii::GridGenerator::hyper_ball_balanced(triangulation, {}, radius);
  triangulation.set_all_manifold_ids(1);
  triangulation.set_all_manifold_ids_on_boundary(0);
  dealii::TransfiniteInterpolationManifold<dim> inside;
  inside.initialize(triangulation);
  triangulation.set_manifold(1, inside);
}

template <int dim, int spacedim>
void create(const Shape& shape, dealii::Triangulation<dim, spacedim>& triangulation) {
  if (shape.imported)
    return create_from(*shape.imported, triangulation);
  if constexpr (dim < spacedim) {
    if (shape.kind == Kind::torus)
      create_torus(shape.size[0], shape.size[1], triangulation);
    else
      create_sphere(shape.size[0], triangulation);
  } else if (shape.is_box()) {
    Point corner{};
    std::copy(shape.size.begin(), shape.size.end(), corner.begin());
    dealii::GridGenerator::subdivided_hyper_rectangle(
        triangulation,
        std::vector<unsigned>(shape.divisions.begin(), shape.divisions.begin() + dim), {},
        to_dealii<dim>(corner), true);
    if (!shape.faces[0].empty())
      dealii::GridTools::transform(
          [&](dealii::Point<dim> point) {
            for (unsigned d = 0; d < dim; ++d)
              point[d] = shape.faces[d].at(std::lround(point[d] / corner[d] * shape.divisions[d]));
            return point;
          },
          triangulation);
  } else if constexpr (dim > 1) {
    create_ball(shape.size[0], triangulation);
  }
}

template <int dim, int spacedim>
std::unique_ptr<Mesh> make(const Shape& shape, const Communicator& communicator) {
  return std::make_unique<DealiiMesh<dim, spacedim>>(
      communicator, [&](auto& triangulation) { create(shape, triangulation); }, shape.periodic,
      shape.divisions, shape.imported, shape.zoning);
}

}  // namespace

std::unique_ptr<Mesh> make_mesh(const Shape& shape, const Communicator& communicator) {
  try {
    if (shape.is_box() && shape.dim > 1)
      return std::make_unique<BoxMesh>(
          [shape, communicator] {
            return shape.dim == 2 ? make<2, 2>(shape, communicator)
                                  : make<3, 3>(shape, communicator);
          },
          shape.faces[0].empty());
    if (shape.dim == 2)
      return shape.spacedim == 2 ? make<2, 2>(shape, communicator)
                                 : make<2, 3>(shape, communicator);
    return shape.dim == 1 ? make<1, 1>(shape, communicator) : make<3, 3>(shape, communicator);
  } catch (const dealii::ExceptionBase& error) {
    throw InputError("deal.II cannot use this mesh (" + std::string(error.get_exc_name()) +
                     "): mesh the domain with triangles or tetrahedra instead");
  }
}

}  // namespace morphofem
