#include "meshing/lattice.h"

#include <algorithm>
#include <utility>

namespace morphofem {
namespace {

/// The Gaussian that a staircase is smoothed with, in pixels, and how far it reaches.
constexpr double smoothing_width = 1.5;
constexpr int smoothing_reach = 6;
/// The second moment of a quadratic spline.
constexpr double spline_moment = 0.25;
constexpr double beyond_any_image = 1e12;

/// Calls `change(line)` on a copy of each line of the lattice, along each axis in turn.
template <typename Change>
void for_each_line(const Lattice& lattice, std::vector<float>& values, const Change& change) {
  for (unsigned axis = 0; axis < 3; ++axis) {
    const std::size_t n = lattice.counts[axis], stride = lattice.stride(axis);
    std::vector<double> line(n);
    for (std::size_t k = 0; k < values.size() / n && n > 1; ++k) {
      float* first = &values[k / stride * stride * n + k % stride];
      for (std::size_t i = 0; i < n; ++i)
        line[i] = first[i * stride];
      change(line);
      for (std::size_t i = 0; i < n; ++i)
        first[i * stride] = static_cast<float>(line[i]);
    }
  }
}

/// To the nearest point with a mark: along each line the lower envelope of parabolas, after
/// Felzenszwalb and Huttenlocher (2012).
std::vector<float> squared_distances(const Lattice& lattice, const std::vector<std::uint8_t>& marks,
                                     std::uint8_t mark) {
  struct Parabola {
    double vertex;
    double height;
    double lowest_from;
  };
  std::vector<float> values(marks.size());
  for (std::size_t k = 0; k < marks.size(); ++k)
    values[k] = marks[k] == mark ? 0 : beyond_any_image;
  std::vector<Parabola> envelope;
  for_each_line(lattice, values, [&](std::vector<double>& line) {
    envelope.clear();
    for (std::size_t i = 0; i < line.size(); ++i) {
      Parabola next = {static_cast<double>(i), line[i], -HUGE_VAL};
      for (; !envelope.empty(); envelope.pop_back()) {
        const Parabola& last = envelope.back();
        next.lowest_from = ((next.height - last.height) / (next.vertex - last.vertex) +
                            next.vertex + last.vertex) /
                           2;
        if (next.lowest_from > last.lowest_from)
          break;
      }
      envelope.push_back(next);
    }
    for (std::size_t i = 0, k = 0; i < line.size(); ++i) {
      const auto place = static_cast<double>(i);
      while (k + 1 < envelope.size() && envelope[k + 1].lowest_from < place)
        ++k;
      line[i] = envelope[k].height + square(place - envelope[k].vertex);
    }
  });
  return values;
}

/// A Gaussian times a + b x^2, with the sum 1 and the second moment -spline_moment.
std::array<double, smoothing_reach + 1> smoothing_kernel() {
  std::array<double, smoothing_reach + 1> kernel{};
  std::array<double, 3> moments{};
  for (int x = 0; x <= smoothing_reach; ++x) {
    kernel[x] = std::exp(-square(x / smoothing_width) / 2);
    for (unsigned k = 0; k < 3; ++k)
      moments[k] += (x > 0 ? 2 : 1) * kernel[x] * std::pow(x, 2 * k);
  }
  const double b =
      (moments[1] + spline_moment * moments[0]) / (square(moments[1]) - moments[0] * moments[2]);
  for (int x = 0; x <= smoothing_reach; ++x)
    kernel[x] *= (1 - b * moments[1]) / moments[0] + b * x * x;
  return kernel;
}

}  // namespace

Point Lattice::point(std::size_t offset) const {
  Point result{};
  for (unsigned d = 0; d < 3; offset /= counts[d++])
    result[d] = first[d] + pitch[d] * static_cast<double>(offset % counts[d]);
  return result;
}

std::vector<float> signed_distances(const Lattice& lattice,
                                    const std::vector<std::uint8_t>& marks) {
  std::vector<float> values = squared_distances(lattice, marks, 1);
  const std::vector<float> to_others = squared_distances(lattice, marks, 2);
  // The outline lies half a pixel short of the nearest centre beyond it.
  const auto to_outline = [](float squared) { return std::max(std::sqrt(squared) - 0.5F, 0.F); };
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = to_outline(values[k]) - to_outline(to_others[k]);
  return values;
}

void smooth_distances(const Lattice& lattice, std::vector<float>& values) {
  const std::array kernel = smoothing_kernel();
  std::vector<double> padded;
  for_each_line(lattice, values, [&](std::vector<double>& line) {
    const std::size_t n = line.size();
    // Continued by point reflection, so that an outline keeps its angle with the image's edge.
    padded.resize(n + std::size_t{2} * smoothing_reach);
    double* middle = &padded[smoothing_reach];
    std::copy(line.begin(), line.end(), middle);
    for (std::size_t k = 1; k <= smoothing_reach; ++k) {
      *(middle - k) = 2 * line[0] - line[std::min(k, n - 1)];
      middle[n - 1 + k] = 2 * line[n - 1] - line[n - 1 - std::min(k, n - 1)];
    }
    for (std::size_t i = 0; i < n; ++i, ++middle) {
      line[i] = kernel[0] * *middle;
      for (int x = 1; x <= smoothing_reach; ++x)
        line[i] += kernel[x] * (middle[x] + middle[-x]);
    }
  });
}

std::vector<float> spline_values(const Lattice& lattice, std::vector<float> values) {
  for_each_line(lattice, values, [](std::vector<double>& line) {
    double before = line[0];
    for (std::size_t i = 1; i + 1 < line.size(); ++i)
      before = std::exchange(line[i], (before + 6 * line[i] + line[i + 1]) / 8);
  });
  return values;
}

std::size_t count_pieces(const Lattice& lattice, std::vector<std::uint8_t> marks) {
  std::size_t count = 0;
  std::vector<std::size_t> waiting;
  for (std::size_t seed = 0; seed < marks.size(); ++seed) {
    const std::uint8_t mark = std::exchange(marks[seed], 0);
    if (mark == 0)
      continue;
    ++count;
    for (waiting = {seed}; !waiting.empty();) {
      const std::size_t k = waiting.back();
      waiting.pop_back();
      const auto visit = [&](bool exists, std::size_t other) {
        if (exists && marks[other] == mark) {
          marks[other] = 0;
          waiting.push_back(other);
        }
      };
      for (std::size_t d = 0, stride = 1; d < 3; stride *= lattice.counts[d++]) {
        const std::size_t index = k / stride % lattice.counts[d];
        visit(index > 0, k - stride);
        visit(index + 1 < lattice.counts[d], k + stride);
      }
    }
  }
  return count;
}

}  // namespace morphofem
