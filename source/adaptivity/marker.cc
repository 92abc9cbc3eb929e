#include "adaptivity/marker.h"

#include <cmath>
#include <numeric>

#include "adaptivity/equidistribution.h"

namespace morphofem {
namespace {

constexpr unsigned shortest_interval = 5;
constexpr unsigned longest_interval = 640;
/// The share of the cells that must go for a coarsening to be worth its cost.
constexpr double worthwhile_saving = 0.2;

}  // namespace

Marker::Marker(const MeshSettings& settings, Mesh& mesh) : settings_(settings), mesh_(mesh) {
  state.check_interval = shortest_interval;
}

void Marker::weigh(const Estimate& estimate, const std::vector<double>& flux_floors) {
  weights_.assign(estimate.totals.size(),
                  settings_.tolerance > 0 ? 1 / square(settings_.tolerance) : 0);
  double sum = 0;
  for (std::size_t species = 0; species < weights_.size(); ++species) {
    const double bound = square(leniency_ * settings_.relative_tolerance) *
                         std::max(estimate.flux_norms[species], flux_floors[species]);
    if (bound > 1e-300)
      weights_[species] = std::max(weights_[species], 1 / bound);
    sum += weights_[species] * estimate.totals[species];
  }
  load_ = std::sqrt(sum);
}

std::vector<double> Marker::cell_loads(const Estimate& estimate) const {
  std::vector<double> loads(mesh_.cells().size());
  for (std::size_t species = 0; species < weights_.size(); ++species)
    for (std::size_t cell = 0; cell < loads.size(); ++cell)
      loads[cell] += weights_[species] * scalars(estimate.indicators[species].data())[cell];
  return loads;
}

bool Marker::mark_refinement(const std::vector<double>& loads, std::vector<Mark>& marks) {
  const Cells& cells = mesh_.cells();
  const Communicator& communicator = mesh_.communicator();
  const auto n_cells = static_cast<double>(cells.n_global);
  const auto refinable = [&](std::size_t cell) {
    return cells.keys[cell].level < settings_.maximum_refinement;
  };
  const auto count_above = [&](double threshold) {
    double count = 0;
    for (std::size_t cell = 0; cell < loads.size(); ++cell)
      count += refinable(cell) && loads[cell] > threshold;
    return communicator.sum(count);
  };

  // If the finest cells alone miss the tolerance, the others get all of it for themselves.
  double capped = 0;
  for (std::size_t cell = 0; cell < loads.size(); ++cell)
    capped += refinable(cell) ? 0 : loads[cell];
  capped = communicator.sum(capped);
  if (capped >= 1 && square(load_) - capped <= 1)
    return false;

  double threshold =
      Equidistribution(1, n_cells, settings_.theta, 0, settings_.degree).refine_above;
  double count = count_above(threshold);
  // Grading the mesh may refine as many cells again.
  const double affordable = (cell_budget_ - n_cells) / (2 * ((1U << cells.shapes.dim) - 1));
  if (count > affordable) {
    at_budget_ = true;
    if (affordable < std::max(1., 0.005 * n_cells))
      return false;
    double too_low = threshold;
    threshold = square(load_);
    for (unsigned i = 0; i < 30; ++i) {
      const double middle = std::sqrt(too_low * threshold);
      (count_above(middle) > affordable ? too_low : threshold) = middle;
    }
    count = count_above(threshold);
  }
  for (std::size_t cell = 0; cell < loads.size(); ++cell)
    if (refinable(cell) && loads[cell] > threshold)
      marks[cell] = Mark::refine;
  return count > 0;
}

/// Returns the number of cells that would go.
double Marker::mark_coarsening(const std::vector<double>& loads, std::vector<Mark>& marks) const {
  const Cells& cells = mesh_.cells();
  const unsigned dim = cells.shapes.dim;
  const unsigned family = 1U << dim;
  // With no unknowns to spare, share out the error that there is, so that the mesh can still move.
  const double threshold = Equidistribution(at_budget_ ? square(load_) : 1 / square(leniency_),
                                            static_cast<double>(cells.n_global), settings_.theta,
                                            settings_.coarsening_theta, settings_.degree)
                               .merge_below;
  double saving = 0;
  for (std::size_t first = 0; first + family <= cells.size(); ++first) {
    const CellKey& key = cells.keys[first];
    if (key.level <= settings_.minimum_refinement || key.child_index(dim) != 0 ||
        !(cells.keys[first + family - 1] == key.parent(dim).child(family - 1, dim)))
      continue;
    Mark* siblings = &marks[first];
    if (std::accumulate(&loads[first], &loads[first] + family, 0.) < threshold &&
        std::count(siblings, siblings + family, Mark::refine) == 0) {
      std::fill_n(siblings, family, Mark::coarsen);
      saving += family - 1;
    }
  }
  return mesh_.communicator().sum(saving);
}

std::optional<std::vector<Mark>> Marker::mark(
    const Estimate& estimate, const std::function<std::vector<double>()>& flux_floors,
    double leniency, bool may_coarsen) {
  leniency_ = leniency;
  const bool check_is_due = may_coarsen && ++state.steps_since_check >= state.check_interval;
  weigh(estimate, estimate.flux_norms);
  if (settings_.relative_tolerance > 0 && (check_is_due || !tolerance_met()))
    weigh(estimate, flux_floors());
  if (!settings_.is_adaptive || (tolerance_met() && !check_is_due))
    return std::nullopt;

  cells_before_ = static_cast<double>(mesh_.cells().n_global);
  cell_budget_ = cells_before_ * settings_.maximum_unknowns /
                 static_cast<double>(mesh_.space().n_global_nodes * weights_.size());
  at_budget_ = false;
  promised_saving_ = 0;
  const std::vector<double> loads = cell_loads(estimate);
  std::vector<Mark> marks(loads.size(), Mark::keep);
  const bool refines = !tolerance_met() && mark_refinement(loads, marks);
  if (!may_coarsen || !(refines || check_is_due))
    return refines ? std::optional(marks) : std::nullopt;

  state.steps_since_check = 0;
  const double saving = mark_coarsening(loads, marks);
  if (refines)
    return marks;
  if (saving < worthwhile_saving * cells_before_)
    return std::nullopt;
  promised_saving_ = saving;
  return marks;
}

void Marker::note_result() {
  if (promised_saving_ == 0)
    return;
  // The grading of the mesh can hold cells back. Asking again soon would not free them.
  const double saving = cells_before_ - static_cast<double>(mesh_.cells().n_global);
  state.check_interval = saving < promised_saving_ / 2
                             ? std::min(2 * state.check_interval, longest_interval)
                             : shortest_interval;
}

}  // namespace morphofem
