#include "import/hanging_nodes.h"

#include <algorithm>

#include "base/text.h"
#include "import/face_overlay.h"
#include "import/open_sides.h"
#include "import/repair.h"

namespace morphofem {
namespace {

/// A closed gap between more sides than this is a hole that is meant, unless it is narrow and all
/// face one. A face that was halved twice has 17.
constexpr std::size_t most_sides_of_gap = 20;
/// A hanging node on a curved edge is at its middle, to within this share of its length.
constexpr double middle_share = 0.1;
/// Sides with no corner in common belong to one gap if it is within this share of the larger.
constexpr double near_gap = 0.05;
/// Each round leaves only what rounding hid from the one before.
constexpr unsigned most_joining_rounds = 4;

class Joiner {
 public:
  Joiner(ElementList& elements, unsigned dim)
      : elements_(elements), points_(elements.points), dim_(dim), open_(elements, dim) {
    Partition pieces = find_pieces(elements.by_dimension[dim], points_.size());
    const auto may_join = [&](const Contact& contact) {
      return elements.repeats != ElementList::Repeats::nowhere ||
             pieces.root(side(contact.first)[0]) == pieces.root(side(contact.second)[0]);
    };
    std::vector<bool> is_closed(open_.sides.size());
    for (const std::vector<Contact>& group : open_.groups([&](const Contact& contact) {
           const Ring &first = side(contact.first), &second = side(contact.second);
           return contact.share >= OpenSides::least_share && may_join(contact) &&
                  (contact.gap <= near_gap * open_.sides[contact.first].length ||
                   std::find_first_of(first.begin(), first.end(), second.begin(), second.end()) !=
                       first.end());
         }))
      if (!std::all_of(group.begin(), group.end(), std::mem_fn(&Contact::touches)) &&
          close_gap(group))
        for (const Contact& contact : group)
          is_closed[contact.first] = is_closed[contact.second] = true;
    // Among hanging nodes, a gap between sides that are alike is rounding too.
    const bool joins_alike =
        elements.repeats != ElementList::Repeats::nowhere &&
        std::any_of(open_.contacts.begin(), open_.contacts.end(), [&](const Contact& contact) {
          return contact.touches() && !are_alike(contact);
        });
    std::vector<Contact> touching;
    for (const Contact& contact : open_.contacts)
      if (is_closed[contact.first] && is_closed[contact.second])
        continue;
      else if (contact.touches() && may_join(contact) && (joins_alike || !are_alike(contact)))
        touching.push_back(contact);
      else if (contact.touches() || open_.is_narrow(contact))
        apart.add(mean_of(side(contact.second), points_));
    find_points_on_edges(touching, 0, cuts_.edge_points);
    joined_.insert(joined_.end(), touching.begin(), touching.end());
  }

  /// False if there was nothing to join.
  bool join(Repairs& repairs) {
    std::set<unsigned> larger;
    for (const Contact& contact : joined_)
      if (larger.insert(contact.first).second)
        repairs.add(mean_of(side(contact.first), points_));
    if (joined_.empty() || merge_near_corners())
      return !joined_.empty();
    if (dim_ == 2) {
      cut_polygons();
    } else {
      overlay_faces(open_.sides, joined_, elements_, cuts_);
      split_into_tetrahedra(elements_, cuts_);
    }
    return true;
  }

  Repairs apart;

 private:
  const Ring& side(unsigned index) const { return open_.sides[index].ring; }

  /// Sides that match corner for corner have no hanging node, so a gap between them is meant.
  bool are_alike(const Contact& contact) const {
    const Ring &first = side(contact.first), &second = side(contact.second);
    return std::is_permutation(first.begin(), first.end(), second.begin(), second.end(),
                               [&](unsigned a, unsigned b) {
                                 return norm(points_[a] - points_[b]) <= 2 * contact.tolerance;
                               });
  }

  /// Each side with the least tolerance of its contacts.
  static std::map<unsigned, double> sides_in(const std::vector<Contact>& contacts) {
    std::map<unsigned, double> sides;
    for (const Contact& contact : contacts)
      for (const unsigned index : {contact.first, contact.second}) {
        double& tolerance = sides.emplace(index, contact.tolerance).first->second;
        tolerance = std::min(tolerance, contact.tolerance);
      }
    return sides;
  }

  /// Those of the sides in contact, which may be off an edge by rounding or by a share of it.
  void find_points_on_edges(const std::vector<Contact>& contacts, double share,
                            EdgePoints& found) const {
    std::set<unsigned> distinct;
    const std::map<unsigned, double> sides = sides_in(contacts);
    for (const auto& entry : sides)
      distinct.insert(side(entry.first).begin(), side(entry.first).end());
    const Ring corners(distinct.begin(), distinct.end());
    std::vector<Bounds> places(corners.size());
    for (std::size_t k = 0; k < corners.size(); ++k)
      places[k].include(points_[corners[k]]);
    const BoxTree tree(places);
    for (const auto& [index, tolerance] : sides)
      for (const DirectedEdge& edge : edges_round(side(index))) {
        const Vertices& own = elements_.by_dimension[dim_][open_.sides[index].cell].vertices;
        const Point &from = points_[edge.first], &to = points_[edge.second];
        const double length = norm(to - from), reach = std::max(tolerance, share * length);
        Bounds box;
        box.include(from);
        box.include(to);
        for (const std::size_t k : tree.meeting(box.widened(reach))) {
          const Point offset = points_[corners[k]] - from;
          if (const double along = dot(offset, to - from) / length;
              along > tolerance && along < length - tolerance &&
              norm(cross(offset, to - from)) <= reach * length &&
              !std::count(own.begin(), own.end(), corners[k]))
            found.add(edge, corners[k]);
        }
      }
  }

  /// The middles of curved edges, which other edges join to both their ends.
  void find_middles(const std::map<unsigned, double>& sides, EdgePoints& found) const {
    std::map<unsigned, std::set<unsigned>> neighbours;
    for (const auto& entry : sides)
      for (const auto& [from, to] : edges_round(side(entry.first))) {
        neighbours[from].insert(to);
        neighbours[to].insert(from);
      }
    for (const auto& entry : sides) {
      const Vertices& own = elements_.by_dimension[dim_][open_.sides[entry.first].cell].vertices;
      // Round a simplex, three such edges may be a true hole.
      if (own.size() == dim_ + 1 && elements_.middles.empty())
        continue;
      for (const auto& [from, to] : edges_round(side(entry.first)))
        for (const unsigned middle : neighbours[from]) {
          const Point edge = points_[to] - points_[from],
                      offset = points_[middle] - 0.5 * (points_[from] + points_[to]);
          if (neighbours[to].count(middle) && !std::count(own.begin(), own.end(), middle) &&
              std::abs(dot(offset, edge)) <= middle_share * dot(edge, edge) &&
              norm(offset) <= OpenSides::widest_gap * norm(edge))
            found.add({from, to}, middle);
        }
    }
  }

  /// Whether the sides leave no opening between them, once these points are on their edges.
  bool is_shut(const std::map<unsigned, double>& sides, const EdgePoints& on_edges) const {
    std::map<DirectedEdge, int> uses;
    for (const auto& entry : sides) {
      const Ring& ring = side(entry.first);
      Ring path = dim_ == 3 ? on_edges.expanded(ring, points_)
                            : on_edges.along({ring[0], ring[1]}, points_);
      path.push_back(dim_ == 3 ? path[0] : ring[1]);
      for (std::size_t k = 0; k + 1 < path.size(); ++k)
        ++uses[std::minmax(path[k], path[k + 1])];
    }
    return std::all_of(uses.begin(), uses.end(), [](const auto& use) { return use.second == 2; });
  }

  /// Whether smaller sides reach every corner of a larger one, as after refinement on a curve.
  bool is_spanned(const std::vector<Contact>& group) const {
    const OpenSide& large = open_.sides[group[0].first];
    std::set<unsigned> left(large.ring.begin(), large.ring.end());
    for (const Contact& contact : group)
      for (const unsigned corner : side(contact.second))
        left.erase(corner);
    // Scans have many such holes between their triangles.
    return left.empty() && elements_.by_dimension[dim_][large.cell].vertices.size() > dim_ + 1;
  }

  /// Curved sides that do not match leave a small gap, which is closed all round.
  bool close_gap(const std::vector<Contact>& group) {
    const std::map<unsigned, double> sides = sides_in(group);
    const bool is_narrow = std::all_of(group.begin(), group.end(), [&](const Contact& contact) {
      return contact.gap <= OpenSides::narrow_gap * open_.sides[contact.first].length;
    });
    const bool is_from_mesher = elements_.repeats == ElementList::Repeats::nowhere;
    const auto faces_the_first = [&](const Contact& contact) {
      return contact.first == group[0].first;
    };
    const bool is_small = sides.size() <= most_sides_of_gap ||
                          (is_narrow && std::all_of(group.begin(), group.end(), faces_the_first));
    EdgePoints found, middles;
    find_points_on_edges(group, 0, found);
    find_middles(sides, middles);
    if (is_small && !is_shut(sides, found))
      found.add(middles);
    if (is_small && !is_shut(sides, found) && is_narrow && !is_from_mesher)
      find_points_on_edges(group, OpenSides::narrow_gap, found = {});
    if (!is_small || !is_shut(sides, found) || (is_from_mesher && found.empty())) {
      const auto is_told_of = [&](const Contact& contact) {
        return !contact.touches() && open_.is_narrow(contact);
      };
      if (is_narrow ? std::none_of(group.begin(), group.end(), is_told_of)
                    : !middles.empty() || is_spanned(group))
        apart.add(mean_of(side(group[0].first), points_));
      return false;
    }
    cuts_.edge_points.add(found);
    for (const Contact& contact : open_.contacts_among(sides))
      joined_.push_back(contact);
    return true;
  }

  /// Corners that are one but for rounding.
  bool merge_near_corners() {
    Partition twins(points_.size());
    bool has_twins = false;
    for (const Contact& contact : joined_) {
      const Ring &first = side(contact.first), &second = side(contact.second);
      for (const unsigned a : first)
        for (const unsigned b : second)
          if (norm(points_[a] - points_[b]) <= 2 * contact.tolerance &&
              !std::count(second.begin(), second.end(), a) &&
              !std::count(first.begin(), first.end(), b)) {
            twins.join(a, b);
            has_twins = true;
          }
    }
    if (has_twins)
      renumber_points(elements_, twins);
    return has_twins;
  }

  void cut_polygons() {
    Elements cells, lines;
    for (const Element& cell : elements_.by_dimension[2]) {
      const Ring ring = cuts_.edge_points.expanded(ring_round(cell.vertices), points_);
      if (ring.size() <= cell.vertices.size())
        cells.push_back(cell);
      else
        for (const Ring& triangle : triangles_of(ring, points_))
          cells.push_back({{triangle.begin(), triangle.end()}, cell.tag, cell.row});
    }
    for (const Element& line : elements_.by_dimension[1]) {
      Ring path = cuts_.edge_points.along({line.vertices[0], line.vertices[1]}, points_);
      path.push_back(line.vertices[1]);
      for (std::size_t k = 0; k + 1 < path.size(); ++k)
        lines.push_back({{path[k], path[k + 1]}, line.tag, line.row});
    }
    elements_.by_dimension[2] = std::move(cells);
    elements_.by_dimension[1] = std::move(lines);
  }

  ElementList& elements_;
  const std::vector<Point>& points_;
  unsigned dim_;
  OpenSides open_;
  std::vector<Contact> joined_;
  FaceCuts cuts_;
};

/// A cut through a face with hanging nodes gives each side its own points there, which mean no
/// slit.
void close_slits_among_hanging_nodes(ElementList& elements, unsigned dim) {
  if (elements.slits.empty() || elements.repeats == ElementList::Repeats::nowhere)
    return;
  Partition twins(elements.points.size());
  for (const auto& [point, twin] : elements.slits)
    twins.join(point, twin);
  const OpenSides open(elements, dim, true);
  const auto corners = [&](unsigned side) {
    std::set<unsigned> roots;
    for (const unsigned point : open.sides[side].ring)
      roots.insert(twins.root(point));
    return roots;
  };
  if (std::none_of(open.contacts.begin(), open.contacts.end(), [&](const Contact& contact) {
        return open.is_narrow(contact) && contact.touches() &&
               corners(contact.first) != corners(contact.second);
      }))
    return;
  renumber_points(elements, twins);
  elements.notes.push_back("in the mesh file, " + counted(elements.slits.size(), "repeated point") +
                           " merged, since it has hanging nodes too");
  elements.slits.clear();
}

}  // namespace

void join_cells(ElementList& elements, unsigned dim) {
  close_slits_among_hanging_nodes(elements, dim);
  Repairs joined, flat;
  for (unsigned round = 0;; ++round) {
    remove_flat_cells(elements, dim, flat);
    Joiner joiner(elements, dim);
    Repairs now;
    if (joiner.join(now)) {
      if (round == most_joining_rounds)
        refuse_near(now.first, "the cells do not fit together: mesh the domain again");
      joined = now.count > joined.count ? now : joined;
    } else if (dim == 3 && needs_tetrahedra(elements)) {
      split_into_tetrahedra(elements);
    } else {
      joiner.apart.tell(dim == 2 ? "edge" : "face",
                        "touching other cells, or nearly, with no nodes in common, so that no flux "
                        "passes; unless that is meant, mesh the parts together",
                        elements.warnings);
      break;
    }
  }
  flat.tell("flat cell", "removed", elements.notes);
  joined.tell(dim == 2 ? "edge" : "face",
              "with hanging nodes or unlike neighbours joined, by cutting cells into simplices",
              elements.notes);
}

}  // namespace morphofem
