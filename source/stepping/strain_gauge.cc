#include "stepping/strain_gauge.h"

namespace morphofem {

StrainGauge::StrainGauge(const Geometry& geometry)
    : geometry_(geometry),
      fields_(geometry.form().variables, make_formulas()),
      initial_(geometry.form().variables, {initial_measure_}) {
  const WeakForm& form = geometry.form();
  const DomainMap& map = form.model.map;
  for (unsigned face = 0; face < 2 * map.dim() && !form.motion.straight_speed.empty(); ++face) {
    const Expressions conduction = map.conduction(face);
    const Expression sum = map.dim() == 3 ? conduction[0] + conduction[1] : conduction[0];
    ripple_rates_.push_back(call(Operation::abs, form.speed_by_slopes(face)) *
                            sqrt(sum / form.measure(face)));
    ripples_.emplace_back(form.variables, Expressions{ripple_rates_.back()});
  }
}

Expressions StrainGauge::make_formulas() {
  const WeakForm& form = geometry_.form();
  const DomainMap& map = form.model.map;
  const unsigned dim = map.dim();
  Matrix slopes;
  for (std::size_t i = 0; i < form.motion.velocity.size(); ++i) {
    slopes.push_back(form.fields[form.motion.velocity[i]].slopes);
    add_scaled(slopes[i], form.model.graph().constant(1), form.fields[form.motion.slip[i]].slopes);
  }
  const Matrix now = full(map.cell_metric(), dim);
  Matrix first = now;
  for (Expressions& row : first)
    for (Expression& entry : row)
      entry = map.at_start(entry);
  const auto mean_ratio = [&](const Matrix& m, const Matrix& divisor) {
    Expression sum = 0. * m[0][0];
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < dim; ++b)
        sum = sum + cofactor(divisor, a, b) * m[a][b];
    return sum * (1. / (dim * determinant(divisor)));
  };
  initial_measure_ = map.at_start(map.measure());
  stretch_ = mean_ratio(now, first);
  squeeze_ = mean_ratio(first, now);
  rate_squared_ = map.strain_squared(slopes);
  return {stretch_, squeeze_, rate_squared_};
}

void StrainGauge::bind() {
  const PointSet& cells = geometry_.bulk();
  fields_.bind(*cells.shapes, cell_grid(cells.dim, gauss_points(2)), cells.nodes, cells.degree);
  for (std::size_t face = 0; face < ripples_.size(); ++face)
    ripples_[face].bind(geometry_.point_sets(geometry_.form().motion.skin)[face]);
  initial_.bind(cells);
  initial_.update(0);
  initial_size_ = geometry_.communicator().sum(cells.integral(initial_[initial_measure_]));
}

double StrainGauge::growth() const {
  const PointSet& cells = geometry_.bulk();
  return std::pow(
      geometry_.communicator().sum(cells.integral(geometry_.measure(cells))) / initial_size_,
      1. / cells.dim);
}

double StrainGauge::ripple_rate(const TimeLevel& level) {
  if (ripples_.empty())
    return 0;
  Simd fastest = 0.;
  for (std::size_t face = 0; face < ripples_.size(); ++face) {
    const PointSet& point_set = geometry_.point_sets(geometry_.form().motion.skin)[face];
    ripples_[face].update(level.time, level.values);
    const Field rates = ripples_[face][ripple_rates_[face]];
    for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch)
      for (unsigned q = 0; q < point_set.n_points(); ++q)
        fastest = max(fastest, rates(batch, q));
  }
  return square(geometry_.space().degree) * geometry_.communicator().max(hmax(fastest));
}

Strain StrainGauge::measure(const TimeLevel& level, double growth) {
  const PointSet& cells = geometry_.bulk();
  fields_.update(level.time, level.values);
  const Field stretch = fields_[stretch_], squeeze = fields_[squeeze_],
              rate = fields_[rate_squared_];
  Simd spread = 1., longest = 0., shortest = 0., fastest = 0.;
  for (std::size_t batch = 0; batch < cells.n_batches(); ++batch)
    for (unsigned q = 0; q < 1U << cells.dim; ++q) {
      spread = max(spread, stretch(batch, q) * squeeze(batch, q));
      longest = max(longest, stretch(batch, q));
      shortest = max(shortest, squeeze(batch, q));
      fastest = max(fastest, rate(batch, q));
    }
  std::array worst = {hmax(spread), hmax(longest), hmax(shortest), hmax(fastest)};
  geometry_.communicator().max(worst.data(), worst.size());
  // With two stretches in the ratio s, the spread is (s + 1/s)^2 / 4.
  return {std::sqrt(worst[0]) + std::sqrt(worst[0] - 1),
          std::max(std::sqrt(worst[1]) / growth, std::sqrt(worst[2]) * growth), std::sqrt(worst[2]),
          std::sqrt(worst[3])};
}

}  // namespace morphofem
