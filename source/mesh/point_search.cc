#include "mesh/point_search.h"

#include <algorithm>

#include "base/least_squares.h"

namespace morphofem {

PointSearch::PointSearch(const CellShapes& shapes, unsigned face)
    : shapes_(shapes), face_(face), boxes_(shapes.n_batches()) {
  for (std::size_t batch = 0; batch < boxes_.size(); ++batch) {
    // A curved cell bulges between its nodes.
    const Simd margin = shapes.degree > 1 ? 0.1 * shapes.diameter(batch) : Simd(0.);
    for (unsigned i = 0; i < shapes.spacedim; ++i) {
      Simd lower = HUGE_VAL, upper = -HUGE_VAL;
      for (unsigned node = 0; node < shapes.nodes_per_cell(); ++node) {
        lower = min(lower, shapes.nodes_of(batch, i)[node]);
        upper = max(upper, shapes.nodes_of(batch, i)[node]);
      }
      boxes_[batch].lower[i] = lower - margin;
      boxes_[batch].upper[i] = upper + margin;
    }
  }
}

CellPoint PointSearch::nearest(const Point& point, double reach) const {
  std::vector<std::pair<double, std::size_t>> candidates;
  for (std::size_t batch = 0; batch < boxes_.size(); ++batch) {
    Simd squared = 0.;
    for (unsigned i = 0; i < shapes_.spacedim; ++i) {
      const Simd gap =
          max(max(boxes_[batch].lower[i] - point[i], point[i] - boxes_[batch].upper[i]), Simd(0.));
      squared += gap * gap;
    }
    if (none_of(squared <= square(reach)))
      continue;
    for (std::size_t lane = 0; lane < lanes && batch * lanes + lane < shapes_.n_cells; ++lane)
      candidates.emplace_back(std::sqrt(scalars(&squared)[lane]), batch * lanes + lane);
  }
  std::sort(candidates.begin(), candidates.end());
  CellPoint best;
  for (const auto& [least_distance, cell] : candidates) {
    if (least_distance > reach || least_distance >= best.distance)
      break;
    if (const CellPoint found = nearest_in(cell, point); found.distance < best.distance)
      best = found;
  }
  return best;
}

std::vector<Bounds> PointSearch::boxes() const {
  std::vector<Bounds> all(shapes_.n_cells, {Point{}, Point{}});
  for (std::size_t cell = 0; cell < all.size(); ++cell)
    for (unsigned i = 0; i < shapes_.spacedim; ++i) {
      all[cell].low[i] = boxes_[cell / lanes].lower[i][cell % lanes];
      all[cell].high[i] = boxes_[cell / lanes].upper[i][cell % lanes];
    }
  return all;
}

/// Gauss-Newton, with a coordinate held where it presses against a face.
CellPoint PointSearch::nearest_in(std::size_t cell, const Point& point) const {
  Point xi = {0.5, 0.5, 0.5};
  if (face_ / 2 < shapes_.dim)
    xi[face_ / 2] = face_ % 2;
  // Relative to the point, so that a small cell far from the origin keeps its digits.
  const auto evaluate = [&](unsigned direction) {
    const std::vector<double> weights = shape_values(shapes_.dim, shapes_.degree, xi, direction);
    Point sum{};
    for (unsigned node = 0; node < weights.size(); ++node) {
      const Point position = shapes_.node(cell, node);
      for (unsigned i = 0; i < 3; ++i)
        sum[i] += weights[node] * (position[i] - point[i]);
    }
    return sum;
  };
  Point miss = evaluate(3);
  for (unsigned iteration = 0; iteration < 50; ++iteration) {
    Columns tangents{};
    std::array<bool, 3> is_free{};
    for (unsigned a = 0; a < shapes_.dim; ++a) {
      tangents[a] = evaluate(a);
      is_free[a] = a != face_ / 2 && (dot(tangents[a], miss) > 0 ? xi[a] > 0 : xi[a] < 1);
    }
    const Point step = least_squares(tangents, is_free, miss), before = xi;
    for (unsigned a = 0; a < shapes_.dim; ++a)
      xi[a] = std::clamp(xi[a] - step[a], 0., 1.);
    miss = evaluate(3);
    if (distance_squared(xi, before) < 1e-26)
      break;
  }
  return {cell, xi, std::sqrt(dot(miss, miss))};
}

IndexedPointSearch::IndexedPointSearch(const CellShapes& shapes)
    : search_(shapes), boxes_(search_.boxes()), tree_(boxes_) {
  for (const Bounds& box : boxes_) {
    bounds_.include(box.low);
    bounds_.include(box.high);
  }
}

CellPoint IndexedPointSearch::nearest(const Point& point, double reach) const {
  const auto gap_to = [&](std::size_t cell) {
    Point nearest{};
    for (unsigned d = 0; d < 3; ++d)
      nearest[d] = std::clamp(point[d], boxes_[cell].low[d], boxes_[cell].high[d]);
    return norm(nearest - point);
  };
  const std::size_t first = tree_.nearest(point);
  if (gap_to(first) > reach)
    return {};
  const double rounding = 1e-13 * (norm(point) + boxes_[first].diagonal());
  CellPoint best = search_.nearest_in(first, point);
  if (best.distance <= rounding)
    return best;
  for (const std::size_t cell :
       tree_.meeting(Bounds{point, point}.widened(std::min(best.distance, reach))))
    if (cell != first && best.distance > rounding && gap_to(cell) < best.distance)
      if (const CellPoint found = search_.nearest_in(cell, point); found.distance < best.distance)
        best = found;
  return best;
}

}  // namespace morphofem
