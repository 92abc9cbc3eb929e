#include "fitting/gsl_calls.h"

#include <morphofem/exceptions.h>

#ifdef MORPHOFEM_WITH_GSL
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_multifit_nlinear.h>

#include <exception>
#include <memory>
#include <utility>

namespace morphofem::fitting {
namespace {

/// While it lives, GSL returns its errors, and does not abort.
class QuietGsl {
 public:
  QuietGsl() = default;
  QuietGsl(const QuietGsl&) = delete;
  QuietGsl& operator=(const QuietGsl&) = delete;
  ~QuietGsl() { gsl_set_error_handler(before_); }

 private:
  gsl_error_handler_t* before_ = gsl_set_error_handler_off();
};

template <typename Object>
std::unique_ptr<Object, void (*)(Object*)> gsl_owned(Object* object, void (*free)(Object*)) {
  if (!object)
    throw std::bad_alloc();
  return {object, free};
}

void copy_to_gsl(const Matrix& from, gsl_matrix* to) {
  for (std::size_t k = 0; k < to->size2; ++k)
    for (std::size_t i = 0; i < to->size1; ++i)
      gsl_matrix_set(to, i, k, from[k][i]);
}

Numbers from_gsl(const gsl_vector& vector) {
  Numbers numbers(vector.size);
  for (std::size_t i = 0; i < numbers.size(); ++i)
    numbers[i] = gsl_vector_get(&vector, i);
  return numbers;
}

/// An exception waits here, since it must not pass through C.
struct Callbacks {
  template <typename Work>
  static int call(void* data, const Work& work) {
    Callbacks& self = *static_cast<Callbacks*>(data);
    try {
      work(self);
      return GSL_SUCCESS;
    } catch (...) {
      self.thrown = std::current_exception();
      return GSL_EBADFUNC;
    }
  }

  static int residuals(const gsl_vector* point, void* data, gsl_vector* result) {
    return call(data, [&](Callbacks& self) {
      const SumOfSquares& sum = self.sum;
      const std::optional<Numbers> found = std::exchange(self.is_first, false)
                                               ? sum.first_residuals
                                               : sum.residuals(from_gsl(*point));
      // GSL has no sign for a failure, but rejects what is worse than the start.
      for (std::size_t i = 0; i < result->size; ++i)
        gsl_vector_set(result, i, found ? (*found)[i] : 2 * sum.first_residuals[i]);
    });
  }

  static int jacobian(const gsl_vector* /*point*/, void* data, gsl_matrix* result) {
    return call(data, [&](Callbacks& self) { copy_to_gsl(self.sum.jacobian(), result); });
  }

  const SumOfSquares& sum;
  bool is_first = true;
  std::exception_ptr thrown = nullptr;
};

}  // namespace

bool has_gsl() {
  return true;
}

SingularValues::SingularValues(const Matrix& matrix) {
  const QuietGsl quiet;
  const std::size_t n = matrix.size();
  if (n == 0)
    return;
  const auto u = gsl_owned(gsl_matrix_alloc(matrix[0].size(), n), gsl_matrix_free),
             v = gsl_owned(gsl_matrix_alloc(n, n), gsl_matrix_free);
  const auto s = gsl_owned(gsl_vector_alloc(n), gsl_vector_free),
             work = gsl_owned(gsl_vector_alloc(n), gsl_vector_free);
  copy_to_gsl(matrix, u.get());
  if (const int status = gsl_linalg_SV_decomp(u.get(), v.get(), s.get(), work.get()))
    throw RunError(std::string("the fit's slopes cannot be decomposed: ") + gsl_strerror(status));
  values = from_gsl(*s);
  for (std::size_t k = 0; k < n; ++k) {
    left.push_back(from_gsl(gsl_matrix_column(u.get(), k).vector));
    right.push_back(from_gsl(gsl_matrix_column(v.get(), k).vector));
  }
}

void lower(const SumOfSquares& sum) {
  const QuietGsl quiet;
  Callbacks callbacks{sum};
  gsl_multifit_nlinear_fdf functions{};
  functions.f = Callbacks::residuals;
  functions.df = Callbacks::jacobian;
  functions.n = sum.first_residuals.size();
  functions.p = sum.n_unknowns;
  functions.params = &callbacks;
  gsl_multifit_nlinear_parameters settings = gsl_multifit_nlinear_default_parameters();
  // The unknowns have one scale. Scaling by the slopes would send those with none far away.
  settings.scale = gsl_multifit_nlinear_scale_levenberg;
  settings.solver = gsl_multifit_nlinear_solver_svd;
  const auto workspace = gsl_owned(
      gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &settings, functions.n, functions.p),
      gsl_multifit_nlinear_free);
  const auto start = gsl_owned(gsl_vector_calloc(functions.p), gsl_vector_free);
  int status = gsl_multifit_nlinear_init(start.get(), &functions, workspace.get());
  while (status == GSL_SUCCESS && !callbacks.thrown)
    status = gsl_multifit_nlinear_iterate(workspace.get());
  if (callbacks.thrown)
    std::rethrow_exception(callbacks.thrown);
}

}  // namespace morphofem::fitting

#else

namespace morphofem::fitting {

bool has_gsl() {
  return false;
}

SingularValues::SingularValues(const Matrix& /*matrix*/) {
  throw InputError("this build has no GSL");
}

void lower(const SumOfSquares& /*sum*/) {
  throw InputError("this build has no GSL");
}

}  // namespace morphofem::fitting

#endif
