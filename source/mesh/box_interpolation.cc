#include "mesh/box_interpolation.h"

#include <utility>

namespace morphofem {
namespace {

/// The polynomials of some vectors on one cell, one in each lane.
class CellPolynomials {
 public:
  CellPolynomials(Mesh& mesh, const std::vector<Vector*>& vectors)
      : cells_(mesh.cells()),
        nodes_(mesh.space().nodes),
        vectors_(vectors),
        dim_(cells_.shapes.dim),
        support_(lobatto_nodes(mesh.degree())),
        rises_(nodes_.per_cell, 0.) {
    for (const double own : support_) {
      double product = 1;
      for (const double other : support_)
        product *= other == own ? 1 : own - other;
      normalisers_.push_back(1 / product);
    }
  }

  void read(std::size_t cell) {
    lower = cells_.shapes.node(cell, 0);
    upper = cells_.shapes.node(cell, cells_.shapes.nodes_per_cell() - 1);
    // In differences, a constant stays exactly constant.
    const std::uint32_t* indices = &nodes_.indices[slot_of(cell, 0, nodes_.per_cell)];
    for (std::size_t k = 0; k < vectors_.size(); ++k) {
      const double* values = vectors_[k]->data();
      double* rises = scalars(rises_.data()) + k;
      const double base = scalars(&base_)[k] = values[indices[0]];
      for (std::size_t at = 0, end = std::size_t{nodes_.per_cell} * lanes; at < end; at += lanes)
        rises[at] = values[indices[at]] - base;
    }
  }

  /// At the points of a grid, whose coordinates along each axis start at `first`.
  void evaluate(const std::array<const double*, 3>& first, const std::array<unsigned, 3>& counts) {
    constexpr std::array by_size = {
        &CellPolynomials::evaluate_for<2>, &CellPolynomials::evaluate_for<3>,
        &CellPolynomials::evaluate_for<4>, &CellPolynomials::evaluate_for<5>};
    (this->*by_size[support_.size() - 2])(first, counts);
  }
  /// One for each vector.
  const double* values_at(std::size_t point) const { return scalars(&results_[point]); }

  Point lower{}, upper{};

 private:
  template <unsigned n>
  std::array<double, n> shapes_at(double xi) const {
    xi = std::clamp(xi, 0., 1.);
    std::array<double, n> weights{};
#pragma GCC unroll 5
    for (std::size_t k = 0; k < n; ++k) {
      weights[k] = normalisers_[k];
#pragma GCC unroll 5
      for (std::size_t other = 0; other < n; ++other)
        weights[k] *= other == k ? 1 : xi - support_[other];
    }
    return weights;
  }

  template <unsigned n>
  [[gnu::flatten]] void evaluate_for(const std::array<const double*, 3>& first,
                                     const std::array<unsigned, 3>& counts) {
    std::size_t inner = 1, outer = nodes_.per_cell;
    for (unsigned a = 0; a < dim_; inner *= counts[a++]) {
      outer /= n;
      next_.resize(std::max(next_.size(), inner * counts[a] * outer));
      const Simd *in = a == 0 ? rises_.data() : results_.data(), base = a + 1 == dim_ ? base_ : 0.;
      const double scale = 1 / (upper[a] - lower[a]);
      for (unsigned point = 0; point < counts[a]; ++point) {
        const auto weights = shapes_at<n>((first[a][point] - lower[a]) * scale);
        for (std::size_t k = 0; k < outer; ++k) {
          Simd* out = next_.data() + (k * counts[a] + point) * inner;
          for (std::size_t i = 0; i < inner; ++i) {
            Simd sum = 0.;
#pragma GCC unroll 5
            for (std::size_t node = 0; node < n; ++node)
              sum += weights[node] * in[(k * n + node) * inner + i];
            out[i] = base + sum;
          }
        }
      }
      results_.swap(next_);
    }
  }

  const Cells& cells_;
  const NodeIndices& nodes_;
  const std::vector<Vector*>& vectors_;
  unsigned dim_;
  const Points1D& support_;
  std::vector<double> normalisers_;
  Simd base_ = 0.;
  SimdArray rises_, results_, next_;
};

/// Each cell sends its values to the owners of the grid's nodes in it.
void push_to_grid(Mesh& from, GridMesh& to, const std::vector<Vector*>& vectors, Vectors& results) {
  const GridLayout& grid = *to.space().grid;
  const unsigned last = grid.last_axis();
  const Points1D& support = lobatto_nodes(grid.degree);
  std::array<std::vector<double>, 3> places;
  for (unsigned a = 0; a < grid.dim; ++a) {
    const std::vector<double>& faces = to.faces()[a];
    for (unsigned node = 0; node < grid.nodes_along(a); ++node) {
      const unsigned cell = std::min(node / grid.degree, grid.cells[a] - 1);
      places[a].push_back(faces[cell] +
                          support[node - cell * grid.degree] * (faces[cell + 1] - faces[cell]));
    }
  }
  std::array<double*, lanes> targets{};
  std::transform(results.begin(), results.end(), targets.begin(),
                 [](Vector& u) { return u.data(); });
  const auto put = [targets, n = results.size()](std::size_t index, const double* values) {
    for (std::size_t k = 0; k < n; ++k)
      targets[k][index] = values[k];
  };
  CellPolynomials polynomials(from, vectors);
  std::vector<std::vector<double>> messages(grid.n_ranks);
  for (std::size_t cell = 0; cell < from.cells().size(); ++cell) {
    polynomials.read(cell);
    std::array<const double*, 3> first{};
    std::array<unsigned, 3> starts{}, counts = {1, 1, 1};
    for (unsigned a = 0; a < grid.dim; ++a) {
      // A node on a face is taken from both sides, lest rounding leave it to neither.
      const double slack = 1e-9 * (polynomials.upper[a] - polynomials.lower[a]);
      const double *begin = places[a].data(), *end = begin + places[a].size();
      first[a] = std::lower_bound(begin, end, polynomials.lower[a] - slack);
      starts[a] = first[a] - begin;
      counts[a] = std::upper_bound(first[a], end, polynomials.upper[a] + slack) - first[a];
    }
    polynomials.evaluate(first, counts);
    for (unsigned k = 0, point = 0; k < counts[2]; ++k)
      for (unsigned j = 0; j < counts[1]; ++j) {
        const unsigned plane = starts[last] + (last == 2 ? k : j);
        const int owner = grid.owner_of_plane(plane);
        const std::size_t row = (plane - grid.first_plane(owner)) * grid.plane_size() +
                                (last == 2 ? (starts[1] + j) * grid.nodes_along(0) : 0) + starts[0];
        for (unsigned i = 0; i < counts[0]; ++i) {
          const double* values = polynomials.values_at(point++);
          if (owner == grid.rank) {
            put(row + i, values);
          } else {
            messages[owner].push_back(static_cast<double>(row + i));
            messages[owner].insert(messages[owner].end(), values, values + results.size());
          }
        }
      }
  }
  for (const std::vector<double>& message : to.communicator().all_to_all(std::move(messages)))
    for (std::size_t at = 0; at < message.size(); at += 1 + results.size())
      put(static_cast<std::size_t>(message[at]), &message[at + 1]);
}

/// Each node asks the owner of the grid's cell that it lies in.
void pull_from_grid(GridMesh& from, Mesh& to, const std::vector<Vector*>& vectors,
                    Vectors& results) {
  const GridLayout& grid = *from.space().grid;
  const Space& space = to.space();
  const CellShapes& shapes = to.cells().shapes;
  const TensorPoints support = cell_grid(grid.dim, lobatto_nodes(grid.degree));
  std::vector<std::vector<double>> questions(grid.n_ranks);
  std::vector<std::vector<std::uint32_t>> askers(grid.n_ranks);
  std::vector<bool> has_asked(space.n_owned);
  for (std::size_t cell = 0; cell < shapes.n_cells; ++cell) {
    const Point lower = shapes.node(cell, 0),
                upper = shapes.node(cell, shapes.nodes_per_cell() - 1);
    for (unsigned node = 0; node < space.nodes.per_cell; ++node) {
      const std::uint32_t index = space.nodes(cell, node);
      if (index >= space.n_owned || has_asked[index])
        continue;
      has_asked[index] = true;
      Point point = point_of(support, node);
      for (unsigned a = 0; a < grid.dim; ++a)
        point[a] = lower[a] + point[a] * (upper[a] - lower[a]);
      const int owner = grid.owner_of_layer(place_in(from.faces(), point)[grid.last_axis()]);
      questions[owner].insert(questions[owner].end(), point.begin(), point.end());
      askers[owner].push_back(index);
    }
  }
  CellPolynomials polynomials(from, vectors);
  std::vector<std::vector<double>> answers;
  std::optional<std::size_t> known;
  for (const std::vector<double>& points : to.communicator().all_to_all(std::move(questions))) {
    std::vector<double>& answer = answers.emplace_back();
    for (const double* at = points.data(); at < points.data() + points.size(); at += 3) {
      const std::size_t cell =
          cell_number(from.faces(), place_in(from.faces(), {at[0], at[1], at[2]})) -
          from.cells().keys[0].tree;
      if (std::exchange(known, cell) != cell)
        polynomials.read(cell);
      polynomials.evaluate({at, at + 1, at + 2}, {1, 1, 1});
      answer.insert(answer.end(), polynomials.values_at(0),
                    polynomials.values_at(0) + results.size());
    }
  }
  answers = to.communicator().all_to_all(std::move(answers));
  for (int rank = 0; rank < grid.n_ranks; ++rank)
    for (std::size_t i = 0; i < askers[rank].size(); ++i)
      for (std::size_t k = 0; k < results.size(); ++k)
        results[k][askers[rank][i]] = answers[rank][i * results.size() + k];
}

}  // namespace

void interpolate_between(Mesh& from, Mesh& to, const std::vector<Vector*>& vectors) {
  for (std::size_t first = 0; first < vectors.size(); first += lanes) {
    const std::vector<Vector*> some(&vectors[first],
                                    vectors.data() + std::min(first + lanes, vectors.size()));
    Vectors results(some.size());
    for (Vector& result : results)
      result.resize(to.space().size);
    if (auto* grid = dynamic_cast<GridMesh*>(&to.current()))
      push_to_grid(from, *grid, some, results);
    else
      pull_from_grid(dynamic_cast<GridMesh&>(from.current()), to, some, results);
    for (std::size_t k = 0; k < some.size(); ++k) {
      to.space().complete(results[k]);
      *some[k] = std::move(results[k]);
    }
  }
}

}  // namespace morphofem
