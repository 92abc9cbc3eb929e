#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Finds where a moving curve, surface or boundary crosses itself. All calls are collective.
class ContactWatch {
 public:
  /// The step that crosses is shortened to this share of the run so far.
  static constexpr double timing = 1e-3;
  /// Where two sheets first touch their normals are opposite. Those of whole cells have a product
  /// below this.
  static constexpr double opposed = -0.3;

  struct Contact {
    std::optional<Point> place;  ///< on one rank
    bool is_from_inside;
  };
  /// A cell or a face, as the flat pieces between its nodes.
  struct Piece {
    Point lower, upper, normal;
    Point motion;  ///< since the level before
    std::vector<Point> nodes;
  };
  /// For pieces with `n` nodes a side. Those that share a node do not cross.
  static bool cross(const Piece& a, const Piece& b, unsigned n);

  explicit ContactWatch(const Geometry& geometry);

  void bind();
  std::optional<Contact> find(const TimeLevel& level, const TimeLevel& before);

  /// A shape that crosses itself from the start is meant to.
  bool is_on;

 private:
  std::vector<Piece> own_pieces(const TimeLevel& level, const TimeLevel& before);
  std::vector<Piece> pieces_of_others(const std::vector<Piece>& own) const;

  const Geometry& geometry_;
  PointSets point_sets_;
  std::vector<PointFormulas> formulas_;  ///< the position and the normal
};

}  // namespace morphofem
