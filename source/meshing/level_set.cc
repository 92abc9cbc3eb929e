#include "meshing/level_set.h"

#include "formula/derivative.h"
#include "formula/interval_search.h"
#include "formula/point_program.h"

namespace morphofem {
namespace {

/// With more planes across an axis, cutting finds them as it does oblique ones.
constexpr std::size_t most_parallel_planes = 1000;

Expressions with_gradient(Expression formula, const Expressions& coordinates) {
  Expressions all;
  for (const Expression coordinate : coordinates)
    all.push_back(derivative(formula, coordinate));
  all.push_back(formula);
  return all;
}

class FormulaLevelSet final : public LevelSet {
 public:
  FormulaLevelSet(Expression formula, const Expressions& coordinates)
      : coordinates_(coordinates),
        formulas_(with_gradient(formula, coordinates)),
        value_({formula}, coordinates),
        sample_(formulas_, coordinates),
        value_bounds_({formula}, coordinates),
        gradient_bounds_(formulas_, coordinates) {}

  double value(const Point& point) override {
    point_.assign(point.begin(), point.end());
    return defined(value_(0, point_)[0]);
  }

  Sample at(const Point& point) override {
    point_.assign(point.begin(), point.end());
    const std::vector<double>& found = sample_(0, point_);
    return {defined(found[3]), {found[0], found[1], found[2]}};
  }

  Interval bounds(const Box& box) override {
    return value_bounds_.run({box.begin(), box.end()})[0];
  }

  double turn(const Box& box) override {
    const std::vector<Interval>& found = gradient_bounds_.run({box.begin(), box.end()});
    const Box gradients = {found[0], found[1], found[2]};
    if (std::isfinite(diagonal_of(gradients)))
      return diagonal_of(gradients) > 0 ? diagonal_of(gradients) / norm(centre_of(gradients)) : 0;
    // A table's slope has no bounds, and a root's none at its end.
    const auto normal_at = [&](const Point& point) {
      const Point gradient = at(point).gradient;
      return 1 / norm(gradient) * gradient;
    };
    const Point normal = normal_at(centre_of(box));
    double largest = 0;
    for (unsigned corner = 0; corner < 8; ++corner) {
      Point point{};
      for (unsigned d = 0; d < 3; ++d)
        point[d] = corner >> d & 1 ? box[d].high : box[d].low;
      const double gap = norm(normal_at(point) - normal);
      largest = std::max(largest, std::isfinite(gap) ? gap : 1);
    }
    return 2 * largest;
  }

  bool is_flat() const override {
    return formulas_[0].constant() && formulas_[1].constant() && formulas_[2].constant();
  }

  std::optional<std::pair<unsigned, std::vector<double>>> planes(const Box& box) override {
    const Expression formula = formulas_[3];
    std::vector<unsigned> axes;
    for (unsigned d = 0; d < 3; ++d)
      if (uses(formula, coordinates_[d]))
        axes.push_back(d);
    if (axes.size() != 1)
      return std::nullopt;
    IntervalProgram sign({call(Operation::less, formula, 0. * formula)}, {coordinates_[axes[0]]});
    const std::vector<double> places = places_of_change(sign, box[axes[0]], most_parallel_planes);
    if (places.empty() && sign.varies({box[axes[0]]}))
      return std::nullopt;
    return std::pair(axes[0], places);
  }

 private:
  static double defined(double value) { return std::isnan(value) ? 1 : value; }

  Expressions coordinates_;
  Expressions formulas_;
  PointProgram value_;
  PointProgram sample_;
  IntervalProgram value_bounds_;
  IntervalProgram gradient_bounds_;
  std::vector<double> point_;
};

class Plane final : public LevelSet {
 public:
  Plane(const Point& normal, const Point& point) : normal_(normal), offset_(dot(normal, point)) {}

  double value(const Point& point) override { return dot(normal_, point) - offset_; }
  Sample at(const Point& point) override { return {value(point), normal_}; }
  Interval bounds(const Box& box) override {
    const double middle = value(centre_of(box)), reach = diagonal_of(box) / 2;
    return {middle - reach, middle + reach};
  }
  double turn(const Box& /*box*/) override { return 0; }
  bool is_flat() const override { return true; }
  std::optional<std::pair<unsigned, std::vector<double>>> planes(const Box& /*box*/) override {
    return std::nullopt;
  }

 private:
  Point normal_;
  double offset_;
};

}  // namespace

Point centre_of(const Box& box) {
  return 0.5 * Point{box[0].low + box[0].high, box[1].low + box[1].high, box[2].low + box[2].high};
}

double diagonal_of(const Box& box) {
  return norm({box[0].width(), box[1].width(), box[2].width()});
}

std::unique_ptr<LevelSet> make_level_set(Expression formula, const Expressions& coordinates) {
  return std::make_unique<FormulaLevelSet>(formula, coordinates);
}

std::unique_ptr<LevelSet> make_plane(const Point& unit_normal, const Point& point) {
  return std::make_unique<Plane>(unit_normal, point);
}

}  // namespace morphofem
