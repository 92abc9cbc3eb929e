#include "base/text.h"

#include <algorithm>
#include <charconv>
#include <numeric>

namespace morphofem {
namespace {

/// Levenshtein's distance, with a swap of neighbours counted as one edit.
std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1), previous(row), before_previous(row);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before_previous.swap(previous);
    previous.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min(
          {row[j - 1] + 1, previous[j] + 1, previous[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], before_previous[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const std::size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos)
    return {};
  return std::string(text.substr(first, text.find_last_not_of(blanks) - first + 1));
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result)
    if (c >= 'A' && c <= 'Z')
      c = static_cast<char>(c - 'A' + 'a');
  return result;
}

bool starts_with(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

bool is_among(std::string_view word, std::string_view list) {
  const std::vector<std::string> words = split(list, " ");
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool starts_with_one_of(std::string_view text, std::string_view list) {
  const std::vector<std::string> starts = split(list, " ");
  return std::any_of(starts.begin(), starts.end(),
                     [&](const std::string& start) { return starts_with(text, start); });
}

std::string join(const std::vector<std::string>& items, std::string_view separator) {
  std::string result;
  for (std::size_t i = 0; i < items.size(); ++i)
    result.append(i == 0 ? "" : separator).append(items[i]);
  return result;
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> items;
  std::size_t start = 0;
  long depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += (text[i] == '(') - (text[i] == ')');
    // A semicolon is never inside a formula, so an unclosed bracket cannot hide it.
    if ((depth <= 0 || text[i] == ';') && separators.find(text[i]) != std::string_view::npos) {
      items.push_back(trim(text.substr(start, i - start)));
      start = i + 1;
      depth = 0;
    }
  }
  if (std::string last = trim(text.substr(start)); !last.empty())
    items.push_back(std::move(last));
  return items;
}

std::string without_quotes(const std::string& text) {
  const bool quoted = text.size() >= 2 && text.front() == '"' && text.back() == '"';
  return quoted ? text.substr(1, text.size() - 2) : text;
}

std::string in_quotes(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 70);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80)
    --length;  // Never cut a UTF-8 character in two.
  std::string result(text.substr(0, length));
  std::replace_if(
      result.begin(), result.end(), [](unsigned char c) { return c < 0x20 || c == 0x7F; }, '?');
  return "'" + result + (length < text.size() ? "...'" : "'");
}

std::string suggestion(std::string_view word, const std::vector<std::string>& candidates) {
  const std::string wanted = lower_case(word.substr(0, 100));
  std::size_t best_distance = 2 + wanted.size() / 4;
  const std::string* best = nullptr;
  for (const std::string& candidate : candidates) {
    const std::size_t distance = edit_distance(wanted, lower_case(candidate.substr(0, 100)));
    // One letter is near nothing but itself in another case.
    if (distance < std::min({best_distance, wanted.size(), candidate.size()})) {
      best_distance = distance;
      best = &candidate;
    }
  }
  return best ? "; did you mean " + in_quotes(*best) + "?" : "";
}

std::string exact_text(double value) {
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

std::string rounded_text(double value, int digits) {
  std::array<char, 40> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value,
                                       std::chars_format::general, digits)
                             .ptr};
}

std::string point_text(const Point& point, unsigned dim) {
  std::vector<std::string> coordinates;
  for (unsigned i = 0; i < dim; ++i)
    coordinates.push_back(rounded_text(point[i], 4));
  return "(" + join(coordinates, ", ") + ")";
}

std::string counted(std::size_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

}  // namespace morphofem
