// Apart from the other dimensions, so that the two compile side by side.
#include "element/kernels_impl.h"

namespace morphofem {

template const Kernels& kernels_for<3>(unsigned);

}  // namespace morphofem
