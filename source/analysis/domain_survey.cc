#include "analysis/domain_survey.h"

#include <morphofem/exceptions.h>

#include <cmath>

#include "base/text.h"
#include "equations/failure.h"
#include "model/linear_algebra.h"

namespace morphofem {
namespace {

/// Products of powers of each coordinate, or of sines and cosines in a periodic direction.
Expressions make_basis(const DomainMap& map, const ReferenceDomain& domain) {
  constexpr std::array<unsigned, 3> degrees = {8, 6, 4};
  const unsigned degree = degrees[domain.spacedim - 1];
  std::vector<std::pair<Expression, unsigned>> products = {{1. + 0. * map.reference()[0], 0}};
  for (unsigned d = 0; d < domain.spacedim; ++d) {
    const double side = std::max(domain.upper[d] - domain.lower[d], 1e-3 * domain.extent());
    const Expression s = 2 / side * (-(domain.lower[d] + domain.upper[d]) / 2 + map.reference()[d]);
    const auto lower_dimensional = products;
    Expression factor = 1. + 0. * s;
    for (unsigned k = 1; k <= degree; ++k) {
      factor = domain.periodic_ids.count(2 * d)
                   ? call(k % 2 ? Operation::sin : Operation::cos, std::ceil(k / 2.) * pi * s)
                   : factor * s;
      for (const auto& [product, product_degree] : lower_dimensional)
        if (product_degree + k <= degree)
          products.emplace_back(product * factor, product_degree + k);
    }
  }
  Expressions basis;
  for (const auto& product : products)
    basis.push_back(product.first);
  return basis;
}

std::vector<Expressions> make_slopes(const DomainMap& map, const Expressions& basis) {
  std::vector<Expressions> slopes(basis.size());
  for (std::size_t i = 0; i < basis.size(); ++i)
    for (unsigned a = 0; a < map.dim(); ++a)
      slopes[i].push_back(map.cell_derivative(basis[i], a));
  return slopes;
}

Expressions interior_formulas(const Model& model, const Expressions& basis,
                              std::vector<Expressions> slopes) {
  Expressions all = {model.map.measure()};
  for (unsigned a = 0; a < model.map.dim(); ++a)
    all.push_back(model.map.cell_length(a));
  slopes.insert(slopes.end(), {basis, model.map.conduction(), model.initial_values});
  for (const Expressions& part : slopes)
    all.insert(all.end(), part.begin(), part.end());
  return all;
}

}  // namespace

DomainSurvey::DomainSurvey(const Model& model, Mesh& mesh)
    : model_(model),
      mesh_(mesh),
      basis_(make_basis(model.map, mesh.domain())),
      basis_slopes_(make_slopes(model.map, basis_)),
      fields_(model.map.cell_variables(), interior_formulas(model, basis_, basis_slopes_)),
      corners_(model.map.cell_variables(), model.map.position()) {
  const ReferenceDomain& domain = mesh.domain();
  mesh.refine_while(
      [&](const CellKey& key) { return domain.n_coarse_cells << (domain.dim * key.level) < 200; });
  const unsigned n_points_1d = domain.n_coarse_cells > 20'000 ? 1
                               : domain.n_coarse_cells > 1000 ? 2
                                                              : 3;
  weights_ = gauss_weights(n_points_1d, domain.dim);
  fields_.bind(mesh.cells().shapes, cell_grid(domain.dim, gauss_points(n_points_1d)));
  corners_.bind(mesh.cells().shapes, cell_grid(domain.dim, {0., 1.}));
}

double DomainSurvey::integral(const Field& integrand) const {
  const Field measure = fields_[model_.map.measure()];
  Simd sum = 0.;
  for (std::size_t batch = 0; batch < mesh_.cells().shapes.n_batches(); ++batch)
    for (unsigned q = 0; q < weights_.size(); ++q)
      sum += without_padding(weights_[q] * measure(batch, q) * integrand(batch, q), batch,
                             mesh_.cells().size());
  return mesh_.communicator().sum(reduce(sum));
}

double DomainSurvey::measure(double time) {
  fields_.update(time);
  if (mesh_.communicator().any(!meets(Demand::positive, fields_[model_.map.measure()],
                                      mesh_.cells().shapes.n_batches(), weights_.size())))
    throw RunError("at t = " + rounded_text(time, 10) + " the map folds or collapses the domain");
  return integral(fields_[basis_[0]]);
}

std::vector<double> DomainSurvey::mean_initial_values(double time) {
  const double total = measure(time);
  std::vector<double> means;
  for (const Expression formula : model_.initial_values)
    means.push_back(integral(fields_[formula]) / total);
  return means;
}

double DomainSurvey::lowest_wavenumber(double time) {
  measure(time);
  const unsigned dim = model_.map.dim();
  const std::size_t n = basis_.size();
  const Field measure = fields_[model_.map.measure()];
  std::vector<Field> tensor, values, slopes;
  for (const Expression entry : model_.map.conduction())
    tensor.push_back(fields_[entry]);
  for (std::size_t i = 0; i < n; ++i) {
    values.push_back(fields_[basis_[i]]);
    for (const Expression slope : basis_slopes_[i])
      slopes.push_back(fields_[slope]);
  }
  SimdArray mass_sums(n * n, 0.), stiffness_sums(n * n, 0.);
  for (std::size_t batch = 0; batch < mesh_.cells().shapes.n_batches(); ++batch)
    for (unsigned q = 0; q < weights_.size(); ++q)
      for (std::size_t i = 0; i < n; ++i) {
        const Simd weight = without_padding(weights_[q], batch, mesh_.cells().size());
        std::array<Simd, 3> flux = {0., 0., 0.};
        for (unsigned a = 0; a < dim; ++a)
          for (unsigned b = 0; b < dim; ++b)
            flux[a] += weight * tensor[symmetric_index(dim, a, b)](batch, q) *
                       slopes[i * dim + b](batch, q);
        for (std::size_t j = 0; j <= i; ++j) {
          mass_sums[i * n + j] +=
              weight * measure(batch, q) * values[i](batch, q) * values[j](batch, q);
          for (unsigned a = 0; a < dim; ++a)
            stiffness_sums[i * n + j] += flux[a] * slopes[j * dim + a](batch, q);
        }
      }
  const auto assemble = [&](const SimdArray& sums) {
    DenseMatrix matrix(n, std::vector<double>(n));
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j)
        matrix[i][j] = reduce(sums[std::max(i, j) * n + std::min(i, j)]);
      mesh_.communicator().sum(matrix[i]);
    }
    return matrix;
  };
  const DenseMatrix mass = assemble(mass_sums);
  return std::sqrt(std::max(ritz_values(assemble(stiffness_sums), mass).at(1), 0.));
}

double DomainSurvey::size(double time) {
  corners_.update(time);
  double longest = 0;
  for (const Expression coordinate : model_.map.position()) {
    const Field field = corners_[coordinate];
    Simd low = HUGE_VAL, high = -HUGE_VAL;
    for (std::size_t batch = 0; batch < mesh_.cells().shapes.n_batches(); ++batch)
      for (unsigned corner = 0; corner < 1U << model_.map.dim(); ++corner) {
        low = min(low, field(batch, corner));
        high = max(high, field(batch, corner));
      }
    const double highest = mesh_.communicator().max(hmax(high));
    longest = std::max(longest, highest - mesh_.communicator().min(hmin(low)));
  }
  return longest;
}

double DomainSurvey::longest_edge(double time, unsigned level) {
  fields_.update(time);
  const Cells& cells = mesh_.cells();
  double longest = 0;
  for (unsigned a = 0; a < model_.map.dim(); ++a) {
    const Field length = fields_[model_.map.cell_length(a)];
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      for (unsigned q = 0; q < weights_.size(); ++q)
        longest = std::max(longest, std::ldexp(length(cell / lanes, q)[cell % lanes],
                                               static_cast<int>(cells.keys[cell].level) -
                                                   static_cast<int>(level)));
  }
  return mesh_.communicator().max(longest);
}

}  // namespace morphofem
