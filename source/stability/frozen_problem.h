#pragma once

#include "adaptivity/grid_planner.h"
#include "checkpoint/manifest.h"
#include "equations/step_equations.h"
#include "simulation/problem.h"
#include "stability/request.h"
#include "stability/resizing.h"

namespace morphofem {

/// A state, or a direction among states.
struct SteadyPoint {
  /// Of the fields that are solved for, at this rank's owned nodes. Those of a node are side by
  /// side.
  Vector values;
  double progress = 0;  ///< as in Continued
};

/// Throws an InputError if the problem does not vary with the name. Collective.
void check_continued(const ParameterSet& parameters, const Continued& continued,
                     const Communicator& communicator);

/// A problem whose time and shape stand still, on the mesh of a checkpoint. The continued constant
/// or time can be set. All calls that change it are collective.
class FrozenProblem {
 public:
  /// The `folder` has a run's checkpoints, or one from save().
  FrozenProblem(const ParameterSet& parameters, std::optional<Continued> continued,
                const Communicator& communicator, const Path& folder);

  /// Puts the fixed values in, and moves level() and the geometry there. Throws a RunError for a
  /// shape that is folded.
  void go_to(SteadyPoint& point);
  /// The geometry alone.
  void move_shape(double progress);
  /// Changes the mesh, and takes these along. The first, a state, becomes level().
  void remesh(const std::function<void(History&)>& transfer,
              const std::vector<SteadyPoint*>& points);
  void save(const Path& folder, const std::vector<SteadyPoint>& points, const Manifest& more) const;

  const TimeLevel& level() const { return history_[0]; }
  const History& history() const { return history_; }
  const Communicator& communicator() const { return mesh.communicator(); }
  std::size_t size() const { return geometry.space().n_owned * solved.size(); }
  unsigned n_species() const { return problem.model.n_species(); }
  /// Complete, with the other fields as they are in level().
  Vectors fields_of(const Vector& values) const;
  Vector solved_part(const Vectors& fields) const;
  /// Goes up whenever what is bound to the geometry must be bound again.
  unsigned edition() const { return edition_; }
  /// Such as "a = 2", or "t = 1" if nothing is continued.
  std::string place_text(double progress) const;
  std::string unknowns_text() const;
  /// As far as the run has proved.
  bool was_never_negative(unsigned species) const;

  const std::optional<Continued> continued;
  /// Whether growth is apical, and so adds to the totals.
  const bool gains_tissue;

 private:
  std::optional<Resizing> resizing_;
  std::unique_ptr<Problem> problem_;

 public:
  const Problem& problem;
  Mesh& mesh;
  Geometry geometry;
  FixedValues fixed;
  GridPlanner planner;
  /// The species, and then the helpers that follow from the shape.
  FieldGroup solved;
  Manifest manifest;
  /// The levels of the checkpoint, the newest first.
  std::vector<SteadyPoint> stored;

 private:
  void read(const Path& folder);
  void hold_shape_still();
  void guard_roots() const;
  void bind();

  History history_;
  std::optional<Integrals> integrals_;
  double progress_ = 0;
  unsigned edition_ = 0;
};

}  // namespace morphofem
