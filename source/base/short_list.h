#pragma once

#include <algorithm>

namespace morphofem {

/// By insertion: std::sort is for longer lists.
template <typename List>
List sorted(List list) {
  for (auto next = list.begin(); next != list.end(); ++next)
    std::rotate(std::upper_bound(list.begin(), next, *next), next, next + 1);
  return list;
}

/// The entries whose bits are set, sorted.
template <typename List>
List chosen(const List& list, unsigned bits) {
  List part;
  for (unsigned k = 0; k < list.size(); ++k)
    if (bits >> k & 1)
      part.push_back(list[k]);
  return sorted(part);
}

}  // namespace morphofem
