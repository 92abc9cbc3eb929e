#pragma once

#include <optional>

#include "equations/geometry.h"
#include "equations/point_formulas.h"
#include "model/model.h"

namespace morphofem {

/// Growth by a map that is known in advance.
class MappedGeometry final : public Geometry {
 public:
  MappedGeometry(const Model& model, unsigned degree, Communicator communicator);

  void bind(const Cells& cells) override;
  void move_to(double time) override;
  void advance(double from, double to) override;
  /// Throws now if the last advance() was heading for a collapse that lies within about `reach` and
  /// before `end`. Adaptive steps would only creep up to it.
  void look_ahead(double reach, double end);
  Field measure() const override { return measure_; }
  const Conduction& conduction(unsigned species) const override { return conductions_[species]; }

 private:
  struct ConductionFormulas {
    double scale;
    Expressions tensor;
    Expressions divergence;
  };
  static std::vector<ConductionFormulas> make_formulas(const Model& model);
  Expressions interior_formulas() const;
  Expressions face_formulas(unsigned face) const;
  void evaluate_interior(double time);
  void check(double time) const;
  void search_for_collapse(double from, double to);
  [[noreturn]] void fail_at_smallest_stretch(double time) const;

  const Model& model_;
  Communicator communicator_;
  unsigned dim_;
  Points1D points_;
  std::vector<ConductionFormulas> formulas_;
  FieldSet interior_;
  std::vector<FieldSet> faces_;
  bool moves_ = false;

  const Cells* cells_ = nullptr;
  std::optional<double> time_;
  Field measure_;
  std::vector<Conduction> conductions_;
  double smallest_stretch_ = 0;
  bool has_fault_ = false;
  /// The smallest J after the last advance(), and whether it was falling fast.
  double last_stretch_ = 0;
  bool shrinking_fast_ = true;
  double last_time_ = 0;
  double shrinking_rate_ = 0;
};

}  // namespace morphofem
