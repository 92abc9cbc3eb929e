#pragma once

#include "mesh/cell_values.h"
#include "simulation/engine.h"

namespace morphofem {

/// A simulation with no files, which its owner moves on and asks. All calls are collective.
class LiveRun {
 public:
  /// Throws an InputError.
  LiveRun(ParameterSet parameters, const Communicator& communicator,
          const ModelObjects& objects = {}, std::unique_ptr<Mesh> coarse_mesh = nullptr);

  void start();
  /// Throws an InputError for a time that has passed.
  bool has_reached(double time) const;
  /// One step towards that time. After a RunError there is no other.
  void step_towards(double time);
  bool has_failed() const { return has_failed_; }
  void edit(unsigned species, const ValueEdit& edit);

  /// Throws an InputError for an unknown one.
  unsigned species_index(const std::string& name) const;
  /// A species at points of the tissue, which must be the same on all ranks. Each value is that of
  /// the nearest place within `reach` at which the species lives.
  std::vector<CellValues::Sample> sample(unsigned species, const std::vector<Point>& points,
                                         double reach) const;
  /// Whether the mesh can slide over tissue that moves. Once it does, it may not resolve the labels
  /// by which sample() finds its points.
  bool may_blur_labels() const;
  /// Follows points from the start on as probes are followed, which needs no labels. The function
  /// gives the species there.
  std::function<std::vector<double>()> follow(unsigned species, const std::vector<Point>& points);
  /// How far from the cells a point still counts as inside.
  double inside_reach() const;
  std::vector<double> statistics();

  Problem problem;
  Engine engine;

 private:
  void guarded(const std::function<void()>& work);

  bool has_failed_ = false;
};

}  // namespace morphofem
