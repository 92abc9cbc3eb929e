#include "meshing/complex.h"

#include <algorithm>

namespace morphofem {

Corners without(Corners corners, unsigned vertex) {
  corners.erase(std::find(corners.begin(), corners.end(), vertex));
  return corners;
}

unsigned Complex::add(const Simplex& simplex) {
  if (free_.empty()) {
    free_.push_back(simplices_.size());
    simplices_.emplace_back();
  }
  const unsigned index = free_.back();
  free_.pop_back();
  simplices_[index] = simplex;
  for (const unsigned vertex : simplex.corners) {
    if (vertex >= stars_.size())
      stars_.resize(vertex + 1);
    stars_[vertex].push_back(index);
  }
  return index;
}

void Complex::remove(unsigned index) {
  for (const unsigned vertex : simplices_[index].corners) {
    std::vector<unsigned>& star = stars_[vertex];
    *std::find(star.begin(), star.end(), index) = star.back();
    star.pop_back();
  }
  simplices_[index].corners.clear();
  free_.push_back(index);
}

std::vector<unsigned> Complex::all() const {
  std::vector<unsigned> indices;
  for (unsigned index = 0; index < simplices_.size(); ++index)
    if (!simplices_[index].corners.empty())
      indices.push_back(index);
  return indices;
}

std::vector<Corners> Complex::edges() const {
  std::vector<Corners> found;
  for (unsigned vertex = 0; vertex < stars_.size(); ++vertex)
    for (const unsigned other : stars_[vertex].empty() ? Indices() : neighbours({vertex}))
      if (other > vertex)
        found.push_back({vertex, other});
  return found;
}

Complex::Indices Complex::around(const Corners& core) const {
  Indices found;
  if (core[0] < stars_.size())
    for (const unsigned index : stars_[core[0]])
      if (std::all_of(core.begin() + 1, core.end(),
                      [&](unsigned vertex) { return holds(simplices_[index].corners, vertex); }))
        found.push_back(index);
  return found;
}

Complex::Indices Complex::neighbours(const Corners& core) const {
  Indices found;
  for (const unsigned index : around(core))
    for (const unsigned vertex : simplices_[index].corners)
      if (!holds(core, vertex) && !holds(found, vertex))
        found.push_back(vertex);
  std::sort(found.begin(), found.end());
  return found;
}

Complex::Simplices Complex::cone(const Corners& core, unsigned apex) const {
  Simplices result;
  for (const unsigned index : around(core))
    if (!holds(simplices_[index].corners, apex))
      for (const unsigned vertex : core) {
        Corners& corners = result.emplace_back(simplices_[index]).corners;
        std::replace(corners.begin(), corners.end(), vertex, apex);
      }
  return result;
}

}  // namespace morphofem
