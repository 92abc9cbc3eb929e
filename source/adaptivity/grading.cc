#include "adaptivity/grading.h"

#include <cmath>
#include <numeric>

namespace morphofem {

Grading::Grading(const DomainMap& map, const ReferenceDomain& domain, double time)
    : domain_(domain) {
  for (unsigned a = 0; a < domain.dim; ++a) {
    Expressions tangent;
    for (const Expressions& row : map.jacobian())
      tangent.push_back(row[a]);
    const Expression squared = dot(tangent, tangent);
    if (!(squared.dependence() & (on_cell | on_point)))
      continue;
    // The geometric mean across the axis.
    std::vector<double> stretches(samples_along, 1.);
    for (unsigned k = 0; k < samples_along; ++k)
      for (unsigned m = 0; m < samples_across; ++m) {
        Point point = domain.sample(m);
        point[a] =
            domain.lower[a] + (k + 0.5) / samples_along * (domain.upper[a] - domain.lower[a]);
        stretches[k] *= std::pow(map.value_at(squared, point, time), 0.5 / samples_across);
      }
    const double mean = std::reduce(stretches.begin(), stretches.end()) / samples_along;
    const auto [least, most] = std::minmax_element(stretches.begin(), stretches.end());
    if (!std::isnormal(mean) || *most < harmless_variation * *least)
      continue;
    shares_[a] = {0};
    for (const double stretch : stretches)
      shares_[a].push_back(shares_[a].back() +
                           std::clamp(stretch / mean, 1 / most_unevenness, most_unevenness));
    for (double& share : shares_[a])
      share /= shares_[a].back();
  }
}

double Grading::share_before(unsigned axis, double coordinate) const {
  const double even =
      (coordinate - domain_.lower[axis]) / (domain_.upper[axis] - domain_.lower[axis]);
  const std::vector<double>& shares = shares_[axis];
  if (shares.empty())
    return even;
  const auto k = static_cast<unsigned>(std::clamp(even * samples_along, 0., samples_along - 1.));
  return shares[k] + (even * samples_along - k) * (shares[k + 1] - shares[k]);
}

GridFaces Grading::faces(const std::array<unsigned, 3>& counts) const {
  GridFaces faces = even_faces(domain_, counts);
  for (unsigned a = 0; a < domain_.dim; ++a)
    for (unsigned face = 1, k = 0; face < counts[a] && !shares_[a].empty(); ++face) {
      const double wanted = static_cast<double>(face) / counts[a];
      while (shares_[a][k + 1] < wanted)
        ++k;
      const double place = k + (wanted - shares_[a][k]) / (shares_[a][k + 1] - shares_[a][k]);
      faces[a][face] =
          domain_.lower[a] + place / samples_along * (domain_.upper[a] - domain_.lower[a]);
    }
  return faces;
}

}  // namespace morphofem
