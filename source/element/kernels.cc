#include "element/kernels_impl.h"

namespace morphofem {
namespace {

template <Quadrature quadrature>
const Kernels& kernels_for(unsigned dim, unsigned degree) {
  switch (dim) {
    case 0: return KernelsIn<0, Quadrature::lobatto>::get(degree);
    case 1: return KernelsIn<1, quadrature>::get(degree);
    case 2: return KernelsIn<2, quadrature>::get(degree);
    default: return KernelsIn<3, quadrature>::get(degree);
  }
}

}  // namespace

const Kernels& Kernels::get(unsigned dim, unsigned degree, Quadrature quadrature) {
  return quadrature == Quadrature::gauss ? kernels_for<Quadrature::gauss>(dim, degree)
                                         : kernels_for<Quadrature::lobatto>(dim, degree);
}

}  // namespace morphofem
