#pragma once

#include "base/communicator.h"
#include "geometry/reference_domain.h"
#include "geometry/shape.h"
#include "meshing/conditions.h"

namespace morphofem {

/// Domain/Regions, and the coarse mesh that fits them. Where faces of the shape's own cells can
/// follow all outlines, those cells stay. Else the shape is meshed anew.
class RegionsInShape {
 public:
  /// Its calls throw an InputError.
  RegionsInShape(ParameterSet& parameters, const Vocabulary& vocabulary, const Shape& shape);

  /// Those on which a box must have faces, to keep its cells.
  const Shape::Planes& planes() const { return planes_; }
  /// Gives the shape its zones, and any new cells. One rank meshes, unless a checkpoint has the
  /// mesh. Returns the text that a checkpoint needs for that, if any. Collective.
  std::string fit(Shape& shape, const Communicator& communicator);
  /// Changes with the places at which the conditions change, and not with how they are typed.
  std::string fingerprint(const ReferenceDomain& domain) const;

 private:
  void read_conditions(const Shape& shape);
  void check_images(const Shape& shape) const;
  /// The region of each of the shape's own cells, if none has two.
  std::optional<std::vector<int>> regions_of_cells(const Shape& shape);
  CoarseMesh meshed(const Shape& shape, const Communicator& communicator, std::string& text);
  void check_cells(const std::vector<std::uint32_t>& zones) const;

  ParameterSet& parameters_;
  const Parameter& given_;
  const Vocabulary& vocabulary_;
  std::vector<std::string> names_;
  Expressions conditions_;
  Expression region_;  ///< the number of the first whose condition holds
  std::optional<Conditions> parts_;
  bool has_planes_alone_ = false;
  Shape::Planes planes_;
};

}  // namespace morphofem
