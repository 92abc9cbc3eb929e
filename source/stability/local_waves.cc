#include "stability/local_waves.h"

#include "model/linear_algebra.h"

namespace morphofem {
namespace {

/// The waves of one cell or face, along one of its directions.
class CellWaves {
 public:
  CellWaves(const CellRates& rates, const Properties& properties) : rates_(rates) {
    for (const bool is_steady : {false, true}) {
      n_evolving_ = order_.size();
      for (const unsigned i : rates.species())
        if (properties.species[i].is_steady == is_steady)
          order_.push_back(i);
    }
  }

  bool is_empty() const { return n_evolving_ == 0; }

  /// For so many radians in the cell, with the steady species eliminated.
  const std::vector<double>& matrix(std::size_t cell, unsigned direction, double radians) {
    const std::size_t n = order_.size();
    whole_.resize(n * n);
    // Cross diffusion is known along the first direction alone.
    double aspect = 1;
    for (const unsigned i : order_)
      if (direction > 0 && rates_.diffusion(i, 0, cell) > 0)
        aspect = rates_.diffusion(i, direction, cell) / rates_.diffusion(i, 0, cell);
    for (std::size_t k = 0; k < n * n; ++k) {
      const unsigned i = order_[k / n], j = order_[k % n];
      const double spread = rates_.point_set().dim == 0 ? 0
                            : i == j                    ? rates_.diffusion(i, direction, cell)
                                                        : aspect * rates_.cross(i, j, cell);
      whole_[k] = rates_.reaction(i, j, cell) - square(radians) * spread;
    }
    eliminate_last(whole_, n, n_evolving_);
    return whole_;
  }

  double growth(std::size_t cell, unsigned direction, double radians) {
    return growth_rate(matrix(cell, direction, radians), n_evolving_);
  }

  /// The spectral radius of the entries' sizes, which no change of units alters.
  double fastest(std::size_t cell, double radians) {
    std::vector<double> sizes = matrix(cell, 0, radians);
    for (double& entry : sizes)
      entry = std::abs(entry);
    return growth_rate(sizes, n_evolving_);
  }

  /// The least that diffusion adds to a species' own rate.
  double slowest_diffusion(std::size_t cell, double radians) {
    // Far shorter waves keep it clear of the reactions' rounding.
    const double wide = std::max(radians, 1.);
    const std::vector<double> near = matrix(cell, 0, wide);
    const std::vector<double>& far = matrix(cell, 0, 2 * wide);
    double least = HUGE_VAL;
    for (std::size_t k = 0; k < near.size(); k += n_evolving_ + 1)
      if (far[k] != near[k])
        least = std::min(least, std::abs(far[k] - near[k]) / 3 * square(radians / wide));
    return least;
  }

  /// Calls `visit(radians, growth)` for ever shorter waves.
  template <typename Visit>
  void scan(std::size_t cell, unsigned direction, double radians, const Visit& visit) {
    const double decay = -LocalWaves::decayed * fastest(cell, radians);
    for (double rate = 0; radians < LocalWaves::shortest_wave && rate >= decay;
         radians *= LocalWaves::wavenumber_factor)
      visit(radians, rate = growth(cell, direction, radians));
  }

 private:
  const CellRates& rates_;
  std::vector<unsigned> order_;
  std::size_t n_evolving_ = 0;
  std::vector<double> whole_;
};

}  // namespace

void LocalWaves::measure(const CellSurvey& survey) {
  const Communicator& communicator = survey.geometry.communicator();
  double measure = 0;
  for (const CellRates* rates : survey.rates())
    for (std::size_t k = 0; k < rates->size() && rates->point_set().face == whole_cell; ++k)
      measure += rates->measure(k);
  const double length = std::pow(communicator.sum(measure), 1. / survey.geometry.bulk().dim);
  // The fastest reaction and growth; and the mean of the diffusion's logarithm.
  std::vector<double> greatest = {0, 0}, sums = {0, 0};
  for (const CellRates* rates : survey.rates()) {
    CellWaves waves(*rates, survey.properties);
    const unsigned dim = rates->point_set().dim;
    for (std::size_t k = 0; k < rates->size() && !waves.is_empty(); ++k) {
      const double radians = dim > 0 ? std::pow(rates->measure(k), 1. / dim) / length : 1;
      greatest[0] = std::max(greatest[0], waves.fastest(k, radians));
      if (dim == 0)
        continue;
      waves.scan(k, 0, radians,
                 [&](double, double growth) { greatest[1] = std::max(greatest[1], growth); });
      if (const double diffusion = waves.slowest_diffusion(k, radians); std::isfinite(diffusion)) {
        sums[0] += std::pow(radians, dim) * std::log(diffusion);
        sums[1] += std::pow(radians, dim);
      }
    }
  }
  communicator.sum_and_max(sums, greatest);
  const double diffusion = sums[1] > 0 ? std::exp(sums[0] / sums[1]) : 0;
  const double fast = std::max({greatest[0], greatest[1], diffusion});
  scales_ = {diffusion > 0 ? diffusion : least_slow_share * fast, fast, greatest[1]};
  // With nothing but steady species, no rate matters.
  if (!std::isnormal(fast))
    scales_ = {1, 1, 0};
}

std::vector<double> LocalWaves::couplings(const CellSurvey& survey) const {
  const std::size_t n = survey.properties.species.size();
  std::vector<double> shares(n * n);
  for (const CellRates* rates : survey.rates())
    for (std::size_t k = 0; k < rates->size(); ++k)
      for (const unsigned i : rates->species())
        for (unsigned j = 0; j < n; ++j)
          shares[i * n + j] = std::max(
              shares[i * n + j], std::abs(rates->reaction(i, j, k)) /
                                     std::max(std::abs(rates->reaction(i, i, k)), scales_.fast));
  survey.geometry.communicator().max(shares);
  return shares;
}

void LocalWaves::add_demands(const CellSurvey& survey, double rate, Demands& demands) const {
  const unsigned degree = survey.settings.degree;
  for (const CellRates* rates : survey.rates()) {
    CellWaves waves(*rates, survey.properties);
    const PointSet& point_set = rates->point_set();
    for (std::size_t k = 0; k < rates->size() && !waves.is_empty(); ++k)
      for (unsigned a = 0; a < point_set.dim; ++a) {
        double shortest = 0;
        std::array<double, 2> before = {HUGE_VAL, HUGE_VAL};
        // From a wave that the cell's parent has too.
        waves.scan(k, a, degree / 4., [&](double radians, double growth) {
          // Growth that only rises has no wavelength. A peak may lie between two samples.
          const double last = before[1];
          const double hidden = last > before[0] ? (last - std::min(before[0], growth)) / 2 : 0;
          if (growth < last && std::isfinite(last) && last + hidden > rate &&
              (last > before[0] || last - growth > least_slow_share * scales_.fast))
            shortest = radians / wavenumber_factor;
          before = {last, growth};
        });
        const double load = std::pow(shortest / degree, degree + 1);
        demands.add(point_set.cell_of(k), rates->species()[0],
                    {std::min(load, Load::unseen), doubling(degree) * load},
                    point_set.face == whole_cell ? std::optional(a) : std::nullopt);
      }
  }
}

}  // namespace morphofem
