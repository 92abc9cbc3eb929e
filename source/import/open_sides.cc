#include "import/open_sides.h"

#include <algorithm>
#include <charconv>

namespace morphofem {
namespace {

/// Faces whose normals are further than 45 degrees from opposite do not face each other.
constexpr double facing_cosine = -0.7;

/// Of a side: all of it, but for rounding.
constexpr double covered_share = 0.999;
/// A gap or an offset that is more than this share of a side is no rounding, however far from the
/// origin it is.
constexpr double most_rounding = 0.01;
/// Of the largest coordinate, where the file has 6 digits, 10, or all. Two points may each be off
/// by half the last digit in three directions; with more digits a mesher's own error is the larger.
constexpr double six_digit_rounding = 2e-5, ten_digit_rounding = 1e-6, full_rounding = 1e-10;

/// Whether a number has no more digits than these.
bool has_digits(double value, int n_digits) {
  std::array<char, 32> text{};
  double rounded = 0;
  std::from_chars(
      text.data(),
      std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific, n_digits - 1)
          .ptr,
      rounded);
  return rounded == value || static_cast<float>(rounded) == value;
}

/// How far a point may be off a line through others. Text often has 6 digits, and a file may have
/// been such text at some stage. One straight from a mesher is as exact as its digits.
double rounding_of(const std::vector<OpenSide>& sides, const ElementList& elements) {
  const bool is_from_mesher = elements.repeats == ElementList::Repeats::nowhere;
  double magnitude = 0;
  bool has_six = true, has_ten = true;
  for (const OpenSide& side : sides)
    for (const unsigned point : side.ring)
      for (const double coordinate : elements.points[point]) {
        magnitude = std::max(magnitude, std::abs(coordinate));
        has_six = has_six && (!is_from_mesher || has_digits(coordinate, 6));
        has_ten = has_ten && (!is_from_mesher || has_digits(coordinate, 10));
      }
  return (has_six ? six_digit_rounding : has_ten ? ten_digit_rounding : full_rounding) * magnitude;
}

/// The part of a polygon, or of an edge, that lies behind a plane.
std::vector<Point> behind(const std::vector<Point>& corners, const Point& origin,
                          const Point& normal) {
  std::vector<Point> part;
  for (std::size_t k = 0; k < corners.size(); ++k) {
    const Point &from = corners[k], &to = corners[(k + 1) % corners.size()];
    const double a = dot(from - origin, normal), b = dot(to - origin, normal);
    if (a <= 0)
      part.push_back(from);
    if ((a <= 0) != (b <= 0))
      part.push_back(from + a / (a - b) * (to - from));
  }
  return part;
}

/// The part of a side that lies over another.
std::vector<Point> part_over(const OpenSide& side, const OpenSide& other,
                             const std::vector<Point>& points) {
  std::vector<Point> part;
  for (const unsigned point : side.ring)
    part.push_back(points[point]);
  for (const auto& [from, to] : edges_round(other.ring))
    part = behind(part, points[from],
                  other.ring.size() == 2 ? points[from] - points[to]
                                         : cross(points[to] - points[from], other.normal));
  return part;
}

}  // namespace

OpenSides::OpenSides(const ElementList& elements, unsigned dim, bool with_slits)
    : points_(elements.points) {
  const Elements& cells = elements.by_dimension[dim];
  std::vector<bool> on_slit(points_.size());
  for (const auto& [point, twin] : elements.slits)
    on_slit[point] = on_slit[twin] = !with_slits;
  const auto is_slit = [&](unsigned point) { return on_slit[point]; };
  std::vector<Bounds> boxes;
  Incidence(cells, dim, dim - 1, points_.size()).for_each([&](const Uses& uses) {
    if (uses.size > 1)
      return;
    const Vertices& cell = cells[uses[0].cell].vertices;
    for (const Ring& ring : sides_of(cell, dim, points_)) {
      if (const Ring key = sorted(ring);
          !std::equal(key.begin(), key.end(), uses[0].vertices.begin()) ||
          std::any_of(key.begin(), key.end(), is_slit))
        continue;
      Bounds box;
      for (const unsigned point : ring)
        box.include(points_[point]);
      const Point normal =
          dim == 3 ? area_of(ring, points_)
                   : cross(points_[ring[1]] - points_[ring[0]], area_of(ring_round(cell), points_));
      sides.push_back({ring, uses[0].cell, unit_vector(normal),
                       mean_of({cell.begin(), cell.end()}, points_), box.diagonal(),
                       thickness_of(cell, dim, points_)});
      boxes.push_back(box);
    }
  });
  rounding_ = rounding_of(sides, elements);
  const BoxTree tree(boxes);
  for (unsigned first = 0; first < sides.size(); ++first)
    for (const unsigned second :
         tree.meeting(boxes[first].widened(narrow_gap * sides[first].length)))
      if (std::tie(sides[second].length, second) < std::tie(sides[first].length, first))
        if (const std::optional<Contact> contact = contact_of(first, second))
          contacts.push_back(*contact);
  drop_hidden_contacts();
}

double OpenSides::measure_of(const OpenSide& side) const {
  return side.ring.size() == 2 ? side.length : norm(area_of(side.ring, points_));
}

/// A side that others touch all over faces nothing beyond their cells.
void OpenSides::drop_hidden_contacts() {
  std::vector<double> touched(sides.size());
  for (const Contact& contact : contacts)
    for (const unsigned side : {contact.first, contact.second})
      touched[side] += contact.touches() ? contact.measure : 0;
  const auto is_covered = [&](unsigned side) {
    return touched[side] > covered_share * measure_of(sides[side]);
  };
  contacts.erase(std::remove_if(contacts.begin(), contacts.end(),
                                [&](const Contact& contact) {
                                  return !contact.touches() &&
                                         (is_covered(contact.first) || is_covered(contact.second));
                                }),
                 contacts.end());
}

/// The first is the larger.
std::optional<Contact> OpenSides::contact_of(unsigned first, unsigned second) const {
  const OpenSide &large = sides[first], &small = sides[second];
  const bool are_edges = large.ring.size() == 2;
  // A surface may have a crease along the edges.
  if (large.cell == small.cell ||
      dot(large.normal, small.normal) > (are_edges ? -facing_cosine : facing_cosine))
    return std::nullopt;
  const std::vector<Point> part = part_over(small, large, points_);
  const Point origin = mean_of(large.ring, points_),
              along = unit_vector(points_[large.ring[1]] - points_[large.ring[0]]);
  if (are_edges &&
      std::abs(dot(along, unit_vector(points_[small.ring[1]] - points_[small.ring[0]]))) <
          -facing_cosine)
    return std::nullopt;
  Contact contact = {first, second, 0, 0, 0, std::min(rounding_, most_rounding * small.length)};
  Bounds box;
  Point area{};
  double highest = -HUGE_VAL;
  for (std::size_t k = 0; k < part.size(); ++k) {
    const double height = dot(part[k] - origin, large.normal);
    highest = std::max(highest, height);
    contact.gap =
        std::max(contact.gap, are_edges ? norm(cross(part[k] - origin, along)) : std::abs(height));
    box.include(part[k]);
    area = area + 0.5 * cross(part[k] - part[0], part[(k + 1) % part.size()] - part[0]);
  }
  if (part.empty() || contact.gap > widest_gap * large.length)
    return std::nullopt;
  const double width = are_edges ? box.diagonal() : norm(area) / (box.diagonal() + 1e-300);
  contact.measure = are_edges ? box.diagonal() : norm(area);
  contact.share = contact.measure / std::min(measure_of(small), measure_of(large));
  // The two sides of a thin plate or a sharp edge have its cells between them.
  const bool is_through_cells = highest < -0.5 * std::max(large.thickness, small.thickness) ||
                                (highest <= contact.tolerance && !contact.touches() &&
                                 dot(large.normal, small.normal) < facing_cosine &&
                                 dot(small.inside - origin, large.normal) < 0);
  if (is_through_cells || (width <= contact.tolerance && contact.share < 0.5))
    return std::nullopt;
  return contact;
}

bool OpenSides::is_narrow(const Contact& contact) const {
  return contact.share >= least_share && contact.gap <= narrow_gap * sides[contact.second].length;
}

std::vector<Contact> OpenSides::contacts_among(const std::map<unsigned, double>& some) const {
  std::vector<Contact> found;
  for (const auto& entry : some)
    for (auto contact =
             std::partition_point(contacts.begin(), contacts.end(),
                                  [&](const Contact& other) { return other.first < entry.first; });
         contact != contacts.end() && contact->first == entry.first; ++contact)
      if (some.count(contact->second))
        found.push_back(*contact);
  return found;
}

std::vector<std::vector<Contact>> OpenSides::groups(
    const std::function<bool(const Contact&)>& counts) const {
  Partition partition(sides.size());
  for (const Contact& contact : contacts)
    if (counts(contact))
      partition.join(contact.first, contact.second);
  std::map<unsigned, std::vector<Contact>> by_root;
  for (const Contact& contact : contacts)
    if (counts(contact))
      by_root[partition.root(contact.first)].push_back(contact);
  std::vector<std::vector<Contact>> all;
  all.reserve(by_root.size());
  for (auto& entry : by_root)
    all.push_back(std::move(entry.second));
  return all;
}

}  // namespace morphofem
