#include "data/table.h"

#include <algorithm>

#include "data/hermite.h"

namespace morphofem {
namespace {

/// That of the polynomial through up to four rows, at the first.
template <typename Row>
double end_slope(Row row, std::size_t count) {
  TableRows differences(row, row + std::min<std::size_t>(count, 4));
  double slope = 0, product = 1;
  for (std::size_t order = 1; order < differences.size(); ++order) {
    for (std::size_t k = differences.size() - 1; k >= order; --k)
      differences[k].second = (differences[k].second - differences[k - 1].second) /
                              (differences[k].first - differences[k - order].first);
    slope += product * differences[order].second;
    product *= differences[0].first - differences[order].first;
  }
  return slope;
}

}  // namespace

Table::Table(TableRows rows) : rows_(std::move(rows)), slopes_(rows_.size()) {
  const std::size_t last = rows_.size() - 1;
  const auto width = [&](std::size_t k) { return rows_[k + 1].first - rows_[k].first; };
  const auto secant = [&](std::size_t k) {
    return (rows_[k + 1].second - rows_[k].second) / width(k);
  };
  slopes_[0] = end_slope(rows_.begin(), rows_.size());
  slopes_[last] = end_slope(rows_.rbegin(), rows_.size());
  // Continuous curvature gives a tridiagonal system.
  std::vector<double> upper(rows_.size());
  for (std::size_t k = 1; k < last; ++k) {
    const double pivot = 2 * (width(k - 1) + width(k)) - width(k) * upper[k - 1];
    upper[k] = width(k - 1) / pivot;
    slopes_[k] =
        (3 * (width(k) * secant(k - 1) + width(k - 1) * secant(k)) - width(k) * slopes_[k - 1]) /
        pivot;
  }
  for (std::size_t k = last - 1; k > 0; --k)
    slopes_[k] -= upper[k] * slopes_[k + 1];
  for (std::size_t k = 0; k < last; ++k)
    for (double* slope : {&slopes_[k], &slopes_[k + 1]})
      *slope = std::clamp(*slope, std::min(3 * secant(k), 0.), std::max(3 * secant(k), 0.));
}

std::size_t Table::piece_at(double argument) const {
  return std::partition_point(rows_.begin() + 1, rows_.end() - 1,
                              [=](const auto& row) { return row.first <= argument; }) -
         rows_.begin() - 1;
}

double Table::value(const double* arguments, const Orders& orders) const {
  const std::size_t k = piece_at(*arguments);
  const double width = rows_[k + 1].first - rows_[k].first;
  const double s = (*arguments - rows_[k].first) / width;
  if (orders[0] > 0 && std::abs(s - 0.5) > 0.5 + 1e-9)
    return 0;
  const std::array<double, 4> weights = hermite_weights(std::clamp(s, 0., 1.), orders[0]);
  double change = weights[1] * (rows_[k + 1].second - rows_[k].second) +
                  width * (weights[2] * slopes_[k] + weights[3] * slopes_[k + 1]);
  for (unsigned order = 0; order < orders[0]; ++order)
    change /= width;
  return orders[0] == 0 ? rows_[k].second + change : change;
}

Interval Table::bounds(const Interval* arguments) const {
  Interval result = empty_interval;
  for (const double end : {arguments->low, arguments->high})
    result.include(value(&end, {}));
  for (std::size_t k = piece_at(arguments->low), last = piece_at(arguments->high); k < last; ++k)
    result.include(rows_[k + 1].second);
  return result;
}

}  // namespace morphofem
