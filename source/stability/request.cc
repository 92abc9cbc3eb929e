#include "stability/request.h"

#include <morphofem/exceptions.h>

#include <charconv>
#include <cmath>

#include "base/text.h"

namespace morphofem {
namespace {

/// Of an interval, relative to its ends. Differences across a shorter one would be rounding.
constexpr double shortest_continued = 1e-7;

double read_end(const std::string& text, const std::string& whole) {
  double value = NAN;
  const char* const end = text.data() + text.size();
  if (std::from_chars(text.data() + starts_with(text, "+"), end, value).ptr != end ||
      !std::isfinite(value))
    throw InputError("--continue needs name=first:last with two numbers, not " + in_quotes(whole));
  return value;
}

}  // namespace

Continued Continued::read(const std::string& text) {
  const std::size_t equals = text.find('='), colon = text.find(':');
  if (equals == std::string::npos || colon == std::string::npos || colon < equals)
    throw InputError("--continue needs name=first:last, not " + in_quotes(text));
  Continued result = {trim(text.substr(0, equals)),
                      read_end(trim(text.substr(equals + 1, colon - equals - 1)), text),
                      read_end(trim(text.substr(colon + 1)), text)};
  const double length = std::abs(result.last - result.first);
  if (!(length > shortest_continued * std::abs(result.first)) || !std::isfinite(length))
    throw InputError("--continue needs two ends that differ, not " + in_quotes(text));
  return result;
}

double Continued::value_at(double progress) const {
  if (progress == 1)
    return last;
  const double ratio = last / first;
  return std::isfinite(ratio) && ratio > 0 && std::max(ratio, 1 / ratio) > geometric_ratio
             ? first * std::pow(ratio, progress)
             : first + progress * (last - first);
}

std::string StabilityRequest::text() const {
  std::vector<std::string> options;
  if (steady)
    options.push_back(n_eigenvalues > 0 ? "--eigenvalues " + std::to_string(n_eigenvalues)
                                        : "--steady");
  if (continued)
    options.push_back("--continue " + continued->name + "=" + exact_text(continued->first) + ":" +
                      exact_text(continued->last));
  if (n_branches > 0)
    options.push_back("--branches " + std::to_string(n_branches));
  return join(options, " ");
}

}  // namespace morphofem
