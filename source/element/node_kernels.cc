#include "element/kernels.h"

namespace morphofem {
namespace {

/// Its fields have a value for each node.
class NodeKernels final : public ValueKernels {
 public:
  void interpolate(const NodeIndices& nodes, const Vector& u, std::size_t first, std::size_t count,
                   Simd* values) const override {
    const std::size_t n = size_of(nodes, first, count);
    std::copy_n(u.data() + first * lanes, n, scalars(values));
    fill_padding(values, n);
  }

  void integrate(const NodeIndices& nodes, const Field& values, std::size_t first,
                 std::size_t count, Vector& sums) const override {
    const double* source = scalars(values.values);
    double* target = sums.data() + first * lanes;
    for (std::size_t i = 0, n = size_of(nodes, first, count); i < n; ++i)
      target[i] += source[i];
  }

  void apply(const NodeIndices& nodes, const Coefficients& coefficients, const Vector& u,
             Vector& sums) const override {
    const double* mass = scalars(coefficients.mass.values);
    for (std::size_t i = 0; i < nodes.n_cells; ++i)
      sums[i] += mass[i] * u[i];
  }

  void diagonal(const NodeIndices& nodes, const Coefficients& coefficients,
                Vector& sums) const override {
    integrate(nodes, coefficients.mass, 0, nodes.n_batches(), sums);
  }

 private:
  static std::size_t size_of(const NodeIndices& nodes, std::size_t first, std::size_t count) {
    return std::min(count * lanes, nodes.n_cells - first * lanes);
  }
};

}  // namespace

const ValueKernels& ValueKernels::at_nodes() {
  static const NodeKernels kernels;
  return kernels;
}

}  // namespace morphofem
