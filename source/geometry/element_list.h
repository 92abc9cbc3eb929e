#pragma once

#include "geometry/mesh_file.h"

namespace morphofem {

/// What a mesh file holds, before any check.
struct ElementList {
  struct Element {
    /// A simplex, or a quadrilateral or hexahedron in lexicographic order.
    CoarseMesh::Vertices vertices;
    unsigned tag = 0;
  };
  std::vector<Point> points;
  std::array<std::vector<Element>, 4> by_dimension;
  std::array<std::map<std::string, unsigned>, 4> tag_names;
  std::vector<std::string> warnings;
};

// These throw an InputError with the cause alone.
ElementList read_gmsh(const std::string& given);
ElementList read_vtk(const std::string& contents);
ElementList read_triangulated_surface(const Path& path);

/// Splits simplices, orients the cells alike, and drops what is neither a cell nor one of its
/// faces.
CoarseMesh make_coarse_mesh(ElementList elements);

inline const std::string first_order_only =
    "only triangles, quadrilaterals, tetrahedra and hexahedra of first order are read, not "
    "second-order elements, prisms or pyramids: mesh again with 'gmsh -order 1'";

}  // namespace morphofem
