#include "solver/grid_solver.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "model/linear_algebra.h"

namespace morphofem {
namespace {

/// The largest eigenvalue of a line of unit cells, by degree, under Lobatto's rule.
constexpr std::array<double, max_degree + 1> line_stiffness = {0, 4, 24, 75, 184};
/// A residual whose mean is this share of its largest entry is mostly uniform.
constexpr double uniform_share = 0.1;
/// Of a field's size.
constexpr double correction_rounding = 2e-15;

bool is_at_all_nodes(const Operator::Term& term) {
  return term.kernels == &ValueKernels::at_nodes();
}

}  // namespace

double Contraction::error_left() const {
  if (age_ > (ratio_ < exact ? trusting_if_exact : trusting_solves))
    return HUGE_VAL;
  const double ratio = ratio_ * std::max(mass_then_ / mass_, 1.) * std::pow(distrust, age_);
  return ratio < 1 ? ratio / (1 - ratio) : HUGE_VAL;
}

GridSolver::GridSolver(std::unique_ptr<SystemSolver> general, Mesh& mesh,
                       const StepEquations& equations, std::size_t index, SolverWorkspace& work,
                       Profile& profile)
    : SystemSolver(mesh, equations, index, work, profile),
      general_(std::move(general)),
      has_like_sides_(find_fixed_sides()),
      is_closed_(mean_.is_fixed == decltype(mean_.is_fixed){}) {
  mean_.quadrature = equations.geometry().quadrature();
}

/// False unless all fields fill the domain, and are fixed on the same sides.
bool GridSolver::find_fixed_sides() {
  const WeakForm& form = equations_.geometry().form();
  for (const unsigned field : system_.fields) {
    std::array<bool, 6> is_fixed{};
    for (const WeakForm::FixedValue& condition : form.fixed_values)
      for (unsigned side = 0; side < is_fixed.size() && condition.row == field; ++side)
        is_fixed[side] = is_fixed[side] || form.supports[condition.support].sides.count(side);
    if (form.fields[field].support != 0 ||
        (field != system_.fields[0] && is_fixed != mean_.is_fixed))
      return false;
    mean_.is_fixed = is_fixed;
  }
  return true;
}

void GridSolver::reset() {
  general_->reset();
  contraction_ = {};
  pause_ = 0;
  next_pause_ = first_pause;
}

/// Takes the middle of each coefficient's range, which makes the worst place converge the fastest.
/// False if the general solver must judge the matrix.
bool GridSolver::find_means() {
  const std::size_t n = system_.fields.size();
  // For each entry: the integrals of all masses, of those inside cells, and of the nodes' weights.
  std::vector<double> sums(3 * n * n);
  // The two ends of the nodes' rate, and of the conduction and the drift along each axis.
  constexpr std::size_t n_ends = 14;
  std::vector<double> ends(n_ends * n * n, -HUGE_VAL);
  for (const Operator::Term& term : system_.matrix.terms) {
    const std::size_t entry = term.row * n + term.column;
    const auto include = [&](std::size_t k, Interval range) {
      double* pair = &ends[n_ends * entry + 2 * k];
      pair[0] = std::max(pair[0], -range.low);
      pair[1] = std::max(pair[1], range.high);
    };
    if (term.nodal_mass) {
      sums[3 * entry] += term.nodal_mass->total;
      sums[3 * entry + 2] += term.nodal_mass->total_weight;
      include(0, term.nodal_mass->rates);
    } else if (term.coefficients.mass) {
      const double total = term.point_set->integral(term.coefficients.mass);
      sums[3 * entry] += total;
      sums[3 * entry + 1] += term.point_set == &equations_.geometry().bulk() ? total : 0;
    }
    for (unsigned a = 0; a < space().grid->dim && term.flux; ++a) {
      include(1 + a, term.flux->conduction[a]);
      include(4 + a, term.flux->drift[a]);
    }
  }
  sums.push_back(system_.is_symmetric             ? equations_.total_mass(index_)
                 : equations_.diffuses_backward() ? NAN
                                                  : 0);
  sums.push_back(static_cast<double>(std::count_if(
      system_.matrix.terms.begin(), system_.matrix.terms.end(), [](const Operator::Term& term) {
        return !term.nodal_mass && !term.is_stencil() && term.nodes->n_cells > 0;
      })));
  communicator_.sum_and_max(sums, ends);
  double n_others = sums.back();
  mean_.entries.clear();
  total_masses_.clear();
  middle_rates_.emplace();
  for (std::size_t entry = 0; entry < n * n; ++entry) {
    const auto middle = [&](std::size_t k) {
      const double* pair = &ends[n_ends * entry + 2 * k];
      return pair[1] == -HUGE_VAL ? 0 : (pair[1] - pair[0]) / 2;
    };
    mean_.entries.push_back({(sums[3 * entry + 1] + sums[3 * entry + 2] * middle(0)) /
                                 static_cast<double>(space().grid->n_cells()),
                             {middle(1), middle(2), middle(3)},
                             {middle(4), middle(5), middle(6)}});
    total_masses_.push_back(sums[3 * entry]);
    const auto varies = [&](std::size_t k) {
      return ends[n_ends * entry + 2 * k] + ends[n_ends * entry + 2 * k + 1] >
             GridFlux::alike * std::abs(middle(k));
    };
    middle_rates_->push_back(varies(0) ? std::optional(middle(0)) : std::nullopt);
    n_others +=
        varies(1) || varies(2) || varies(3) || middle(4) != 0 || middle(5) != 0 || middle(6) != 0;
  }
  if (n_others > 0 || equations_.geometry().stretch().batch_stride != 0)
    middle_rates_.reset();
  return std::isfinite(std::accumulate(sums.begin(), sums.end(), 0.));
}

bool GridSolver::is_local() const {
  const MeanOperator::Entry& entry = mean_.entries[0];
  const double eigenvalue = line_stiffness[space().degree];
  double stiffness = 0;
  for (unsigned a = 0; a < 3; ++a)
    stiffness +=
        eigenvalue * entry.conduction[a] + std::sqrt(eigenvalue) * std::abs(entry.drift[a]);
  return system_.is_symmetric && mean_.quadrature == Quadrature::lobatto &&
         stiffness < negligible_stiffness * entry.mass;
}

GridSolver::Sizes GridSolver::measure_residual() const {
  Sizes sizes;
  const std::size_t n = space().n_owned;
  for (std::size_t place = 0; place < system_.fields.size(); ++place) {
    const double* r = work_.residual[place].data();
    double sum = 0, largest = 0;
#pragma omp simd reduction(+ : sum) reduction(max : largest)
    for (std::size_t i = 0; i < n; ++i) {
      sum += r[i];
      largest = std::max(largest, std::abs(r[i]));
    }
    sizes.sums.push_back(sum);
    sizes.largest.push_back(largest);
  }
  communicator_.sum_and_max(sizes.sums, sizes.largest);
  return sizes;
}

/// A field is measured by its variation, or by about its first correction if that is larger.
void GridSolver::choose_scales(const Sizes& residual, const std::vector<Accuracy>& accuracy) {
  const std::size_t n = system_.fields.size();
  scales_.clear();
  for (std::size_t place = 0; place < n; ++place) {
    const MeanOperator::Entry& own = mean_.entries[place * (n + 1)];
    const double diagonal =
        std::abs(own.mass) +
        line_stiffness[space().degree] * std::abs(own.conduction[0] + own.conduction[1]);
    const double scale = std::max(accuracy[system_.fields[place]].scale,
                                  diagonal > 0 ? residual.largest[place] / diagonal : 0);
    scales_.push_back(scale > 0 ? scale : 1);
  }
}

/// In single precision, a change of the mean would bring noise that may seed a pattern.
bool GridSolver::shift_if_uniform(const Sizes& residual) {
  const std::size_t n = system_.fields.size();
  const auto count = static_cast<double>(space().n_global_free);
  bool is_uniform = false;
  DenseMatrix masses(n, std::vector<double>(n));
  for (std::size_t row = 0; row < n; ++row) {
    is_uniform =
        is_uniform || std::abs(residual.sums[row]) > uniform_share * count * residual.largest[row];
    std::copy_n(&total_masses_[row * n], n, masses[row].begin());
  }
  if (!is_uniform)
    return false;
  const std::vector<double> shifts = solve_linear(masses, residual.sums);
  if (!std::isfinite(std::accumulate(shifts.begin(), shifts.end(), 0.)))
    return false;
  for (std::size_t place = 0; place < n; ++place)
    std::fill(work_.correction[place].begin(), work_.correction[place].end(), shifts[place]);
  take_off_product();
  keep_correction();
  return true;
}

void GridSolver::invert(const Sizes& residual) {
  count_iteration();
  if (!is_local()) {
    work_.fourier->apply(work_.residual, residual.largest, work_.correction);
    return;
  }
  const auto term =
      std::find_if(system_.matrix.terms.begin(), system_.matrix.terms.end(), is_at_all_nodes);
  const double *mass = scalars(term->coefficients.mass.values), *r = work_.residual[0].data();
  double* correction = work_.correction[0].data();
  for (std::size_t i = 0, n = space().n_owned; i < n; ++i)
    correction[i] = r[i] / mass[i];
}

/// The sums are what the correction takes off the sum of each row's residual, and then for each
/// entry what its size would, if `by_size`.
GridSolver::Sizes GridSolver::measure_correction(bool by_size) {
  const std::size_t n = system_.fields.size(), n_owned = space().n_owned;
  Sizes sizes{std::vector<double>(n + n * n), std::vector<double>(n, -1)};
  const auto add = [&](const Operator::Term& term, const double* mass, double factor,
                       std::size_t first, std::size_t end) {
    const double* values = work_.correction[term.column].data();
    double effect = 0, of_size = 0, largest = 0;
#pragma omp simd reduction(+ : effect, of_size) reduction(max : largest)
    for (std::size_t i = first; i < end; ++i) {
      effect += mass[i] * values[i];
      of_size += mass[i] * std::abs(values[i]);
      largest = std::max(largest, std::abs(values[i]));
    }
    sizes.sums[term.row] += factor * effect;
    sizes.sums[n + term.row * n + term.column] += by_size ? factor * of_size : 0;
    sizes.largest[term.column] = std::max(sizes.largest[term.column], largest);
  };
  for (const Operator::Term& term : system_.matrix.terms)
    if (term.coefficients.mass && is_closed_ && !term.nodal_mass) {
      // The mass is symmetric, so the sums of its rows are those of its columns.
      work_.product.resize(1);
      set_to_zero(work_.product[0], space().size);
      term.kernels->integrate(*term.nodes, term.coefficients.mass, 0, term.nodes->n_batches(),
                              work_.product[0]);
      space().condense(work_.product[0]);
      add(term, work_.product[0].data(), 1, 0, n_owned);
    }
  // Each piece of a correction, or of the weights, is fetched once for all terms.
  for (std::size_t first = 0; first < n_owned && is_closed_; first += nodes_per_piece)
    for (const Operator::Term& term : system_.matrix.terms)
      if (term.nodal_mass) {
        const Interval rates = term.nodal_mass->rates;
        const bool is_uniform = rates.low == rates.high;
        add(term,
            scalars(is_uniform ? equations_.geometry().measure(*term.point_set).values
                               : term.coefficients.mass.values),
            is_uniform ? rates.low : 1, first, std::min(first + nodes_per_piece, n_owned));
      }
  for (std::size_t place = 0; place < n; ++place)
    if (const Vector& correction = work_.correction[place]; sizes.largest[place] < 0) {
      const auto [low, high] = owned_range(space(), correction);
      sizes.largest[place] = std::max({-low, high, 0.});
      // One mode that is not finite spoils every node.
      sizes.sums[place] += n_owned > 0 ? 0 * correction[n_owned / 2] : 0;
    }
  communicator_.sum_and_max(sizes.sums, sizes.largest);
  return sizes;
}

void GridSolver::take_off_product() {
  system_.matrix.apply(work_.correction, work_.product);
  for (std::size_t place = 0; place < system_.fields.size(); ++place) {
    double* r = work_.residual[place].data();
    const double* product = work_.product[place].data();
    for (std::size_t i = 0, n = space().n_owned; i < n; ++i)
      r[i] -= product[i];
  }
}

/// The mean matrix takes off all of the residual, so what is left is its difference from the
/// matrix.
void GridSolver::take_off_varying_masses() {
  const std::size_t n = system_.fields.size(), n_owned = space().n_owned;
  for (unsigned row = 0; row < n; ++row) {
    double* r = work_.residual[row].data();
    bool is_first = true;
    for (const Operator::Term& term : system_.matrix.terms)
      if (const std::optional<double> rate = (*middle_rates_)[term.row * n + term.column];
          term.row == row && term.nodal_mass && rate) {
        const double *weights = scalars(equations_.geometry().measure(*term.point_set).values),
                     *mass = scalars(term.coefficients.mass.values),
                     *correction = work_.correction[term.column].data();
        for (std::size_t i = 0; i < n_owned; ++i)
          r[i] = (is_first ? 0 : r[i]) + (*rate * weights[i] - mass[i]) * correction[i];
        is_first = false;
      }
    if (is_first)
      std::fill_n(r, n_owned, 0.);
  }
}

/// Adds the correction to the update.
void GridSolver::keep_correction() {
  const std::size_t n = system_.fields.size(), n_owned = space().n_owned;
  work_.update.resize(n);
  for (std::size_t place = 0; place < n; ++place) {
    const double* correction = work_.correction[place].data();
    if (has_update_) {
      double* update = work_.update[place].data();
      for (std::size_t i = 0; i < n_owned; ++i)
        update[i] += correction[i];
    } else {
      work_.update[place].swap(work_.correction[place]);
      work_.correction[place].resize(space().size);
    }
  }
  has_update_ = true;
}

/// Makes the residual sum to zero, so that totals are exact although the solve is not: by a
/// constant, or by a multiple of the correction's size, which leaves a quiet part alone.
void GridSolver::finish(Vectors& values, const Sizes& residual, const Sizes& correction,
                        bool by_size) const {
  const std::size_t n = system_.fields.size(), n_owned = space().n_owned;
  std::vector<double> factors(n);
  if (is_closed_) {
    DenseMatrix effects(n, std::vector<double>(n));
    for (std::size_t row = 0; row < n; ++row) {
      std::copy_n(by_size ? &correction.sums[n + row * n] : &total_masses_[row * n], n,
                  effects[row].begin());
      factors[row] = residual.sums[row] - correction.sums[row];
      if (by_size && correction.largest[row] == 0)
        effects[row][row] = 1;
    }
    factors = n == 1 ? std::vector{factors[0] / effects[0][0]} : solve_linear(effects, factors);
  }
  for (std::size_t place = 0; place < n; ++place) {
    // More than the correction itself comes from a growth rate that all but cancels the mass.
    const double factor =
        std::abs(factors[place]) <=
                (by_size ? 1 : correction_rounding * scales_[place] + correction.largest[place])
            ? factors[place]
            : 0;
    const double shift = by_size ? 0 : factor, share = by_size ? factor : 0;
    Vector& u = values[system_.fields[place]];
    double* result = u.data();
    const double* last = work_.correction[place].data();
    const double* earlier = has_update_ ? work_.update[place].data() : nullptr;
    for (std::size_t i = 0; i < n_owned; ++i)
      result[i] += (earlier ? earlier[i] : 0) + last[i] + share * std::abs(last[i]) + shift;
    space().complete(u);
  }
}

bool GridSolver::correct(Vectors& values, const std::vector<Accuracy>& accuracy) {
  const std::size_t n = system_.fields.size();
  bool by_size = false;
  double enough = HUGE_VAL;
  for (const unsigned field : system_.fields) {
    by_size = by_size || accuracy[field].has_quiet_part;
    enough = std::min(enough, accuracy[field].enough);
  }
  enough = std::max(enough, correction_rounding);
  system_.residual(values, work_.residual);
  work_.correction.resize(n);
  for (Vector& correction : work_.correction)
    correction.resize(space().size);
  has_update_ = false;
  Sizes residual = measure_residual();
  if (!std::isfinite(std::accumulate(residual.sums.begin(), residual.sums.end(), 0.)))
    return false;
  choose_scales(residual, accuracy);
  if (is_closed_ && !by_size && shift_if_uniform(residual))
    residual = measure_residual();
  if (!is_local()) {
    if (!work_.fourier)
      work_.fourier = std::make_unique<FourierInverse>(*space().grid, communicator_);
    work_.fourier->set(mean_, scales_);
  }
  contraction_.begin_solve(mean_.entries[0].mass);
  double first = 0, last = 0;
  for (unsigned k = 0; k < most_corrections; ++k) {
    invert(residual);
    const Sizes correction = measure_correction(by_size);
    double size = 0 * std::accumulate(correction.sums.begin(), correction.sums.end(), 0.);
    for (std::size_t place = 0; place < n; ++place)
      size = std::max(size, correction.largest[place] / scales_[place]);
    if (!std::isfinite(size))
      return false;
    first = k == 0 ? size : first;
    if (k > 0 && size > enough)
      contraction_.note(size / last);
    if (size <= enough ||
        size * contraction_.error_left() <=
            std::max(leniency * accuracy[system_.fields[0]].share * first, enough)) {
      finish(values, residual, correction, by_size);
      return true;
    }
    if (k > 1 && size > std::pow(slowest_contraction, k) * first)
      return false;
    last = size;
    const bool is_by_masses = middle_rates_ && !is_local() && contraction_.is_far_from_exact();
    is_by_masses ? take_off_varying_masses() : take_off_product();
    keep_correction();
    // Single precision has left a little more of the sums.
    std::vector<double> sums = residual.sums;
    for (std::size_t place = 0; place < n; ++place)
      sums[place] -= correction.sums[place];
    residual = measure_residual();
    if (is_by_masses)
      residual.sums = sums;
  }
  return false;
}

void GridSolver::solve(Vectors& values, const std::vector<Accuracy>& accuracy) {
  const bool is_exposed = std::any_of(system_.fields.begin(), system_.fields.end(),
                                      [&](unsigned field) { return accuracy[field].is_unstable; });
  if (pause_ > 0) {
    --pause_;
  } else if (space().grid && Fft::is_available() && has_like_sides_ && find_means() &&
             (!is_exposed || is_local())) {
    if (correct(values, accuracy)) {
      next_pause_ = std::max(next_pause_ - 1, first_pause);
      ++profile_.grid_solves;
      return;
    }
    contraction_ = {};
    pause_ = std::exchange(next_pause_, 2 * next_pause_);
  }
  general_->solve(values, accuracy);
}

}  // namespace morphofem
