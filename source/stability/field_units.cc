#include "stability/field_units.h"

#include "stability/algebra.h"

namespace morphofem {

FieldUnits::FieldUnits(FrozenProblem& frozen) : frozen_(frozen), expected_(frozen.solved.size()) {
  const Manifest& manifest = frozen.manifest;
  if (manifest.has("known sizes")) {
    known_sizes_ = manifest.numbers("known sizes");
  } else {
    const std::vector<double> ends = manifest.numbers("ranges so far");
    for (std::size_t i = 0; i < frozen.n_species(); ++i)
      known_sizes_.push_back(std::max({-ends.at(2 * i), ends.at(2 * i + 1),
                                       std::abs(frozen.problem.form.fields[i].rest.origin)}));
  }
  known_sizes_.resize(frozen.solved.size());
  frozen.move_shape(frozen.stored[0].progress);
  start_from(frozen.stored[0].values);
  weigh();
}

void FieldUnits::save(Manifest& manifest) const {
  manifest.set("known sizes", known_sizes_);
}

std::vector<Interval> FieldUnits::ranges(const Vector& values) const {
  const std::size_t n = frozen_.solved.size();
  std::vector<double> ends(2 * n, -HUGE_VAL);
  for (std::size_t k = 0; k < n; ++k) {
    Vector own(frozen_.geometry.space().n_owned);
    for (std::size_t node = 0; node < own.size(); ++node)
      own[node] = values[node * n + k];
    const Interval range = frozen_.geometry.range(k, own);
    ends[2 * k] = -range.low;
    ends[2 * k + 1] = range.high;
  }
  frozen_.communicator().max(ends);
  std::vector<Interval> result;
  for (std::size_t k = 0; k < n; ++k)
    result.push_back({-ends[2 * k], ends[2 * k + 1]});
  return result;
}

void FieldUnits::start_from(const Vector& values) {
  seen_ = ranges(values);
  update();
}

void FieldUnits::include(const Vector& values) {
  const std::vector<Interval> now = ranges(values);
  for (std::size_t k = 0; k < now.size(); ++k)
    seen_[k] = hull(seen_[k], now[k]);
  update();
}

void FieldUnits::expect(const Vector& change) {
  const std::vector<Interval> sizes = ranges(change);
  const double largest = peak(change);
  for (std::size_t k = 0; k < sizes.size(); ++k)
    if (const double size = sizes[k].magnitude();
        size > std::max(extinct * largest * scales_[k], faint * known_sizes_[k]))
      expected_[k] = size;
  update();
}

void FieldUnits::note_couplings(const std::vector<double>& shares) {
  const unsigned n = frozen_.n_species();
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = 0; j < n; ++j) {
      const double size =
          seen_[j].magnitude() + std::abs(frozen_.problem.form.fields[j].rest.origin);
      if (j != i && !is_absent(j))
        known_sizes_[i] = std::max(known_sizes_[i], shares[i * n + j] * size);
    }
  update();
}

bool FieldUnits::is_absent(unsigned field) const {
  return seen_[field].magnitude() <= extinct * known_sizes_[field];
}

void FieldUnits::update() {
  scales_.clear();
  for (unsigned k = 0; k < seen_.size(); ++k) {
    const double own =
        is_absent(k) ? 0 : std::max(seen_[k].width(), flat_share * seen_[k].magnitude());
    const double scale = std::max(own, expected_[k]);
    // A species that has always been 0 is in no equation that could tell its unit.
    scales_.push_back(scale > 0 ? scale : known_sizes_[k] > 0 ? known_sizes_[k] : 1);
  }
  weights_ = root_shares_;
  for (std::size_t i = 0; i < weights_.size(); ++i)
    weights_[i] /= scales_[i % scales_.size()];
}

void FieldUnits::weigh() {
  // Beside a hanging node of a high degree, the integral of a shape function may vanish.
  constexpr double least_share = 1e-14;
  const std::size_t n = frozen_.solved.size(), n_nodes = frozen_.geometry.space().n_owned;
  root_shares_.resize(frozen_.size());
  for (unsigned k = 0; k < n; ++k) {
    const Vector& weights = frozen_.geometry.weights(frozen_.problem.form.fields[k].support);
    const double total =
        static_cast<double>(n) *
        frozen_.communicator().sum(std::accumulate(weights.data(), weights.data() + n_nodes, 0.));
    for (std::size_t node = 0; node < n_nodes; ++node)
      root_shares_[node * n + k] =
          std::sqrt(std::max(std::abs(weights[node]) / total, least_share));
    for (const std::uint32_t node : frozen_.fixed.nodes(k))
      root_shares_[node * n + k] = 0;
  }
  update();
}

Vector FieldUnits::unweighted(Vector weighted) const {
  for (std::size_t i = 0; i < weighted.size(); ++i)
    weighted[i] = weights_[i] > 0 ? weighted[i] / weights_[i] : 0;
  return weighted;
}

double FieldUnits::inner_product(const SteadyPoint& a, const SteadyPoint& b) const {
  return a.progress * b.progress + inner(entrywise(weights_, a.values),
                                         entrywise(weights_, b.values), frozen_.communicator());
}

double FieldUnits::peak(const Vector& change, bool of_evolving_alone) const {
  const std::vector<Interval> sizes = ranges(change);
  double largest = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k)
    if (!of_evolving_alone || frozen_.problem.form.fields[k].inertia != Unknown::Inertia::none)
      largest = std::max(largest, sizes[k].magnitude() / scales_[k]);
  return largest;
}

double FieldUnits::error(const Vector& change, const Vector& values) const {
  const std::vector<Interval> changes = ranges(change), sizes = ranges(values);
  double largest = 0;
  for (unsigned k = 0; k < sizes.size(); ++k) {
    const double moved = changes[k].magnitude(), size = sizes[k].magnitude();
    // One that falls by orders of magnitude must find its new size too.
    const double least = faint * std::max(known_sizes_[k], is_absent(k) ? 0 : scales_[k]);
    const double scale = std::max(std::min(scales_[k], std::max(size, moved)), least);
    if (moved > 0)
      largest = std::max(largest, moved / scale);
  }
  return largest;
}

}  // namespace morphofem
