#include "checkpoint/stored_checkpoint.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <cmath>

namespace morphofem {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(CellKey) == 16,
              "checkpoints store keys and values as they lie in memory");

}  // namespace

Path part_path(const Path& folder, std::size_t part) {
  return folder / ("cells-" + std::to_string(part) + ".bin");
}

std::string read_manifest_text(const Path& folder) {
  const InputFile file(folder / "manifest.txt");
  std::string text(std::min<std::uint64_t>(file.size(), manifest_size_limit), 0);
  return file.read(0, text.data(), text.size()) ? text : "";
}

StoredCheckpoint::StoredCheckpoint(Path folder, const Communicator& communicator)
    : folder_(std::move(folder)) {
  std::string text;
  communicator.on_root([&] { text = read_manifest_text(folder_); });
  communicator.broadcast(text);
  manifest_ = Manifest(text);
  record_.resize(static_cast<std::size_t>(manifest_.number("record length")));
  for (const double count : manifest_.numbers("part cells"))
    parts_.push_back({static_cast<std::size_t>(count), {}, {}, {}});
  const std::vector<double> checksums = manifest_.numbers("part checksums");
  std::string damage;
  communicator.collectively([&] {
    try {
      for (std::size_t part = communicator.rank(); part < parts_.size();
           part += communicator.size())
        verify(part, static_cast<std::uint32_t>(checksums.at(part)));
    } catch (const Damage& found) {
      damage = found.what();
    }
  });
  if (const auto first = static_cast<int>(
          communicator.min(damage.empty() ? communicator.size() : communicator.rank()));
      first < communicator.size()) {
    communicator.broadcast(damage, first);
    throw Damage(damage);
  }
  share_key_ranges(communicator);
  share_tree_ranges(communicator);
}

void StoredCheckpoint::verify(std::size_t part, std::uint32_t expected_checksum) {
  const std::string name = part_path({}, part).string();
  Part& stored = parts_[part];
  const std::uint64_t size = stored.n_cells * (sizeof(CellKey) + record_.size() * sizeof(double));
  std::string block;
  std::uint32_t found = 0;
  for (std::uint64_t offset = 0; offset < size; offset += block.size()) {
    block.resize(std::min<std::uint64_t>(size - offset, 1 << 20));
    if (!read(part, offset, block.data(), block.size()))
      throw Damage(name + " is missing or too short");
    found = checksum(block, found);
  }
  if (found != expected_checksum)
    throw Damage(name + " fails its checksum");
  if (stored.n_cells == 0)
    return;
  stored.first = keys_of(part).front();
  stored.last = keys_of(part).back();
  tree_ranges_.resize(std::max<std::size_t>(tree_ranges_.size(), 2 * (stored.last.tree + 1UL)),
                      -HUGE_VAL);
  for (const CellKey& key : keys_of(part)) {
    double* range = &tree_ranges_[2 * std::size_t{key.tree}];
    range[0] = std::max(range[0], -static_cast<double>(part));
    range[1] = std::max(range[1], static_cast<double>(part));
  }
  stored.keys = std::vector<CellKey>();
}

void StoredCheckpoint::share_tree_ranges(const Communicator& communicator) {
  tree_ranges_.resize(
      static_cast<std::size_t>(communicator.max(static_cast<double>(tree_ranges_.size()))),
      -HUGE_VAL);
  communicator.max(tree_ranges_);
}

std::pair<std::size_t, std::size_t> StoredCheckpoint::parts_of(std::uint32_t tree) const {
  const std::size_t place = 2 * std::size_t{tree};
  if (place >= tree_ranges_.size() || tree_ranges_[place + 1] < 0)
    return {0, 0};
  return {static_cast<std::size_t>(-tree_ranges_[place]),
          static_cast<std::size_t>(tree_ranges_[place + 1]) + 1};
}

/// Each part's range is known on one rank, and is zero on the others.
void StoredCheckpoint::share_key_ranges(const Communicator& communicator) {
  std::vector<double> words;
  for (const Part& part : parts_)
    for (const CellKey& key : {part.first, part.last})
      for (const std::uint64_t word : {std::uint64_t{key.tree}, std::uint64_t{key.level},
                                       key.path >> 32, key.path & 0xFFFFFFFF})
        words.push_back(static_cast<double>(word));
  communicator.sum(words);
  auto word = words.begin();
  const auto next = [&] { return static_cast<std::uint32_t>(*word++); };
  for (Part& part : parts_)
    for (CellKey* key : {&part.first, &part.last}) {
      *key = {next(), next(), std::uint64_t{next()} << 32};
      key->path |= next();
    }
}

bool StoredCheckpoint::read(std::size_t part, std::uint64_t offset, void* bytes,
                            std::size_t count) const {
  if (!file_ || open_part_ != part) {
    file_ = std::make_unique<InputFile>(part_path(folder_, part));
    open_part_ = part;
  }
  return file_->read(offset, bytes, count);
}

const std::vector<CellKey>& StoredCheckpoint::keys_of(std::size_t part) const {
  if (parts_[part].keys.empty()) {
    std::vector<CellKey> keys(parts_[part].n_cells);
    if (!read(part, 0, keys.data(), keys.size() * sizeof(CellKey)))
      throw RunError("cannot read " + part_path(folder_, part).string());
    parts_[part].keys = std::move(keys);
  }
  return parts_[part].keys;
}

bool StoredCheckpoint::has_descendant(const CellKey& key, unsigned dim) const {
  const auto [first, end] = parts_of(key.tree);
  for (std::size_t part = first; part < end; ++part)
    if (parts_[part].first.descends_from(key, dim) || parts_[part].last.descends_from(key, dim))
      return true;
  try {
    for (std::size_t part = first; part < end; ++part)
      if (parts_[part].first < key && key < parts_[part].last) {
        const std::vector<CellKey>& keys = keys_of(part);
        const auto next = std::upper_bound(keys.begin(), keys.end(), key);
        if (next != keys.end() && next->descends_from(key, dim))
          return true;
      }
  } catch (const RunError& error) {
    read_failure_ = error.what();
  }
  return false;
}

const double* StoredCheckpoint::record(const CellKey& key) const {
  const std::size_t length = record_.size() * sizeof(double);
  if (!read_failure_.empty())
    throw RunError(read_failure_);
  for (auto [part, past] = parts_of(key.tree); part < past; ++part) {
    if (key < parts_[part].first || parts_[part].last < key)
      continue;
    const std::vector<CellKey>& keys = keys_of(part);
    const auto [found, end] = std::equal_range(keys.begin(), keys.end(), key);
    if (found == end)
      continue;
    if (!read(part, keys.size() * sizeof(CellKey) + (found - keys.begin()) * length, record_.data(),
              length))
      throw RunError("cannot read " + part_path(folder_, part).string());
    return record_.data();
  }
  return nullptr;
}

}  // namespace morphofem
