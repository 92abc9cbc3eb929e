#include "solver/gmres.h"

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_gmres.h>

#include "mesh/dealii_versions.h"

namespace morphofem {
namespace {

/// Each iteration before a restart keeps a vector.
constexpr unsigned restart_length = 30;

using KrylovVector = dealii::LinearAlgebra::distributed::Vector<double>;

struct ProductAsMatrix {
  void vmult(KrylovVector& out, const KrylovVector& in) const {
    // Before deal.II 9.6, the first product is with the solution, which is 0.
    if (std::exchange(is_first, false) && &in == &solution)
      out = 0;
    else
      product(in.begin(), out.begin());
  }

  const Gmres::Product& product;
  const KrylovVector& solution;
  mutable bool is_first = true;
};

}  // namespace

struct Gmres::Storage {
  /// Keeps the basis from solve to solve, and frees it with the mesh.
  class BasisMemory : public dealii::VectorMemory<KrylovVector> {
   public:
    KrylovVector* alloc() override {
      if (idle_.empty())
        return all_.emplace_back(std::make_unique<KrylovVector>()).get();
      KrylovVector* vector = idle_.back();
      idle_.pop_back();
      return vector;
    }
    void free(const KrylovVector* const vector) override {
      idle_.push_back(const_cast<KrylovVector*>(vector));
    }

   private:
    std::vector<std::unique_ptr<KrylovVector>> all_;
    std::vector<KrylovVector*> idle_;
  };

  KrylovVector right_side;
  KrylovVector solution;
  BasisMemory memory;
};

Gmres::Gmres(const Communicator& communicator, std::size_t n_owned)
    : storage_(std::make_unique<Storage>()) {
  const std::uint64_t first = communicator.sum_over_lower_ranks(n_owned);
  dealii::IndexSet owned(
      static_cast<dealii::types::global_dof_index>(communicator.sum(static_cast<double>(n_owned))));
  owned.add_range(first, first + n_owned);
  storage_->right_side.reinit(owned, communicator.handle());
  storage_->solution.reinit(storage_->right_side);
}

Gmres::~Gmres() = default;

double* Gmres::right_side() {
  return storage_->right_side.begin();
}

const double* Gmres::solution() const {
  return storage_->solution.begin();
}

bool Gmres::solve(const Product& product, double tolerance, unsigned limit) {
  dealii::SolverControl control(limit, tolerance, false, false);
  dealii::SolverGMRES<KrylovVector> solver(
      control, storage_->memory, gmres_settings<dealii::SolverGMRES<KrylovVector>>(restart_length));
  storage_->solution = 0;
  try {
    solver.solve(ProductAsMatrix{product, storage_->solution}, storage_->solution,
                 storage_->right_side, dealii::PreconditionIdentity());
  } catch (const dealii::ExceptionBase&) {
    return false;
  }
  return true;
}

}  // namespace morphofem
