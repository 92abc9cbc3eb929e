#pragma once

#include "base/least_squares.h"
#include "element/space.h"

namespace morphofem {

/// An owned node of a vector field, which may not change along some directions.
struct HeldNode {
  static constexpr Columns all_directions = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  Point free_part(const Point& vector) const { return vector - held * vector; }
  unsigned n_held() const {
    return static_cast<unsigned>(std::lround(held[0][0] + held[1][1] + held[2][2]));
  }

  std::uint32_t index;
  Columns held;       ///< the projector onto them
  Columns drag = {};  ///< a spring towards 0, over the node's own stiffness
};

/// Some Vectors as the components of one vector field.
class VectorField {
 public:
  explicit VectorField(Vectors& components) : n_(components.size()) {
    for (std::size_t d = 0; d < n_; ++d)
      components_[d] = components[d].data();
  }
  VectorField(Vectors& all, const std::vector<unsigned>& chosen) : n_(chosen.size()) {
    for (std::size_t d = 0; d < n_; ++d)
      components_[d] = all[chosen[d]].data();
  }

  Point operator[](std::size_t node) const {
    Point vector{};
    for (std::size_t d = 0; d < n_; ++d)
      vector[d] = components_[d][node];
    return vector;
  }
  void set(std::size_t node, const Point& vector) const {
    for (std::size_t d = 0; d < n_; ++d)
      components_[d][node] = vector[d];
  }
  void keep_free_parts(const std::vector<HeldNode>& nodes) const {
    for (const HeldNode& node : nodes)
      set(node.index, node.free_part((*this)[node.index]));
  }

 private:
  std::size_t n_;
  std::array<double*, 3> components_{};
};

}  // namespace morphofem
