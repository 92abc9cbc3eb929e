#include <gtest/gtest.h>
#include <morphofem/exceptions.h>
#include <unistd.h>

#include "checkpoint/checkpoint_pace.h"
#include "checkpoint/stored_checkpoint.h"
#include "output/snapshots.h"

namespace morphofem {
namespace {

class Storage : public ::testing::Test {
 protected:
  void SetUp() override { make_directories(folder); }
  void TearDown() override { remove_path(folder); }

  Path folder =
      std::filesystem::temp_directory_path() / ("morphofem-storage-" + std::to_string(getpid()));
};

TEST_F(Storage, ReadsOnlyThePartsOfATree) {
  // The trees of the parts interleave, as on an imported mesh. A record is its tree's number.
  constexpr std::uint32_t n_parts = 4;
  std::vector<double> checksums;
  for (std::uint32_t part = 0; part < n_parts; ++part) {
    std::array<CellKey, 3> keys;
    std::array<double, 3> records{};
    for (std::uint32_t k = 0; k < keys.size(); ++k)
      records[k] = keys[k].tree = part + k * n_parts;
    const std::string bytes =
        std::string(reinterpret_cast<const char*>(keys.data()), sizeof(keys)) +
        std::string(reinterpret_cast<const char*>(records.data()), sizeof(records));
    write_file(part_path(folder, part), bytes);
    checksums.push_back(checksum(bytes));
  }
  Manifest manifest;
  manifest.set("record length", "1");
  manifest.set("part cells", std::vector<double>(n_parts, 3));
  manifest.set("part checksums", checksums);
  write_file(folder / "manifest.txt", manifest.to_text());

  const StoredCheckpoint checkpoint(folder, Communicator(MPI_COMM_SELF));
  for (const std::size_t part : {0, 1, 3})
    remove_path(part_path(folder, part));
  EXPECT_FALSE(checkpoint.has_descendant({6}, 2));
  EXPECT_EQ(*checkpoint.record({6}), 6);
  EXPECT_THROW(checkpoint.record({5}), RunError);
}

TEST_F(Storage, ReportsAFailedClose) {
  const int descriptor = ::dup(0);
  ::close(descriptor);
  OutputFile file(folder / "file");  // It gets the lowest free descriptor.
  ::close(descriptor);
  EXPECT_THROW(file.close(), RunError);
}

TEST_F(Storage, KeepsTheFoldersOfALargeSnapshotSmall) {
  std::map<Path, unsigned> counts;
  for (std::size_t piece = 0; piece < 24000; ++piece)
    ++counts[Path(piece_name("solution-00001", piece, 24000)).parent_path()];
  for (const auto& [path, count] : counts)
    EXPECT_TRUE(count <= 500 && path.parent_path() == "solution-00001") << path;
  EXPECT_EQ(piece_name("solution-00001", 1, 2), "solution-00001.1.vtu");
}

TEST(CheckpointPace, KeepsCostlyCheckpointsToASmallShareOfTheRun) {
  const auto written_in_an_hour = [](double duration) {
    CheckpointPace pace;
    unsigned count = 0, pause = 0;
    for (unsigned second = 0; second < 3600; ++second)
      if (pace.allows_one_after(++pause)) {
        ++count;
        pause = 0;
        pace.last_duration = duration;
      }
    return count;
  };
  EXPECT_EQ(written_in_an_hour(0.001), 1200U);
  EXPECT_NEAR(written_in_an_hour(1) / 3600., 0.02, 0.001);
  EXPECT_EQ(written_in_an_hour(100), 1U);
}

}  // namespace
}  // namespace morphofem
