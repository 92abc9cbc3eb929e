#include "geometry/shape.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/text.h"
#include "formula/derivative.h"
#include "formula/matrix.h"
#include "geometry/reference_domain.h"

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
                              Shape::Kind kind, bool may_give_one_side) {
  const BuiltIn& shape = built_in(kind);
  if (parameter.is_automatic())
    return shape.default_size;
  std::vector<double> size = vocabulary.numbers(parameter, parameter.value);
  if (may_give_one_side && size.size() == 1)
    size.resize(shape.dim, size[0]);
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

/// The physical length of each side: the geometric mean over some places and times.
std::vector<double> typical_lengths(const Parameter& map, const Vocabulary& vocabulary,
                                    std::vector<double> size, double start, double end) {
  const Expressions position = vocabulary.formulas(map);
  ReferenceDomain box;
  box.spacedim = size.size();
  std::copy(size.begin(), size.end(), box.upper.begin());
  constexpr unsigned n_samples = 16;
  for (unsigned d = 0; d < box.spacedim && !position.empty(); ++d) {
    Expressions tangent;
    for (const Expression component : position)
      tangent.push_back(derivative(component, vocabulary.reference()[d]));
    for (unsigned k = 0; k < n_samples; ++k) {
      std::map<Expression, double> values = {
          {vocabulary.graph().time(), start + (end - start) * (k + 0.5) / n_samples}};
      for (unsigned i = 0; i < box.spacedim; ++i)
        values[vocabulary.reference()[i]] = box.sample(k)[i];
      if (const double squared = evaluate(dot(tangent, tangent), values); std::isnormal(squared))
        size[d] *= std::pow(squared, 0.5 / n_samples);
    }
  }
  return size;
}

std::array<unsigned, 3> read_divisions(const ParameterSet& parameters, const Vocabulary& vocabulary,
                                       const std::vector<double>& size, double start, double end) {
  std::array<unsigned, 3> divisions{};
  const Parameter given = parameters.settled("Domain/Coarse cells");
  std::vector<double> counts(size.size(), 1.);
  if (!given.is_automatic()) {
    counts = vocabulary.numbers(given, given.value);
    if (counts.size() == 1)
      counts.resize(size.size(), counts[0]);
  } else if (!parameters.sets_a_level()) {
    const std::vector<double> lengths =
        typical_lengths(parameters["Domain/Map"], vocabulary, size, start, end);
    // No more cells than the initial mesh would have had anyway.
    for (double side = *std::min_element(lengths.begin(), lengths.end());; side *= 1.1) {
      for (std::size_t d = 0; d < size.size(); ++d)
        counts[d] = lengths[d] < 2.5 * side ? 1 : std::round(lengths[d] / side);
      if (std::accumulate(counts.begin(), counts.end(), 1., std::multiplies<>()) <= 256)
        break;
    }
  }
  if (counts.size() != size.size() ||
      std::accumulate(counts.begin(), counts.end(), 1., std::multiplies<>()) > 2e6 ||
      std::any_of(counts.begin(), counts.end(),
                  [](double n) { return n < 1 || n != std::floor(n); }))
    given.fail("needs a whole number from 1 on for each side, and at most 2,000,000 cells in all");
  std::copy(counts.begin(), counts.end(), divisions.begin());
  return divisions;
}

Shape::Planes read_planes(const Parameter& given, const Vocabulary& vocabulary,
                          const std::vector<double>& size) {
  Shape::Planes planes;
  std::vector<std::string> axes = {"X", "Y", "Z"};
  axes.resize(size.size());
  for (const std::string& entry :
       split(lower_case(given.value) == "none" ? "" : given.value, ";")) {
    const std::size_t colon = entry.find(':');
    if (colon == std::string::npos)
      given.fail(in_quotes(entry) + " is not of the form 'X: number, number'");
    const unsigned d = given.keyword(trim(entry.substr(0, colon)), axes);
    for (const double place : vocabulary.numbers(given, entry.substr(colon + 1))) {
      if (place < 0 || place > size[d])
        given.fail(exact_text(place) + " lies outside the side from 0 to " + exact_text(size[d]));
      planes[d].push_back(place);
    }
  }
  return planes;
}

/// Both ends of a side, and the planes between them that leave a cell of some width.
std::vector<double> with_ends(std::vector<double> planes, double length) {
  constexpr double thinnest = 1e-7;
  std::sort(planes.begin(), planes.end());
  std::vector<double> kept = {0};
  for (const double plane : planes)
    if (std::min(plane - kept.back(), length - plane) > thinnest * length)
      kept.push_back(plane);
  kept.push_back(length);
  return kept;
}

}  // namespace

std::string Shape::place_faces(const ParameterSet& parameters, const Vocabulary& vocabulary,
                               const std::function<Planes()>& find_jumps,
                               const Planes& of_regions) {
  const Parameter given = parameters.settled("Domain/Faces at");
  if (!is_box() && !given.is_automatic() && lower_case(given.value) != "none")
    given.fail("only an interval, a rectangle or a box can be divided");
  Planes planes;
  if (!given.is_automatic())
    planes = read_planes(given, vocabulary, size);
  else if (is_box() && !parameters.sets_a_level() &&
           parameters["Domain/Coarse cells"].is_automatic())
    planes = find_jumps();
  std::vector<std::string> entries;
  // Planes that divide every cell along one axis leave the others as short.
  double shortening = 1;
  for (unsigned d = 0; d < dim && is_box(); ++d) {
    planes[d].insert(planes[d].end(), of_regions[d].begin(), of_regions[d].end());
    planes[d] = with_ends(planes[d], size[d]);
    std::vector<std::string> places;
    double widest = planes[d][1];
    for (std::size_t k = 1; k + 1 < planes[d].size(); ++k) {
      places.push_back(exact_text(planes[d][k]));
      widest = std::max(widest, planes[d][k + 1] - planes[d][k]);
    }
    shortening = std::min(shortening, widest * divisions[d] / size[d]);
    if (!places.empty())
      entries.push_back(std::string(1, "XYZ"[d]) + ": " + join(places, ", "));
  }
  for (unsigned d = 0; d < dim && !entries.empty(); ++d) {
    faces[d] = {0};
    for (std::size_t k = 1; k < planes[d].size(); ++k) {
      const double from = planes[d][k - 1], length = planes[d][k] - from;
      const double count = std::round(length * divisions[d] / (shortening * size[d]));
      for (unsigned cell = 1; cell < count; ++cell)
        faces[d].push_back(from + length * cell / count);
      faces[d].push_back(planes[d][k]);
    }
    divisions[d] = faces[d].size() - 1;
  }
  return entries.empty() ? "none" : join(entries, "; ");
}

bool is_interval(const ParameterSet& parameters) {
  return lower_case(parameters["Domain/Shape"].value) == "interval";
}

Declarations Shape::declarations() {
  return {
      {"Domain/Shape", "rectangle",
       "The reference domain: interval, rectangle, box, disk, ball, sphere, torus or file. A "
       "square or cube is a rectangle or box with one Size, and a circle is a disk."},
      {"Domain/Size", "auto",
       "Side lengths from the origin, or the radius about it; for a torus, the radii of the "
       "ring about the Z axis and of the tube. By default 1, and 1, 0.4 for a torus."},
      {"Domain/Coarse cells", "auto",
       "The cells along each side of an interval, rectangle or box, before any refinement. By "
       "default as many as make them about square under the map, or 1 if a level of refinement "
       "is set."},
      {"Domain/Faces at", "auto",
       "Planes on which the coarse cells of an interval, rectangle or box have faces, such as "
       "'X: 0.37, 0.4; Y: 2', or none. By default those at which a coefficient of transport "
       "jumps, or none if Coarse cells or a level of refinement is set."},
      {"Domain/Mesh file", "",
       "For the shape 'file': a .msh (Gmsh 2.2 or 4.1), .vtk, .vtu, .vtp, .inp, .stl, .obj, "
       ".ply or .off file, "
       "relative to the file that names it."},
      {"Domain/Long triangles", "auto",
       "split or keep: what becomes of the long, thin triangles of a mesh file, which spoil the "
       "answer. By default they are split, unless a level of refinement is set."},
      {"Boundary/Periodic", "",
       "The directions, of X, Y and Z, in which an interval, rectangle or box is periodic."}};
}

Shape::Shape(const ParameterSet& parameters, const Vocabulary& vocabulary,
             std::shared_ptr<const CoarseMesh> mesh_file, double start_time, double end_time)
    : imported(std::move(mesh_file)) {
  const std::vector<std::string> names = {"interval", "rectangle", "box",   "disk",
                                          "ball",     "sphere",    "torus", "file"};
  const std::map<std::string, std::string> aliases = {
      {"square", "rectangle"}, {"cube", "box"}, {"circle", "disk"}, {"disc", "disk"}};
  const Parameter& given = parameters["Domain/Shape"];
  const auto alias = aliases.find(lower_case(given.value));
  const unsigned index = given.keyword(alias == aliases.end() ? given.value : alias->second, names);
  kind = static_cast<Kind>(index);
  name = names[index];
  const Parameter& size_parameter = parameters["Domain/Size"];
  if (kind == Kind::file) {
    if (!size_parameter.is_automatic())
      size_parameter.fail("a mesh file has its own size; scale it with Domain/Map");
    dim = imported->dim;
    spacedim = imported->spacedim;
    zoning = imported->zoning;
  } else {
    if (const Parameter& file = parameters["Domain/Mesh file"]; !file.is_empty())
      file.fail("a mesh file needs 'Shape = file'");
    dim = built_in(kind).dim;
    spacedim = built_in(kind).spacedim;
    size = read_size(size_parameter, vocabulary, kind, alias != aliases.end() && is_box());
  }
  if (is_box())
    divisions = read_divisions(parameters, vocabulary, size, start_time, end_time);
  else if (const Parameter& cells = parameters["Domain/Coarse cells"]; !cells.is_automatic())
    cells.fail("only an interval, a rectangle or a box can be divided");
  if (is_box() && !parameters["Domain/Regions"].is_empty()) {
    const std::vector<double> lengths =
        typical_lengths(parameters["Domain/Map"], vocabulary, size, start_time, end_time);
    std::transform(lengths.begin(), lengths.end(), size.begin(), stretch.begin(), std::divides<>());
  }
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
