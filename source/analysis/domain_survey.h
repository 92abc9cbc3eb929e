#pragma once

#include "equations/point_formulas.h"
#include "mesh/mesh.h"
#include "model/model.h"

namespace morphofem {

/// What the linear theory needs to know of the physical domain. All calls are collective.
class DomainSurvey {
 public:
  /// Refines the mesh to a few hundred cells.
  DomainSurvey(const Model& model, Mesh& mesh);

  /// The lowest wavenumber above 0 of the Laplacian with zero flux, by Rayleigh and Ritz with
  /// polynomials of the reference coordinates. It errs upwards.
  double lowest_wavenumber(double time);
  /// The longest side of the box around the domain.
  double size(double time);
  double measure(double time);
  /// The longest physical edge that a cell of the given level has.
  double longest_edge(double time, unsigned level);
  std::vector<double> mean_initial_values(double time);

 private:
  double integral(const Field& integrand) const;

  const Model& model_;
  Mesh& mesh_;
  Expressions basis_;
  std::vector<Expressions> basis_slopes_;
  FieldSet fields_;
  FieldSet corners_;
  std::vector<double> weights_;
};

}  // namespace morphofem
