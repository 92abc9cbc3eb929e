#include "watch/contact_watch.h"

#include <numeric>
#include <utility>

#include "base/least_squares.h"

namespace morphofem {
namespace {

using Piece = ContactWatch::Piece;

/// Of a piece's size.
constexpr double same_node = 1e-7;

bool boxes_meet(const Piece& a, const Piece& b) {
  bool result = true;
  for (unsigned d = 0; d < 3; ++d)
    result = result && a.lower[d] <= b.upper[d] && b.lower[d] <= a.upper[d];
  return result;
}

void enclose(Piece& piece, const Point& point) {
  for (unsigned d = 0; d < 3; ++d) {
    piece.lower[d] = std::min(piece.lower[d], point[d]);
    piece.upper[d] = std::max(piece.upper[d], point[d]);
  }
}

Piece empty_piece() {
  return {{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {}, {}, {}};
}

Piece box_around(const std::vector<Piece>& pieces) {
  Piece all = empty_piece();
  for (const Piece& piece : pieces)
    for (const Point& corner : {piece.lower, piece.upper})
      enclose(all, corner);
  return all;
}

/// Calls `visit(a, b)` for those that face each other and whose boxes meet, by a sweep along the
/// longest axis.
template <typename Visit>
void for_each_near_pair(const std::vector<Piece>& pieces, const Visit& visit) {
  const Piece all = box_around(pieces);
  const Point size = all.upper - all.lower;
  const auto axis = std::max_element(size.begin(), size.end()) - size.begin();
  std::vector<std::size_t> order(pieces.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](auto a, auto b) { return pieces[a].lower[axis] < pieces[b].lower[axis]; });
  for (auto a = order.begin(); a != order.end(); ++a)
    for (auto b = a + 1; b != order.end() && pieces[*b].lower[axis] <= pieces[*a].upper[axis]; ++b)
      if (dot(pieces[*a].normal, pieces[*b].normal) < ContactWatch::opposed &&
          boxes_meet(pieces[*a], pieces[*b]))
        visit(std::min(*a, *b), std::max(*a, *b));
}

void pack(const Piece& piece, bool with_nodes, std::vector<double>& numbers) {
  std::vector<Point> points = {piece.lower, piece.upper, piece.normal, piece.motion};
  if (with_nodes)
    points.insert(points.end(), piece.nodes.begin(), piece.nodes.end());
  for (const Point& point : points)
    numbers.insert(numbers.end(), point.begin(), point.end());
}

void unpack(const std::vector<double>& numbers, unsigned n_nodes, std::vector<Piece>& pieces) {
  for (const double* next = numbers.data(); next < numbers.data() + numbers.size();) {
    const auto point = [&] {
      next += 3;
      return Point{next[-3], next[-2], next[-1]};
    };
    pieces.push_back({point(), point(), point(), point(), {}});
    while (pieces.back().nodes.size() < n_nodes)
      pieces.back().nodes.push_back(point());
  }
}

/// Whether a segment passes through corner + s first + t second, for s, t > 0 and s + t < 1.
bool pierces(const Point& from, const Point& to, const Point& corner, const Point& first,
             const Point& second) {
  const Point back = from - to, offset = from - corner;
  const double volume = determinant({first, second, back});
  const double s = determinant({offset, second, back}) / volume,
               t = determinant({first, offset, back}) / volume,
               along = determinant({first, second, offset}) / volume;
  return s >= 0 && t >= 0 && s + t <= 1 && along > 0 && along < 1;
}

/// Whether a line of nodes of `a` passes through `b`.
bool pierces(const Piece& a, const Piece& b, unsigned n) {
  const bool is_curve = a.nodes.size() == n;
  const auto meets_b = [&](const Point& from, const Point& to) {
    for (unsigned k = 0; k + (is_curve ? 1 : n + 1) < b.nodes.size(); ++k) {
      const Point* own = &b.nodes[k];
      if (k % n + 1 < n &&
          (is_curve ? pierces(from, to, own[0], own[1] - own[0], {0, 0, 1})
                    : pierces(from, to, own[0], own[1] - own[0], own[n] - own[0]) ||
                          pierces(from, to, own[n + 1], own[1] - own[n + 1], own[n] - own[n + 1])))
        return true;
    }
    return false;
  };
  for (unsigned k = 0; k < a.nodes.size(); ++k)
    if ((k % n + 1 < n && meets_b(a.nodes[k], a.nodes[k + 1])) ||
        (k + n < a.nodes.size() && meets_b(a.nodes[k], a.nodes[k + n])))
      return true;
  return false;
}

}  // namespace

bool ContactWatch::cross(const Piece& a, const Piece& b, unsigned n) {
  std::array<Interval, 2> heights = {empty_interval, empty_interval};
  for (const unsigned k : {0, 1})
    for (const Point& node : (k == 0 ? a : b).nodes)
      heights[k].include(dot(node, a.normal - b.normal));
  if (heights[0].high < heights[1].low || heights[1].high < heights[0].low)
    return false;
  const double near = square(same_node) * distance_squared(a.lower, a.upper);
  for (const Point& own : a.nodes)
    for (const Point& other : b.nodes)
      if (distance_squared(own, other) < near)
        return false;
  return pierces(a, b, n) || pierces(b, a, n);
}

ContactWatch::ContactWatch(const Geometry& geometry)
    : geometry_(geometry),
      point_sets_(geometry.form().model.map.dim(),
                  geometry.form().model.map.is_flat()
                      ? Support{geometry.form().model.domain.boundary_ids}
                      : Support()) {
  const DomainMap& map = geometry.form().model.map;
  is_on = map.is_driven() && (map.is_flat() ? map.dim() > 1 && point_sets_.is_partial()
                                            : map.position().size() == map.dim() + 1);
  for (std::size_t k = 0; k < point_sets_.size() && is_on; ++k) {
    Expressions formulas = map.position();
    for (const Expression component : map.normal(point_sets_[k].face))
      formulas.push_back(component);
    formulas_.emplace_back(geometry.form().variables, formulas);
  }
}

void ContactWatch::bind() {
  if (!is_on)
    return;
  point_sets_.bind(geometry_.cells(), geometry_.space(), Quadrature::lobatto);
  for (std::size_t k = 0; k < formulas_.size(); ++k)
    formulas_[k].bind(point_sets_[k]);
}

std::vector<Piece> ContactWatch::own_pieces(const TimeLevel& level, const TimeLevel& before) {
  const Motion::Fields& position = geometry_.form().motion.position;
  const std::size_t n = position.size();
  std::vector<Piece> pieces;
  for (std::size_t set = 0; set < formulas_.size(); ++set) {
    const PointSet& point_set = point_sets_[set];
    const Block values(2 * n, point_set.n_points());
    formulas_[set].set_time(level.time);
    for (std::size_t k = 0; k < point_set.nodes->n_cells; ++k) {
      if (k % lanes == 0)
        formulas_[set].evaluate(k / lanes, 1, values.arrays(), level.values);
      Piece& piece = pieces.emplace_back(empty_piece());
      piece.nodes.resize(point_set.n_points());
      for (unsigned q = 0; q < point_set.n_points(); ++q) {
        for (std::size_t d = 0; d < n; ++d) {
          piece.nodes[q][d] = scalars(values[d] + q)[k % lanes];
          piece.normal[d] += scalars(values[n + d] + q)[k % lanes];
        }
        enclose(piece, piece.nodes[q]);
      }
      piece.normal = 1 / norm(piece.normal) * piece.normal;
      const std::uint32_t middle = (*point_set.nodes)(k, point_set.n_points() / 2);
      for (std::size_t d = 0; d < n; ++d)
        piece.motion[d] = level.values[position[d]][middle] - before.values[position[d]][middle];
    }
  }
  return pieces;
}

/// Those that may cross this rank's. Only their boxes and normals travel at first.
std::vector<Piece> ContactWatch::pieces_of_others(const std::vector<Piece>& own) const {
  const Communicator& communicator = geometry_.communicator();
  std::vector<std::vector<double>> messages(communicator.size());
  for (std::vector<double>& message : messages)
    pack(box_around(own), false, message);
  std::vector<Piece> boxes, others;
  for (const std::vector<double>& message : communicator.all_to_all(messages))
    unpack(message, 0, boxes);
  for (int rank = 0; rank < communicator.size(); ++rank) {
    messages[rank].clear();
    for (const Piece& piece : own)
      if (rank != communicator.rank() && boxes_meet(piece, boxes[rank]))
        pack(piece, false, messages[rank]);
  }
  messages = communicator.all_to_all(messages);
  std::vector<Piece> all;
  all.reserve(own.size());
  for (const Piece& piece : own)
    all.push_back({piece.lower, piece.upper, piece.normal, {}, {}});
  std::vector<int> owners(all.size(), communicator.rank());
  for (int rank = 0; rank < communicator.size(); ++rank) {
    unpack(std::exchange(messages[rank], {}), 0, all);
    owners.resize(all.size(), rank);
  }
  std::set<std::pair<std::size_t, int>> wanted;
  for_each_near_pair(all, [&](std::size_t a, std::size_t b) {
    if (a < own.size() && b >= own.size())
      wanted.emplace(a, owners[b]);
  });
  for (const auto& [piece, rank] : wanted)
    pack(own[piece], true, messages[rank]);
  for (const std::vector<double>& message : communicator.all_to_all(messages))
    unpack(message, point_sets_[0].n_points(), others);
  return others;
}

std::optional<ContactWatch::Contact> ContactWatch::find(const TimeLevel& level,
                                                        const TimeLevel& before) {
  if (!is_on)
    return std::nullopt;
  std::vector<Piece> pieces = own_pieces(level, before);
  const std::size_t n_own = pieces.size();
  if (geometry_.communicator().size() > 1)
    for (Piece& piece : pieces_of_others(pieces))
      pieces.push_back(std::move(piece));
  std::optional<std::size_t> found;
  double kind = 0;
  for_each_near_pair(pieces, [&](std::size_t a, std::size_t b) {
    if (!found && a < n_own && cross(pieces[a], pieces[b], geometry_.space().degree + 1)) {
      found = a;
      kind =
          dot(pieces[a].motion - pieces[b].motion, pieces[a].normal - pieces[b].normal) < 0 ? 2 : 1;
    }
  });
  kind = geometry_.communicator().max(kind);
  if (kind == 0)
    return std::nullopt;
  Contact contact{std::nullopt, kind == 2};
  for (std::size_t set = 0; found && !contact.place; *found -= point_sets_[set++].nodes->n_cells)
    if (const PointSet& point_set = point_sets_[set]; *found < point_set.nodes->n_cells)
      contact.place =
          point_set.shapes->position(*found, point_of(point_set.grid, point_set.n_points() / 2));
  return contact;
}

}  // namespace morphofem
