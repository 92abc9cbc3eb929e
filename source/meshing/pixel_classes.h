#pragma once

#include <string>

#include "meshing/level_set.h"

namespace morphofem {

/// The coordinates that a mesher works in, and the shape's extent in them.
struct Frame {
  /// Of the reference domain, for messages.
  std::string place_text(const Point& point) const;

  Expressions coordinates;
  Box box;
  unsigned spacedim;
  Point unit = {1, 1, 1};  ///< in X, Y and Z
};

class Image;
/// Null for any other node.
const Image* image_of(const Graph& graph, NodeId id);
bool uses_images(Expression formula);

/// Comparisons that use images are decided at the pixels' centres. The pixels on which all of them
/// agree are a class. Each outline parts one class from all later ones, so that no two coincide.
struct PixelClasses {
  /// Throws an InputError if a class is too thin to keep an outline.
  PixelClasses(const Expressions& comparisons, const Frame& frame,
               std::vector<std::string>& warnings);

  /// [class][comparison]
  std::vector<std::vector<bool>> truths;
  /// Negative in its own class. The last class has none.
  std::vector<std::unique_ptr<LevelSet>> outlines;
};

}  // namespace morphofem
