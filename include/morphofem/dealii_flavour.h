#pragma once

// deal.II's debug and release libraries lay out their classes differently, so one program must not
// hold both. The target morphofem::morphofem says which one the library was built against.
#if defined(MORPHOFEM_DEAL_II_RELEASE) && defined(DEBUG)
#error "morphofem was built against deal.II's release library, but this target uses the debug one"
#endif
#if defined(MORPHOFEM_DEAL_II_DEBUG) && defined(NDEBUG)
#error "morphofem was built against deal.II's debug library, but this target is a release build"
#endif
