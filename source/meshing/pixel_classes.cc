#include "meshing/pixel_classes.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "data/image.h"
#include "formula/derivative.h"
#include "formula/program.h"
#include "meshing/pixel_outline.h"

namespace morphofem {
namespace {

/// Of a larger image every second pixel is taken, or every third, and so on. No mesh could follow
/// all that it holds.
constexpr double most_pixels = 17e6;
constexpr std::size_t most_classes = 250;
/// A pixel is kept if it lies this far on its own side of the outline, in pixels. It is lost if no
/// kept one of its class is within the reach. The corners of a staircase have one next to them.
constexpr float kept_beyond = 0.2F;
constexpr std::size_t lost_beyond = 2;
/// The lost share of a class that is refused.
constexpr double unbearable_loss = 0.1;

/// Along each axis, the centres of the finest pixels that an argument runs through.
Lattice lattice_for(const Expressions& comparisons, const Frame& frame) {
  Graph& graph = *comparisons[0].graph;
  const Point centre = centre_of(frame.box);
  std::map<Expression, double> at_centre;
  for (unsigned d = 0; d < 3; ++d)
    at_centre[frame.coordinates[d]] = centre[d];
  Point density{}, anchor = centre;
  for (const NodeId id : graph.closure(comparisons)) {
    const Image* image = image_of(graph, id);
    const std::vector<NodeId> arguments = image ? graph.operands(id) : std::vector<NodeId>();
    for (std::size_t k = 0; k < arguments.size(); ++k)
      for (unsigned d = 0; d < frame.spacedim; ++d) {
        const Expression pixel =
            -0.5 + static_cast<double>(image->counts()[k]) * Expression{&graph, arguments[k]};
        const double slope = evaluate(derivative(pixel, frame.coordinates[d]), at_centre);
        if (std::abs(slope) > density[d] && std::isfinite(slope)) {
          density[d] = std::abs(slope);
          anchor[d] = centre[d] - std::remainder(evaluate(pixel, at_centre), 1) / slope;
        }
      }
  }
  // An axis that no argument follows at the centre may still matter, as in polar coordinates.
  const double finest = std::max({density[0], density[1], density[2], 100.});
  for (unsigned d = 0; d < frame.spacedim; ++d)
    if (density[d] == 0 && std::any_of(comparisons.begin(), comparisons.end(), [&](Expression one) {
          return uses(one, frame.coordinates[d]);
        }))
      density[d] = finest;
  Lattice lattice;
  for (double step = 1;; ++step) {
    double size = 1;
    for (unsigned d = 0; d < 3; ++d) {
      lattice.pitch[d] = density[d] > 0 ? step / density[d] : 1;
      const double before = std::floor((anchor[d] - frame.box[d].low) / lattice.pitch[d]),
                   after = std::floor((frame.box[d].high - anchor[d]) / lattice.pitch[d]);
      const double count = density[d] > 0 ? std::clamp(before + after + 1, 1., 2 * most_pixels) : 1;
      lattice.first[d] = density[d] > 0 ? anchor[d] - before * lattice.pitch[d] : centre[d];
      lattice.counts[d] = static_cast<std::size_t>(count);
      size *= count;
    }
    if (size <= most_pixels)
      return lattice;
    step = std::floor(1.05 * step);
  }
}

/// The class of each point, by the order in which they are met.
std::vector<std::uint8_t> classify(const Expressions& comparisons, const Frame& frame,
                                   const Lattice& lattice, std::vector<std::vector<bool>>& truths) {
  constexpr std::size_t block = 64;
  Program program(comparisons, frame.coordinates);
  SimdArray values((3 + comparisons.size()) * block);
  std::vector<Simd*> arrays;
  for (std::size_t k = 0; k < values.size(); k += block)
    arrays.push_back(&values[k]);
  std::vector<std::uint8_t> classes(lattice.size());
  std::size_t found = 0;
  for (std::size_t first = 0; first < classes.size(); first += block * lanes) {
    const std::size_t count = std::min(block * lanes, classes.size() - first);
    for (std::size_t k = 0; k < count; ++k) {
      const Point point = lattice.point(first + k);
      for (unsigned d = 0; d < 3; ++d)
        scalars(arrays[d])[k] = point[d];
    }
    program.run(arrays.data(), arrays.data() + 3, block);
    for (std::size_t k = 0; k < count; ++k) {
      const auto holds = [&](std::size_t i) { return scalars(arrays[3 + i])[k] != 0; };
      const auto matches = [&](const std::vector<bool>& truth) {
        for (std::size_t i = 0; i < truth.size(); ++i)
          if (truth[i] != holds(i))
            return false;
        return true;
      };
      if (truths.empty() || !matches(truths[found]))
        found = std::find_if(truths.begin(), truths.end(), matches) - truths.begin();
      if (found == most_classes)
        throw InputError("the conditions part the pixels in more ways than the limit of " +
                         std::to_string(most_classes));
      if (found == truths.size())
        for (truths.emplace_back(); truths.back().size() < comparisons.size();)
          truths.back().push_back(holds(truths.back().size()));
      classes[first + k] = static_cast<std::uint8_t>(found);
    }
  }
  return classes;
}

bool is_any_near(const Lattice& lattice, const std::vector<std::uint8_t>& marks, std::uint8_t mark,
                 std::size_t offset, unsigned n_axes = 3) {
  if (n_axes-- == 0)
    return marks[offset] == mark;
  const std::size_t stride = lattice.stride(n_axes), own = offset / stride % lattice.counts[n_axes];
  for (std::size_t k = own - std::min(own, lost_beyond);
       k <= own + lost_beyond && k < lattice.counts[n_axes]; ++k)
    if (is_any_near(lattice, marks, mark, offset + k * stride - own * stride, n_axes))
      return true;
  return false;
}

void check_smoothing(const Frame& frame, const Lattice& lattice,
                     const std::vector<std::uint8_t>& marks, const std::vector<float>& distances,
                     std::vector<std::string>& warnings) {
  std::vector<std::uint8_t> kept(marks.size()), smoothed(marks.size());
  for (std::size_t k = 0; k < marks.size(); ++k) {
    smoothed[k] = marks[k] == 0 ? 0 : distances[k] < 0 ? 1 : 2;
    kept[k] = smoothed[k] == marks[k] && std::abs(distances[k]) > kept_beyond ? marks[k] : 0;
  }
  std::array<double, 3> counts{}, lost{};
  // A lost pixel, or else the one that is furthest on the wrong side.
  std::pair<float, std::size_t> worst = {0, 0};
  for (std::size_t k = 0; k < marks.size(); ++k) {
    ++counts[marks[k]];
    if (kept[k] == marks[k])
      continue;
    const bool is_lost = !is_any_near(lattice, kept, marks[k], k);
    lost[marks[k]] += is_lost;
    worst = std::max(worst, {is_lost ? HUGE_VALF : std::abs(distances[k]), k});
  }
  const double share = std::max(lost[1] / counts[1], lost[2] / counts[2]);
  const std::string where = ", as near " + frame.place_text(lattice.point(worst.second));
  if (share > unbearable_loss)
    throw InputError("a feature is too thin to mesh: " + rounded_text(100 * share, 2) +
                     "% of a part of the image is only a pixel or two wide" + where +
                     ". Clean the image of specks, or scale it up");
  const std::size_t before = count_pieces(lattice, marks), after = count_pieces(lattice, smoothed);
  if (share > 0 || before != after)
    warnings.push_back(
        "Domain/Regions: what is only a pixel or two wide in the image is smoothed away" + where +
        ". That is " + rounded_text(100 * share, 2) + "% of its part" +
        (before == after ? ""
                         : ", and the two sides of the outline have " + counted(after, "piece") +
                               " in place of " + std::to_string(before)) +
        ". Scale the image up if it matters");
}

}  // namespace

std::string Frame::place_text(const Point& point) const {
  return point_text({point[0] * unit[0], point[1] * unit[1], point[2] * unit[2]}, spacedim);
}

const Image* image_of(const Graph& graph, NodeId id) {
  const int index = graph.node(id).external;
  return index < 0 ? nullptr : dynamic_cast<const Image*>(graph.external(index).measured.get());
}

bool uses_images(Expression formula) {
  const std::vector<NodeId> nodes = formula.graph->closure({formula});
  return std::any_of(nodes.begin(), nodes.end(),
                     [&](NodeId id) { return image_of(*formula.graph, id) != nullptr; });
}

PixelClasses::PixelClasses(const Expressions& comparisons, const Frame& frame,
                           std::vector<std::string>& warnings) {
  const Lattice lattice = lattice_for(comparisons, frame);
  std::vector<std::vector<bool>> as_met;
  const std::vector<std::uint8_t> classes = classify(comparisons, frame, lattice, as_met);
  // Where three meet, the smallest keeps a smooth outline, on which that of the other two ends.
  std::vector<std::size_t> sizes(as_met.size()), order(as_met.size());
  for (const std::uint8_t own : classes)
    ++sizes[own];
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return sizes[a] < sizes[b]; });
  std::vector<std::uint8_t> marks(classes.size(), 2);
  for (const std::size_t own : order) {
    truths.push_back(as_met[own]);
    if (own == order.back())
      break;
    for (std::size_t k = 0; k < marks.size(); ++k)
      marks[k] = classes[k] == own ? 1 : marks[k] == 2 ? 2 : 0;
    std::vector<float> distances = signed_distances(lattice, marks);
    smooth_distances(lattice, distances);
    check_smoothing(frame, lattice, marks, spline_values(lattice, distances), warnings);
    outlines.push_back(make_pixel_outline(lattice, std::move(distances)));
  }
}

}  // namespace morphofem
