#pragma once

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/vector.h>
#include <morphofem/dealii_flavour.h>
#include <morphofem/equations.h>
#include <morphofem/exceptions.h>

#include <functional>
#include <vector>

namespace morphofem {

/** The terms of the estimator, to be combined with `|`. The squares of the parts add up. */
enum class Parts : unsigned int {
  interior = 1, /**< the residual inside each cell */
  jumps = 2,    /**< the jump of the flux across interior, hanging and periodic faces */
  boundary = 4, /**< twice the mismatch of the flux on sides without a fixed value */
  all = 7
};

/** Both parts. */
constexpr Parts operator|(Parts a, Parts b) {
  return static_cast<Parts>(static_cast<unsigned int>(a) | static_cast<unsigned int>(b));
}

/**
 * The residual estimator for one time step of a reaction-diffusion system on a growing domain. With
 * the flux q = D J G^-1 grad U, and norms on the reference cell,
 *
 *     eta^2 = (h/p)^2 |dt(J U) - div q - J f|^2 + sum over faces of |e|/(2p) |[q.n]|^2,
 *
 * summed over the species. dt is the backward difference, and f the reaction linearised about the
 * old solution, or about the extrapolation of several.
 *
 * The triangulation is the reference domain: <1>, <2>, <2, 3> or <3>, serial or distributed, of
 * quadrilaterals or hexahedra refined isotropically. The species are FE_Q of one degree from 1
 * to 4. Serial programs need not initialise MPI.
 */
template <int dim, int spacedim = dim>
class ResidualErrorEstimator {
 public:
  /**
   * Fills `indicators` with eta for each locally owned cell, by active cell index, and with 0 for
   * the others. Collective. Throws an InputError or a RunError.
   *
   * `solution` is at `time`, and `old_solution` at `time - step`. Both must have their ghost values
   * and constrained nodes filled in, and may be of any vector type that deal.II reads cells from.
   *
   * If the element has one component for each species, `mask` selects the species whose indicators
   * count. If it has more, `mask` selects the components that are the species.
   */
  template <typename VectorType>
  static void estimate(const dealii::Mapping<dim, spacedim>& mapping,
                       const dealii::DoFHandler<dim, spacedim>& dof_handler,
                       const Equations& equations, const VectorType& solution,
                       const VectorType& old_solution, double time, double step,
                       dealii::Vector<float>& indicators,
                       const dealii::ComponentMask& mask = dealii::ComponentMask(),
                       Parts parts = Parts::all) {
    estimate<VectorType>(mapping, dof_handler, equations, {&solution, &old_solution},
                         {time, time - step}, indicators, mask, parts);
  }

  /**
   * The same for a backward difference of any order. `solutions` and `times` start with the newest
   * level, and have two entries for Euler's scheme, three for BDF2 and four for BDF3.
   */
  template <typename VectorType>
  static void estimate(const dealii::Mapping<dim, spacedim>& mapping,
                       const dealii::DoFHandler<dim, spacedim>& dof_handler,
                       const Equations& equations, const std::vector<const VectorType*>& solutions,
                       const std::vector<double>& times, dealii::Vector<float>& indicators,
                       const dealii::ComponentMask& mask = dealii::ComponentMask(),
                       Parts parts = Parts::all) {
    std::vector<CellReader> readers;
    readers.reserve(solutions.size());
    for (const VectorType* solution : solutions) {
      if (solution->size() != dof_handler.n_dofs())
        throw InputError("a solution's size is not the DoFHandler's number of unknowns");
      readers.emplace_back([solution, local = dealii::Vector<typename VectorType::value_type>()](
                               const Cell& cell, std::vector<double>& values) mutable {
        local.reinit(values.size(), true);
        cell->get_dof_values(*solution, local);
        values.assign(local.begin(), local.end());
      });
    }
    estimate_from(mapping, dof_handler, equations, readers, times, indicators, mask, parts);
  }

 private:
  using Cell = typename dealii::DoFHandler<dim, spacedim>::active_cell_iterator;
  using CellReader = std::function<void(const Cell&, std::vector<double>&)>;

  static void estimate_from(const dealii::Mapping<dim, spacedim>& mapping,
                            const dealii::DoFHandler<dim, spacedim>& dof_handler,
                            const Equations& equations, const std::vector<CellReader>& readers,
                            const std::vector<double>& times, dealii::Vector<float>& indicators,
                            const dealii::ComponentMask& mask, Parts parts);
};

}  // namespace morphofem
