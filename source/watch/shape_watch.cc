#include "watch/shape_watch.h"

#include "base/text.h"
#include "equations/failure.h"

namespace morphofem {
namespace {

/// The normals of a closed shape add up to less than this share of its measure.
constexpr double closed_within = 1e-3;
constexpr double ratio_rounding = 1e-12;

/// Over the initial shape.
std::vector<double> integrate_initially(const Geometry& geometry, Expressions densities,
                                        double start) {
  const DomainMap& map = geometry.form().model.map;
  for (Expression& density : densities)
    density = map.at_start(density);
  FieldSet fields(geometry.form().variables, densities);
  fields.bind(geometry.bulk());
  fields.update(start);
  std::vector<double> sums;
  for (const Expression density : densities)
    sums.push_back(geometry.bulk().integral(fields[density]));
  geometry.communicator().sum(sums);
  return sums;
}

double largest_ratio(const Geometry& geometry, const Field& before, const Field& after) {
  const PointSet& point_set = *geometry.value_point_sets(0)[0];
  Simd ratios = 1.;
  for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch)
    for (unsigned q = 0; q < point_set.n_points(); ++q)
      ratios = max(ratios, without_padding(before(batch, q) / max(after(batch, q), Simd(1e-300)),
                                           batch, point_set.nodes->n_cells));
  return geometry.communicator().max(hmax(ratios));
}

}  // namespace

void orient_normal(const Geometry& geometry, double start) {
  const Model& model = geometry.form().model;
  if (model.map.position().size() != model.map.dim() + 1)
    return;
  Expressions densities = model.map.scaled_normal();
  densities.insert(densities.end(), {dot(densities, model.map.position()), model.map.measure()});
  const std::vector<double> sums = integrate_initially(geometry, densities, start);
  const bool is_closed = std::all_of(sums.begin(), sums.end() - 2, [&](double projection) {
    return std::abs(projection) < closed_within * sums.back();
  });
  model.graph().set_value(model.map.orientation(), is_closed && sums.end()[-2] < 0 ? -1 : 1);
}

bool ShapeWatch::ends_soon(const Losses& losses, double age, double time_left) {
  const double rate = (losses.ratio - 1) / losses.step;
  const double power = losses.step / (losses.earlier_step / (losses.earlier_ratio - 1) - 1 / rate);
  return (rate * last_share * age >= 1 || losses.ratio >= sudden_loss) &&
         sudden_loss / rate <= time_left && power > powers.low && power < powers.high;
}

void ShapeWatch::look(const History& history, double end) {
  const Geometry& geometry = geometry_;
  const Model& model = geometry.form().model;
  rate_ = 0;
  if (!model.map.is_driven() || history.size() < 3 || geometry.slides)
    return;
  const double time = history[0].time, step = time - history[1].time;
  const PointSet& point_set = *geometry.value_point_sets(0)[0];
  const Field now = geometry.past_measure(point_set, time).field;
  const Field before = geometry.past_measure(point_set, history[1].time).field;
  const double ratio = largest_ratio(geometry, before, now);
  rate_ = (ratio - 1) / step;
  if (geometry.smallest_stretch() > nearly_gone ||
      !ends_soon(
          {ratio, step,
           largest_ratio(geometry, geometry.past_measure(point_set, history[2].time).field, before),
           history[1].time - history[2].time},
          time - start_, end - time))
    return;

  std::optional<Point> place;
  for (std::size_t k = 0; k < point_set.nodes->n_cells; ++k)
    for (unsigned q = 0; q < point_set.n_points(); ++q)
      if (before(k / lanes, q)[k % lanes] >=
          (1 - ratio_rounding) * ratio * now(k / lanes, q)[k % lanes])
        place = point_set.shapes->position(k, point_of(point_set.grid, q));
  const double left = geometry.communicator().sum(point_set.integral(now)) /
                      integrate_initially(geometry, {model.map.measure()}, start_)[0];
  const bool has_necks =
      model.map.dim() == 2 && model.map.position().size() == 3 && !model.growth.tension.is(0);
  throw RunError(locate(geometry.communicator(), time, place, model.domain.spacedim,
                        std::string(left < nearly_gone ? "the domain collapses"
                                    : has_necks        ? "the surface pinches off"
                                                       : "the growth folds the domain") +
                            ": the tissue there shrinks to nothing within about " +
                            rounded_text(1 / rate_, 1) + " more"));
}

}  // namespace morphofem
