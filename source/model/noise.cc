#include "model/noise.h"

#include <cmath>

#include "base/hash.h"

namespace morphofem {

double smooth_noise(std::uint64_t seed, const Point& point, unsigned dim,
                    const std::array<std::int64_t, 3>& periods) {
  if (dim == 0)
    return signed_unit(seed);
  const double knot = std::floor(point[dim - 1]);
  const double s = point[dim - 1] - knot;
  const double r = 1 - s;
  const std::array<double, 4> weights = {r * r * r, 4 - 6 * s * s + 3 * s * s * s,
                                         4 - 6 * r * r + 3 * r * r * r, s * s * s};
  const std::int64_t period = periods[dim - 1];
  double sum = 0;
  for (unsigned i = 0; i < 4; ++i) {
    const std::int64_t index = static_cast<std::int64_t>(knot) + i;
    sum += weights[i] * smooth_noise(mix(seed, period ? (index + period) % period : index), point,
                                     dim - 1, periods);
  }
  return sum / 6;
}

Declarations noise_declarations() {
  return {{"Model/Noise amplitude", "0",
           "The bound of a smooth random field that is added to the initial values: one number, or "
           "one for each species, separated by ';'."},
          {"Membrane/Noise amplitude", "0", "As in Model, with the same length and seed."},
          {"Model/Noise length", "auto",
           "The reference distance between independent values of the noise. By default the "
           "domain's extent over 64 on an interval, 32 in the plane, 16 on a reference surface and "
           "8 in a solid."},
          {"Model/Random seed", "1", "Selects the noise."}};
}

Expressions read_noise(const ParameterSet& parameters, const Vocabulary& vocabulary,
                       const ReferenceDomain& domain, const Expressions& reference) {
  const unsigned n_bulk = vocabulary.n_bulk_species();
  const Parameter &in_bulk = parameters["Model/Noise amplitude"],
                  &on_membrane = parameters["Membrane/Noise amplitude"];
  std::vector<double> amplitudes = vocabulary.for_each_species(in_bulk, 0, n_bulk);
  for (const double amplitude : vocabulary.for_each_species(on_membrane, n_bulk))
    amplitudes.push_back(amplitude);
  const std::uint64_t seed = vocabulary.integer(parameters["Model/Random seed"], 0, 1ULL << 52);
  const Parameter& given_length = parameters["Model/Noise length"];
  constexpr std::array<double, 3> flat_divisions = {64, 32, 8};
  const double length =
      given_length.is_automatic()
          ? domain.extent() / (domain.dim < domain.spacedim ? 16 : flat_divisions[domain.dim - 1])
          : vocabulary.positive(given_length);
  if (length < 1e-9 * domain.extent())
    given_length.fail("is below the limit of 1e-9 times the domain's extent");

  Point spacing = {length, length, length};
  std::array<std::int64_t, 3> periods{};
  for (unsigned d = 0; d < domain.dim; ++d)
    if (domain.periodic_ids.count(2 * d)) {
      const double side = domain.upper[d] - domain.lower[d];
      periods[d] = std::max<std::int64_t>(1, std::llround(side / length));
      spacing[d] = side / static_cast<double>(periods[d]);
    }

  Expressions noise;
  for (unsigned i = 0; i < amplitudes.size(); ++i) {
    if (amplitudes[i] < 0)
      (i < n_bulk ? in_bulk : on_membrane).fail("must not be negative");
    const auto field = [=, lower = domain.lower, dim = domain.spacedim](const double* in,
                                                                        double* out) {
      Point lattice{};
      for (unsigned d = 0; d < dim; ++d)
        lattice[d] = (in[d] - lower[d]) / spacing[d];
      *out = smooth_noise(mix(mix(0, seed), i), lattice, dim, periods);
    };
    noise.push_back(amplitudes[i] * vocabulary.graph().call(reference, 1, field)[0]);
  }
  return noise;
}

}  // namespace morphofem
