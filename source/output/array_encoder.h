#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>

namespace morphofem {

/// Writes arrays as VTK's XML files hold them: compressed in blocks, and in base 64. It remembers
/// recent blocks, since most of a snapshot is the same as in the one before.
class ArrayEncoder {
 public:
  ArrayEncoder();

  void append(std::string_view bytes, std::string& text);

 private:
  /// Of some of a block's bytes.
  struct SampleHash {
    std::size_t operator()(const std::string& block) const;
  };

  const std::string& compressed(std::string_view block);

  std::shared_ptr<void> compressor_;
  std::unordered_map<std::string, std::string, SampleHash> recent_, older_;
};

}  // namespace morphofem
