#pragma once

#include "equations/history.h"
#include "mesh/mesh.h"
#include "model/weak_form.h"
#include "output/statistics.h"
#include "output/vtu.h"

namespace morphofem {

/// solution.pvd and the files that it lists. It lists only whole ones, whenever the run is killed.
/// All calls that touch the disk are collective.
class Snapshots {
 public:
  Snapshots(const WeakForm& form, Mesh& mesh, Path directory, bool on_physical_domain);

  /// Keeps the first snapshots, which have these times, and drops any later ones.
  void open_after(const std::vector<double>& times);
  void write(const TimeLevel& level, const std::vector<double>& indicators,
             const StepSummary& summary);
  void sync();
  const std::vector<double>& times() const { return times_; }

 private:
  VtuPiece make_piece(const TimeLevel& level, const std::vector<double>& indicators,
                      const StepSummary& summary, std::size_t first_cell,
                      std::size_t end_cell) const;
  void write_file(const std::string& name, const std::string& contents);
  void write_list();

  const WeakForm& form_;
  Mesh& mesh_;
  Path directory_;
  /// The coordinates on the domain that is not shown, then those on the one that is.
  Expressions coordinates_;
  std::vector<std::string> names_;
  std::vector<double> times_;
  std::size_t n_listed_ = 0;
  std::vector<Path> unsynced_;
};

}  // namespace morphofem
