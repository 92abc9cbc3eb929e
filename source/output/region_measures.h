#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// The physical size of each region.
class RegionMeasures {
 public:
  explicit RegionMeasures(const Geometry& geometry);

  void bind() { is_bound_ = false; }
  /// This rank's part of each region's, and last of the whole domain's.
  const std::vector<double>& local(const TimeLevel& level);

 private:
  const Geometry& geometry_;
  /// Without a stretch that is the same everywhere, so that uniform growth costs nothing.
  Expression density_;
  Expression factor_;
  FieldSet fields_;
  bool is_bound_ = false;
  std::vector<double> of_zones_;
  std::vector<double> measures_;
};

}  // namespace morphofem
