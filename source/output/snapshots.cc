#include "output/snapshots.h"

#include <charconv>
#include <cmath>
#include <numeric>

#include "base/text.h"

namespace morphofem {
namespace {

/// The writer holds several copies of a piece, so a large one would set the run's peak memory.
constexpr std::size_t points_per_piece = 100000;

constexpr std::size_t most_loose_pieces = 32;
constexpr std::size_t pieces_per_folder = 500;

bool is_snapshot_from(const std::string& name, const std::string& prefix, std::size_t first) {
  std::size_t index = 0;
  return starts_with(name, prefix) &&
         std::from_chars(name.data() + prefix.size(), name.data() + name.size(), index).ec ==
             std::errc() &&
         index >= first;
}

}  // namespace

std::string piece_name(const std::string& snapshot, std::size_t piece, std::size_t n_pieces) {
  const std::string folder = n_pieces > most_loose_pieces
                                 ? snapshot + "/" + std::to_string(piece / pieces_per_folder) + "/"
                                 : "";
  return folder + snapshot + "." + std::to_string(piece) + ".vtu";
}

Snapshots::Snapshots(const WeakForm& form, Mesh& mesh, Path directory, bool on_physical_domain,
                     bool of_membrane, const std::string& title)
    : form_(form),
      mesh_(mesh),
      directory_(std::move(directory)),
      of_membrane_(of_membrane),
      series_(!title.empty() ? title + (of_membrane ? "_membrane" : "")
              : of_membrane  ? "membrane"
                             : "solution"),
      is_counted_(!title.empty()),
      on_physical_domain_(on_physical_domain) {
  const Model& model = form.model;
  // They count on past a periodic side, or the cells there would span the domain.
  Expressions coordinates, labels = model.map.reference();
  if (model.map.is_driven())
    add_scaled(labels, model.graph().constant(1), form.values_of(form.motion.labels));
  for (Expressions position : {model.map.position(), labels, model.map.reference()}) {
    position.resize(3, position[0].graph->constant(0));
    coordinates.insert(coordinates.end(), position.begin(), position.end());
  }
  formulas_.emplace(form.variables, coordinates);
  for (unsigned species = 0; species < model.n_species(); ++species)
    if (model.is_on_membrane(species) == of_membrane)
      species_.push_back(species);
  const Zoning& zoning = model.domain.zoning;
  if (of_membrane || zoning.n_zones == 1 || !model.keeps_regions() ||
      std::count(model.species.begin(), model.species.end(), "region"))
    return;
  for (unsigned zone = 0; zone < zoning.n_zones; ++zone) {
    const Region* region = zoning.smallest_at(zone);
    region_numbers_.push_back(region ? static_cast<float>(region - zoning.regions.data() + 1) : 0);
  }
}

void Snapshots::open_after(const std::vector<double>& times) {
  times_ = times;
  mesh_.communicator().on_root([&] {
    make_directories(directory_ / "solution");
    write_list();
    for (const Path& file : entries_of(directory_ / "solution"))
      if (is_snapshot_from(file.filename().string(), series_ + "-", times_.size()))
        remove_path(file);
  });
}

std::string Snapshots::snapshot_name(std::size_t index) const {
  const std::string digits = std::to_string(index);
  return series_ + "-" + std::string(5 - std::min<std::size_t>(digits.size(), 5), '0') + digits;
}

std::vector<Snapshots::Item> Snapshots::items() const {
  std::vector<Item> all;
  for (std::uint32_t cell = 0; cell < mesh_.cells().size() && !of_membrane_; ++cell)
    all.push_back({cell, whole_cell});
  if (of_membrane_)
    for (const Faces::Boundary& side : mesh_.cells().faces_of({form_.model.membrane_sides}))
      all.push_back({side.cell, side.face});
  return all;
}

/// The end of an interval is drawn as a line of no length.
VtuPiece Snapshots::empty_piece(double time) const {
  VtuPiece piece = {std::max(mesh_.domain().dim - of_membrane_, 1U),
                    mesh_.degree(),
                    time,
                    {},
                    {{on_physical_domain_ ? "reference_position" : "physical_position", 3, {}}}};
  for (const unsigned species : species_)
    piece.arrays.push_back({form_.model.species[species], 1, {}});
  for (const char* name : {"indicator", "level", "rank"})
    piece.arrays.push_back({name, 1, {}});
  if (!region_numbers_.empty())
    piece.arrays.push_back({"region", 1, {}});
  return piece;
}

VtuPiece Snapshots::whole_piece(const TimeLevel& level, const std::vector<double>& indicators,
                                const StepSummary& summary, bool has_labels) {
  const std::vector<Item> all = items();
  return make_piece(level, indicators, summary, all.data(), all.data() + all.size(), has_labels);
}

VtuPiece Snapshots::make_piece(const TimeLevel& level, const std::vector<double>& indicators,
                               const StepSummary& summary, const Item* begin, const Item* end,
                               bool has_labels) {
  const Cells& cells = mesh_.cells();
  const NodeIndices& nodes = mesh_.space().nodes;
  std::vector<std::uint32_t> chosen;
  for (const Item* item = begin; item != end; ++item)
    chosen.push_back(item->cell);
  PointFormulas& formulas = *formulas_;
  const NodeIndices chosen_nodes = nodes.subset(chosen);
  formulas.bind(cells.shapes.subset(chosen),
                cell_grid(cells.shapes.dim, lobatto_nodes(mesh_.degree())), &chosen_nodes,
                mesh_.degree());
  formulas.set_time(level.time);
  const Block coordinates(9, nodes.per_cell);

  VtuPiece piece = empty_piece(level.time);
  std::vector<unsigned> shown(integer_power(mesh_.degree() + 1, piece.dim));
  std::iota(shown.begin(), shown.end(), 0);
  const std::size_t n = shown.size();
  piece.points.resize(3 * n * chosen.size());
  for (VtuPiece::Array& array : piece.arrays)
    array.values.resize(array.n_components * n * chosen.size());
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    const std::size_t cell = chosen[k];
    for (unsigned i = 0; i < shown.size() && of_membrane_; ++i)
      shown[i] = face_to_cell_node(mesh_.degree() + 1, begin[k].face, cells.shapes.dim > 1 ? i : 0);
    if (k % lanes == 0)
      formulas.evaluate(k / lanes, 1, coordinates.arrays(), level.values);
    for (std::size_t i = 0; i < n; ++i)
      for (unsigned d = 0; d < 3; ++d) {
        const std::size_t place = 3 * (k * n + i) + d;
        piece.points[place] = static_cast<float>(scalars(coordinates[d] + shown[i])[k % lanes]);
        piece.arrays[0].values[place] = static_cast<float>(
            scalars(coordinates[(has_labels ? 3 : 6) + d] + shown[i])[k % lanes]);
      }
    auto array = piece.arrays.begin() + 1;
    for (const unsigned species : species_) {
      float* out = &(array++)->values[k * n];
      const bool lives_here = form_.model.places.lives_in(species, cells.shapes.zone(cell));
      for (const unsigned node : shown)
        *out++ = lives_here ? static_cast<float>(
                                  summary.shown(species, level.values[species][nodes(cell, node)]))
                            : NAN;
    }
    for (const double value : {indicators[cell], static_cast<double>(cells.keys[cell].level),
                               static_cast<double>(mesh_.communicator().rank())})
      std::fill_n(&(array++)->values[k * n], n, static_cast<float>(value));
    if (!region_numbers_.empty())
      std::fill_n(&array->values[k * n], n, region_numbers_[cells.shapes.zone(cell)]);
  }
  return piece;
}

void Snapshots::write(const TimeLevel& level, const std::vector<double>& indicators,
                      const StepSummary& summary) {
  const Communicator& communicator = mesh_.communicator();
  const std::vector<Item> all = items();
  const std::size_t n_cells = all.size();
  const std::size_t cells_per_piece = points_per_piece / mesh_.space().nodes.per_cell;
  const std::size_t n_own = (n_cells + cells_per_piece - 1) / cells_per_piece;
  const std::uint64_t first = communicator.sum_over_lower_ranks(n_own);
  const auto n_pieces = static_cast<std::size_t>(communicator.sum(static_cast<double>(n_own)));
  const std::string name = snapshot_name(times_.size());
  const double time = is_counted_ ? static_cast<double>(times_.size() + 1) : level.time;
  if (n_pieces > most_loose_pieces)
    communicator.on_root([&] {
      for (std::size_t k = 0; k < n_pieces; k += pieces_per_folder) {
        unsynced_.push_back(
            (directory_ / "solution" / piece_name(name, k, n_pieces)).parent_path());
        make_directories(unsynced_.back());
      }
      unsynced_.push_back(directory_ / "solution" / name);
    });
  communicator.collectively([&] {
    for (std::size_t k = 0; k < n_own; ++k) {
      VtuPiece piece = make_piece(level, indicators, summary, all.data() + k * cells_per_piece,
                                  all.data() + std::min((k + 1) * cells_per_piece, n_cells), true);
      piece.time = time;
      if (!on_physical_domain_)
        piece.points.swap(piece.arrays[0].values);
      store(piece_name(name, first + k, n_pieces), piece.to_vtu(encoder_));
    }
  });
  times_.push_back(time);
  communicator.on_root([&] {
    std::vector<std::string> pieces;
    for (std::size_t k = 0; k < n_pieces; ++k)
      pieces.push_back(piece_name(name, k, n_pieces));
    store(name + ".pvtu", empty_piece(time).to_pvtu(pieces));
    // The list is written whole, so a very long one may lag by a thousandth until sync().
    if (is_counted_ || 1000 * (times_.size() - n_listed_) >= times_.size())
      write_list();
  });
}

void Snapshots::store(const std::string& name, const std::string& contents) {
  unsynced_.push_back(directory_ / "solution" / name);
  write_file(unsynced_.back(), contents);
}

/// deal.II's write_pvd_record would round the times to 12 digits.
void Snapshots::write_list() {
  std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
  for (std::size_t index = 0; index < times_.size(); ++index)
    text += "    <DataSet timestep=\"" + exact_text(times_[index]) +
            R"(" part="0" file="solution/)" + snapshot_name(index) + ".pvtu\"/>\n";
  replace_file(list_path(), text + "  </Collection>\n</VTKFile>\n");
  n_listed_ = times_.size();
}

void Snapshots::sync() {
  mesh_.communicator().collectively([&] {
    if (mesh_.communicator().is_root() && !unsynced_.empty()) {
      if (n_listed_ < times_.size())
        write_list();
      unsynced_.insert(unsynced_.end(), {directory_ / "solution", list_path(), directory_});
    }
    // The user may have taken snapshots away, to make room.
    for (const Path& path : unsynced_)
      if (std::filesystem::exists(path))
        sync_path(path);
    unsynced_.clear();
  });
}

}  // namespace morphofem
