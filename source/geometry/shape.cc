#include "geometry/shape.h"

#include <morphofem/exceptions.h>

#include "base/text.h"

namespace morphofem {
namespace {

struct BuiltIn {
  unsigned dim;
  unsigned spacedim;
  std::vector<double> default_size;
  const char* size_meaning;
};

const BuiltIn& built_in(Shape::Kind kind) {
  static const std::vector<BuiltIn> shapes = {
      {1, 1, {1}, "its length"},
      {2, 2, {1, 1}, "two side lengths"},
      {3, 3, {1, 1, 1}, "three side lengths"},
      {2, 2, {1}, "its radius"},
      {3, 3, {1}, "its radius"},
      {2, 3, {1}, "its radius"},
      {2, 3, {1, 0.4}, "the radii of the ring and the tube"}};
  return shapes.at(static_cast<std::size_t>(kind));
}

std::vector<double> read_size(const Parameter& parameter, const Vocabulary& vocabulary,
                              Shape::Kind kind) {
  const BuiltIn& shape = built_in(kind);
  if (parameter.is_automatic())
    return shape.default_size;
  std::vector<double> size = vocabulary.numbers(parameter, parameter.value);
  if (size.size() != shape.default_size.size())
    parameter.fail(
        std::string("this shape needs ") + shape.size_meaning + ", but there " +
        (size.size() == 1 ? "is " : "are ") + counted(size.size(), "number") +
        (size.size() > shape.default_size.size() ? "; a decimal comma is not read" : ""));
  for (const double length : size)
    if (length < 1e-30 || length > 1e30)
      parameter.fail("a size must be positive, from 1e-30 to 1e30, but one is " +
                     rounded_text(length));
  if (kind == Shape::Kind::torus && size[1] >= size[0])
    parameter.fail("the tube's radius must be less than the ring's");
  return size;
}

}  // namespace

Declarations Shape::declarations() {
  return {{"Domain/Shape", "rectangle",
           "The reference domain: interval, rectangle, box, disk, ball, sphere, torus or file."},
          {"Domain/Size", "auto",
           "Side lengths from the origin, or the radius about it; for a torus, the radii of the "
           "ring about the Z axis and of the tube. By default 1, and 1, 0.4 for a torus."},
          {"Domain/Mesh file", "",
           "For the shape 'file': a .msh (Gmsh 2.2 or 4.1), .vtk, .stl, .obj or .ply file, "
           "relative to the file that names it."},
          {"Boundary/Periodic", "",
           "The directions, of X, Y and Z, in which an interval, rectangle or box is periodic."}};
}

Shape::Shape(const ParameterSet& parameters, const Vocabulary& vocabulary,
             const Communicator& communicator)
    : kind(static_cast<Kind>(parameters["Domain/Shape"].choice(
          {"interval", "rectangle", "box", "disk", "ball", "sphere", "torus", "file"}))) {
  const Parameter& size_parameter = parameters["Domain/Size"];
  if (kind == Kind::file) {
    const Parameter& file = parameters.required("Domain/Mesh file");
    if (!size_parameter.is_automatic())
      size_parameter.fail("a mesh file has its own size; scale it with Domain/Map");
    try {
      communicator.collectively([&] { imported = read_mesh_file(file.path()); });
    } catch (const Error& error) {
      file.fail(error.what());
    }
    dim = imported.dim;
    spacedim = imported.spacedim;
  } else {
    if (const Parameter& file = parameters["Domain/Mesh file"]; !file.is_empty())
      file.fail("a mesh file needs 'Shape = file'");
    dim = built_in(kind).dim;
    spacedim = built_in(kind).spacedim;
    size = read_size(size_parameter, vocabulary, kind);
  }
  if (dim == 1 && communicator.size() > 1)
    parameters["Domain/Shape"].fail("an interval runs on one rank only: start it without mpirun");

  const Parameter& directions = parameters["Boundary/Periodic"];
  std::vector<std::string> axes = {"X", "Y", "Z"};
  axes.resize(dim);
  for (const std::string& direction : split(directions.value, ",;")) {
    if (!is_box())
      directions.fail("only an interval, a rectangle or a box can be periodic");
    periodic[directions.keyword(direction, axes)] = true;
  }
}

}  // namespace morphofem
