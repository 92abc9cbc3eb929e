#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace morphofem {

/// While it lives, numbers below 1e-308 count as 0. The tail of a diffusing species is full of
/// them, and many processors take a hundred times longer over each.
class NoDenormals {
 public:
#ifdef __SSE2__
  NoDenormals() : before_(_mm_getcsr()) {
    _mm_setcsr(before_ | 0x8040);
  }
  ~NoDenormals() {
    _mm_setcsr(before_);
  }

 private:
  unsigned before_;
#endif
};

}  // namespace morphofem
