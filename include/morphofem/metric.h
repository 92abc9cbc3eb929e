#pragma once

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>
#include <morphofem/dealii_flavour.h>
#include <morphofem/equations.h>

#include <memory>

namespace morphofem {

/**
 * J and K of a map, for programs that assemble the weak form themselves:
 *
 *     (dt(J u), phi) + (D J K^T grad u, K^T grad phi) = (J f, phi).
 *
 * `spacedim` is the number of reference coordinates. Several threads may use one object.
 */
template <int spacedim>
class Metric {
 public:
  /** The map at one point, from its exact derivatives F, with G = F^T F. */
  struct Value {
    dealii::Point<3> position;     /**< physical; unused coordinates are 0 */
    double J;                      /**< sqrt(det G) */
    dealii::Tensor<2, spacedim> K; /**< K K^T = G^-1; the inverse of F where that is square */
  };

  /** Uses the map, metric, constants and definitions. Throws an InputError. */
  explicit Metric(const Equations& equations);
  ~Metric();

  /** Throws a RunError where the map is singular. */
  Value at(const dealii::Point<spacedim>& point, double time) const;

  /** The same on a reference surface with the given unit normal. K acts in its tangent plane. */
  Value at(const dealii::Point<spacedim>& point, double time,
           const dealii::Tensor<1, spacedim>& normal) const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace morphofem
