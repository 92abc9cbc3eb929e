#include "equations/regrid.h"

#include <cmath>

#include "mesh/box_interpolation.h"

namespace morphofem {
namespace {

double weighted_sum(const Space& space, const Vector& weights, const Vector* values) {
  const double *w = weights.data(), *u = values ? values->data() : nullptr;
  const std::size_t n = space.n_owned;
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < n; ++i)
    sum += u ? w[i] * u[i] : w[i];
  return sum;
}

/// The measure of the domain, and then the amount of each field.
std::vector<double> totals_of(Geometry& geometry, const Vectors& values) {
  const Vector& weights = geometry.weights(0);
  std::vector<double> totals = {weighted_sum(geometry.space(), weights, nullptr)};
  for (const Vector& u : values)
    totals.push_back(weighted_sum(geometry.space(), weights, &u));
  geometry.communicator().sum(totals);
  return totals;
}

/// At each node, the largest range of its cells. It is 0 on the domain's sides if `spares_sides`.
Vector roughness_of(const Geometry& geometry, const Vector& u, bool spares_sides) {
  const Space& space = geometry.space();
  const NodeIndices& nodes = space.nodes;
  Vector roughness(space.size);
  SimdArray values(nodes.per_cell);
  for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
    nodes.read(batch, u, values.data());
    Simd low = values[0], high = low;
    for (const Simd& value : values) {
      low = min(low, value);
      high = max(high, value);
    }
    const Simd range = high - low;
    const std::uint32_t* index = &nodes.indices[batch * nodes.per_cell * lanes];
    for (unsigned k = 0; k < nodes.per_cell * lanes; ++k)
      roughness[index[k]] = std::max<double>(roughness[index[k]], range[k % lanes]);
  }
  for (double& entry : roughness)
    entry = -entry;
  space.exchange.min_to_owners(roughness.data());
  for (double& entry : roughness)
    entry = -entry;
  const unsigned n = space.degree + 1;
  for (const Faces::Boundary& side : geometry.cells().faces.boundary)
    for (unsigned k = 0; spares_sides && k < nodes.per_cell / n; ++k)
      roughness[nodes(side.cell, face_to_cell_node(n, side.face, k))] = 0;
  return roughness;
}

}  // namespace

void replace_and_transfer(Mesh& mesh, const MeshReplacement& replace, Geometry& geometry,
                          History& history) {
  std::vector<std::vector<double>> before;
  std::vector<Vector*> vectors;
  for (TimeLevel& level : history) {
    geometry.move_to(level);
    before.push_back(totals_of(geometry, level.values));
    for (Vector& u : level.values)
      vectors.push_back(&u);
  }
  interpolate_between(*replace(), mesh, vectors);
  geometry.bind(mesh.cells(), mesh.space());
  if (history.empty())
    return;

  const WeakForm& form = geometry.form();
  const Space& space = mesh.space();
  // That of one level serves all, so that the corrections are smooth in time.
  Vectors roughness;
  for (unsigned field = 0; field < form.n_fields(); ++field)
    roughness.push_back(
        roughness_of(geometry, history[0].values[field], form.has_fixed_values(field)));
  for (std::size_t k = history.size(); k-- > 0;) {
    TimeLevel& level = history[k];
    geometry.move_to(level);
    const std::vector<double> after = totals_of(geometry, level.values),
                              room = totals_of(geometry, roughness);
    // What the meshes' measures differ by goes with the values, so that a uniform species stays so.
    const double factor =
        std::abs(before[k][0] / after[0] - 1) > 1e-14 ? before[k][0] / after[0] : 1;
    for (unsigned field = 0; field < form.n_fields(); ++field) {
      if (form.fields[field].inertia != Unknown::Inertia::conserved)
        continue;
      const double own_factor = form.has_fixed_values(field) ? 1 : factor;
      const double lack = before[k][field + 1] - own_factor * after[field + 1];
      // More than a cell's range is the rounding of a species that is all but uniform.
      const double share = std::abs(lack) < room[field + 1] ? lack / room[field + 1] : 0;
      Vector& u = level.values[field];
      for (std::size_t i = 0; i < space.n_owned; ++i)
        u[i] = own_factor * u[i] + share * roughness[field][i];
      space.complete(u);
    }
  }
}

}  // namespace morphofem
