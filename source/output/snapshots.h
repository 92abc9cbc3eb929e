#pragma once

#include "equations/history.h"
#include "equations/point_formulas.h"
#include "mesh/mesh.h"
#include "model/weak_form.h"
#include "output/statistics.h"
#include "output/vtu.h"

namespace morphofem {

/// The path of a piece from the folder `solution`. A large snapshot has folders of its own, since
/// parallel file systems are slow with many files in one.
std::string piece_name(const std::string& snapshot, std::size_t piece, std::size_t n_pieces);

/// solution.pvd or membrane.pvd, and the files that it lists. It lists only whole ones, whenever
/// the run is killed. All calls that touch the disk are collective.
class Snapshots {
 public:
  /// With a `title`, they are TITLE.pvd and TITLE_membrane.pvd, and count their snapshots from 1
  /// in place of a time.
  Snapshots(const WeakForm& form, Mesh& mesh, Path directory, bool on_physical_domain,
            bool of_membrane, const std::string& title = {});

  /// Keeps the first snapshots, which have these times, and drops any later ones.
  void open_after(const std::vector<double>& times);
  void write(const TimeLevel& level, const std::vector<double>& indicators,
             const StepSummary& summary);
  void sync();
  /// This rank's cells on the physical domain, whatever the frame. Without `has_labels`, its
  /// reference positions are the mesh's own. Not collective.
  VtuPiece whole_piece(const TimeLevel& level, const std::vector<double>& indicators,
                       const StepSummary& summary, bool has_labels = false);
  const std::vector<double>& times() const { return times_; }

 private:
  /// A cell, or one of its faces.
  struct Item {
    std::uint32_t cell;
    unsigned face;
  };

  std::vector<Item> items() const;
  VtuPiece empty_piece(double time) const;
  VtuPiece make_piece(const TimeLevel& level, const std::vector<double>& indicators,
                      const StepSummary& summary, const Item* begin, const Item* end,
                      bool has_labels);
  std::string snapshot_name(std::size_t index) const;
  Path list_path() const { return directory_ / (series_ + ".pvd"); }
  void store(const std::string& name, const std::string& contents);
  void write_list();

  const WeakForm& form_;
  Mesh& mesh_;
  Path directory_;
  bool of_membrane_;
  std::string series_;
  bool is_counted_;
  bool on_physical_domain_;
  std::vector<unsigned> species_;
  std::vector<float> region_numbers_;      ///< of each zone, from 1; none if they are not written
  std::optional<PointFormulas> formulas_;  ///< the physical coordinates, then the reference ones
  ArrayEncoder encoder_;
  std::vector<double> times_;
  std::size_t n_listed_ = 0;
  std::vector<Path> unsynced_;
};

}  // namespace morphofem
