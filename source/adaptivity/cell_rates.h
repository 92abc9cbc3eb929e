#pragma once

#include "equations/history.h"
#include "equations/point_formulas.h"
#include "model/properties.h"

namespace morphofem {

/// How fast each term of the equations acts at the centre of each cell or face of a point set.
class CellRates {
 public:
  CellRates(const WeakForm& form, const Properties& properties, std::vector<unsigned> species,
            const PointSet& point_set);

  void bind();
  void update(const TimeLevel& level, double formula_time);

  const PointSet& point_set() const { return point_set_; }
  /// The species that live on it.
  const std::vector<unsigned>& species() const { return species_; }
  std::size_t size() const { return point_set_.nodes->n_cells; }
  Point centre(std::size_t k) const { return point_set_.shapes->position(k, point_of(centre_, 0)); }

  double measure(std::size_t k) const { return at(measure_field_, k); }
  double rate(unsigned i, std::size_t k) const { return at(rates_[0][i], k); }
  /// df_i / du_j.
  double reaction(unsigned i, unsigned j, std::size_t k) const { return at(reaction_[i][j], k); }
  /// D / h^2 and b / h, for the cell's length h along a direction.
  double diffusion(unsigned i, unsigned a, std::size_t k) const { return at(diffusion_[i][a], k); }
  double drift(unsigned i, unsigned a, std::size_t k) const { return at(drift_[i][a], k); }
  bool has_drift(unsigned i, unsigned a) const { return bool{drift_[i][a].field}; }
  /// Like diffusion() along the first direction, down the gradient of another species.
  double cross(unsigned i, unsigned j, std::size_t k) const { return at(cross_[i][j], k); }
  // The same for a batch of cells.
  Simd reactions(unsigned i, unsigned j, std::size_t batch) const {
    return of(reaction_[i][j], batch);
  }
  Simd diffusions(unsigned i, unsigned a, std::size_t batch) const {
    return of(diffusion_[i][a], batch);
  }
  Simd drifts(unsigned i, unsigned a, std::size_t batch) const { return of(drift_[i][a], batch); }
  /// One of wave_formulas(), if any species may diffuse backward.
  double value(Expression typed, std::size_t k) const { return at(fields_[centred_.at(typed)], k); }

 private:
  struct Rate {
    Expression formula;
    Field field;
  };
  using Table = std::vector<std::vector<Rate>>;

  static double at(const Field& field, std::size_t k) {
    return scalars(&field(k / lanes, 0))[k % lanes];
  }
  static double at(const Rate& rate, std::size_t k) { return rate.field ? at(rate.field, k) : 0; }
  static Simd of(const Rate& rate, std::size_t batch) {
    return rate.field ? rate.field(batch, 0) : 0.;
  }
  Expressions make_formulas(const WeakForm& form, const Properties& properties);

  const PointSet& point_set_;
  std::vector<unsigned> species_;
  Expression measure_;
  Rules centred_;
  Table rates_;
  Table reaction_;
  Table diffusion_;
  Table drift_;
  Table cross_;
  FieldSet fields_;
  Field measure_field_;
  TensorPoints centre_;
};

}  // namespace morphofem
