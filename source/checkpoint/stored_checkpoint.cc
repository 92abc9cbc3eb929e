#include "checkpoint/stored_checkpoint.h"

#include <morphofem/exceptions.h>

#include <algorithm>

namespace morphofem {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(CellKey) == 16,
              "checkpoints store keys and values as they lie in memory");

}  // namespace

Path part_path(const Path& folder, std::size_t part) {
  return folder / ("cells-" + std::to_string(part) + ".bin");
}

StoredCheckpoint::StoredCheckpoint(Path folder, const Communicator& communicator)
    : folder_(std::move(folder)) {
  const auto checked = [&](const std::function<void()>& work) {
    try {
      communicator.collectively(work);
    } catch (const Error& error) {
      throw Damage(error.what());
    }
  };
  std::string text;
  checked([&] {
    if (communicator.is_root())
      text = read_file(folder_ / "manifest.txt", manifest_size_limit);
  });
  communicator.broadcast(text);
  manifest_ = Manifest(text);
  record_.resize(static_cast<std::size_t>(manifest_.number("record length")));
  for (const double count : manifest_.numbers("part cells"))
    parts_.push_back({static_cast<std::size_t>(count), {}, {}, {}});
  const std::vector<double> checksums = manifest_.numbers("part checksums");
  checked([&] {
    for (std::size_t part = communicator.rank(); part < parts_.size(); part += communicator.size())
      verify(part, static_cast<std::uint32_t>(checksums.at(part)));
  });
  share_key_ranges(communicator);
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
  if (stored.n_cells > 0 &&
      !(read(part, 0, &stored.first, sizeof(CellKey)) &&
        read(part, (stored.n_cells - 1) * sizeof(CellKey), &stored.last, sizeof(CellKey))))
    throw Damage(name + " cannot be read");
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
  if (!file_.is_open() || !file_ || open_part_ != part) {
    file_ = std::ifstream(part_path(folder_, part), std::ios::binary);
    open_part_ = part;
    position_ = 0;
  }
  // A seek would empty the stream's buffer.
  if (position_ != offset)
    file_.seekg(static_cast<std::streamoff>(offset));
  position_ = offset + count;
  return !file_.read(static_cast<char*>(bytes), static_cast<std::streamsize>(count)).fail();
}

const std::vector<CellKey>& StoredCheckpoint::keys_of(std::size_t part) const {
  std::vector<CellKey>& keys = parts_[part].keys;
  if (keys.empty() && parts_[part].n_cells > 0) {
    keys.resize(parts_[part].n_cells);
    if (!read(part, 0, keys.data(), keys.size() * sizeof(CellKey)))
      keys.clear();
  }
  return keys;
}

bool StoredCheckpoint::has_descendant(const CellKey& key, unsigned dim) const {
  // p4est has its own order of the coarse cells, so the parts' ranges may overlap.
  for (const Part& part : parts_)
    if (part.first.descends_from(key, dim) || part.last.descends_from(key, dim))
      return true;
  for (std::size_t part = 0; part < parts_.size(); ++part)
    if (parts_[part].first < key && key < parts_[part].last) {
      const std::vector<CellKey>& keys = keys_of(part);
      const auto next = std::upper_bound(keys.begin(), keys.end(), key);
      if (next != keys.end() && next->descends_from(key, dim))
        return true;
    }
  return false;
}

const double* StoredCheckpoint::record(const CellKey& key) const {
  const std::size_t length = record_.size() * sizeof(double);
  for (std::size_t part = 0; part < parts_.size(); ++part) {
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
