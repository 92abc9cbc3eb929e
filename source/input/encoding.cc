#include "input/encoding.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "base/text.h"

namespace morphofem {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& text, char32_t code) {
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
    code = 0xFFFD;
  const int n_continuations = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  constexpr std::array<unsigned, 4> lead = {0x00, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(lead[n_continuations] | (code >> (6 * n_continuations)));
  for (int i = n_continuations - 1; i >= 0; --i)
    text += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F));
}

std::string from_wide(std::string_view bytes, unsigned width, bool big_endian) {
  const auto unit = [&](std::size_t offset) {
    char32_t value = 0;
    for (unsigned i = 0; i < width; ++i)
      value =
          value << 8 | static_cast<unsigned char>(bytes[offset + (big_endian ? i : width - 1 - i)]);
    return value;
  };
  std::string text;
  for (std::size_t i = 0; i + width <= bytes.size(); i += width) {
    char32_t code = unit(i);
    if (width == 2 && (code & 0xFC00) == 0xD800 && i + 4 <= bytes.size() &&
        (unit(i + 2) & 0xFC00) == 0xDC00) {
      i += 2;
      code = 0x10000 + ((code & 0x3FF) << 10) + (unit(i) & 0x3FF);
    }
    append_utf8(text, code);
  }
  return text;
}

/// The length of the UTF-8 character that `bytes` starts with, or 0 if there is none.
std::size_t character_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80)
    return 1;
  const std::size_t length = 2 + (lead >= 0xE0) + (lead >= 0xF0);
  const bool valid = lead >= 0xC2 && lead <= 0xF4 && bytes.size() >= length &&
                     std::all_of(bytes.begin() + 1, bytes.begin() + length,
                                 [](char c) { return (c & 0xC0) == 0x80; });
  return valid ? length : 0;
}

std::string from_narrow(std::string_view bytes) {
  std::string text;
  for (std::size_t i = 0; i < bytes.size();) {
    if (const std::size_t length = character_length(bytes.substr(i))) {
      text += bytes.substr(i, length);
      i += length;
      continue;
    }
    // Windows-1252 is Latin-1 but for 0x80 to 0x9F, of which only the en dash can be in a value.
    const auto byte = static_cast<unsigned char>(bytes[i++]);
    append_utf8(text, byte == 0x96 ? 0x2013 : byte < 0xA0 ? 0xFFFD : byte);
  }
  return text;
}

std::string to_utf8(std::string_view bytes) {
  if (starts_with(bytes, "\xFF\xFE\0\0"sv) || starts_with(bytes, "\0\0\xFE\xFF"sv))
    return from_wide(bytes, 4, bytes[0] == 0);
  if (starts_with(bytes, "\xFF\xFE") || starts_with(bytes, "\xFE\xFF"))
    return from_wide(bytes, 2, bytes[0] == '\xFE');
  // Without a mark, UTF-16 shows in the zero half of a first character that is ASCII.
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0))
    return from_wide(bytes, 2, bytes[0] == 0);
  return from_narrow(bytes);
}

using Replacements = std::vector<std::pair<std::string_view, std::string_view>>;

std::string replace_all(std::string_view text, const Replacements& replacements) {
  std::string result;
  for (std::size_t i = 0; i < text.size();) {
    const auto match =
        std::find_if(replacements.begin(), replacements.end(), [&](const auto& pair) {
          return text[i] == pair.first[0] && starts_with(text.substr(i), pair.first);
        });
    if (match == replacements.end()) {
      result += text[i++];
    } else {
      result += match->second;
      i += match->first.size();
    }
  }
  return result;
}

}  // namespace

std::string decode_text(std::string_view bytes) {
  // 0x1A is the end-of-file mark of DOS.
  return replace_all(to_utf8(bytes), {{"\r\n", "\n"}, {"\r", "\n"}, {"\uFEFF", ""}, {"\x1A", ""}});
}

std::string plain_typography(std::string_view text) {
  static const Replacements replacements = {
      {"\t", " "},      {"\f", " "},      {"\u00A0", " "},  {"\u2002", " "},  {"\u2003", " "},
      {"\u2007", " "},  {"\u2009", " "},  {"\u200A", " "},  {"\u202F", " "},  {"\u3000", " "},
      {"\u200B", ""},   {"\u2060", ""},   {"\u2212", "-"},  {"\u2013", "-"},  {"\u2010", "-"},
      {"\u2011", "-"},  {"\u00D7", "*"},  {"\u00B7", "*"},  {"\u22C5", "*"},  {"\u2217", "*"},
      {"\u2264", "<="}, {"\u2265", ">="}, {"\u201C", "\""}, {"\u201D", "\""}, {"\uFF0D", "-"},
      {"\uFF0E", "."},  {"\uFF10", "0"},  {"\uFF11", "1"},  {"\uFF12", "2"},  {"\uFF13", "3"},
      {"\uFF14", "4"},  {"\uFF15", "5"},  {"\uFF16", "6"},  {"\uFF17", "7"},  {"\uFF18", "8"},
      {"\uFF19", "9"}};
  return replace_all(text, replacements);
}

}  // namespace morphofem
