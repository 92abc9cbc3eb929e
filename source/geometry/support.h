#pragma once

#include <set>
#include <tuple>

namespace morphofem {

/// The faces between two zones count as two sides, one for the cells of each.
struct Interface {
  static bool is_one(unsigned side) { return (side & mark) != 0; }
  static Interface of(unsigned side) { return {(side ^ mark) >> bits, side & ((1U << bits) - 1)}; }

  unsigned side() const { return mark | own << bits | across; }
  Interface reversed() const { return {across, own}; }
  /// The one of the two that stands for both.
  Interface usual() const { return own < across ? *this : reversed(); }

  unsigned own;
  unsigned across;

 private:
  static constexpr unsigned bits = 15, mark = 1U << 31;
};

/// Where a term acts or a field lives: on cells, or with `sides` on faces.
struct Support {
  bool has_faces() const { return !sides.empty(); }
  /// The faces of a line are single points.
  bool has_extent(unsigned dim) const { return !has_faces() || dim > 1; }
  bool is_everywhere() const { return sides.empty() && zones.empty(); }
  bool has_zone(unsigned zone) const { return zones.empty() || zones.count(zone) > 0; }
  /// For a face on that side, of a cell in that zone.
  bool has_face(unsigned side, unsigned zone) const {
    return sides.count(side) > 0 && (Interface::is_one(side) || has_zone(zone));
  }

  bool operator==(const Support& other) const {
    return sides == other.sides && zones == other.zones;
  }
  bool operator<(const Support& other) const {
    return std::tie(sides, zones) < std::tie(other.sides, other.zones);
  }

  std::set<unsigned> sides = {};
  /// Of the cells, or of those at the outer sides. Empty for any.
  std::set<unsigned> zones = {};
};

}  // namespace morphofem
