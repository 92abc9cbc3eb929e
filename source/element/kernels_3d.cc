// Apart from the other dimensions, so that the two compile side by side.
#include "element/kernels_impl.h"

namespace morphofem {

template struct KernelsIn<3, Quadrature::gauss>;
template struct KernelsIn<3, Quadrature::lobatto>;

}  // namespace morphofem
