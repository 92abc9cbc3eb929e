#include "stepping/stage.h"

#include <cmath>
#include <numeric>

#include "base/text.h"
#include "equations/failure.h"
#include "equations/nodal_values.h"
#include "stepping/step_change.h"

namespace morphofem {

/// Some systems of a stage, as Newton's method sees them. Its state has all fields.
class Stage::Iteration final : public Newton::Equations {
 public:
  /// A linear solve may leave the error `negligible`, as in Accuracy::enough.
  Iteration(Stage& stage, std::vector<std::size_t> systems, const StepInput& input,
            std::vector<Accuracy> accuracy, double negligible = 0)
      : stage_(stage),
        tools_(stage.tools_),
        form_(tools_.geometry.form()),
        systems_(std::move(systems)),
        input_(input),
        accuracy_(std::move(accuracy)),
        negligible_(negligible),
        sizes_(form_.n_fields()) {
    for (const std::size_t k : systems_)
      for (const unsigned field : stage.equations.systems()[k].fields) {
        fields_.push_back(field);
        accuracy_[field].share = update_share;
      }
  }
  Iteration(const Iteration&) = delete;
  Iteration& operator=(const Iteration&) = delete;
  ~Iteration() override { set({}); }

  void linearise(const Vectors& x, const Newton::Caution& caution) override {
    tools_.profile.pulse();
    const Profile::Scope scope(tools_.profile, Activity::assembly);
    set(caution);
    // Secants take many small updates.
    for (const unsigned field : fields_)
      accuracy_[field].enough = caution.uses_secants ? 0 : negligible_;
    point_ = {input_.star.time, x};
    tools_.geometry.move_to(point_);
    tools_.integrals->evaluate(x, input_.formula_time);
    stage_.equations.assemble({input_.history, input_.order, point_, point_.values,
                               input_.formula_time, input_.carried_jumps});
  }

  /// Each equation counts against the residual that it had first, since their units differ.
  double residual() override {
    std::vector<double> norms;
    for_each_residual([&](unsigned /*field*/, const Vector& entries, const Vector& weights) {
      double sum = 0;
      for (std::size_t i = 0; i < tools_.geometry.space().n_owned; ++i)
        sum += weights[i] > 0 ? square(entries[i]) / weights[i] : 0;
      norms.push_back(sum);
    });
    tools_.mesh.communicator().sum(norms);
    units_.resize(norms.size());
    double sum = 0;
    for (std::size_t k = 0; k < norms.size(); ++k) {
      units_[k] = units_[k] > 0 ? units_[k] : norms[k];
      sum += norms[k] == 0 ? 0 : norms[k] / units_[k];
    }
    return std::sqrt(sum);
  }

  double pace() override {
    const std::vector<Interval> ranges = measure_ranges(tools_.geometry, point_.values);
    double fastest = 0;
    for_each_residual([&](unsigned field, const Vector& entries, const Vector& weights) {
      const double size = scale(field, ranges[field]);
      for (std::size_t i = 0; i < tools_.geometry.space().n_owned; ++i)
        if (weights[i] > 0)
          fastest = std::max(fastest, std::abs(entries[i]) / (weights[i] * (size > 0 ? size : 1)));
    });
    return tools_.mesh.communicator().max(fastest);
  }

  bool solve(Vectors& x) override {
    const Profile::Scope scope(tools_.profile, Activity::solve);
    try {
      for (const std::size_t k : systems_) {
        stage_.solvers_[k]->solve(x, accuracy_);
        ++tools_.profile.solves;
      }
      return true;
    } catch (const StepFailure&) {
      return false;
    }
  }

  void keep_bounds(Vectors& x, double share) override {
    const std::vector<Interval> ranges = measure_ranges(tools_.geometry, x);
    for (std::size_t field = 0; field < ranges.size() && !has_sizes_; ++field)
      sizes_[field] = ranges[field].magnitude();
    has_sizes_ = true;
    for (const unsigned field : fields_)
      if (form_.fields[field].inertia == Unknown::Inertia::none &&
          field < form_.model.n_species()) {
        const double gap = share * scale(field, ranges[field]);
        const Interval bounds = tools_.bounds.of(field);
        const Vector given = x[field];
        for (double& value : x[field])
          value = std::min(std::max(value, bounds.low + gap), bounds.high - gap);
        for (const std::uint32_t index : tools_.fixed.nodes(field))
          x[field][index] = given[index];
        tools_.geometry.space().complete(x[field]);
      }
  }

  double distance(const Vectors& from, const Vectors& to) override {
    const std::vector<StepChange> changes = measure_changes(tools_.geometry, to, from, from);
    double largest = 0;
    for (const unsigned field : fields_)
      if (const double change = changes[field].change; change != 0) {
        const double share = change / scale(field, changes[field].range);
        if (!(share <= largest)) {
          largest = std::isnan(share) ? HUGE_VAL : share;
          slowest_ = field;
        }
      }
    return largest;
  }

  /// Names a formula that is not finite at the first guess, or else the species and the place that
  /// were the furthest from converging.
  [[noreturn]] void fail(const Vectors& guess, const Vectors& last) {
    linearise(guess, {});
    stage_.equations.diagnose();
    linearise(last, {});
    Vector worst;
    std::vector<std::string> names;
    for_each_residual([&](unsigned field, const Vector& entries, const Vector& /*weights*/) {
      if (worst.empty() || field == slowest_)
        worst = entries;
      if (form_.fields[field].inertia == Unknown::Inertia::none)
        names.push_back(form_.fields[field].name);
    });
    for (double& entry : worst)
      entry = std::isfinite(entry) ? entry : HUGE_VAL;
    throw StepFailure(
        locate(tools_.geometry, point_.time, find_peak(tools_.mesh, worst),
               "no steady state of " + join(names, " and ") +
                   " was found, since Newton's method does not converge: there may be none, or the "
                   "initial values are too poor a first guess"));
  }

 private:
  void set(const Newton::Caution& caution) const {
    form_.model.graph().set_value(form_.relaxation, caution.relaxation);
    form_.model.graph().set_value(form_.secant_weight, caution.uses_secants ? 1 : 0);
  }

  template <typename Visit>
  void for_each_residual(const Visit& visit) {
    for (const std::size_t k : systems_) {
      const LinearSystem& system = stage_.equations.systems()[k];
      system.residual(point_.values, tools_.work.residual);
      for (std::size_t place = 0; place < system.fields.size(); ++place) {
        const unsigned field = system.fields[place];
        visit(field, tools_.work.residual[place],
              tools_.geometry.weights(form_.fields[field].support));
      }
    }
  }

  /// A field whose solution is 0 never converges relative to itself, so its first size counts too.
  double scale(unsigned field, Interval range) const {
    return std::max(
        {range.width(), accuracy_[field].scale,
         least_variation * std::max(range.magnitude(), least_variation * sizes_[field])});
  }

  Stage& stage_;
  StageTools& tools_;
  const WeakForm& form_;
  std::vector<std::size_t> systems_;
  std::vector<unsigned> fields_;
  StepInput input_;
  std::vector<Accuracy> accuracy_;
  double negligible_;
  TimeLevel point_;
  std::vector<double> sizes_;  ///< of the first guess, which is the first to be kept in bounds
  bool has_sizes_ = false;
  std::vector<double> units_;
  unsigned slowest_ = 0;
};

Stage::Stage(StageTools& tools, const std::vector<FieldGroup>& groups,
             const std::vector<HeldNode>* held)
    : equations(tools.geometry, tools.fixed, groups), tools_(tools) {
  const WeakForm& form = tools.geometry.form();
  for (std::size_t k = 0; k < groups.size(); ++k) {
    solvers_.push_back(held ? std::make_unique<SlidingSolver>(tools.mesh, equations, k, tools.work,
                                                              tools.profile, *held)
                            : make_solver(tools.mesh, equations, k, tools.work, tools.profile));
    if (std::any_of(groups[k].begin(), groups[k].end(), [&](unsigned field) {
          return field < form.model.n_species() &&
                 form.fields[field].inertia == Unknown::Inertia::none;
        }))
      steady_systems_.push_back(k);
  }
}

void Stage::forget_solves() {
  newton_.forget();
  for (const auto& solver : solvers_)
    solver->reset();
}

void Stage::solve(const StepInput& input, Vectors& guess, const std::vector<Accuracy>& accuracy,
                  const Preparation& prepare) {
  {
    const Profile::Scope scope(tools_.profile, Activity::assembly);
    equations.assemble(input, prepare);
  }
  solve_systems(guess, accuracy);
}

void Stage::solve_systems(Vectors& guess, const std::vector<Accuracy>& accuracy) {
  const Profile::Scope scope(tools_.profile, Activity::solve);
  for (const auto& solver : solvers_) {
    solver->solve(guess, accuracy);
    ++tools_.profile.solves;
  }
}

void Stage::converge(const StepInput& input, TimeLevel& star, Vectors& values,
                     const std::vector<Accuracy>& accuracy, double tolerance) {
  if (steady_systems_.empty())
    return;
  Iteration iteration(*this, steady_systems_, input, accuracy, update_share * tolerance);
  if (newton_.is_converged(iteration.distance(star.values, values), tolerance))
    return;
  Vectors x = star.values, first = x;
  const auto for_each_field = [&](const auto& visit) {
    for (const std::size_t k : steady_systems_)
      for (const unsigned field : equations.systems()[k].fields)
        visit(field);
  };
  for_each_field([&](unsigned field) { first[field] = values[field]; });
  tools_.fixed.impose(input.formula_time, x);
  if (!newton_.solve(iteration, x, tolerance, std::move(first)))
    iteration.fail(star.values, x);
  for_each_field([&](unsigned field) { star.values[field] = values[field] = x[field]; });
}

void Stage::settle(const History& history, double formula_time, TimeLevel& level,
                   double tolerance) {
  std::vector<std::size_t> all(solvers_.size());
  std::iota(all.begin(), all.end(), 0);
  const TimeLevel guess = level;
  Iteration iteration(*this, all, {history, 0, guess, guess.values, formula_time},
                      std::vector<Accuracy>(level.values.size()));
  if (!newton_.solve(iteration, level.values, tolerance))
    iteration.fail(guess.values, level.values);
}

}  // namespace morphofem
