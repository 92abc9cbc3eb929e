#include "element/kernels_impl.h"

namespace morphofem {

const Kernels& Kernels::get(unsigned dim, unsigned degree) {
  switch (dim) {
    case 0: return kernels_for<0, 1>(degree);
    case 1: return kernels_for<1>(degree);
    case 2: return kernels_for<2>(degree);
    default: return kernels_for<3>(degree);
  }
}

}  // namespace morphofem
