#pragma once

#include "adaptivity/marker.h"
#include "stepping/time_stepper.h"
#include "watch/blow_up_watch.h"

namespace morphofem {

/// Ends a run that cannot go on, and says no more than there is evidence for. All calls are
/// collective, and may throw a RunError.
class Verdicts {
 public:
  /// A change too fast for the clock is passed over in one of the shortest steps. Like Newton's,
  /// these converge soon or never.
  static constexpr unsigned most_leaps = 100;

  Verdicts(const WeakForm& form, Mesh& mesh, const TimeStepper& stepper)
      : form_(form), mesh_(mesh), stepper_(stepper), watch_(form.n_fields()) {}

  void note_step();
  void note_switch() { leaps_ = 0; }
  /// For a field whose error the shortest step has not mended. Returns if the run may leap on.
  void judge_stall(unsigned field, double step);
  /// A species that gathers itself into a point outruns the finest cells, which then hold it up.
  void judge_mesh(const Marker& marker, const Demands& demands, unsigned finest_level) const;
  void judge_estimate(const Estimate& estimate) const;

 private:
  [[noreturn]] void fail_at_peak(unsigned field, const std::string& cause) const;

  const WeakForm& form_;
  Mesh& mesh_;
  const TimeStepper& stepper_;
  BlowUpWatch watch_;
  unsigned leaps_ = 0;
};

}  // namespace morphofem
