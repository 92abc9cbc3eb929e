#include "mesh/line_grading.h"

#include <utility>

namespace morphofem {

std::vector<Mark> graded_on_a_line(const std::vector<CellKey>& keys, std::vector<Mark> marks) {
  const std::size_t n = keys.size();
  const auto next_level = [&](std::size_t i) {
    return static_cast<int>(keys[i].level) + (marks[i] == Mark::refine) -
           (marks[i] == Mark::coarsen);
  };
  const auto merges = [&](std::size_t i) {
    if (keys[i].level == 0)
      return false;
    const std::size_t sibling = keys[i].child_index(1) == 0 ? i + 1 : i - 1;
    return keys[sibling].level == keys[i].level && marks[sibling] == Mark::coarsen;
  };
  for (bool has_changed = true; std::exchange(has_changed, false);)
    for (std::size_t i = 0; i < n; ++i) {
      const bool is_too_coarse = (i > 0 && next_level(i - 1) > next_level(i) + 1) ||
                                 (i + 1 < n && next_level(i + 1) > next_level(i) + 1);
      if (marks[i] == Mark::coarsen ? is_too_coarse || !merges(i)
                                    : is_too_coarse && marks[i] == Mark::keep) {
        marks[i] = marks[i] == Mark::coarsen ? Mark::keep : Mark::refine;
        has_changed = true;
      }
    }
  return marks;
}

}  // namespace morphofem
