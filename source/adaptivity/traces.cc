#include "adaptivity/traces.h"

#include "model/linear_algebra.h"

namespace morphofem {

void Traces::clear() {
  species.clear();
  is_present = false;
  is_faint = true;
  roughness = 0;
}

void Traces::add(unsigned index, const View& view) {
  const bool is_near = is_near_origin(view);
  const double amplitude = is_near ? view.values.magnitude() : view.values.width();
  species.push_back(index);
  is_present = is_present ||
               amplitude > (is_near ? view.cutoff * view.size : rounding * view.values.magnitude());
  is_faint = is_faint && amplitude < faint * view.size;
  if (view.highest_mode > roughness * smooth * amplitude)
    roughness = view.highest_mode / (smooth * amplitude);
}

double GrowthRates::operator()(const std::vector<double>& entries, std::size_t n) {
  if (n <= 2)
    return growth_rate(entries, n);
  for (const auto& [matrix, rate] : known_)
    if (std::equal(matrix.begin(), matrix.end(), entries.begin(), entries.end(),
                   [](double a, double b) { return std::abs(a - b) <= alike * std::abs(a); }))
      return rate;
  if (known_.size() == capacity)
    known_.erase(known_.begin());
  return known_.emplace_back(entries, growth_rate(entries, n)).second;
}

}  // namespace morphofem
