#include "checkpoint/checkpoint_store.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <random>
#include <utility>

#include "base/text.h"

namespace morphofem {
namespace {

template <typename Item>
std::string_view bytes_of(const std::vector<Item>& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(Item)};
}

/// In blocks, since a second copy of the history would be the peak of a run's memory. Returns the
/// checksum.
std::uint32_t write_part(const Path& path, const Cells& cells, const NodeIndices& nodes,
                         const History& history) {
  OutputFile file(path, OutputFile::Mode::create);
  file.write(bytes_of(cells.keys));
  std::uint32_t sum = checksum(bytes_of(cells.keys));
  const std::size_t length = history.size() * history[0].values.size() * nodes.per_cell;
  std::vector<double> block((1 + 30000 / length) * length);
  std::size_t n_filled = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const std::uint32_t* indices = &nodes.indices[slot_of(cell, 0, nodes.per_cell)];
    for (const TimeLevel& level : history)
      for (const Vector& u : level.values)
        for (unsigned node = 0; node < nodes.per_cell; ++node)
          block[n_filled++] = u[indices[std::size_t{node} * lanes]];
    if (n_filled == block.size() || cell + 1 == cells.size()) {
      block.resize(std::exchange(n_filled, 0));
      file.write(bytes_of(block));
      sum = checksum(bytes_of(block), sum);
    }
  }
  file.sync();
  file.close();
  return sum;
}

}  // namespace

std::vector<std::string> CheckpointStore::list() const {
  std::vector<std::string> names;
  for (const Path& entry : entries_of(folder_))
    if (const std::string name = entry.filename().string();
        name.size() < 18 && name.find_first_not_of("0123456789") == std::string::npos)
      names.push_back(name);
  std::sort(names.begin(), names.end(),
            [](const auto& a, const auto& b) { return std::stoull(a) > std::stoull(b); });
  return names;
}

void CheckpointStore::save(Manifest manifest, const Cells& cells, const Space& space,
                           const History& history) {
  // A name that was never used cannot be in any node's cache of the file system.
  std::string draft_name;
  communicator_.on_root([&] {
    for (const Path& entry : entries_of(folder_))
      if (starts_with(entry.filename().string(), "incomplete"))
        remove_path(entry);
    std::random_device chance;
    draft_name = "incomplete-" + std::to_string(std::uint64_t{chance()} << 32 | chance());
    make_directories(folder_ / draft_name);
  });
  communicator_.broadcast(draft_name);
  const Path draft = folder_ / draft_name;
  const int rank = communicator_.rank();
  std::vector<double> counts(communicator_.size()), checksums(counts);
  counts[rank] = static_cast<double>(cells.size());
  communicator_.collectively(
      [&] { checksums[rank] = write_part(part_path(draft, rank), cells, space.nodes, history); });
  communicator_.sum(counts);
  communicator_.sum(checksums);

  communicator_.on_root([&] {
    manifest.set("record length",
                 std::to_string(history.size() * history[0].values.size() * space.nodes.per_cell));
    manifest.set("part cells", counts);
    manifest.set("part checksums", checksums);
    write_file(draft / "manifest.txt", manifest.to_text());
    sync_path(draft / "manifest.txt");
    sync_path(draft);
    const std::vector<std::string> older = list();
    const std::string name = std::to_string(older.empty() ? 1 : std::stoull(older[0]) + 1);
    rename_path(draft, folder_ / name);
    sync_path(folder_);
    if (older.empty())
      sync_path(folder_.parent_path());
    for (const std::string& other : older)
      if (other != last_whole_)
        remove_path(folder_ / other);
    last_whole_ = name;
  });
}

std::optional<Manifest> CheckpointStore::peek() const {
  std::string text;
  communicator_.on_root([&] {
    for (const std::string& name : list()) {
      try {
        text = Manifest(read_manifest_text(folder_ / name)).to_text();
        return;
      } catch (const Damage&) {
        // load() will say what is wrong with it.
      }
    }
  });
  communicator_.broadcast(text);
  return text.empty() ? std::nullopt : std::optional<Manifest>(text);
}

std::optional<StoredCheckpoint> CheckpointStore::load(std::vector<std::string>& damaged) {
  std::string names;
  communicator_.on_root([&] { names = join(list(), ","); });
  communicator_.broadcast(names);
  for (const std::string& name : split(names, ",")) {
    try {
      StoredCheckpoint checkpoint(folder_ / name, communicator_);
      last_whole_ = name;
      return checkpoint;
    } catch (const Damage& damage) {
      damaged.push_back("the checkpoint " + (folder_ / name).string() +
                        " is damaged: " + damage.what());
    }
  }
  if (!damaged.empty())
    throw InputError(join(damaged, "; ") +
                     ". Without --resume, the run sets these results aside and starts again");
  return std::nullopt;
}

}  // namespace morphofem
