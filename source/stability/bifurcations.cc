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
  const Eigenmodes modes =
      solver.modes_at(there, crossing.n_unstable + n_null);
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

bool lies_along_kernel(const Bifurcation& bifurcation, const SteadySolver& solver) {
  double overlap = 0;
  for (const double share : inners(entrywise(solver.units.weights(), bifurcation.tangent.values),
                                   bifurcation.kernel, solver.frozen.communicator()))
    overlap += square(share);
  return overlap > square(BifurcationSearch::least_fold_overlap);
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

std::vector<Bifurcation> BifurcationSearch::find(const Eigenmodes& first,
                                                 const Eigenmodes& last) const {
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
  for (const Crossing& crossing : search.find(before, search.count_unstable(last.rates))) {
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
        lies_along_kernel(found, solver)) {
      found.kind = Bifurcation::Kind::fold;
      has_turn = false;
    }
  }
  // A turn at which no rate changes its sign is a pitchfork, met from its side.
  if (has_turn)
    add(arc.turning_place(), before);
  std::stable_sort(all.begin(), all.end(),
                   [](const Bifurcation& a, const Bifurcation& b) { return a.place < b.place; });
  return all;
}

}  // namespace morphofem
