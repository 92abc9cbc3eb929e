#pragma once

#include "element/field.h"
#include "mesh/cells.h"

namespace morphofem {

/// The physical domain at one time, at the Gauss points of the cells. All calls are collective.
class Geometry {
 public:
  virtual ~Geometry() = default;

  virtual void bind(const Cells& cells) = 0;
  /// Throws a RunError if the domain is folded or collapsed at `time`.
  virtual void move_to(double time) = 0;
  /// The same, and also if it collapses and recovers on the way there.
  virtual void advance(double from, double to) = 0;

  /// Physical measure per measure of the unit cell.
  virtual Field measure() const = 0;
  virtual const Conduction& conduction(unsigned species) const = 0;
};

}  // namespace morphofem
