#pragma once

#include "equations/failure.h"
#include "watch/squeeze_record.h"

namespace morphofem {

/// The shape has folded, pinched off, touched itself or collapsed. The newest level is sound.
class ShapeEnd : public RunError {
 public:
  using RunError::RunError;
};

/// Turns the model's normal outwards, if its curve or surface is closed or a tube. Returns whether
/// the shape has an inside. Collective.
bool orient_normal(const Geometry& geometry, double start);

/// Watches a driven growth for tissue that shrinks to nothing. All calls are collective.
class ShapeWatch {
 public:
  /// A surface's measure keeps its sign in a fold, so no step may lose more than this share of it.
  static constexpr double most_loss = 0.3;
  /// The gains that SqueezeRecord must find: for a fold or a neck; for the whole domain, which is
  /// cheap to follow further; and for a fold in a mesh that slides, which soon blurs it.
  static constexpr double local_gain = 4, whole_gain = 10, blurred_gain = 2.5;
  /// Likewise once the mesh has failed, and for a first sign.
  static constexpr double first_gain = 1.5, least_gain = 1.25;
  /// It is the whole domain if its measure has this share of the loss, and a point if its extent
  /// has.
  static constexpr double share_of_whole = 0.7;
  /// Tension stops a crease, but drives a neck: there it causes at least this share of the loss.
  static constexpr double share_of_tension = 0.5;
  /// A flat domain has a neck, and no crease, if its boundary has less than this share of the loss.
  static constexpr double share_of_boundary = 0.25;
  /// The run goes on if it ends within this multiple of the time left.
  static constexpr double doubt_in_time = 1.5;
  /// The most by which a shrinking domain's errors count more.
  static constexpr double most_magnification = 100;

  /// An error shifts the time of a collapse, and so grows as the rate of loss does. This is that
  /// growth until `end`, from the measures at three times, the newest first.
  static double magnification(const std::array<double, 3>& times,
                              const std::array<double, 3>& measures, double end);

  explicit ShapeWatch(const Geometry& geometry);

  void bind();
  /// Throws a ShapeEnd if the domain is about to fold, pinch off or collapse before `end`.
  void look(const History& history, double end);
  /// Throws a ShapeEnd for a mesh that has failed, with the likely cause.
  [[noreturn]] void explain(const Inversion& failure, const History& history);
  double longest_step() const { return most_loss / mesh_rate_; }
  /// Never if there is tension.
  bool may_fold() const;
  double magnification() const { return magnification_; }

  SqueezeRecord record;

 private:
  SqueezeRecord::Entry measure(const TimeLevel& level);
  double largest_on_skin(const TimeLevel& level,
                         const std::function<Expression(unsigned)>& formula_of) const;
  void judge(const TimeLevel& level, double end, bool has_failed);

  const Geometry& geometry_;
  Expression loss_;
  FieldSet fields_;
  std::optional<Point> place_;  ///< of the fastest loss, if that is on this rank
  double mesh_rate_ = 0;        ///< the fastest relative loss of a node in the last step
  double magnification_ = 1;
};

}  // namespace morphofem
