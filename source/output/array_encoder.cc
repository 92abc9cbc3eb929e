#include "output/array_encoder.h"

#ifdef MORPHOFEM_WITH_LIBDEFLATE
#include <libdeflate.h>
#endif
#include <zlib.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <new>
#include <vector>

#include "base/hash.h"

namespace morphofem {
namespace {

constexpr std::size_t block_size = 1 << 15;
constexpr std::size_t remembered_blocks = 256;

void append_base64(std::string_view bytes, std::string& text) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::size_t start = text.size(), size = bytes.size();
  text.resize(start + (size + 2) / 3 * 4);
  char* out = text.data() + start;
  const auto put = [&](unsigned char a, unsigned char b, unsigned char c) {
    const unsigned word = a << 16 | b << 8 | c;
    const std::array letters = {digits[word >> 18], digits[word >> 12 & 63], digits[word >> 6 & 63],
                                digits[word & 63]};
    out = std::copy(letters.begin(), letters.end(), out);
  };
  const std::size_t whole = size - size % 3;
  for (std::size_t k = 0; k < whole; k += 3)
    put(bytes[k], bytes[k + 1], bytes[k + 2]);
  if (whole < size)
    put(bytes[whole], whole + 1 < size ? bytes[whole + 1] : 0, 0);
  for (std::size_t k = size; k % 3 != 0; ++k)
    *--out = '=';
}

/// libdeflate writes zlib's format, at several times the speed.
std::string deflate_block([[maybe_unused]] void* compressor, std::string_view block) {
  std::array<char, 2 * block_size> result;
  uLongf size = result.size();
#ifdef MORPHOFEM_WITH_LIBDEFLATE
  size = libdeflate_zlib_compress(static_cast<libdeflate_compressor*>(compressor), block.data(),
                                  block.size(), result.data(), size);
#else
  if (compress2(reinterpret_cast<Bytef*>(result.data()), &size,
                reinterpret_cast<const Bytef*>(block.data()), block.size(), Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
#endif
  return {result.data(), size};
}

}  // namespace

std::size_t ArrayEncoder::SampleHash::operator()(const std::string& block) const {
  std::uint64_t hash = block.size(), word = 0;
  for (std::size_t first = 0; first + sizeof(word) <= block.size(); first += 500) {
    std::memcpy(&word, &block[first], sizeof(word));
    hash = mix(hash, word);
  }
  return hash;
}

ArrayEncoder::ArrayEncoder() {
  recent_.reserve(remembered_blocks);
#ifdef MORPHOFEM_WITH_LIBDEFLATE
  compressor_ = std::shared_ptr<libdeflate_compressor>(libdeflate_alloc_compressor(1),
                                                       libdeflate_free_compressor);
  if (!compressor_)
    throw std::bad_alloc();
#endif
}

const std::string& ArrayEncoder::compressed(std::string_view block) {
  if (recent_.size() >= remembered_blocks) {
    older_.swap(recent_);
    recent_.clear();
  }
  const auto [entry, is_new] = recent_.try_emplace(std::string(block));
  if (is_new) {
    const auto old = older_.find(entry->first);
    entry->second = old != older_.end() ? old->second : deflate_block(compressor_.get(), block);
  }
  return entry->second;
}

void ArrayEncoder::append(std::string_view bytes, std::string& text) {
  // The number of blocks, the size of a whole one and of a shorter last one, and each one's
  // compressed size.
  std::vector<std::uint32_t> header = {0, block_size,
                                       static_cast<std::uint32_t>(bytes.size() % block_size)};
  std::string data;
  for (std::size_t first = 0; first < bytes.size(); first += block_size, ++header[0]) {
    const std::string& block = compressed(bytes.substr(first, block_size));
    header.push_back(block.size());
    data += block;
  }
  append_base64({reinterpret_cast<const char*>(header.data()), header.size() * sizeof(header[0])},
                text);
  append_base64(data, text);
}

}  // namespace morphofem
