#include "watch/squeeze_record.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace morphofem {

void SqueezeRecord::note(Entry entry) {
  if (!entries_.empty()) {
    const Entry& last = entries_.back();
    entry.loss = last.loss + std::min(last.rate, entry.rate) * (entry.time - last.time);
  }
  if (entries_.size() > 1 && entries_.back().rate < spacing * entries_.end()[-2].rate)
    entries_.pop_back();
  while (!entries_.empty() && entries_.back().rate >= entry.rate)
    entries_.pop_back();
  entries_.push_back(entry);
}

std::optional<SqueezeRecord::Evidence> SqueezeRecord::evidence(double factor) const {
  if (entries_.empty() || !(entries_.back().rate > 0))
    return std::nullopt;
  std::array<double, 4> times = {entries_.back().time};
  auto entry = entries_.rbegin();
  double rate = entry->rate;
  for (std::size_t k = 1; k < times.size(); ++k) {
    rate /= factor;
    entry =
        std::find_if(entry, entries_.rend(), [=](const Entry& own) { return own.rate <= rate; });
    if (entry == entries_.rend())
      return std::nullopt;
    times[k] = entry->time;
    if (k > 1 &&
        !(std::pow(factor, quickening) * (times[k - 2] - times[k - 1]) < times[k - 1] - times[k]))
      return std::nullopt;
  }
  if (entries_.back().loss - entry->loss < least_loss * 3 * std::log(factor))
    return std::nullopt;
  return Evidence{*entry, entries_.back(), (times[0] - times[1]) / (factor - 1)};
}

std::optional<SqueezeRecord::Evidence> SqueezeRecord::sign(double factor) const {
  const auto first = std::find_if(entries_.rbegin(), entries_.rend(), [&](const Entry& own) {
    return own.rate > 0 && factor * own.rate <= rate();
  });
  if (first == entries_.rend())
    return std::nullopt;
  const Entry& last = entries_.back();
  const double slope = (1 / first->rate - 1 / last.rate) / (last.time - first->time);
  if (slope < least_loss || slope * faintest_loss > 1)
    return std::nullopt;
  return Evidence{*first, last, 1 / (slope * last.rate)};
}

std::vector<double> SqueezeRecord::to_numbers() const {
  std::vector<double> numbers;
  for (const Entry& entry : entries_)
    numbers.insert(numbers.end(),
                   {entry.time, entry.rate, entry.measure, entry.extent, entry.loss});
  return numbers;
}

void SqueezeRecord::restore(const std::vector<double>& numbers) {
  entries_.clear();
  for (std::size_t k = 0; k + 5 <= numbers.size(); k += 5)
    entries_.push_back(
        {numbers[k], numbers[k + 1], numbers[k + 2], numbers[k + 3], numbers[k + 4]});
}

}  // namespace morphofem
