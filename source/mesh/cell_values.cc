#include "mesh/cell_values.h"

#include <numeric>

#include "mesh/point_search.h"

namespace morphofem {
namespace {

/// The point, and its images in the periods that the cells reach into.
std::vector<Point> periodic_images(const Point& point, const Point& periods, const Bounds& all) {
  std::vector<Point> images = {point};
  for (unsigned d = 0; d < 3; ++d) {
    if (periods[d] <= 0)
      continue;
    const double lowest = point[d] - periods[d] * std::floor((point[d] - all.low[d]) / periods[d]);
    std::vector<Point> shifted;
    for (Point image : images)
      for (unsigned k = 0; k == 0 || lowest + k * periods[d] <= all.high[d]; ++k) {
        image[d] = lowest + k * periods[d];
        shifted.push_back(image);
      }
    images = shifted;
  }
  return images;
}

}  // namespace

std::vector<CellValues::Sample> CellValues::sample(const std::vector<Point>& points, double reach,
                                                   const Point& periods) const {
  std::vector<Sample> samples(points.size());
  if (shapes.n_cells == 0)
    return samples;
  const IndexedPointSearch search(shapes);
  for (std::size_t k = 0; k < points.size(); ++k)
    for (const Point& image : periodic_images(points[k], periods, search.bounds()))
      if (const CellPoint found = search.nearest(image, std::min(reach, samples[k].distance));
          found.distance <= reach && found.distance < samples[k].distance) {
        const std::vector<double> weights = shape_values(shapes.dim, degree, found.xi);
        samples[k] = {std::inner_product(weights.begin(), weights.end(),
                                         &values[found.cell * weights.size()], 0.),
                      found.distance};
      }
  return samples;
}

}  // namespace morphofem
