#pragma once

#include "import/element_list.h"

namespace morphofem {

/// The named groups of cells in a mesh file, which are its regions.
class CellGroups {
 public:
  /// A file repeats a cell for each of its groups. This gives all those copies one tag.
  CellGroups(ElementList& elements, unsigned dim);

  /// For cells that have kept or inherited those tags.
  Zoning zoning(ElementList& elements) const;

 private:
  unsigned dim_;
  /// What each new tag stands for.
  std::vector<std::set<unsigned>> groups_;
};

}  // namespace morphofem
