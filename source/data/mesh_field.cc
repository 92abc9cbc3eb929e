#include "data/mesh_field.h"

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry.hpp>
#include <boost/geometry/index/rtree.hpp>

#include "base/least_squares.h"

namespace morphofem {
namespace {

using TreePoint = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
using TreeBox = boost::geometry::model::box<TreePoint>;
using TreeEntry = std::pair<TreeBox, std::size_t>;

class MeshField final : public Measured {
 public:
  MeshField(std::shared_ptr<const CoarseMesh> mesh, const std::string& name)
      : mesh_(std::move(mesh)),
        is_on_points_(mesh_->point_arrays.count(name)),
        values_((is_on_points_ ? mesh_->point_arrays : mesh_->cell_arrays).at(name)) {
    std::vector<TreeEntry> entries;
    for (std::size_t cell = 0; cell < mesh_->cells.size(); ++cell) {
      std::array<Interval, 3> box = {empty_interval, empty_interval, empty_interval};
      for (const unsigned vertex : mesh_->cells[cell])
        for (unsigned d = 0; d < 3; ++d)
          box[d].include(mesh_->points[vertex][d]);
      const double margin = (mesh_->curved_nodes.empty() ? 1e-6 : 0.2) *
                            (box[0].width() + box[1].width() + box[2].width());
      entries.emplace_back(
          TreeBox({box[0].low - margin, box[1].low - margin, box[2].low - margin},
                  {box[0].high + margin, box[1].high + margin, box[2].high + margin}),
          cell);
    }
    tree_ = decltype(tree_)(entries);
    for (const double value : values_)
      range_.include(value);
  }

  double value(const double* arguments, const Orders& orders) const override {
    const Point point = {arguments[0], arguments[1], arguments[2]};
    const unsigned order = orders[0] + orders[1] + orders[2];
    if (order > (is_on_points_ ? 1 : 0) || orders[3] + orders[4] + orders[5] > 0)
      return 0;
    if (!std::isfinite(norm(point)))
      return std::nan("");
    const std::size_t cell = find_cell(point + Point{arguments[3], arguments[4], arguments[5]});
    if (!is_on_points_)
      return values_[cell];
    const Point xi = locate(cell, point).first;
    const auto interpolate = [&](unsigned direction) {
      return multilinear(cell, xi, direction, [&](unsigned vertex) { return values_[vertex]; });
    };
    if (order == 0)
      return interpolate(3);
    const Point along = step(cell, xi, {1. * orders[0], 1. * orders[1], 1. * orders[2]});
    return dot(along, {interpolate(0), interpolate(1), mesh_->dim == 3 ? interpolate(2) : 0});
  }

  /// The mesh resolves its own fields, so no peak hides between nodes, and these can be wide.
  Interval bounds(const Interval* /*arguments*/) const override { return range_; }

 private:
  template <typename AtVertex>
  auto multilinear(std::size_t cell, const Point& xi, unsigned direction, const AtVertex& at) const
      -> decltype(at(0)) {
    decltype(at(0)) sum{};
    for (unsigned corner = 0; corner < mesh_->cells[cell].size(); ++corner) {
      double weight = 1;
      for (unsigned d = 0; d < mesh_->dim; ++d)
        weight *= d == direction ? (corner >> d & 1 ? 1 : -1) : corner >> d & 1 ? xi[d] : 1 - xi[d];
      sum = sum + weight * at(mesh_->cells[cell][corner]);
    }
    return sum;
  }

  /// Or its derivative in a `direction` below 3.
  Point position(std::size_t cell, Point xi, unsigned direction) const {
    if (mesh_->curved_nodes.empty())
      return multilinear(cell, xi, direction,
                         [&](unsigned vertex) { return mesh_->points[vertex]; });
    return quadratic_point(&mesh_->curved_nodes[cell * integer_power(3, mesh_->dim)], mesh_->dim,
                           xi, direction);
  }

  Point step(std::size_t cell, const Point& xi, const Point& miss) const {
    Columns tangents{};
    for (unsigned d = 0; d < mesh_->dim; ++d)
      tangents[d] = position(cell, xi, d);
    return least_squares(tangents, {true, true, mesh_->dim == 3}, miss);
  }

  /// The coordinates in a cell, by Newton's method, and the distance that is left.
  std::pair<Point, double> locate(std::size_t cell, const Point& point) const {
    Point xi = {0.5, 0.5, 0.5};
    for (unsigned iteration = 0; iteration < 20; ++iteration) {
      const Point before = xi, change = step(cell, xi, point - position(cell, xi, 3));
      for (unsigned d = 0; d < 3; ++d)
        xi[d] = std::clamp(xi[d] + change[d], 0., 1.);
      if (distance_squared(xi, before) < 1e-14)
        break;
    }
    return {xi, norm(point - position(cell, xi, 3))};
  }

  std::size_t find_cell(const Point& point) const {
    namespace index = boost::geometry::index;
    const TreePoint place(point[0], point[1], point[2]);
    std::vector<TreeEntry> near;
    if (tree_.query(index::intersects(place), std::back_inserter(near)) == 0)
      tree_.query(index::nearest(place, 1), std::back_inserter(near));
    std::pair<double, std::size_t> best = {HUGE_VAL, near[0].second};
    for (std::size_t k = 0; k < near.size() && near.size() > 1; ++k)
      best = std::min(best, {locate(near[k].second, point).second, near[k].second});
    return best.second;
  }

  std::shared_ptr<const CoarseMesh> mesh_;
  bool is_on_points_;
  const std::vector<double>& values_;
  Interval range_ = empty_interval;
  boost::geometry::index::rtree<TreeEntry, boost::geometry::index::linear<16>> tree_;
};

}  // namespace

std::shared_ptr<const Measured> make_mesh_field(std::shared_ptr<const CoarseMesh> mesh,
                                                const std::string& name) {
  return std::make_shared<MeshField>(std::move(mesh), name);
}

}  // namespace morphofem
