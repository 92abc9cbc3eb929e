#pragma once

#include <deque>
#include <optional>
#include <vector>

namespace morphofem {

/// Newton's method with bounds and a line search. Where that fails or stalls, it turns cautious:
/// it stays inside the bounds, and takes steps in a false time for as long as it must. It knows its
/// equations only by the calls below.
class Newton {
 public:
  using State = std::vector<std::vector<double>>;

  struct Caution {
    /// Whether slopes are no flatter than the secants to the bounds, and the state stays off those.
    bool uses_secants = false;
    double relaxation = 0;  ///< taken off the Jacobian's diagonal
  };

  class Equations {
   public:
    virtual ~Equations() = default;
    /// Prepares solve().
    virtual void linearise(const State& x, const Caution& caution) = 0;
    /// The norm of the residual where it was last linearised.
    virtual double residual() = 0;
    /// A rate at which that residual would change the state by about its own size.
    virtual double pace() = 0;
    /// Goes from there to the zero of the linear equations. False if it has found none.
    virtual bool solve(State& x) = 0;
    /// With a `gap` to them, relative to the size of the state.
    virtual void keep_bounds(State& x, double gap) = 0;
    /// Relative to the size of the state.
    virtual double distance(const State& from, const State& to) = 0;
  };

  /// The edge of a region that a species cannot enter moves about a node in each.
  static constexpr unsigned most_iterations = 1000;
  /// Updates that have not halved in so many iterations have stalled.
  static constexpr unsigned patience = 12, cautious_patience = 100;
  /// Secants converge slowly, and not at one rate, so the error may be this many updates.
  static constexpr double secant_doubt = 100;
  /// A contraction that only a true linearisation has.
  static constexpr double secants_are_slopes = 0.01;
  /// A value on its bound has no secant, and one next to it leaves it slowly. So a cautious
  /// iteration starts well inside, and keeps a share of its update away, lest an overshoot stick.
  static constexpr double first_gap = 1e-3, gap_share = 0.1, last_gap = 1e-10;
  /// A shorter update is within the reach of the linearisation, and needs no line search.
  static constexpr double safe_update = 0.01;
  /// Halvings of an update before it is given up.
  static constexpr unsigned most_halvings = 10;
  /// A full update need only bring the residual below the largest of this many, to pass a kink.
  static constexpr unsigned memory = 5;
  /// The factor by which a step in false time grows after a success, or shrinks after a failure.
  static constexpr double relaxation_factor = 4;
  /// The false time ends once its steps have grown this much, or gives up if they shrink as much.
  static constexpr double relaxation_range = 1e8;
  /// It is taken up again if Newton's own steps still fail, at most so often.
  static constexpr unsigned most_relaxations = 10;
  /// Each solve that relies on an earlier contraction trusts it this much less, so that it is
  /// measured anew every ten. Equations that were linear so far may have a kink ahead.
  static constexpr double distrust = 1.6, least_contraction = 0.01;

  /// Whether a first update of this size, made by the caller, has left less than `tolerance`. That
  /// goes by how fast the last solve() converged.
  bool is_converged(double update, double tolerance);
  /// Improves `x` until its error is about `tolerance`. The caller may have made the `first`
  /// update.
  bool solve(Equations& equations, State& x, double tolerance, std::optional<State> first = {});
  void forget() { *this = {}; }

 private:
  static bool search_line(Equations& equations, const State& x, State& next,
                          std::deque<double>& residuals);

  double contraction_ = 1;
  bool needs_secants_ = false;
};

}  // namespace morphofem
