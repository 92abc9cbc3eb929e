#include "meshing/region_mesher.h"

#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "meshing/curving.h"

namespace morphofem {
namespace {

/// The box around a disk or a ball is this much wider, so that they do not touch.
constexpr double round_margin = 1.15;
/// No edge is longer than this share of the domain's extent, in two and in three dimensions.
constexpr std::array<double, 2> longest_share = {0.35, 0.8};
/// The share of a region's volume that may be in doubt with no warning, and at all.
constexpr double doubtful_share = 1e-3, unbearable_share = 0.02;
/// Walls whose normals differ by this angle meet in a crease.
constexpr double crease_angle = 0.05;

bool is_round_body(const Shape& shape) {
  return shape.kind == Shape::Kind::disk || shape.kind == Shape::Kind::ball;
}

/// In which the shape is 1 long, and a box is as the map will stretch it.
Frame unit_frame(const Shape& shape, const Vocabulary& vocabulary) {
  Frame frame = frame_of(shape, vocabulary);
  double longest = 0;
  for (unsigned d = 0; d < 3; ++d)
    longest = std::max(longest, shape.stretch[d] * frame.box[d].width());
  for (unsigned d = 0; d < 3; ++d) {
    frame.unit[d] = longest / shape.stretch[d];
    const double factor = (is_round_body(shape) ? round_margin : 1) / frame.unit[d];
    frame.box[d] = {factor * frame.box[d].low, factor * frame.box[d].high};
  }
  return frame;
}

double longest_edge_for(const SimplexMesh& mesh) {
  Box box = {empty_interval, empty_interval, empty_interval};
  for (const unsigned cell : mesh.cells.all())
    for (unsigned d = 0; d < 3; ++d)
      box[d] = hull(box[d], mesh.box_of(mesh.cells[cell].corners)[d]);
  return longest_share[mesh.dim - 2] * std::max({box[0].width(), box[1].width(), box[2].width()});
}

unsigned zone_in(const SimplexMesh& mesh, unsigned cell) {
  return static_cast<unsigned>(*mesh.fill_of(cell).known.constant());
}

void check_shortfall(const SimplexMesh& mesh, const Frame& frame, const Shortfall& shortfall) {
  const MeshLimits limits(mesh.dim);
  const auto refuse = [&](const Point& place, const std::string& limit) {
    throw InputError("a feature is too thin to mesh, near " + frame.place_text(place) + limit +
                     ". Type a thin layer as a flux through an interface or as a membrane");
  };
  if (shortfall.thin_sheet)
    refuse(*shortfall.thin_sheet, ": a curved layer needs " +
                                      rounded_text(100 * limits.narrowest_gap) +
                                      "% of the shape's length");
  if (const Doubt& unresolved = shortfall.unresolved;
      unresolved.n_parts > (mesh.cells.size() > limits.most_cells ? 0 : limits.most_unresolved))
    refuse(unresolved.place, ", or there are too many: the limit is " +
                                 std::to_string(limits.most_cells) + " simplices");
}

void judge(const SimplexMesh& mesh, const Frame& frame, const std::vector<std::string>& names,
           const Doubt& unresolved, const std::vector<Doubt>& doubts,
           std::vector<std::string>& warnings) {
  std::vector<double> volumes(names.size());
  for (const unsigned cell : mesh.cells.all())
    volumes[zone_in(mesh, cell)] += mesh.volume(mesh.cells[cell]);
  for (std::size_t k = 0; k < names.size(); ++k) {
    const double doubt = doubts[k].volume + unresolved.volume;
    if (doubt <= doubtful_share * volumes[k])
      continue;
    const std::string place =
        frame.place_text((doubts[k].volume > unresolved.volume ? doubts[k] : unresolved).place);
    if (doubt > unbearable_share * volumes[k])
      throw InputError(
          join({"a feature is too thin to mesh, near ", place, ", so that the size of ", names[k],
                " is in doubt. Make it thicker, ",
                "or type a thin layer as a flux through an interface or as a membrane"},
               ""));
    warnings.push_back(join({"Domain/Regions: the mesh cannot follow a thin or sharp feature near ",
                             place, ", so the size of ", names[k], " may be off by ",
                             rounded_text(100 * doubt / volumes[k], 1), "%"},
                            ""));
  }
}

bool has_creases(const SimplexMesh& mesh) {
  std::map<unsigned, Point> normals;
  for (const unsigned wall : mesh.walls.all())
    for (const unsigned vertex :
         mesh.patch_of(wall).fills[1] == SimplexMesh::none ? mesh.walls[wall].corners : Corners()) {
      const Point gradient =
          mesh.surface(mesh.patch_of(wall).surface).at(mesh.points[vertex]).gradient;
      const Point normal = 1 / norm(gradient) * gradient;
      if (norm(cross(normals.emplace(vertex, normal).first->second, normal)) > crease_angle)
        return true;
    }
  return false;
}

/// The place on a curve that fills the frame (Morton), along which neighbours stay near in memory.
std::uint64_t place_on_curve(const Point& point, const Frame& frame) {
  constexpr unsigned n_bits = 20;
  std::uint64_t place = 0;
  for (unsigned bit = n_bits; bit-- > 0;)
    for (unsigned d = 0; d < 3; ++d)
      place = place << 1 | (static_cast<std::uint64_t>(std::ldexp(
                                std::max(point[d] - frame.box[d].low, 0.), n_bits - 1)) >>
                                bit &
                            1);
  return place;
}

/// In X, Y and Z, with no unused points. Their order stays, since the bends depend on it.
CurvedSimplices finished(const SimplexMesh& mesh, const Frame& frame, const CurvedSimplices& bent) {
  CurvedSimplices result = {mesh.dim, frame.spacedim, has_creases(mesh), {}, {}, {}, {}};
  const auto scaled = [&](const Point& point) {
    return Point{point[0] * frame.unit[0], point[1] * frame.unit[1],
                 frame.spacedim == 3 ? point[2] * frame.unit[2] : 0};
  };
  std::vector<unsigned> numbers;
  for (unsigned vertex = 0; vertex < mesh.points.size(); ++vertex) {
    numbers.push_back(result.points.size());
    if (!mesh.cells.around({vertex}).empty())
      result.points.push_back(scaled(mesh.points[vertex]));
  }
  const auto renumbered = [&](Corners corners) {
    for (unsigned& vertex : corners)
      vertex = numbers[vertex];
    return corners;
  };
  std::vector<std::pair<std::uint64_t, unsigned>> order;
  for (const unsigned cell : mesh.cells.all())
    order.emplace_back(place_on_curve(mesh.centre(mesh.cells[cell].corners), frame), cell);
  std::sort(order.begin(), order.end());
  for (const auto& [place, cell] : order)
    result.cells.push_back({renumbered(mesh.cells[cell].corners), zone_in(mesh, cell)});
  for (const unsigned wall : mesh.walls.all())
    if (mesh.patch_of(wall).fills[1] == SimplexMesh::none)
      result.boundary_ids[sorted(renumbered(mesh.walls[wall].corners))] = mesh.patch_of(wall).side;
  for (const auto& [corners, coefficients] : bent.bends)
    std::transform(coefficients.begin(), coefficients.end(),
                   std::back_inserter(result.bends[renumbered(corners)]), scaled);
  return result;
}

}  // namespace

Frame frame_of(const Shape& shape, const Vocabulary& vocabulary) {
  Frame frame = {vocabulary.reference(), {{{0, 0}, {0, 0}, {0, 0}}}, shape.spacedim};
  for (unsigned d = 0; d < shape.spacedim; ++d)
    if (shape.imported) {
      frame.box[d] = empty_interval;
      for (const Point& point : shape.imported->points)
        frame.box[d].include(point[d]);
    } else if (shape.is_box()) {
      frame.box[d] = {0, shape.size[d]};
    } else {
      const double radius =
          shape.size.back() + (shape.kind == Shape::Kind::torus && d < 2 ? shape.size[0] : 0);
      frame.box[d] = {-radius, radius};
    }
  return frame;
}

unsigned id_of_cut(const Shape& shape) {
  unsigned id = shape.is_box() ? 2 * shape.dim : 1;
  if (shape.imported)
    for (const auto& entry : shape.imported->boundary_ids)
      id = std::max(id, entry.second + 1);
  return id;
}

CaseOfCell cases_in(const Shape& shape, const Vocabulary& vocabulary, Conditions& conditions,
                    const Point& unit) {
  return [&, unit](std::size_t cell) {
    std::map<Expression, double> values;
    if (const CoarseMesh* file = shape.imported.get()) {
      for (unsigned d = 0; d < 3; ++d)
        for (const unsigned vertex : file->cells[cell])
          values[vocabulary.reference()[d]] +=
              file->points[vertex][d] / (unit[d] * static_cast<double>(file->cells[cell].size()));
      values[vocabulary.zone()] = file->zoning.of_cells.empty() ? 0 : file->zoning.of_cells[cell];
    }
    return conditions.first_case(values);
  };
}

CurvedSimplices mesh_regions(const Shape& shape, const Vocabulary& vocabulary, Expression region,
                             const std::vector<std::string>& names,
                             std::vector<std::string>& warnings) {
  const Frame frame = unit_frame(shape, vocabulary);
  Rules in_units;
  Expression radius_squared = vocabulary.graph().constant(0);
  for (unsigned d = 0; d < shape.spacedim; ++d) {
    in_units[frame.coordinates[d]] = frame.unit[d] * frame.coordinates[d];
    radius_squared = radius_squared + frame.coordinates[d] * frame.coordinates[d];
  }
  region = substitute(region, in_units);
  // The rim of a disk or a ball is the first level set.
  if (is_round_body(shape))
    region = call(Operation::select,
                  call(Operation::less, radius_squared,
                       region.graph->constant(square(shape.size[0] / frame.unit[0]))),
                  region, region.graph->constant(Conditions::unclaimed));
  Conditions conditions(region, frame, warnings);
  const unsigned cut = id_of_cut(shape);
  SimplexMesh mesh =
      make_background(shape, frame, cases_in(shape, vocabulary, conditions, frame.unit), cut);
  const Shortfall shortfall = resolve_level_sets(mesh, conditions);
  check_shortfall(mesh, frame, shortfall);
  cut_along_level_sets(mesh, conditions, shape.imported != nullptr, [&](unsigned index) {
    return index == 0 && is_round_body(shape) ? 0 : cut;
  });
  Improver improver(mesh, longest_edge_for(mesh));
  improver.coarsen_and_shape();
  std::vector<Doubt> doubts(names.size());
  const CurvedSimplices bent = bend_onto_surfaces(mesh, improver, doubts);
  judge(mesh, frame, names, shortfall.unresolved, doubts, warnings);
  return finished(mesh, frame, bent);
}

}  // namespace morphofem
