#include "adaptivity/estimator.h"

#include <cmath>
#include <numeric>

namespace morphofem {
namespace {

Expressions flux_metric_of(const DomainMap& map) {
  Expressions entries = map.reference_metric();
  for (Expression& entry : entries)
    entry = entry / map.reference_measure();
  return entries;
}

Expressions joined(Expressions formulas, Expression last) {
  formulas.push_back(last);
  return formulas;
}

/// The dense matrix from a face's Gauss points to those of one of its subfaces, scaled from the
/// face's flux density to the subface's.
std::vector<double> subface_matrix(unsigned face_dim, unsigned n, unsigned subface) {
  const unsigned size = integer_power(n, face_dim);
  std::vector<double> matrix(std::size_t{size} * size, 1.);
  for (unsigned d = 0; d < face_dim; ++d) {
    const Matrix1D factor = half_interval_matrix(gauss_points(n), subface >> d & 1);
    const unsigned stride = integer_power(n, d);
    for (unsigned entry = 0; entry < matrix.size(); ++entry)
      matrix[entry] *= factor(entry / size / stride % n, entry % size / stride % n) / 2;
  }
  return matrix;
}

}  // namespace

double Estimate::global() const {
  return std::sqrt(std::accumulate(totals.begin(), totals.end(), 0.));
}

double Estimate::of_cell(std::size_t cell) const {
  double sum = 0;
  for (const SimdArray& squares : indicators)
    sum += scalars(squares.data())[cell];
  return std::sqrt(sum);
}

Estimator::Estimator(const Geometry& geometry, EstimatorParts parts)
    : geometry_(geometry),
      map_(geometry.form().model.map),
      parts_(parts),
      inverse_measure_(1. / map_.reference_measure()),
      flux_metric_(flux_metric_of(map_)),
      cell_fields_(map_.cell_variables(), joined(flux_metric_, inverse_measure_)),
      species_fluxes_(make_fluxes(geometry.form())),
      flux_fields_(geometry.form().variables, flux_formulas()) {
  for (unsigned face = 0; face < 2 * map_.dim(); ++face)
    flux_face_fields_.emplace_back(map_.cell_variables(), face_formulas(face));
  for (unsigned a = 0; a < map_.dim(); ++a) {
    face_fields_.emplace_back(map_.cell_variables(), Expressions{map_.reference_face_measure(a)});
    weights_vary_ = weights_vary_ || (map_.reference_face_measure(a).dependence() & on_point);
  }
}

void Estimator::bind() {
  const Cells& cells = geometry_.cells();
  const unsigned degree = geometry_.space().degree;
  const unsigned dim = map_.dim();
  cell_fields_.bind(cells.shapes, cell_grid(dim, gauss_points(degree + 1)));
  cell_fields_.update(0);
  terms_.inverse_reference_measure = cell_fields_[inverse_measure_];
  for (std::size_t k = 0; k < flux_metric_.size(); ++k)
    terms_.flux_metric[k] = cell_fields_[flux_metric_[k]];
  interior_weights_.resize(cells.shapes.n_batches());
  for (std::size_t batch = 0; batch < interior_weights_.size(); ++batch) {
    const Simd h = cells.shapes.diameter(batch) / static_cast<double>(degree);
    interior_weights_[batch] = parts_.interior ? without_padding(h * h, batch, cells.size()) : 0.;
  }
  if (face_quadrature_.empty()) {
    face_quadrature_ = gauss_weights(degree + 1, dim - 1);
    for (unsigned subface = 0; subface < 1U << (dim - 1); ++subface)
      to_subface_.push_back(subface_matrix(dim - 1, degree + 1, subface));
  }
  bind_face_weights();
  flux_fields_.bind(geometry_.bulk());
  for (unsigned face = 0; face < 2 * dim; ++face)
    flux_face_fields_[face].bind(cells.shapes, face_grid(dim, gauss_points(degree + 1), face));
  fluxes_.resize(batches_for(cells.faces.n_slots));
  estimate_.indicators.assign(geometry_.form().model.n_species(),
                              SimdArray(cells.shapes.n_batches(), 0.));
}

void Estimator::bind_face_weights() {
  const Cells& cells = geometry_.cells();
  const Faces& faces = cells.faces;
  const unsigned degree = geometry_.space().degree;
  const unsigned n = weights_vary_ ? faces.n_points : 1;
  face_weights_.resize(cells.shapes.n_batches() * faces.per_cell * n);
  for (unsigned face = 0; face < faces.per_cell; ++face) {
    FieldSet& fields = face_fields_[face / 2];
    fields.bind(cells.shapes, face_grid(map_.dim(), gauss_points(degree + 1), face));
    fields.update(0);
    const Field measure = fields[map_.reference_face_measure(face / 2)];
    for (std::size_t batch = 0; batch < cells.shapes.n_batches(); ++batch) {
      const Simd factor = without_padding(cells.shapes.face_diameter(batch, face) / (2. * degree),
                                          batch, cells.size());
      for (unsigned q = 0; q < n; ++q)
        face_weights_[(batch * faces.per_cell + face) * n + q] = factor / measure(batch, q);
    }
  }
  const auto weight = [&](std::size_t cell, unsigned face, unsigned q) -> double& {
    return scalars(
        face_weights_.data())[slot_of(cell, face * n + q % n, std::size_t{faces.per_cell} * n)];
  };
  hanging_weights_.clear();
  for (const Faces::Hanging& hanging : faces.hanging)
    for (unsigned q = 0; q < faces.n_points; ++q)
      hanging_weights_.push_back(face_quadrature_[q] * weight(hanging.cell, hanging.face, q));
  coarse_faces_.clear();
  for (std::uint32_t k = 0; k < faces.kinds.size(); ++k) {
    const Faces::Kind kind = faces.kinds[k];
    if (kind == Faces::Kind::coarse)
      coarse_faces_.push_back(k);
    if (!(kind == Faces::Kind::regular && parts_.jumps) &&
        !(kind == Faces::Kind::boundary && parts_.boundary))
      for (unsigned q = 0; q < n; ++q)
        weight(k / faces.per_cell, k % faces.per_cell, q) = 0;
  }
}

void Estimator::add_regular_jumps(SimdArray& indicators) const {
  const Faces& faces = geometry_.cells().faces;
  const double* all = scalars(fluxes_.data());
  const Simd* own = fluxes_.data();
  const Simd* weights = face_weights_.data();
  const std::uint32_t* partner = faces.partners.data();
  const unsigned weight_stride = weights_vary_;
  for (std::size_t batch = 0; batch < indicators.size(); ++batch) {
    Simd sum = interior_weights_[batch] * indicators[batch];
    for (unsigned face = 0; face < faces.per_cell; ++face, weights += 1 - weight_stride)
      for (unsigned q = 0; q < faces.n_points; ++q, partner += lanes, weights += weight_stride) {
        const Simd jump = *own++ + Simd([&](auto lane) { return all[partner[lane]]; });
        sum += face_quadrature_[q] * *weights * jump * jump;
      }
    indicators[batch] = sum;
  }
}

/// The fine side integrates, and passes the result to the coarse side through the flux array.
void Estimator::add_hanging_jumps(SimdArray& indicators) {
  const Faces& faces = geometry_.cells().faces;
  const unsigned n = faces.n_points;
  double* all = scalars(fluxes_.data());
  double* indicator = scalars(indicators.data());
  hanging_integrals_.resize(faces.hanging.size());
  for (std::size_t k = 0; k < faces.hanging.size(); ++k) {
    const Faces::Hanging& hanging = faces.hanging[k];
    const double* matrix = to_subface_[hanging.subface].data();
    const double* own = all + faces.slot(hanging.cell, hanging.face, 0);
    double integral = 0;
    for (std::size_t q = 0; q < n; ++q) {
      double jump = own[q * lanes];
      for (unsigned m = 0; m < n; ++m)
        jump += *matrix++ * all[faces.coarse_points[k * n + m]];
      integral += hanging_weights_[k * n + q] * jump * jump;
    }
    hanging_integrals_[k] = integral;
    indicator[hanging.cell] += integral;
  }
  const auto coarse_slot = [&](std::uint32_t k) {
    return faces.slot(k / faces.per_cell, k % faces.per_cell, 0);
  };
  std::fill(all + faces.partners.size(), all + faces.n_slots, 0.);
  for (const std::uint32_t k : coarse_faces_)
    all[coarse_slot(k)] = 0;
  for (std::size_t k = 0; k < faces.hanging.size(); ++k)
    all[faces.hanging[k].coarse_slot] += hanging_integrals_[k];
  faces.exchange.add_to_owners(all);
  for (const std::uint32_t k : coarse_faces_)
    indicator[k / faces.per_cell] += all[coarse_slot(k)];
}

const Estimate& Estimator::estimate(const StepEquations& equations, const Vectors& solution,
                                    double formula_time) {
  equations_ = &equations;
  flux_fields_.update(formula_time, solution);
  for (FieldSet& fields : flux_face_fields_)
    fields.update(formula_time);
  const PointSet& bulk = geometry_.bulk();
  const std::size_t n_species = species_fluxes_.size();
  std::vector<double> sums(2 * n_species);
  for (unsigned species = 0; species < n_species; ++species) {
    if (geometry_.form().fields[species].support != 0)
      continue;
    SimdArray& indicators = estimate_.indicators[species];
    const auto [mass, load] = value_terms(species, bulk, solution);
    terms_.mass = mass;
    terms_.load = load ? load : Field::zero();
    set_flux_terms(species);
    sums[n_species + species] =
        ResidualKernels::get(bulk.dim, bulk.degree)
            .residual(*bulk.nodes, terms_, solution[species], indicators.data(), fluxes_.data());
    apply_boundary_conditions(species, solution);
    geometry_.cells().faces.exchange.update_ghosts(scalars(fluxes_.data()));
    add_regular_jumps(indicators);
    if (parts_.jumps)
      add_hanging_jumps(indicators);
    sums[species] = reduce(std::accumulate(indicators.begin(), indicators.end(), Simd(0.)));
  }
  geometry_.communicator().sum(sums);
  estimate_.totals.assign(sums.data(), sums.data() + n_species);
  estimate_.flux_norms.assign(sums.data() + n_species, sums.data() + 2 * n_species);
  return estimate_;
}

}  // namespace morphofem
