#pragma once

#include "output/table_file.h"
#include "output/vtu.h"

/// space_time.csv: an interval's species at even places, at far more times than it has snapshots.
/// No step is shortened for it.
namespace morphofem::space_time {

std::vector<std::string> columns(const std::vector<std::string>& species);

/// Whether the step between two shares of the run gets a row.
bool is_due(double before, double now);

/// From all cells. The piece has the physical points, and as arrays the reference ones and then the
/// species.
std::vector<double> row(const VtuPiece& piece, std::size_t n_species);

}  // namespace morphofem::space_time
