#pragma once

#include <boost/container/small_vector.hpp>
#include <boost/container/static_vector.hpp>
#include <vector>

#include "base/short_list.h"

namespace morphofem {

using Corners = boost::container::static_vector<unsigned, 4>;
using Numbers = boost::container::small_vector<unsigned, 8>;

template <typename List>
bool holds(const List& list, unsigned number) {
  return std::find(list.begin(), list.end(), number) != list.end();
}
Corners without(Corners corners, unsigned vertex);

/// Simplices of one dimension, and those at each vertex.
class Complex {
 public:
  struct Simplex {
    Corners corners;  ///< none if it has been removed
    unsigned tag;
  };
  using Simplices = boost::container::small_vector<Simplex, 32>;
  using Indices = boost::container::small_vector<unsigned, 48>;

  unsigned add(const Simplex& simplex);
  void remove(unsigned index);
  const Simplex& operator[](unsigned index) const { return simplices_[index]; }
  void retag(unsigned index, unsigned tag) { simplices_[index].tag = tag; }
  std::size_t size() const { return simplices_.size() - free_.size(); }

  std::vector<unsigned> all() const;
  /// Each once, with its corners in ascending order.
  std::vector<Corners> edges() const;
  /// Those that have all these corners.
  Indices around(const Corners& core) const;
  /// The other corners of those, in ascending order.
  Indices neighbours(const Corners& core) const;
  /// What fills the place of those, as a cone from `apex`. That is the one change of a mesh: it
  /// splits an edge at a new vertex, swaps it for others, or collapses a vertex onto a neighbour.
  Simplices cone(const Corners& core, unsigned apex) const;

 private:
  std::vector<Simplex> simplices_;
  std::vector<std::vector<unsigned>> stars_;
  std::vector<unsigned> free_;
};

}  // namespace morphofem
