#include "analysis/domain_modes.h"

#include "adaptivity/spectrum.h"
#include "equations/transfer.h"
#include "model/linear_algebra.h"
#include "solver/assembled_solver.h"
#include "solver/sparse_factors.h"
#include "stability/algebra.h"
#include "stability/rightmost.h"

namespace morphofem {

double count_modes(unsigned dim, double measure, double wavenumber) {
  const std::array<double, 3> densities = {1 / pi, 1 / (4 * pi), 1 / (6 * pi * pi)};
  return densities[dim - 1] * measure * std::pow(wavenumber, dim);
}

DomainModes::DomainModes(Problem& problem)
    : problem_(problem),
      mesh_(*problem.mesh),
      geometry_(problem.form, problem.mesh_settings.quadrature, mesh_.communicator()),
      fixed_(problem.form),
      fields_(problem.form.variables, problem.map.conduction()),
      now_(1) {
  refine_evenly(for_measure);
}

void DomainModes::refine_evenly(std::size_t count) {
  const ReferenceDomain& domain = mesh_.domain();
  const double half_waves =
      static_cast<double>(count) / count_modes(domain.dim, 1, pi);  // to the dimension's power
  const double n_cells = half_waves * std::pow(nodes_per_half_wave / mesh_.degree(), domain.dim);
  mesh_.refine_while([&](const CellKey& key) {
    return static_cast<double>(domain.n_coarse_cells << (domain.dim * key.level)) < n_cells;
  });
  geometry_.bind(mesh_.cells(), mesh_.space());
}

void DomainModes::find(std::size_t count) {
  refine_evenly(count);
  for (unsigned round = 0;; ++round) {
    bind();
    solve(count);
    if (round == most_refinements || !refine())
      break;
  }
  align_with_growth();
  move_to(problem_.time.start);
  for (std::size_t m = 0; m < mixtures_.size(); ++m) {
    std::vector<double> shares(shapes_.size());
    for (std::size_t k = n_uniform_; k < shares.size(); ++k)
      shares[k] = std::sin(static_cast<double>((m + 1) * k * k + m)) / std::sqrt(eigenvalues_[k]);
    mixtures_[m].first = combination(shares, shapes_);
    mixtures_[m].second = quotient(mixtures_[m].first);
  }
}

void DomainModes::bind() {
  const Space& space = mesh_.space();
  const PointSet& cells = geometry_.bulk();
  fixed_.bind(mesh_.cells(), space);
  std::optional<std::vector<std::uint32_t>> common;
  for (unsigned i = 0; i < problem_.model.n_species(); ++i) {
    if (!problem_.properties.species[i].has_flux)
      continue;
    const std::vector<std::uint32_t>&own = fixed_.nodes(i), before = common.value_or(own);
    std::set_intersection(own.begin(), own.end(), before.begin(), before.end(),
                          std::back_inserter(common.emplace()));
  }
  fixed_nodes_ = common.value_or(std::vector<std::uint32_t>());
  has_fixed_sides_ = mesh_.communicator().any(!fixed_nodes_.empty());

  fields_.bind(cells);
  const Expressions tensor = problem_.map.conduction();
  for (std::size_t k = 0; k < tensor.size(); ++k) {
    conduction_.tensor[k] = fields_[tensor[k]];
    conduction_.varies_in_cell |= (tensor[k].dependence() & on_point) != 0;
  }
  stiffness_ = mass_ = {&space, {&fixed_nodes_}, {}};
  stiffness_.terms.push_back({0, 0, &cells, cells.nodes, cells.kernels, {{}, &conduction_, {}}});
  const PointSet& points = *geometry_.value_point_sets(0)[0];
  mass_.terms.push_back({0,
                         0,
                         &points,
                         points.nodes,
                         points.value_kernels,
                         {geometry_.measure(points), nullptr, {}}});
}

double DomainModes::measure(double time) {
  now_[0].time = time;
  geometry_.recall(now_);
  geometry_.move_to(now_[0]);
  const PointSet& cells = geometry_.bulk();
  return mesh_.communicator().sum(cells.integral(geometry_.measure(cells)));
}

void DomainModes::move_to(double time) {
  measure(time);
  fields_.update(time);
}

Vector DomainModes::product(const Operator& matrix, const Vector& shape) const {
  Vectors in = {shape}, out;
  in[0].resize(matrix.space->size);
  matrix.apply(in, out);
  out[0].resize(shape.size());
  return std::move(out[0]);
}

double DomainModes::quotient(const Vector& shape) const {
  return inner(shape, product(stiffness_, shape), mesh_.communicator()) /
         inner(shape, product(mass_, shape), mesh_.communicator());
}

void DomainModes::solve(std::size_t count) {
  const Communicator& communicator = mesh_.communicator();
  const unsigned dim = mesh_.domain().dim;
  const std::size_t n = mesh_.space().n_owned;
  const double whole = measure(problem_.time.start), lowest = std::pow(whole, -2. / dim);
  fields_.update(problem_.time.start);
  Vector roots(n);
  for (std::size_t node = 0; node < n; ++node)
    roots[node] = std::sqrt(std::max(std::abs(geometry_.weights(0)[node]) / whole, 1e-14));
  Vector inverse_roots = roots;
  for (double& root : inverse_roots)
    root = 1 / root;
  for (const std::uint32_t node : fixed_nodes_)
    roots[node] = inverse_roots[node] = 0;

  SparseFactors factors(communicator, n, global_indices_of(stiffness_, communicator), dim);
  const Pencil pencil = {
      communicator, n,
      [&](double shift) { return factors.factorise(shifted_terms(stiffness_, shift, mass_)); },
      [&](Vector& vector) {
        vector = product(mass_, entrywise(inverse_roots, std::move(vector)));
        factors.solve(vector);
        vector = entrywise(roots, std::move(vector));
      }};
  // A few more, so that no multiple eigenvalue is cut in two.
  constexpr std::size_t spare = 8;
  const Eigenmodes modes = Rightmost{{lowest, lowest}, count + spare}.find(pencil);
  eigenvalues_.clear();
  shapes_.clear();
  n_uniform_ = 0;
  for (std::size_t k = 0; k < modes.rates.size(); ++k) {
    const double value = -modes.rates[k].real();
    if (k >= count && value > (1 + same_within) * eigenvalues_.back())
      break;
    const bool is_zero = !has_fixed_sides_ && value < 1e-7 * lowest;
    n_uniform_ += is_zero;
    eigenvalues_.push_back(is_zero ? 0 : value);
    shapes_.push_back(entrywise(inverse_roots, modes.shapes[k]));
  }
}

bool DomainModes::refine() {
  const Communicator& communicator = mesh_.communicator();
  const PointSet& cells = geometry_.bulk();
  const Space& space = mesh_.space();
  const Kernels& kernels = Kernels::get(cells.dim, cells.degree, Quadrature::lobatto);
  Spectrum spectrum(cells.dim, cells.degree);
  SimdArray values(cells.n_points());
  std::vector<double> errors(cells.n_batches() * lanes);
  for (Vector shape : shapes_) {
    shape.resize(space.size);
    space.complete(shape);
    const auto [low, high] = owned_range(space, shape);
    const double variation = 2 * communicator.max(std::max(-low, high));
    for (std::size_t batch = 0; batch < cells.n_batches(); ++batch) {
      kernels.interpolate(*cells.nodes, shape, batch, 1, values.data());
      spectrum.analyse(values.data());
      for (unsigned a = 0; a < cells.dim; ++a) {
        const Simd own = spectrum.errors(a, variation, tolerance);
        for (unsigned lane = 0; lane < lanes; ++lane)
          errors[batch * lanes + lane] = std::max<double>(errors[batch * lanes + lane], own[lane]);
      }
    }
  }
  std::vector<Mark> marks;
  for (std::size_t cell = 0; cell < mesh_.cells().size(); ++cell)
    marks.push_back(errors[cell] > tolerance ? Mark::refine : Mark::keep);
  const double share =
      communicator.sum(static_cast<double>(std::count(marks.begin(), marks.end(), Mark::refine))) /
      static_cast<double>(mesh_.cells().n_global);
  const double nodes =
      static_cast<double>(space.n_global_nodes) * (1 + share * ((1U << cells.dim) - 1));
  if (share == 0 || nodes > most_nodes[cells.dim - 1]) {
    // An eigenvalue's error is a mean of the squares of these.
    is_resolved_ = !communicator.any(std::any_of(errors.begin(), errors.end(), [](double error) {
      return error > 10 * tolerance;
    })) || share < 0.1;
    return false;
  }
  History none;
  adapt_and_transfer(mesh_, marks, geometry_, none);
  return true;
}

/// Of the combinations of a multiple eigenvalue, takes those that the map does not mix.
void DomainModes::align_with_growth() {
  const Communicator& communicator = mesh_.communicator();
  for (std::size_t first = n_uniform_, end = 0; first < shapes_.size(); first = end) {
    end = first + 1;
    while (end < shapes_.size() && eigenvalues_[end] < (1 + same_within) * eigenvalues_[first])
      ++end;
    if (end == first + 1)
      continue;
    const Vectors own(&shapes_[first], &shapes_[first] + (end - first));
    // A map may end as it began.
    move_to(problem_.time.start + 0.618 * problem_.time.span());
    DenseMatrix stiffness, mass;
    for (const Vector& shape : own) {
      stiffness.push_back(inners(product(stiffness_, shape), own, communicator));
      mass.push_back(inners(product(mass_, shape), own, communicator));
    }
    const std::vector<RealEigenpair> pairs = symmetric_eigenpairs(stiffness, mass);
    if (pairs.size() < own.size())  // the shape has collapsed by then
      continue;
    for (std::size_t k = first; k < end; ++k) {
      const Vector& shares = pairs[k - first].vector;
      const double squared = std::inner_product(shares.begin(), shares.end(), shares.begin(), 0.);
      shapes_[k] = combination(multiple_of(1 / std::sqrt(squared), shares), own);
    }
  }
}

std::vector<double> DomainModes::squared_wavenumbers(double time) {
  move_to(time);
  std::vector<double> values = eigenvalues_;
  if (n_uniform_ == values.size())
    return values;
  const double factor = quotient(mixtures_[0].first) / mixtures_[0].second;
  const bool is_alike =
      std::abs(quotient(mixtures_[1].first) / mixtures_[1].second - factor) < 1e-9 * factor;
  has_stretched_alike_ = has_stretched_alike_ && is_alike;
  for (std::size_t k = n_uniform_; k < values.size(); ++k)
    values[k] = is_alike ? factor * values[k] : quotient(shapes_[k]);
  return values;
}

}  // namespace morphofem
