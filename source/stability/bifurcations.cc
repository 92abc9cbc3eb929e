#include "stability/bifurcations.h"

#include "stability/algebra.h"
#include "stability/crossings.h"

namespace morphofem {
namespace {

Vectors kernel_at(const BifurcationSearch& search, const Crossing& crossing) {
  SteadySolver& solver = search.solver;
  const std::size_t n_null = crossing.multiplicity + search.n_neutral;
  // The neutral modes cannot be told from the others at the place itself.
  const double beside = search.n_neutral == 0 ? 0 : std::copysign(0.05, 0.5 - crossing.place);
  const SteadyPoint there = search.arc.at(crossing.place + beside);
  const Eigenmodes modes = solver.modes_at(there, crossing.n_unstable + n_null);
  std::vector<std::size_t> order(modes.rates.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return std::abs(modes.rates[a]) < std::abs(modes.rates[b]);
  });
  Vectors kernel;
  for (std::size_t k = search.n_neutral; k < std::min(n_null, order.size()); ++k) {
    Vector shape = modes.shapes[order[k]];
    orthonormalise(shape, kernel, solver.frozen.communicator());
    kernel.push_back(std::move(shape));
  }
  return kernel;
}

/// Through a point of the branch that is clear of the bifurcation. False if that changes nothing.
bool refine_arc(const BifurcationSearch& search, double bifurcation) {
  constexpr double largest_share = 0.01;
  Arc& arc = search.arc;
  const double place =
      bifurcation < 0.5 ? std::max(bifurcation + 0.3, 0.5) : std::min(bifurcation - 0.3, 0.5);
  const SteadyPoint guess = arc.at(place), normal = arc.tangent_at(place);
  SteadyPoint point = guess;
  if (!search.solver.corrector.correct(point, guess, &normal))
    return false;
  const double error = search.solver.units.norm(moved(point, -1, guess));
  if (error < BifurcationSearch::accuracy / 4 || error > largest_share * arc.length)
    return false;
  arc.pass_through(place, point);
  return true;
}

bool lies_along(const SteadyPoint& tangent, const Vectors& modes, const SteadySolver& solver) {
  return squared_overlap(entrywise(solver.units.weights(), tangent.values), modes,
                         solver.frozen.communicator()) >
         square(BifurcationSearch::least_fold_overlap);
}

}  // namespace

std::string Bifurcation::description() const {
  std::string text = kind == Kind::fold   ? "a fold"
                     : kind == Kind::hopf ? "a Hopf point"
                                          : "a branch point";
  if (multiplicity > 1)
    text += " of multiplicity " + std::to_string(multiplicity);
  return kind == Kind::hopf ? text + ", with the frequency " + rounded_text(frequency) : text;
}

std::vector<Bifurcation> BifurcationSearch::find(const Eigenmodes& first, const Eigenmodes& last,
                                                 const std::optional<Earlier>& earlier) const {
  const auto rates_at = [&](double place, std::size_t count) {
    return place == 1 && last.rates.size() >= count ? last.rates
                                                    : solver.modes_at(arc.at(place), count).rates;
  };
  const CrossingSearch search = {rates_at, n_neutral, accuracy / arc.length,
                                 std::min(same_within / arc.length, 0.05)};
  std::vector<Bifurcation> all;
  const auto add = [&](double place, std::size_t n_unstable) -> Bifurcation& {
    Bifurcation& found = all.emplace_back();
    found.place = place;
    found.point = arc.at(place);
    found.tangent = arc.tangent_at(place);
    found.n_unstable = n_unstable;
    return found;
  };
  const double from = arc.from_tangent.progress, to = arc.to_tangent.progress;
  bool has_turn = from * to < 0 && std::min(std::abs(from), std::abs(to)) > upright;
  const std::size_t before = search.count_unstable(first.rates);
  const std::size_t after = search.count_unstable(last.rates);
  std::vector<Crossing> crossings = search.find(before, after);
  if ((has_turn || !crossings.empty()) &&
      refine_arc(*this, crossings.empty() ? arc.turning_place() : crossings[0].place))
    crossings = search.find(before, after);
  // A rate may cross and come back within the step.
  for (std::size_t side = 0; side < 2 && earlier && crossings.empty() && !has_turn; ++side) {
    const std::optional<double> peak = place_nearest_to_zero(
        -earlier->length / arc.length, {earlier->rates[side], solver.nearest_rates(first)[side],
                                        solver.nearest_rates(last)[side]});
    if (!peak)
      continue;
    const Eigenmodes there = solver.modes_at(arc.at(*peak));
    if (solver.count_neutral(there) != n_neutral)
      continue;
    const std::size_t between = search.count_unstable(there.rates);
    crossings = search.find(before, between, 0, *peak);
    for (const Crossing& back : search.find(between, after, *peak, 1))
      crossings.push_back(back);
  }
  for (const Crossing& crossing : crossings) {
    Bifurcation& found = add(crossing.place, crossing.n_unstable);
    found.multiplicity = crossing.multiplicity;
    found.frequency = crossing.frequency;
    found.slope = crossing.slope / arc.length;
    if (crossing.frequency > 0) {
      found.kind = Bifurcation::Kind::hopf;
      continue;
    }
    found.kernel = kernel_at(*this, crossing);
    if ((has_turn || std::abs(found.tangent.progress) < 10 * upright) &&
        lies_along(found.tangent, found.kernel, solver)) {
      found.kind = Bifurcation::Kind::fold;
      has_turn = false;
    }
  }
  // A turn at which no rate changes its sign is a pitchfork, met from its side. Or else the
  // rate is too small to have a sign.
  if (has_turn) {
    Vectors neutral;
    for (std::size_t k = 0; k < last.rates.size() && n_neutral > 0; ++k)
      if (const double share = std::abs(last.rates[k]) / solver.neutral_rate();
          share > exactly_neutral && share <= 1)
        neutral.push_back(last.shapes[k]);
    Bifurcation& found = add(arc.turning_place(), before);
    if (lies_along(found.tangent, neutral, solver))
      found.kind = Bifurcation::Kind::fold;
  }
  std::stable_sort(all.begin(), all.end(),
                   [](const Bifurcation& a, const Bifurcation& b) { return a.place < b.place; });
  return all;
}

}  // namespace morphofem
