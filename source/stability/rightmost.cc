#include "stability/rightmost.h"

#include <morphofem/exceptions.h>

#include <random>

#include "base/text.h"
#include "model/linear_algebra.h"
#include "solver/krylov_schur.h"
#include "stability/algebra.h"

namespace morphofem {
namespace {

using Complex = std::complex<double>;

/// Of the inverted matrix, relative to the inverse of the shift's distance.
constexpr double inverse_rounding = 1e-14;
/// Rates that differ by less than this many accuracies are the same.
constexpr double same_within = 30;
/// Runs that may end with nothing found.
constexpr unsigned most_idle_runs = 24;

class RightmostSearch {
 public:
  RightmostSearch(const Rightmost& wanted, const Pencil& pencil)
      : wanted_(wanted), pencil_(pencil), chance_(pencil.communicator.rank()) {}

  Eigenmodes find() {
    const double distance = Rightmost::first_distance * wanted_.scales.fast *
                            (wanted_.looks_further ? Rightmost::ladder : 1);
    search({std::max(wanted_.scales.growth, 0.) + distance, distance,
            wanted_.looks_further ? 0 : Rightmost::patience});
    return modes_in_basis();
  }

 private:
  struct Rung {
    double shift;
    double distance;  ///< from the spectrum
    unsigned patience;
  };
  struct Estimate {
    Complex rate;
    double error;
  };

  Complex rate_of(Complex inverse) const { return shift_ - 1. / inverse; }
  Estimate estimate_of(const KrylovSchur::Ritz& ritz) const {
    return {rate_of(ritz.value), ritz.residual / std::norm(ritz.value)};
  }
  double allowed_error(Complex rate) const {
    return Rightmost::accuracy * std::max(std::abs(rate), wanted_.scales.slow);
  }

  /// The real part below which nothing is wanted, if `more` were found too.
  double cutoff(const std::vector<Complex>& more = {}) const {
    std::vector<double> all = reals_;
    for (const Complex inverse : more)
      all.push_back(rate_of(inverse).real());
    if (all.size() < wanted_.count)
      return -HUGE_VAL;
    std::sort(all.begin(), all.end(), std::greater<>());
    return std::min(wanted_.threshold, wanted_.count > 0 ? all[wanted_.count - 1] : HUGE_VAL);
  }

  /// Whether a run has come past all that is wanted.
  bool is_through(const KrylovSchur::Result& run) const {
    const double last = cutoff(run.values);
    if (!run.values.empty() && !is_above(rate_of(run.values.back()), last))
      return true;
    if (!run.next)
      return false;
    const Estimate next = estimate_of(*run.next);
    return next.error < Rightmost::clear_share * (last - next.rate.real());
  }

  bool is_above(Complex rate, double real) const {
    return rate.real() > real + same_within * allowed_error(rate);
  }

  /// What is left may be the infinite rates of fixed values and steady species.
  static bool is_finite(Complex inverse, const Rung& rung) {
    return std::abs(inverse) * rung.distance > 100 * inverse_rounding;
  }

  void shift_to(double shift, double distance) {
    if (shift == asked_shift_)
      return;
    asked_shift_ = shift_ = shift;
    if (!pencil_.shift_to(shift_) && !pencil_.shift_to(shift_ += distance / 7))
      throw RunError(
          "there are no eigenvalues, since the Jacobian is singular or not finite: are the steady "
          "species determined by their equations?");
  }

  KrylovSchur::Result run_at(const Rung& rung) {
    shift_to(rung.shift, rung.distance);
    const double last = cutoff();
    const double reach =
        std::max(Rightmost::ladder * rung.distance, std::isfinite(last) ? 3 * (shift_ - last) : 0);
    KrylovSchur method;
    method.multiply = pencil_.apply;
    // Poor estimates near 0 stand for any rate at all.
    method.priority = [&](Complex inverse) {
      const double distance = 1 / std::abs(inverse);
      return distance < reach ? rate_of(inverse).real() : shift_ - distance;
    };
    method.tolerance = [&](Complex inverse) {
      const double size = std::abs(inverse);
      return std::max(size * std::min(size * allowed_error(rate_of(inverse)), Rightmost::accuracy),
                      inverse_rounding / rung.distance);
    };
    unsigned idle = 0;
    std::size_t n_converged = 0;
    double residual = HUGE_VAL;
    method.is_done = [&](const KrylovSchur::Result& run) {
      const double now = run.next ? run.next->residual : 0;
      const bool has_gained = run.values.size() > n_converged || now < residual / 10;
      n_converged = run.values.size();
      residual = now;
      idle = has_gained ? 0 : idle + 1;
      return is_through(run) || idle >= rung.patience;
    };
    const std::size_t lacking = wanted_.count - std::min(wanted_.count, reals_.size());
    // A larger basis pays only where the shift has shown that it finds some, or none is nearer.
    const std::size_t more =
        std::max<std::size_t>(lacking > 0 ? std::min(lacking, 2 * last_gain_) : last_gain_ / 2,
                              rung.patience - std::min(rung.patience, Rightmost::patience));
    method.basis_size = std::min(Rightmost::least_basis + 2 * more, Rightmost::largest_basis);
    Vector start(pencil_.size);
    for (double& value : start)
      value = std::ldexp(static_cast<double>(chance_()), -31) - 1;
    pencil_.apply(start);
    return method.run(pencil_.communicator, basis_, start);
  }

  /// Returns whether any of it is wanted.
  bool keep(KrylovSchur::Result& run, const Rung& rung) {
    std::size_t n = 0;
    while (n < run.values.size() && is_finite(run.values[n], rung))
      ++n;
    const double before = cutoff();
    bool is_wanted = false;
    for (std::size_t k = 0; k < n; ++k) {
      reals_.push_back(rate_of(run.values[k]).real());
      basis_.push_back(std::move(run.basis[k]));
      is_wanted = is_wanted || is_above(rate_of(run.values[k]), before);
    }
    last_gain_ = is_wanted ? n : 0;
    n_idle_runs_ = is_wanted ? 0 : n_idle_runs_;
    if (reals_.size() > std::max(Rightmost::most_rates, 2 * wanted_.count))
      throw RunError("more than " + std::to_string(Rightmost::most_rates) +
                     " modes are unstable, or are equally stable; try a smaller domain, or let "
                     "every species diffuse");
    return is_wanted;
  }

  /// How far right an estimate may lie that is too far from the real axis for a nearer shift.
  double rightmost_oscillation(const KrylovSchur::Result& run, const Rung& rung) const {
    double real = -HUGE_VAL;
    for (const KrylovSchur::Ritz& ritz : run.others)
      if (const Estimate other = estimate_of(ritz);
          std::abs(other.rate.imag()) > rung.distance / Rightmost::ladder / 2 &&
          std::abs(other.rate - shift_) < Rightmost::ladder * rung.distance)
        real = std::max(real,
                        other.rate.real() + std::min(other.error, std::abs(other.rate.imag()) / 2));
    return real;
  }

  void search(const Rung& rung) {
    for (bool has_been_nearer = false;;) {
      KrylovSchur::Result run = run_at(rung);
      const bool is_complete = is_through(run);
      const bool has_next = run.next && is_finite(run.next->value, rung);
      const Estimate next = has_next ? estimate_of(*run.next) : Estimate{-HUGE_VAL, 0};
      if (keep(run, rung))
        continue;
      if (is_complete || !has_next) {
        next_rate_ = next.rate.real();
        return;
      }
      // What is wanted but has not converged may hide an oscillation that only this shift sees.
      const bool may_hide = next.rate.real() > cutoff();
      if (has_been_nearer && !may_hide)
        return;
      if (++n_idle_runs_ > most_idle_runs)
        throw RunError("the eigenvalues near " + rounded_text(next.rate.real(), 3) +
                       " do not converge; a species that does not diffuse, or a strong drift, can "
                       "have a continuum of them");
      const double distance =
          std::max({rung.distance / Rightmost::ladder, std::abs(next.rate.imag()), 2 * next.error});
      // No real shift comes near an oscillation, which then needs more time.
      const bool is_stuck = distance > rung.distance / 2;
      const std::size_t n_before = reals_.size();
      const double oscillation = rightmost_oscillation(run, rung);
      search({next.rate.real() + std::min(distance, rung.distance),
              std::min(distance, rung.distance),
              std::max(is_stuck ? 3 * rung.patience : 0, Rightmost::patience)});
      has_been_nearer = true;
      if (!may_hide || reals_.size() == n_before || oscillation < cutoff())
        return;
    }
  }

  /// Rayleigh-Ritz in all that was found.
  Eigenmodes modes_in_basis() const {
    const Communicator& communicator = pencil_.communicator;
    Eigenmodes modes;
    modes.next_rate = next_rate_;
    if (basis_.empty())
      return modes;
    DenseMatrix matrix(basis_.size());
    for (Vector image : basis_) {
      pencil_.apply(image);
      const std::vector<double> column = inners(image, basis_, communicator);
      for (std::size_t row = 0; row < column.size(); ++row)
        matrix[row].push_back(column[row]);
    }
    std::vector<Eigenpair> pairs = eigenpairs(matrix);
    for (Eigenpair& pair : pairs) {
      pair.value = rate_of(pair.value);
      // A double real rate may come as a pair.
      if (std::abs(pair.value.imag()) < same_within * allowed_error(pair.value))
        pair.value.imag(0);
    }
    std::stable_sort(pairs.begin(), pairs.end(), [](const Eigenpair& a, const Eigenpair& b) {
      return a.value.real() > b.value.real();
    });
    Vectors alike;
    for (const Eigenpair& pair : pairs) {
      const bool is_second = !modes.rates.empty() && modes.rates.back().imag() > 0;
      if (modes.rates.size() >= wanted_.count && pair.value.real() <= wanted_.threshold &&
          !is_second) {
        modes.next_rate = std::max(modes.next_rate, pair.value.real());
        break;
      }
      if (!modes.rates.empty() &&
          std::abs(pair.value - modes.rates.back()) > same_within * allowed_error(pair.value))
        alike.clear();
      Vector shape = combination(pair.vector, basis_);
      orthonormalise(shape, alike, communicator);
      alike.push_back(shape);
      modes.rates.push_back(pair.value);
      modes.shapes.push_back(std::move(shape));
    }
    return modes;
  }

  const Rightmost& wanted_;
  const Pencil& pencil_;
  std::mt19937 chance_;
  double asked_shift_ = NAN;
  double shift_ = 0;
  Vectors basis_;
  std::vector<double> reals_;
  double next_rate_ = -HUGE_VAL;
  std::size_t last_gain_ = 0;
  unsigned n_idle_runs_ = 0;
};

}  // namespace

Eigenmodes Rightmost::find(const Pencil& pencil) const {
  return RightmostSearch(*this, pencil).find();
}

}  // namespace morphofem
