#include "stability/crossings.h"

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <map>

namespace morphofem {
namespace {

/// Remembers the places that have been looked at.
class SortedRates {
 public:
  SortedRates(const CrossingSearch& search, std::size_t count) : search_(search), count_(count) {}

  const Rates& at(double place) {
    if (!known_.count(place)) {
      const Rates all = search_.rates_at(place, count_ + search_.n_neutral);
      Rates& own = known_[place] = search_.without_neutral(all);
      own.resize(std::max(own.size(), count_), own.empty() ? -1 : own.back());
    }
    return known_[place];
  }

  /// The place at which the k-th real part is 0.
  double zero_of(std::size_t k, double slope) {
    const auto real = [&](double place) {
      const double value = at(place)[k].real();
      return std::abs(value) < search_.accuracy * slope ? 0 : value;
    };
    const auto bracket = [&] {
      return std::adjacent_find(known_.begin(), known_.end(), [&](const auto& a, const auto& b) {
        return real(a.first) * real(b.first) <= 0;
      });
    };
    if (bracket() == known_.end()) {
      const double first = known_.begin()->first, last = known_.rbegin()->first;
      const double end = std::abs(real(first)) < std::abs(real(last)) ? first : last;
      at(end + (end == first ? -1 : 1) * CrossingSearch::margin);
      if (bracket() == known_.end())
        return end;
    }
    const double from = bracket()->first, to = std::next(bracket())->first;
    std::uintmax_t n_evaluations = CrossingSearch::most_evaluations;
    const auto [low, high] = boost::math::tools::toms748_solve(
        real, from, to, real(from), real(to),
        [&](double a, double b) { return std::abs(b - a) < search_.accuracy; }, n_evaluations);
    return std::abs(real(low)) <= std::abs(real(high)) ? low : high;
  }

 private:
  const CrossingSearch& search_;
  std::size_t count_;
  std::map<double, Rates> known_;
};

}  // namespace

Rates CrossingSearch::without_neutral(Rates rates) const {
  for (std::size_t k = 0; k < n_neutral && !rates.empty(); ++k)
    rates.erase(std::min_element(rates.begin(), rates.end(),
                                 [](auto a, auto b) { return std::abs(a) < std::abs(b); }));
  return rates;
}

std::size_t CrossingSearch::count_unstable(const Rates& rates) const {
  const Rates others = without_neutral(rates);
  return std::count_if(others.begin(), others.end(), [](auto rate) { return rate.real() > 0; });
}

std::vector<Crossing> CrossingSearch::find(std::size_t before, std::size_t after, double from,
                                           double to) const {
  // The ranks that cross, in the order in which they must.
  std::vector<std::size_t> ranks;
  for (std::size_t k = before; k != after; k += before < after ? 1 : -1)
    ranks.push_back(before < after ? k : k - 1);
  SortedRates rates(*this, std::max(before, after));
  const auto slope_of = [&](std::size_t k) {
    return std::abs(rates.at(to)[k].real() - rates.at(from)[k].real()) / (to - from);
  };
  std::vector<Crossing> found;
  for (auto rank = ranks.begin(); rank != ranks.end();) {
    const double slope = slope_of(*rank), place = rates.zero_of(*rank, slope);
    const Rates there = rates.at(place);
    const std::complex<double> first = there[*rank];
    // Modes that cross together may yet differ in their frequency.
    const std::size_t n_earlier = found.size(), first_rank = *rank;
    for (; rank != ranks.end() && std::abs((there[*rank] - first).real()) <= same_within * slope;
         ++rank) {
      const double frequency = std::abs(there[*rank].imag());
      const auto alike = std::find_if(found.begin() + static_cast<std::ptrdiff_t>(n_earlier),
                                      found.end(), [&](const Crossing& other) {
                                        return std::abs(other.frequency - frequency) <=
                                               same_within * (slope + frequency);
                                      });
      if (alike == found.end())
        found.push_back({place, 1, frequency > same_within * slope ? frequency : 0, slope, 0});
      else
        ++alike->multiplicity;
    }
    for (std::size_t k = n_earlier; k < found.size(); ++k)
      found[k].n_unstable = std::min(first_rank, rank[-1]);
  }
  for (Crossing& crossing : found)
    if (crossing.frequency > 0)
      crossing.multiplicity = (crossing.multiplicity + 1) / 2;
  return found;
}

std::optional<double> place_nearest_to_zero(double earlier, const std::array<double, 3>& values) {
  const double slope = values[2] - values[1];
  const double bend = (slope - (values[0] - values[1]) / earlier) / (1 - earlier);
  const double place = (1 - slope / bend) / 2;
  const double there = values[1] + place * (slope + (place - 1) * bend);
  return std::isfinite(bend) && place > 0 && place < 1 && there / values[1] < 0.5 &&
                 there / values[2] < 0.5
             ? std::optional(place)
             : std::nullopt;
}

}  // namespace morphofem
