#include "stability/branch_follower.h"

#include "stability/algebra.h"

namespace morphofem {
namespace {

bool is_inside(double progress) {
  return progress > 0 && progress < 1;
}

}  // namespace

BranchFollower::End BranchFollower::follow_from(SteadyPoint start, Eigenmodes modes) {
  solver_.corrector.follows_totals = solver_.count_neutral(modes) > 0;
  files_.add_point(number_, n_rows_++, start, solver_.count_unstable(modes));
  const SteadyPoint forwards = {Vector(start.values.size()), 1};
  const std::optional<SteadyPoint> tangent = solver_.corrector.tangent(start, forwards);
  arc_.from = std::move(start);
  if (!tangent)
    fail();
  for (Vector& shape : modes.shapes)
    shape = solver_.units.unweighted(std::move(shape));
  modes_ = std::move(modes);
  n_neutral_ = solver_.count_neutral(modes_);
  // At a bifurcation the slope is no guide.
  if (n_neutral_ == 0 || tangent->progress > BifurcationSearch::upright)
    solver_.units.expect(multiple_of(1 / tangent->progress, tangent->values));
  arc_.from_tangent = *tangent;
  return follow();
}

BranchFollower::End BranchFollower::follow_from(const Bifurcation& junction, SteadyPoint first) {
  SteadyPoint start = junction.point;
  solver_.look_at(start);
  files_.add_point(number_, n_rows_++, start, junction.n_unstable);
  first_marks_ = landmarks_.of(solver_.frozen, start);
  const std::optional<SteadyPoint> tangent =
      solver_.corrector.tangent(first, moved(first, -1, start));
  arc_.from = arc_.to = std::move(first);
  if (!tangent)
    fail();
  arc_.from_tangent = arc_.to_tangent = *tangent;
  solver_.look_at(arc_.to);
  modes_ = solver_.modes_at(arc_.to);
  if (!fit_mesh(modes_))
    fail();
  arc_.from = arc_.to;
  arc_.from_tangent = arc_.to_tangent;
  modes_.shapes.clear();
  n_neutral_ = solver_.count_neutral(modes_);
  files_.add_point(number_, n_rows_++, arc_.from, solver_.count_unstable(modes_));
  return is_inside(arc_.from.progress) ? follow() : End::left_interval;
}

BranchFollower::End BranchFollower::follow() {
  FieldUnits& units = solver_.units;
  const bool may_close = !first_marks_.empty();
  const auto marks_of = [&](const SteadyPoint& point) {
    return may_close ? landmarks_.of(solver_.frozen, point) : std::vector<double>();
  };
  std::vector<double> last_marks = marks_of(arc_.from);
  for (;; ++n_steps_) {
    units.include(arc_.from.values);
    arc_.from_tangent = multiple_of(1 / units.norm(arc_.from_tangent), arc_.from_tangent);
    Eigenmodes modes;
    has_new_mesh_ = false;
    arc_.bulge.reset();
    for (;;) {
      const double length =
          control_.next(arc_.from_tangent.progress, units.peak(arc_.from_tangent.values));
      if (try_step(length, modes))
        break;
      if (control_.reject(length))
        continue;
      if (std::exchange(is_rough_, true))
        fail();
      control_ = {};
    }
    const std::vector<double> marks = marks_of(arc_.to);
    const std::optional<double> closing =
        n_steps_ > 2 && may_close
            ? Landmarks::place_of(first_marks_, last_marks, marks, units.scales())
            : std::nullopt;
    // The junction from which it came is no news.
    record_bifurcations(modes, closing ? *closing - 0.2 : HUGE_VAL);
    if (closing) {
      files_.add_point(number_, n_rows_++, arc_.at(*closing), solver_.count_unstable(modes_));
      return End::closed;
    }
    files_.add_point(number_, n_rows_++, arc_.to, solver_.count_unstable(modes));
    if (!is_inside(arc_.to.progress))
      return End::left_interval;
    if (const std::optional<std::string> reason = reason_to_give_up()) {
      log_.warn("branch " + std::to_string(number_) + " is not followed past " +
                solver_.frozen.place_text(arc_.to.progress) + ": " + *reason);
      return End::gave_up;
    }
    control_.accept(arc_.length, angle_);
    foresee_crossings(modes);
    for (Vector& shape : modes.shapes)
      shape = units.unweighted(std::move(shape));
    modes_ = std::move(modes);
    n_neutral_ = solver_.count_neutral(modes_);
    last_marks = marks;
    arc_.from = std::move(arc_.to);
    arc_.from_tangent = std::move(arc_.to_tangent);
  }
}

bool BranchFollower::try_step(double length, Eigenmodes& modes) {
  solver_.corrector.cause.clear();
  if (!correct_end(length))
    return false;
  const std::optional<SteadyPoint> tangent = solver_.corrector.tangent(arc_.to, arc_.from_tangent);
  if (!tangent)
    return false;
  arc_.to_tangent = *tangent;
  measure_arc();
  if (is_rough_ && !follow_secant())
    return false;
  if (is_rough_ && n_smooth_steps_ >= steps_until_smooth) {
    is_rough_ = false;
    n_smooth_steps_ = 0;
    arc_.to_tangent = *tangent;
  }
  if (angle_ > ArcControl::widest_angle)
    return false;
  solver_.look_at(arc_.to);
  modes = solver_.modes_at(arc_.to);
  if (length > shortest_for_modes && have_gone_both_ways(modes))
    return false;
  return fit_mesh(modes);
}

/// A switch in a formula can put a corner into a branch, and a moving jump makes it a staircase.
bool BranchFollower::follow_secant() {
  const FieldUnits& units = solver_.units;
  const SteadyPoint step = moved(arc_.to, -1, arc_.from),
                    secant = multiple_of(1 / units.norm(step), step);
  if (units.peak(step.values) > ArcControl::most_change)
    return false;
  const SteadyPoint tangent = std::exchange(arc_.to_tangent, secant);
  arc_.from_tangent = secant;
  measure_arc();
  n_smooth_steps_ =
      units.norm(moved(secant, -1, tangent)) < ArcControl::aimed_angle ? n_smooth_steps_ + 1 : 0;
  if (!std::exchange(has_been_rough_, true))
    log_.say("Note: the branch is not smooth near " +
             solver_.frozen.place_text(arc_.from.progress) +
             ", so straight steps take it on, and locate its bifurcations less well");
  return true;
}

/// Ends on the interval's end, where the step would pass that.
bool BranchFollower::correct_end(double length) {
  Corrector& corrector = solver_.corrector;
  SteadyPoint guess = moved(arc_.from, length, arc_.from_tangent);
  const auto is_near_guess = [&] {
    return is_rough_ || solver_.units.norm(moved(arc_.to, -1, guess)) <
                            ArcControl::largest_correction * length + corrector.crept;
  };
  if (is_inside(guess.progress)) {
    arc_.to = guess;
    if (!corrector.correct(arc_.to, arc_.from, &arc_.from_tangent))
      return false;
    if (!is_near_guess())
      return false;
    if (is_inside(arc_.to.progress))
      return true;
    guess = arc_.to;
  }
  const double end = guess.progress <= 0 ? 0 : 1;
  const SteadyPoint step = moved(guess, -1, arc_.from);
  guess = moved(arc_.from, (end - arc_.from.progress) / step.progress, step);
  guess.progress = end;
  arc_.to = guess;
  return end != arc_.from.progress && corrector.correct(arc_.to, arc_.from) && is_near_guess();
}

void BranchFollower::measure_arc() {
  const FieldUnits& units = solver_.units;
  for (SteadyPoint* tangent : {&arc_.from_tangent, &arc_.to_tangent})
    *tangent = multiple_of(1 / units.norm(*tangent), *tangent);
  angle_ = std::acos(std::min(units.inner_product(arc_.from_tangent, arc_.to_tangent), 1.));
  arc_.length = units.norm(moved(arc_.to, -1, arc_.from)) * (1 + square(angle_) / 24);
}

/// Then their count does not tell. The smaller unstable subspace should lie in the larger.
bool BranchFollower::have_gone_both_ways(const Eigenmodes& modes) const {
  const Communicator& communicator = solver_.frozen.communicator();
  std::array<Vectors, 2> bases;
  for (const bool is_new : {false, true}) {
    for (Vector shape : (is_new ? modes : modes_).shapes) {
      if (!is_new)
        shape = entrywise(solver_.units.weights(), std::move(shape));
      orthonormalise(shape, bases[is_new], communicator);
      bases[is_new].push_back(std::move(shape));
    }
  }
  double overlap = 0;
  for (const Vector& shape : bases[0])
    overlap += squared_overlap(shape, bases[1], communicator);
  return overlap < static_cast<double>(std::min(bases[0].size(), bases[1].size())) - 0.6;
}

bool BranchFollower::correct_in_place(SteadyPoint& point, SteadyPoint& tangent) {
  SteadyPoint corrected = point;
  if (!solver_.corrector.correct(corrected, point, is_inside(point.progress) ? &tangent : nullptr))
    return false;
  const std::optional<SteadyPoint> along = solver_.corrector.tangent(corrected, tangent);
  if (!along)
    return false;
  point = std::move(corrected);
  if (!is_rough_)
    tangent = *along;
  return true;
}

/// To the end of the arc. Its start comes along, and is corrected too.
bool BranchFollower::fit_mesh(Eigenmodes& modes) {
  for (unsigned round = 0; round < SteadySolver::most_remeshings; ++round) {
    if (!solver_.adapt(modes, -solver_.neutral_rate(),
                       {&arc_.to, &arc_.from, &arc_.to_tangent, &arc_.from_tangent},
                       !has_new_mesh_))
      break;
    has_new_mesh_ = true;
    modes_.shapes.clear();
    correct_in_place(arc_.from, arc_.from_tangent);
    if (!correct_in_place(arc_.to, arc_.to_tangent))
      return false;
    measure_arc();
    solver_.look_at(arc_.to);
    modes = solver_.modes_at(arc_.to);
  }
  return true;
}

void BranchFollower::record_bifurcations(const Eigenmodes& modes, double last_place) {
  const BifurcationSearch search = {solver_, arc_,
                                    std::min(n_neutral_, solver_.count_neutral(modes))};
  for (const Bifurcation& found : search.find(modes_, modes, earlier_)) {
    if (found.place >= last_place || found.point.progress < 0 || found.point.progress > 1)
      continue;
    files_.add_point(number_, n_rows_++, found.point, found.n_unstable);
    files_.add_bifurcation(number_, found);
    log_.say("  " + solver_.frozen.place_text(found.point.progress) + ": " + found.description());
    if (found.kind == Bifurcation::Kind::branch)
      at_junction(found);
  }
}

void BranchFollower::foresee_crossings(const Eigenmodes& modes) {
  // The rate of a pitchfork that is met from its side only touches 0, but the progress turns.
  control_.approach(arc_.length, arc_.from_tangent.progress, arc_.to_tangent.progress);
  const bool is_turning = control_.to_bifurcation < 3 * arc_.length;
  const std::array<double, 2> before = solver_.nearest_rates(modes_),
                              now = solver_.nearest_rates(modes);
  earlier_.reset();
  if (solver_.count_unstable(modes) != solver_.count_unstable(modes_))
    return;
  earlier_ = {before, arc_.length};
  for (std::size_t side = 0; side < 2 && !is_turning; ++side)
    control_.approach(arc_.length, before[side], now[side]);
}

std::optional<std::string> BranchFollower::reason_to_give_up() {
  const std::vector<double>& scales = solver_.units.scales();
  if (std::abs(arc_.to.progress - progress_then_) > runaway_progress) {
    progress_then_ = arc_.to.progress;
    scales_then_ = scales;
  }
  for (std::size_t k = 0; k < scales.size(); ++k)
    if (scales[k] > runaway_growth * scales_then_[k])
      return solver_.frozen.problem.form.fields[k].name + " grows without bound";
  if (std::min(arc_.to.progress, 1 - arc_.to.progress) < out_of_reach && n_steps_ > 2)
    return "it comes ever nearer to the interval's end, and does not reach it";
  if (solver_.mesh.load() > hopeless_load)
    return "the state is too sharp for the finest mesh that Mesh/Maximum refinement and "
           "Mesh/Maximum unknowns allow";
  if (n_steps_ >= most_steps)
    return "it has " + std::to_string(most_steps) + " points, and has not come to an end";
  return std::nullopt;
}

void BranchFollower::fail() const {
  const std::string& cause = solver_.corrector.cause;
  throw LostBranch(
      "Newton's method cannot follow branch " + std::to_string(number_) + " past " +
      solver_.frozen.place_text(arc_.from.progress) + (cause.empty() ? "" : " (" + cause + ")") +
      ". The points up to there are kept. End the interval before it, smooth any switch "
      "in the kinetics, lower Mesh/Value tolerance, or start from the other end");
}

std::string BranchFollower::state_text() const {
  return "branch " + std::to_string(number_) + ", point " + std::to_string(n_rows_) + ", " +
         solver_.frozen.place_text(arc_.from.progress);
}

}  // namespace morphofem
