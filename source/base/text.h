#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/point.h"

namespace morphofem {

std::string trim(std::string_view text);
std::string lower_case(std::string_view text);
bool starts_with(std::string_view text, std::string_view prefix);
/// Both take a list of words with blanks between them.
bool is_among(std::string_view word, std::string_view list);
bool starts_with_one_of(std::string_view text, std::string_view list);
std::string join(const std::vector<std::string>& items, std::string_view separator);

/// Splits at the separators outside brackets, and trims. A separator may end the text.
std::vector<std::string> split(std::string_view text, std::string_view separators);

std::string without_quotes(const std::string& text);
/// In quotes, shortened, and with control characters replaced: fit for a one-line message.
std::string in_quotes(std::string_view text);

/// "; did you mean 'x'?" for the nearest candidate, or nothing if none is near.
std::string suggestion(std::string_view word, const std::vector<std::string>& candidates);

/// The shortest text that reads back as the same number.
std::string exact_text(double value);
std::string rounded_text(double value, int digits = 6);
std::string point_text(const Point& point, unsigned dim);
std::string counted(std::size_t count, const std::string& noun);

}  // namespace morphofem
