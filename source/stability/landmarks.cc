#include "stability/landmarks.h"

#include "output/probes.h"

namespace morphofem {

Landmarks::Landmarks(const FrozenProblem& frozen) {
  constexpr double golden = 0.6180339887498949;
  constexpr Point off_centre = {0.38, 0.57, 0.46};
  const Cells& cells = frozen.mesh.cells();
  const std::uint64_t first = frozen.communicator().sum_over_lower_ranks(cells.size());
  std::vector<double> numbers(3 * n_points);
  for (std::size_t k = 0; k < n_points; ++k) {
    const double share = std::fmod(golden * static_cast<double>(k), 1);
    const auto cell = static_cast<std::uint64_t>(share * static_cast<double>(cells.n_global));
    if (cell >= first && cell - first < cells.size())
      std::copy_n(cells.shapes.position(cell - first, off_centre).begin(), 3, &numbers[3 * k]);
  }
  frozen.communicator().sum(numbers);
  for (std::size_t k = 0; k < n_points; ++k)
    points_.push_back({numbers[3 * k], numbers[3 * k + 1], numbers[3 * k + 2]});
}

std::vector<double> Landmarks::of(FrozenProblem& frozen, const SteadyPoint& point) const {
  Probes probes(points_);
  probes.bind(frozen.mesh);
  const Vectors fields = frozen.fields_of(point.values);
  std::vector<double> numbers;
  for (std::size_t k = 0; k < n_points; ++k)
    for (unsigned i = 0; i < frozen.n_species(); ++i)
      numbers.push_back(frozen.problem.model.is_on_membrane(i) ? 0
                                                               : probes.local_value(k, fields[i]));
  frozen.communicator().sum(numbers);
  numbers.push_back(point.progress);
  return numbers;
}

std::optional<double> Landmarks::place_of(const std::vector<double>& target,
                                          const std::vector<double>& from,
                                          const std::vector<double>& to,
                                          const std::vector<double>& scales) {
  // A step's chord is this near to its arc, with room to spare.
  constexpr double near = 0.15;
  const std::size_t n_values = target.size() - 1, n_species = n_values / n_points;
  double along = 0, step = 0, distance = 0;
  for (std::size_t k = 0; k <= n_values; ++k) {
    const double weight =
        k < n_values ? 1 / (square(scales[k % n_species]) * static_cast<double>(n_values)) : 1;
    along += weight * (target[k] - from[k]) * (to[k] - from[k]);
    step += weight * square(to[k] - from[k]);
    distance += weight * square(target[k] - from[k]);
  }
  const double place = along / step;
  return place > -near && place <= 1 + near && distance - place * along < square(near) * step
             ? std::optional(place)
             : std::nullopt;
}

}  // namespace morphofem
