#pragma once

/** The release, as major.minor.patch. The build reads it from here. */
#define MORPHOFEM_VERSION "1.2.0"
